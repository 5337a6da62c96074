"""The names that a problem declares, and the building of expressions over them."""

from collections.abc import Callable, Collection
from fractions import Fraction

from robabst_cli.errors import InputError, LimitError, suggestion
from robabst_cli.language import limits
from robabst_cli.language.constants import exact_result, value_of
from robabst_cli.language.expression import PI, Expr, node, number
from robabst_cli.language.functions import ARGUMENTS, FUNCTIONS
from robabst_cli.language.text import NameIndex, quoted

_ARITHMETIC = ("add", "sub", "mul", "div", "pow", "neg")
_ADVICE = {
    "e": " For Euler's number write exp(1).",
    **dict.fromkeys(
        ("t", "time"),
        " To model time, add a clock: a state whose derivative is 1 (under 'update', one that "
        "gains the period), with 'periodic: true' if what it drives repeats. If only the bounds "
        "of a signal matter, make that a disturbance.",
    ),
    "degree": " Add 'degree: pi/180' to 'parameters'.",
    "deg": " Add 'deg: pi/180' to 'parameters'.",
}


def with_article(kind: str) -> str:
    return f"an {kind}" if kind == "input" else f"a {kind}"


class Scope:
    """One problem's names, and its running totals against the limits.

    Errors are complaints that follow a subject: "uses 'gg', which is not defined."
    """

    def __init__(self, evaluate: Callable[[Expr], Fraction] = value_of) -> None:
        self.evaluate = evaluate  # gives constants their values
        self.kinds: dict[str, str] = {}  # parameter, state, input, disturbance or definition
        self.values: dict[str, Expr] = {}  # lacks a name that is declared but not yet read
        self.finite: set[str] = set()  # the variables that take only finitely many values
        self.used: set[str] = set()
        self._index = NameIndex(self.kinds)  # every name is declared before any is looked up
        self._tokens = 0
        self._inexact = 0
        self._extents: dict[Expr, tuple[int, int]] = {}  # depth and size, written out in full

    def look_up(self, word: str) -> Expr:
        name = self._index.find(word)
        if name is not None:
            self.used.add(name)
            if name not in self.values:
                raise NotYetDefinedError(name)
            return self.values[name]
        if word in ("pi", "π"):
            return PI
        if word in FUNCTIONS:
            names = ARGUMENTS[FUNCTIONS[word]]
            form = f"{word}({', '.join(names) if names[1:] else '...'})"
            raise InputError(f"uses the function {word} without parentheses. Write {form}.")
        if word.lower() in ("nan", "inf", "infinity"):
            raise not_finite(word)
        advice = _ADVICE.get(word, "")
        if not advice or word.upper() in self.kinds:
            advice += suggestion(word, [*self.kinds, "pi"])
        otherwise = " Declare it, or correct the name." if self.kinds else " Write a number."
        raise InputError(f"uses {quoted(word)}, which is not defined.{advice or otherwise}")

    def forbid(self, expr: Expr, allowed: Collection[str], rule: str) -> None:
        """Refuse `expr` if it depends on a variable whose kind is not `allowed`."""
        for name in sorted(expr.variables):
            if self.kinds[name] not in allowed:
                raise InputError(f"depends on the {self.kinds[name]} '{name}'. {rule}")

    def count_token(self) -> None:
        self._tokens += 1
        if self._tokens > limits.MAX_PROBLEM_TOKENS:
            raise LimitError(
                f"takes the problem past the limit of {limits.MAX_PROBLEM_TOKENS:,} numbers, names "
                "and signs. Name repeated parts under 'definitions'."
            )

    def build(self, op: str, *args: Expr) -> Expr:
        """`op(*args)`, with arithmetic on fractions done and every constant checked."""
        try:
            if op in _ARITHMETIC and all(arg.op == "number" for arg in args):
                exact = exact_result(op, [arg.value for arg in args])
                if exact is not None:
                    return number(exact)
            expr = node(op, *args)
            if not expr.variables:
                self.evaluate(expr)
            elif op == "div" and not args[1].variables:
                exact_result(op, [Fraction(0), self.evaluate(args[1])])
        except InputError as error:
            raise bad_constant(error) from None
        if expr not in self._extents:
            self._measure(expr)
        return expr

    def _measure(self, expr: Expr) -> None:
        depths, sizes = zip(*(self._extents.get(arg, (0, 1)) for arg in expr.args), strict=True)
        depth, size = self._extents[expr] = (1 + max(depths), 1 + sum(sizes))
        self._inexact += not expr.variables
        if depth > limits.MAX_EXPRESSION_DEPTH:
            raise LimitError(
                f"chains more than the limit of {limits.MAX_EXPRESSION_DEPTH:,} operations, "
                "definitions included. Group a long sum into parts with parentheses."
            )
        if size > limits.MAX_EXPRESSION_SIZE:
            raise LimitError(
                f"has more than the limit of {limits.MAX_EXPRESSION_SIZE:,} operations once its "
                "definitions are written out. Simplify it."
            )
        if self._inexact > limits.MAX_INEXACT_CONSTANTS:
            raise LimitError(
                f"takes the problem past the limit of {limits.MAX_INEXACT_CONSTANTS:,} constants "
                "that are not plain fractions. Write some as decimals."
            )


class NotYetDefinedError(InputError):
    """A parameter or definition was used above the line that gives its value."""

    def __init__(self, name: str) -> None:
        super().__init__(f"uses '{name}' before it is defined. Move '{name}' above it.")
        self.name = name


def not_finite(word: str) -> InputError:
    return InputError(
        f"holds {quoted(word)}, which is not a finite number. Write a finite one; "
        "a region without an end is written as an inequality."
    )


def bad_constant(error: InputError) -> InputError:
    if isinstance(error, LimitError):
        return LimitError(f"holds a constant out of range: {error}. Rescale the problem.")
    return InputError(f"holds a constant without a value: {error}. Check the numbers in it.")
