"""Input past a limit is refused at once, and large real input is not."""

import pytest

from robabst_cli.errors import LimitError
from robabst_cli.reading.load import problem_from_document


def doubling(first, rule, count):
    lines = [f"d0: {first}", *(f"d{n + 1}: {rule.replace('@', f'd{n}')}" for n in range(count))]
    return "definitions={" + ", ".join([*lines, "drag: 0"]) + "}"


PAST_A_LIMIT = {
    "tower": "period=9^9^9^9",
    "small tower": "period=0.5^9^9",
    "exponent": "period=1e999999999",
    "small exponent": "period=1e-999999999",
    "below a double": "period=1e-400",
    "overflow": "dynamics.x=v*exp(1e300)",
    "product": "dynamics.x=1e200*1e200*v",
    "digits": "period=0." + "1" * 5000,
    "parentheses": "dynamics.x=" + "(" * 5000 + "v" + ")" * 5000,
    "signs": "dynamics.x=" + "-" * 5000 + "v",
    "powers": "dynamics.x=" + "v^" * 5000 + "v",
    "negations": "regions.slow=" + "not " * 5000 + "v < 1",
    "long sum": "dynamics.x=" + "v+" * 5000 + "v",
    "doubling definitions": doubling("v", "@*@", 100),
    "squaring constants": doubling("10", "@*@", 100),
    "deep formula": "specification=" + "G " * 101 + "slow",
    "formula parentheses": "specification=" + "(" * 5000 + "slow",
    "long formula": "specification=" + "slow & " * 5000 + "slow",
    "nesting": "initial=" + "[" * 5000,
    "long path": "a." * 5000 + "a=1",
    "long key": "parameters." + "a" * 500 + "=1",
    "states": "states={" + ", ".join(f"s{n}: {{}}" for n in range(33)) + "}",
    "input values": "inputs.u.step=1e-200",
    "combinations": "inputs={u: &a {range: [0, 1], step: 0.001}, u2: *a}",
    "delay": "delay=1e9",
    "signals": "signals={" + ", ".join(f"s{n}: {{integers: [0, 99999]}}" for n in range(99)) + "}",
    "integers": "signals.s.integers=[0, 1e18]",
    "table": "dynamics.x=interp(v, {0}, {0})".format([*range(501)]),
    "constraints": f"input_constraints={[f'u <= {n}' for n in range(1001)]}",
    "deadlines": "specification=" + " & ".join(f"F[0,{n + 1}] goal" for n in range(13)),
    "hold": "max_periods=10001",
}


@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_input_past_a_limit_is_refused(load, name):
    with pytest.raises(LimitError, match="limit"):
        load(PAST_A_LIMIT[name])


def test_aliases_are_counted_before_they_are_expanded(load, cart_text):
    lines = [f"x-{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]" for n in range(15)]
    with pytest.raises(LimitError, match="aliases expanded"):
        load(content="\n".join([cart_text, "x-0: &a0 1", *lines]))


def test_a_huge_file_is_refused(load, cart_text):
    with pytest.raises(LimitError, match="larger than the limit"):
        load(content=cart_text + "#" * 2**20)


def test_python_data_that_holds_itself_is_refused():
    data = {}
    data["states"] = data
    with pytest.raises(LimitError, match="nested deeper"):
        problem_from_document(data)


def test_large_real_input_is_accepted(load):
    polynomial = " + ".join(f"0.{n}*x^{n % 7}*v" for n in range(1000))
    walls = ", ".join(f"{{x: [0, 0.{n}]}}" for n in range(1000))
    nested = "sin(" * 50 + "x" + ")" * 50
    problem = load(f"dynamics.v={polynomial}", f"dynamics.x={nested}", f"regions.goal=[{walls}]")
    assert len(problem.regions["goal"].parts) == 1000
