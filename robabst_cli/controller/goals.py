"""What a time bound promises to reach, read off the formula as written."""

from robabst_cli.controller.monitor import Look, conjuncts
from robabst_cli.language.formula import Formula


class Goals:
    """The conjuncts `F p`, `p U q`, `F G p` and `G F p`, followed along a run."""

    def __init__(self, formula: Formula) -> None:
        self._once: list[Formula] = []
        self._kept: list[Formula] = []
        self._recurring: list[Formula] = []
        self._understood = True
        for part in conjuncts(formula):
            if part.op == "U" and all(map(_timeless, part.args)):
                self._once.append(part.args[1])
            elif goal := _beneath("F", part):
                self._once.append(goal)
            elif goal := _beneath("FG", part):
                self._kept.append(goal)
            elif goal := _beneath("GF", part):
                self._recurring.append(goal)
            elif not (_timeless(part) or _beneath("G", part)):
                self._understood = False
        self.reset()

    def reset(self) -> None:
        self._pending = self._once

    def read(self, look: Look) -> None:
        self._pending = [goal for goal in self._pending if not look.shows(goal)]

    def kept(self, look: Look) -> bool:
        """Whether p of every `F G p` holds."""
        return all(map(look.shows, self._kept))

    @property
    def by_entry(self) -> bool:
        """Whether the time bound is of the first entry into p of `F G p`, measured or not."""
        return self._understood and bool(self._kept) and not self._recurring

    def reached(self, look: Look) -> bool:
        """Whether a leg may end here. Beside other conjuncts, only the automaton can tell."""
        recurs = not self._recurring or any(map(look.shows, self._recurring))
        return not self._understood or (not self._pending and self.kept(look) and recurs)


def _timeless(formula: Formula) -> bool:
    return formula.op not in "GFURW" and all(map(_timeless, formula.args))


def _beneath(operators: str, formula: Formula) -> Formula | None:
    for op in operators:
        if formula.op != op:
            return None
        formula = formula.args[0]
    return formula if _timeless(formula) else None
