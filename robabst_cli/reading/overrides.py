"""`--set KEY=VALUE`: changes to a problem's tree."""

from collections.abc import Sequence

from robabst_cli.errors import InputError, suggestion
from robabst_cli.language.text import find_name, plain_spaces, quoted
from robabst_cli.reading.keys import keys_under
from robabst_cli.reading.tree import Node, check_extent
from robabst_cli.reading.yaml_reader import read_yaml

OVERRIDE = "--set"


def apply_overrides(root: Node, overrides: Sequence[str]) -> Node:
    """A new tree. Nodes are never changed, so a change cannot leak through an alias."""
    for override in [overrides] if isinstance(overrides, str) else overrides:
        root = _apply(root, override)
    return root


def state_of_equation(key: str) -> str:
    """The state that a key of `dynamics` or `update` names: x for x', dx/dt and x+."""
    key = key.replace(" ", "")
    if key.startswith("d") and key.endswith("/dt"):
        return key[1:-3]
    return key[:-1] if key.endswith(("'", "’", "′", "+", "⁺")) else key


def _apply(root: Node, override: str) -> Node:
    key, equals, text = plain_spaces(override).partition("=")
    path = [part.strip() for part in key.split(".")]
    if not equals or not all(path) or not key.strip().isprintable():
        raise InputError(
            f"{OVERRIDE}: {quoted(override)} is not KEY=VALUE. "
            f"Write, for example, {OVERRIDE} states.x.noise=0.1."
        )
    place = f"{OVERRIDE} {'.'.join(path)}"
    check_extent(place, len(path), characters=len(text))
    text = text.strip()
    # Alone, a dash would be read as a list with one blank item.
    value = Node(text, place) if text == "-" else read_yaml(text, lambda _: place)
    return _replaced(root, path, 0, value)


def _replaced(parent: Node, path: list[str], level: int, value: Node) -> Node:
    """`parent`, which stands at `path[:level]`, with `value` at `path`."""
    if level == len(path):
        return value
    children = dict(parent.children())
    key = _existing_key(children, path, level)
    owner = ".".join(path[:level]) or "the problem"
    if isinstance(parent.value, list) and key not in children:
        raise InputError(
            f"{value.place}: {owner} is a list, and has no item {quoted(key)}. "
            "Count its items from 0, or set the whole list."
        )
    # `margins` may change from a word to a mapping.
    if isinstance(parent.value, str) and not keys_under(path[:level]):
        raise InputError(
            f"{value.place}: {owner} is a single value, with no keys under it. Set all of it."
        )
    if value.value is None and key not in children:
        known = keys_under(path[:level])
        if key in known:
            return parent
        raise InputError(
            f"{value.place}: {owner} has no {quoted(key)} to remove."
            + (suggestion(key, [*children, *known]) or " Give a value after the '='.")
        )
    if value.value is None and level + 1 == len(path):
        del children[key]
    else:
        child = children.get(key, Node(None, value.place))
        children[key] = _replaced(child, path, level + 1, value)
    return Node(
        list(children.values()) if isinstance(parent.value, list) else children, parent.place
    )


def _existing_key(children: dict[str, Node], path: list[str], level: int) -> str:
    """The key at `level`, spelled as the file spells it."""
    key = path[level]
    if level == 1 and path[0] in ("dynamics", "update"):
        by_state = {state_of_equation(each): each for each in children}
        return by_state.get(find_name(state_of_equation(key), by_state) or "", key)
    return find_name(key, children) or key
