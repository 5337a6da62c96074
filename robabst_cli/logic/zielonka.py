"""Parity colours for a condition on what recurs for ever (Zielonka, 1998).

An event is a mask of marks. The condition depends on which marks recur: each either helps or harms.
"""

from collections.abc import Callable, Iterable

from robabst_cli.logic.tabulation import MAX_STATES, too_many_states

Branch = tuple[int, ...]  # from the root to a leaf; a node is a mask over the events
_MOST_SETS = 16 * MAX_STATES


class Tree:
    """The children of a set of events are its largest subsets with the other verdict."""

    def __init__(self, events: Iterable[int], helpful: int, accepts: Callable[[int], bool]) -> None:
        self._places = {event: place for place, event in enumerate(sorted(set(events)))}
        self._helpful, self._accepts, self._sets_tried = helpful, accepts, 0
        marks = (1 << k for k in range(max(self._places).bit_length()))
        self._having = {
            mark: sum(1 << place for event, place in self._places.items() if event & mark)
            for mark in marks
        }
        self._children: dict[int, list[int]] = {}
        self._colours: dict[int, int] = {}
        self._root = (1 << len(self._places)) - 1
        self._grow(self._root)

    def _verdict(self, events: int) -> bool:
        return self._accepts(sum(mark for mark, among in self._having.items() if among & events))

    def _grow(self, node: int) -> int:
        """Finds the nodes below one, and returns its colour."""
        if node in self._colours:
            return self._colours[node]
        verdict, seen, pending = self._verdict(node), {0, node}, [node]
        flipped: list[int] = []
        # Only the loss of a mark that speaks for the verdict can overturn it.
        losses = [among for m, among in self._having.items() if bool(m & self._helpful) == verdict]
        while pending:
            events = pending.pop()
            for rest in {events & ~among for among in losses} - seen:
                seen.add(rest)
                (pending if self._verdict(rest) == verdict else flipped).append(rest)
                self._sets_tried += 1
            if self._sets_tried > _MOST_SETS:
                raise too_many_states()
        largest = [a for a in flipped if not any(a != b and a & b == a for b in flipped)]
        self._children[node] = sorted(largest)
        below = max(map(self._grow, self._children[node]), default=None)
        self._colours[node] = int(not verdict) if below is None else below + 1
        return self._colours[node]

    def step(self, branch: Branch, event: int) -> tuple[Branch, int]:
        """The next branch, and the colour. The empty branch begins a run."""
        place = 1 << self._places[event]
        branch = branch or self._down((self._root,), place)
        depth = sum(bool(node & place) for node in branch)
        colour = self._colours[branch[depth - 1]]
        if depth == len(branch):
            return branch, colour
        # Each child in turn gets its chance to hold all that recurs.
        siblings = self._children[branch[depth - 1]]
        after = siblings.index(branch[depth]) + 1
        chosen = _first_with(siblings[after:] + siblings[:after], place)
        return self._down((*branch[:depth], chosen), place), colour

    def _down(self, branch: Branch, place: int) -> Branch:
        while children := self._children[branch[-1]]:
            branch = (*branch, _first_with(children, place))
        return branch


def _first_with(nodes: list[int], place: int) -> int:
    return next((node for node in nodes if node & place), nodes[0])
