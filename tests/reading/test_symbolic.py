import control
import numpy as np
import pytest
import sympy
from sympy.physics.mechanics import dynamicsymbols

from robabst_cli import InputError, problem_from_document
from robabst_cli.problem.evaluation import membership, plant_function

x, v, u = sympy.symbols("x v u")
BASE = {
    "states": {x: {"range": [-sympy.pi, sympy.pi]}, v: {"range": [-1, sympy.Rational(3, 2)]}},
    "inputs": {u: {"range": [-1, 1]}},
    "period": 0.1,
    "regions": {"safe": (x**2 <= 2) & ~((v > 1) | (v < -0.5))},
    "specification": "G safe",
    "shield": True,  # so that u is read between its grid values too
}
POINTS = np.random.default_rng(0).uniform(-2, 2, (30, 3))


@pytest.mark.parametrize(
    "expr",
    [
        -(x**2) + 0.1 * u / (3 + v) ** 2 - sympy.Rational(2, 3) * v,
        sympy.sin(x) ** 2 * sympy.exp(-v) + sympy.E * sympy.pi - 2**-x + 1e-20 * u,
        sympy.Abs(v) * sympy.sign(u) + sympy.Max(x, v, 0) - sympy.Min(u, 1) + sympy.atan2(x, v),
        1 / sympy.sqrt(1 + x**2) + (3 + v) ** sympy.Rational(3, 2) + sympy.log(3 + u, 2),
        sympy.Piecewise((u, x < 0), (v, (x < 1) & (v > 0)), (-1, True)) + sympy.Heaviside(x - v),
    ],
    ids=range(5),
)
def test_sympy_expressions_keep_their_values(expr):
    problem = problem_from_document({**BASE, "dynamics": sympy.Matrix([v, expr])})
    own = sympy.lambdify([x, v, u], expr)
    for point in POINTS.tolist():
        assert plant_function(problem)(point) == pytest.approx([point[1], own(*point)], 1e-12)
    inside = (POINTS[:, 0] ** 2 <= 2) & (abs(POINTS[:, 1] - 0.25) <= 0.75)
    assert (membership(problem, problem.regions["safe"])(POINTS[:, :2]) == inside).all()


def test_functions_of_time_are_names():
    q, w = dynamicsymbols("x v")
    states = {q: {"range": [-2, 2]}, w: {"range": [-2, 2]}}
    problem = problem_from_document({**BASE, "states": states, "dynamics": {q: w, w: u - q}})
    assert plant_function(problem)([1, 2, 5]) == [2, 4]
    with pytest.raises(InputError, match=r"dynamics\.x holds a SymPy Derivative"):
        problem_from_document({**BASE, "dynamics": {q: q.diff(), w: u}})


def test_a_state_space_system_gives_the_equations():
    system = control.ss([[0, 1], [-2.5, -1 / 3]], [[0], [1e-7]], np.eye(2), 0)
    sampled, without_period = system.sample(0.2), {k: BASE[k] for k in BASE if k != "period"}
    for given, base in ((system, BASE), (sampled, without_period)):
        problem = problem_from_document({**base, "dynamics": given})
        assert (problem.discrete, float(problem.period)) == (given is sampled, given.dt or 0.1)
        for point in POINTS:
            right = given.dynamics(0, point[:2], point[2:])
            assert plant_function(problem)(point.tolist()) == pytest.approx(right, 1e-12)
    swapped = control.ss([[0, 0], [1, 0]], [[1], [0]], np.eye(2), 0, states=["v", "x"])
    assert plant_function(problem_from_document({**BASE, "dynamics": swapped}))([1, 2, 3]) == [2, 3]
    for bad, complaint in ((sampled, "sampled every 0.2"), (control.ss(1, 1, 1, 0), "1 states")):
        with pytest.raises(InputError, match=complaint):
            problem_from_document({**BASE, "dynamics": bad})
