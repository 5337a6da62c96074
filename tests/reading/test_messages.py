"""Bad input is answered with its place, its cause and a way out."""

import pytest

from robabst_cli.errors import InputError
from robabst_cli.language.text import percent
from robabst_cli.reading.load import load_problem

FORMULA = "G slow & F goal"


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("period", "perod", 14, "Did you mean 'period'?"),
        ("noise", "nois", 4, "Did you mean 'noise'?"),
        ("u - drag", "u - dragg", 13, "uses 'dragg', which is not defined. Did you mean 'drag'?"),
        ("  x: v", "\tx: v", 12, "tab"),
        ("  x: v", "  x: v\n  x: u", 13, "duplicate of the one at cart.yaml:12"),
        ("  x: v", "  x: v\n  x': u", 13, "duplicate"),
        ("  x: v", "  x: - v", 12, "space after the minus"),
        ("  x: v", "  x: v\x07", 12, "U+0007"),
        ("  x: v\n", "", 11, "no equation for the state 'x'"),
        ("  x: v", "  u: v", 12, "the input 'u', which is not a state"),
        ("period: 0.1", "period: 0,1", 14, "decimal comma"),
        ("period: 0.1", "period = 0.1", 14, "needs a colon"),
        ("period: 0.1", "period:0.1", 14, "no space"),
        ("period: 0.1", "period: .nan", 14, "not a finite number"),
        ("period: 0.1", "period: 0", 14, "positive"),
        ("period: 0.1", "period: x", 14, "depends on the state 'x'"),
        ("period: 0.1", "period: !!python/object/apply:os.getpid []", 14, "tags are refused"),
        ("period: 0.1", "period: *nothing", 14, "alias"),
        ("period: 0.1", "period: &a [*a]", 14, "alias"),
        ("period: 0.1", "---\nperiod: 0.1", 14, "second YAML document"),
        ("step: 0.2", "step: 0,2", 4, "Write '0.2'"),
        ("step: 0.2", "step:0.2", 4, "no space after its colon"),
        ("step: 0.2", "step: min(0.2, 1)", 4, "in quotes"),
        ("[0, 2]", "[0,5, 2]", 4, "decimal comma"),
        ("[0, 2]", "[0,5,2,5]", 4, "decimal commas"),
        ("{range: [-1, 1], step: 0.5}", "{values: [0,5, 1,5]}", 6, "decimal comma"),
        ("[0, 2]", "[2, 0]", 4, "Write [0, 2]"),
        ("[0, 2]", "[2, 2]", 4, "is empty"),
        ("0.05}", "0.05", 4, "Close each bracket"),
        ("[0.5, 1]", "[1, 0.5]", 16, "reversed"),
        ("[-1, 1], step: 0.5", "[0.1, 0.4], step: 0.5", 6, "no multiple"),
        ("k*v^2", "2v", 10, "'2*v'"),
        ("k*v^2", "a\n  a: b\n  b: drag", 10, "circle: drag uses a uses b uses drag"),
        ("k*v^2", "drag", 10, "circle: drag uses drag"),
        ("k*v^2", "a\n  a: v", 10, "Move 'a' above it"),
        ("k: 3", "k: x", 1, "move it to 'definitions'"),
        ("k: 3", "k: 3, u: 1", 6, "same name as the parameter at cart.yaml:1"),
        ("k: 3", "k: 3, my-gain: 1", 1, "cannot name a parameter"),
        ("v <= 1.5", "v == 1.5", 17, "give it a width"),
        ("v <= 1.5", "v <= u", 17, "depends on the input 'u'"),
        ("v <= 1.5", "v", 17, "inequality"),
        ("  slow:", "  X:", 17, "operator"),
        (FORMULA, "! slow", 18, "in quotes"),
        (FORMULA, "!slow U goal", 18, "in quotes"),
        (FORMULA, "!slow & F goal", 18, "in quotes"),
        (FORMULA, "!(slow|goal)", 18, "in quotes"),
        (FORMULA, "[] slow", 18, "in quotes"),
        (FORMULA, "[]<>slow", 18, "in quotes"),
        (FORMULA, "F gaol", 18, "Did you mean 'goal'?"),
    ],
)
def test_a_mistake_in_the_file(load, old, new, line, words):
    with pytest.raises(InputError, match=f"^cart.yaml:{line}: ") as caught:
        load(edit=(old, new))
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (["delay=1e5"], "longer than the limit of 10,000 periods"),
        (["delay=-1"], "negative"),
        (["delay=0,01"], "decimal comma"),
        (["dealy="], "Did you mean 'delay'?"),
        (["period.x=1"], "single value"),
        (["states.x.range.2=1"], "no item '2'"),
        (["method=zonotop"], "Did you mean 'zonotope'?"),
        (["max_periods=2.5"], "whole number"),
        (["specification=!slow U goal"], "in quotes"),
        (["specification=[] slow"], "in quotes"),
        (["initial=gaol"], "not a region"),
        (["initial={u: [0, 1]}"], "not a state"),
        (["update={x: v, v: u}"], "both given"),
        (["inputs.u.values=[]", "inputs.u={values: []}"], "is empty"),
        (["margins={gamma2: {v: 0.01}}"], "too small for the noise"),
        (["labels=delta", "states.v.radius=0.15"], "already 0.15"),
        (["method=One_Step", "states.v.radius=0.15"], "already 0.15"),
    ],
)
def test_a_mistake_in_an_override(load, overrides, words):
    with pytest.raises(InputError) as caught:
        load(*overrides)
    assert str(caught.value).startswith(f"--set {overrides[-1].partition('=')[0]}: ")
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b"- 1", "not a mapping"),
        (b"\x89HDF\r\n", "HDF5"),
        (b"\0" * 9, "not a text"),
    ],
)
def test_a_file_that_is_no_problem(load, content, words):
    with pytest.raises(InputError, match=words):
        load(content=content)


def test_a_path_that_is_no_file(load):
    load()
    with pytest.raises(InputError, match=r"Did you mean 'cart\.yaml'"):
        load_problem("cart")
    with pytest.raises(InputError, match="cannot be read"):
        load_problem(".")


def test_only_everything_shows_as_100_percent_and_only_nothing_as_0():
    shown = [percent(share) for share in (0, 1e-20, 5e-6, 0.00099, 0.834, 0.9996, 0.9999, 1)]
    assert shown == ["0.0%", "1e-18%", "0.0005%", "0.099%", "83.4%", "99.96%", "99.99%", "100.0%"]
