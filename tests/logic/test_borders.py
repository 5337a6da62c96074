"""Until between regions that touch. The oracle reads formulas in dense time."""

import itertools
import random

import pytest
from lasso import holds, random_formula
from support import ROOT, bundled, solve

from robabst_cli.language.formula import Formula
from robabst_cli.language.formula_parser import format_formula
from robabst_cli.logic.borders import specification_of
from robabst_cli.logic.specification import split
from robabst_cli.reading.load import load_problem, with_formula


def touching(formula, *overrides):
    return with_formula(load_problem(ROOT / "tests/cases/touching.yaml", overrides), formula)


@pytest.mark.parametrize(
    ("formula", "overrides"),
    [
        ("hall U room", []),
        ("!room U room", []),
        ("hall U room", ["regions.hall=x < 5", "regions.room=x >= 5"]),
        ("hall U room", ["regions.room=5 <= x < 8"]),
        ("hall U room", ["regions.hall=1/(x + 5) > 0.1", "regions.room=1/(x + 5) <= 0.1"]),
        ("hall U room", ["semantics=sampled", "regions.room=x > 5", "period=0.2"]),
        ("hall U (room & F far)", ["regions.far=x >= 9"]),
        ("(hall W room) & F far", ["regions.far=x >= 9"]),
        ("(room R hall) & F far", ["regions.far=x >= 9"]),
        ("G (hall -> hall U room) & G F near", ["regions.near=x <= 1"]),
    ],
)
def test_a_shared_border_can_be_crossed(formula, overrides):
    assert solve(touching(formula, *overrides)).realizable


def test_all_of_the_corridor_wins():
    assert solve(touching("hall U room")).winning_fraction == 1


@pytest.mark.parametrize(
    ("formula", "overrides"),
    [
        ("hall U room", ["regions.room=x > 5"]),
        ("hall U room", ["regions.room=5 < x <= 8"]),
        ("hall U room", ["regions.room.x=[5.001, 10]"]),
        ("hall U !hall", []),
        ("(room R hall) & F far", ["regions.far=x >= 9", "regions.hall=0 <= x < 5"]),
    ],
)
def test_an_open_border_or_a_gap_cannot(formula, overrides):
    assert not solve(touching(formula, *overrides)).realizable


def test_a_goal_that_is_clear_of_the_walls_leaves_the_formula_alone():
    problem = bundled("maze")
    assert specification_of(problem) == split(problem.specification)


def dense(formula, path, truth):
    """At each piece of a path that rests in its last. Even pieces are instants, odd ones open."""
    args = [dense(arg, path, truth) for arg in formula.args]
    times = range(len(path))

    def until(p, q):
        # A witness inside a later open piece has part of that piece before it.
        return [q[i] or any(q[j] and all(p[i : j + j % 2]) for j in times[i + 1 :]) for i in times]

    def negated(values):
        return [not value for value in values]

    match formula.op:
        case "atom":
            return [truth(formula.name, x) for x in path]
        case "U":
            return until(*args)
        case "R":
            return negated(until(*map(negated, args)))
        case "W":
            return [met or all(args[0][i:]) for i, met in enumerate(until(*args))]
        case "G" | "F":
            return [(all if formula.op == "G" else any)(args[0][i:]) for i in times]
    plain = Formula(formula.op, tuple(Formula("atom", name=str(k)) for k in range(len(args))))
    return [holds(plain, [], [{str(k) for k, arg in enumerate(args) if arg[i]}]) for i in times]


def test_the_rewritten_formula_implies_the_written_one_on_continuous_paths():
    rng, rewritten = random.Random(3), 0
    for _ in range(250):
        sides = {
            name: (low, rng.choice(["<", "<=", "<="]), rng.choice(["<", "<=", "<="]), low + width)
            for name, low, width in zip("abc", (0, 1, 2), rng.choices((1, 1, 2), k=3), strict=True)
        }
        texts = {name: "{} {} x {} {}".format(*side) for name, side in sides.items()}
        operands = tuple(random_formula(rng, "abc", rng.randint(0, 2)) for _ in range(2))
        formula = Formula(rng.choice("URW"), operands)
        problem = touching("true", *(f"regions.{name}={text}" for name, text in texts.items()))
        spec = specification_of(with_formula(problem, format_formula(formula)))
        rewritten += spec != split(formula)

        def inside(name, x, texts=texts):
            return eval(texts[name], {"x": x})

        def labelled(name, x, spec=spec):
            return rim(spec.propositions[int(name[1:])], x, round(x) if x % 0.5 else x)

        def rim(part, x, border):
            """Beside a border that a region lacks, its core fails."""
            if part.op == "core":
                return rim(part.args[0], x, x) and rim(part.args[0], border, border)
            if part.op == "atom":
                return inside(part.name, x)
            values = [rim(arg, x, border) for arg in part.args]
            return {"!": not values[0], "&": all(values), "|": any(values)}[part.op]

        for _ in range(6):
            moves = [rng.randint(0, 6) / 2, *rng.choices((-0.5, 0.5, 0.5), k=rng.randint(0, 6))]
            stops = list(itertools.accumulate(moves))
            path = [x for a, b in itertools.pairwise(stops) for x in (a, (a + b) / 2)] + stops[-1:]
            if dense(spec.skeleton, path, labelled)[0]:
                assert dense(formula, path, inside)[0], (format_formula(formula), texts, path)
    assert rewritten > 50
