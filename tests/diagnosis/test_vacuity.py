"""Controllers that win without doing what their formulas seem to ask."""

import pytest
from support import robabst, solve

from robabst_cli.diagnosis.advice import problem_warnings


@pytest.mark.parametrize(
    ("overrides", "said"),
    [
        (["specification=G a -> F b"], "Did you mean 'G (a -> F b)'?"),
        (["specification=G band & always (a | wall) -> F b"], "'G (a | wall -> F b)'?"),
        (["specification=band"], "settled at time 0: it speaks only of the first instant"),
        (["specification=a -> F b", "initial={x: 0}"], "every state of initial meets it at once"),
    ],
)
def test_a_slip_in_the_formula_is_warned_of_when_it_is_read(line, overrides, said):
    (warning,) = problem_warnings(line(*overrides))
    assert said in warning


@pytest.mark.parametrize("formula", ["(G a) -> F b", "G (a -> F b)", "G F a -> G F b"])
def test_brackets_and_fairness_are_not(line, formula):
    assert problem_warnings(line(f"specification={formula}")) == []


@pytest.mark.parametrize(
    ("overrides", "said"),
    [
        (["specification=(G a) -> F b"], "breaking the assumption 'G a'"),
        (["specification=G !wall & (G F a -> G F b)"], "breaking the assumption 'G F a'"),
        (["specification=G !wall & G (a -> F b)"], "wins by keeping out of 'a'"),
        (["specification=F b", "inputs.u.values=[0]"], "never acts: in every cell that wins"),
    ],
)
def test_a_hollow_win_is_warned_of(line, overrides, said):
    (warning,) = solve(line(*overrides)).warnings
    assert said in warning


@pytest.mark.parametrize(
    "overrides",
    [
        ["specification=G (a -> F b)"],
        ["specification=G (a -> band)"],
        ["specification=G F b & (G F a -> G F b)"],
        # Only the disturbance decides whether the assumption holds.
        [
            *("specification=(G wall) -> G F band", "regions.band.x=[-0.26, 0.26]"),
            *("inputs.u.values=[0]", "disturbances.w.range=[0, 5]"),
        ],
    ],
)
def test_an_honest_win_is_not(line, overrides):
    found = solve(line(*overrides))
    assert found.realizable
    assert found.warnings == ()


def test_the_command_prints_the_warning(line):
    done = robabst("run", "line.yaml", "--set", "specification=(G a) -> F b", "--runs", 0)
    assert "Warning: --set specification: the controller wins by breaking" in done.stderr
