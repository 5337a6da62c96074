import pytest

from robabst_cli.errors import InputError
from robabst_cli.searches.yaml_editing import data_in, edited

# The text; new values by dotted key, with None to remove one; the text afterwards.
CASES = {
    "flow": (
        "s:\n  x: {a: [0, 1], step: '0.1'}  # m\n",
        {"s.x.step": "0.2", "s.x.radius": "1"},
        "s:\n  x: {a: [0, 1], step: 0.2, radius: 1}  # m\n",
    ),
    "block": (
        "---\ns:\n  θ:\n    a:\n    - 0\n    - 1  # high\n\n  # next\n  y: 1",
        {"s.θ.step": "2*pi/9"},
        "---\ns:\n  θ:\n    a:\n    - 0\n    - 1  # high\n    step: 2*pi/9\n\n  # next\n  y: 1",
    ),
    "blank": ("x:\n  step:  # ?\n  a: 1\n", {"x.step": "2"}, "x:\n  step: 2  # ?\n  a: 1\n"),
    "folded": ("f: >\n  G a\n\ng: 1\n", {"f": "!a U b"}, 'f: "!a U b"\n\ng: 1\n'),
    "typeset": (
        "f:\u00a0“a: b”\ng: {\u200bh: 1}\n",
        {"g.h": "2"},
        "f:\u00a0“a: b”\ng: {\u200bh: 2}\n",
    ),
    "anchored value": (
        "x: {step: &s 0.1}\ny: {step: *s}\nu: {step: *s}\n",
        {"x.step": "0.2", "y.step": "0.2"},
        "x: {step: &s 0.2}\ny: {step: *s}\nu: {step: 0.1}\n",
    ),
    "aliased mapping": (
        "x: &x {a: 1, step: 1}\ny: *x\n",
        {"x.step": "2", "y.step": "3"},
        "x: &x {a: 1, step: 2}\ny: {<<: *x, step: 3}\n",
    ),
    "merge key": (
        "x-a: &a {step: 1}\nx:\n  <<: *a\n",
        {"x.step": "2"},
        "x-a: &a {step: 1}\nx:\n  <<: *a\n  step: 2\n",
    ),
    "removal": (
        "a: 1\nb: 2\nc: 3  # why\nd: {e: 1, f: 2, g: 3}\n",
        {"b": None, "c": None, "d.e": None, "d.g": None},
        "a: 1\n# why\nd: {f: 2}\n",
    ),
    "other shape": ("a:\n- 1\n- 2\nb: 1\n", {"a": {"x": ["1"]}}, "a: {x: [1]}\nb: 1\n"),
}


def changed(contents, changes):
    wanted = data_in(contents, "f.yaml")
    for key, value in changes.items():
        *above, last = key.split(".")
        owner = wanted
        for part in above:
            owner = owner[part]
        if value is None:
            del owner[last]
        else:
            owner[last] = value
    return edited(contents, wanted, "f.yaml")


@pytest.mark.parametrize(
    ("encoding", "newline"),
    [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-32-be", "\r")],
)
@pytest.mark.parametrize(("before", "changes", "after"), CASES.values(), ids=CASES)
def test_only_the_changed_values_are_rewritten(before, changes, after, encoding, newline):
    before, after = (text.replace("\n", newline).encode(encoding) for text in (before, after))
    assert changed(before, changes) == after


def test_a_comment_in_a_code_page_keeps_its_bytes():
    assert changed(b"a: 1 # 3\xb0\nb: 1\n", {"b": "2"}) == b"a: 1 # 3\xb0\nb: 2\n"


def test_removing_a_merged_key_is_refused():
    with pytest.raises(InputError, match=r"f\.yaml: y\.a cannot be changed in place"):
        changed(b"x: &x {a: 1}\ny: {<<: *x, b: 1}\n", {"y.a": None})
