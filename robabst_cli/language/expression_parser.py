"""Expressions and inequalities from text. Nothing is evaluated as Python.

Errors are complaints that follow a subject, which the caller supplies with its place.
"""

import re
from fractions import Fraction

from robabst_cli.errors import InputError, LimitError
from robabst_cli.language.constants import out_of_range, uncancelled, value_of, within_range
from robabst_cli.language.expression import Expr, node, number
from robabst_cli.language.functions import (
    ARGUMENTS,
    FUNCTIONS,
    advice_on_function,
    applied,
    chosen,
    interpolated,
)
from robabst_cli.language.limits import MAX_DIGITS, MAX_EXPONENT, MAX_EXPRESSION_NESTING
from robabst_cli.language.regions import AllOf, AnyOf, Below, Not, Region, with_inequalities
from robabst_cli.language.scope import Scope, bad_constant, not_finite
from robabst_cli.language.text import NAME, plain_signs, quoted
from robabst_cli.language.tokens import Token, Tokens

KEYWORDS = ("and", "or", "not")

_DIGITS = "[0-9]+(?:_[0-9]{3})*"
_TOKEN = re.compile(
    rf"(?P<number>(?:{_DIGITS}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<name>{NAME})|(?P<unbounded>\.(?i:nan|inf)\b|∞)"
    r"|(?P<sign>\*\*|[<>=!]=|=[<>]|&&|\|\||\S)"
)
_SPELLINGS = {"**": "^", "=<": "<=", "AND": "and", "OR": "or", "NOT": "not"} | {
    spelling: word
    for word, spellings in (("and", "& && ∧"), ("or", "| || ∨"), ("not", "! ~ ¬"))
    for spelling in spellings.split()
}
_OR, _AND, _COMPARISON, _SUM, _PRODUCT, _POWER = range(6)
_BINDING = {"or": _OR, "and": _AND, "+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "^": _POWER}
_BINDING |= dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), _COMPARISON)
_OPERATIONS = {"+": "add", "-": "sub", "*": "mul", "/": "div", "^": "pow"}
_SWITCH_FORMS = "Write 'if(condition, a, b)' or 'a if condition else b'."
_WORD_ADVICE = dict.fromkeys(
    ("else", "elif", "then", "when", "otherwise", "for"), _SWITCH_FORMS
) | {
    "mod": "There is no remainder operator; an angle is a state with 'periodic: true'.",
    "in": "Write a range as a chain, such as '0 <= x <= 1'.",
}
_SIGN_ADVICE = {
    "?": _SWITCH_FORMS,
    "|": "For an absolute value write abs(x).",
    "°": "For degrees multiply by pi/180.",
    "%": "Write a percentage as a fraction, such as 0.05; there is no remainder operator.",
    "'": "A derivative cannot be used; give it a state of its own.",
    "[": "Group with ( ), and give each state a name of its own.",
    "{": "Group with ( ).",
    ".": "Names have no dots: write sin(x) and x^2.",
    "√": "Write sqrt(x).",
    "=>": "For 'at least' write >=.",
    "#": "Put a space before a comment's '#'.",
    "±": "Write both ends, as in [-1, 1].",
}


def parse_expression(text: str, scope: Scope) -> Expr:
    return _as_number(_Parser(text, scope).whole())


def parse_constant(text: str, scope: Scope) -> Fraction:
    expr = parse_expression(text, scope)
    scope.forbid(expr, (), "Only numbers and parameters may stand here.")
    value = scope.evaluate(expr)
    if value and abs(float(value)) < 1e-300:
        raise LimitError("is closer to 0 than the limit of 1e-300. Write 0, or rescale.")
    return value


def parse_inequality(text: str, scope: Scope, beside: str = "signal") -> Region:
    """Comparisons, chained or joined by `and`, `or` and `not`, of states and one more kind."""

    def checked(leaf: Below) -> Below:
        gap = node("sub", leaf.left, leaf.right)
        scope.forbid(gap, ("state", beside), f"Only states and {beside}s may be compared.")
        try:
            collected = uncancelled(gap) if scope.evaluate is value_of else None
        except InputError as error:
            raise bad_constant(error) from None
        return Below(*collected, leaf.strict) if collected else leaf

    return with_inequalities(_as_region(_Parser(text, scope).whole()), checked)


def _as_number(value: Expr | Region) -> Expr:
    if not isinstance(value, Expr):
        raise InputError(
            "has a comparison where a number should stand. To switch between values, "
            "write if(condition, a, b)."
        )
    return value


def _as_region(value: Expr | Region) -> Region:
    if isinstance(value, Expr):
        raise InputError(
            "has a number where an inequality should stand. "
            "Write a comparison such as 'x <= 1', or a box such as {x: [0, 1]}."
        )
    return value


def _as_condition(value: Expr | Region) -> Region:
    if isinstance(value, Expr):
        raise InputError(
            "has a number where a condition should stand. Write a comparison such as 'x > 0'."
        )
    return value


def _literal(text: str) -> Fraction:
    if len(text) > MAX_DIGITS:
        raise LimitError(f"has a number longer than the limit of {MAX_DIGITS:,} digits. Round it.")
    mantissa, _, exponent = text.lower().partition("e")
    value, power = Fraction(mantissa), int(exponent or 0)
    try:
        if value and abs(power) > MAX_EXPONENT + MAX_DIGITS:
            raise out_of_range(large=power > 0)
        return (
            within_range(value * Fraction(10) ** power) if value and power else within_range(value)
        )
    except LimitError as error:
        raise bad_constant(error) from None


class _Parser:
    """One grammar reads numbers and inequalities, as a '(' may open either."""

    def __init__(self, text: str, scope: Scope) -> None:
        self._tokens = Tokens(plain_signs(text), _TOKEN)
        self._scope = scope

    def whole(self) -> Expr | Region:
        if self._tokens.ahead.kind == "end":
            raise InputError("is empty. Give it a value.")
        value = self._value(_OR, 0)
        if self._tokens.ahead.kind != "end":
            raise self._not_an_operator()
        return value

    def _take(self) -> Token:
        self._scope.count_token()
        return self._tokens.take()

    def _ahead(self) -> str:
        text = self._tokens.ahead.text
        return text if text in self._scope.kinds else _SPELLINGS.get(text, text)

    def _value(self, least_binding: int, nesting: int) -> Expr | Region:
        """Operands joined by operators that bind at least as tightly as `least_binding`."""
        if nesting > MAX_EXPRESSION_NESTING:
            raise LimitError(
                f"is nested deeper than the limit of {MAX_EXPRESSION_NESTING} levels. "
                "Name inner parts under 'definitions'."
            )
        left = self._operand(nesting + 1)
        while (binding := _BINDING.get(self._ahead(), -1)) >= least_binding:
            if binding == _COMPARISON:
                left = self._comparisons(_as_number(left), nesting + 1)
            elif binding < _COMPARISON:
                left = self._connected(_as_region(left), nesting + 1)
            else:
                op = _OPERATIONS[self._ahead()]
                self._take()
                right = self._value(min(binding + 1, _POWER), nesting + 1)
                left = self._scope.build(op, _as_number(left), _as_number(right))
        if least_binding == _OR and self._ahead() == "if":
            return self._conditional(_as_number(left), nesting + 1)
        return left

    def _conditional(self, then: Expr, nesting: int) -> Expr:
        self._take()
        condition = _as_condition(self._value(_OR, nesting))
        if self._ahead() != "else":
            if self._tokens.ahead.kind == "end" or self._ahead() in (")", ","):
                raise InputError(f"has an 'if' without 'else'. {_SWITCH_FORMS}")
            raise self._not_an_operator()
        self._take()
        return chosen(self._scope.build, condition, then, _as_number(self._value(_OR, nesting)))

    def _connected(self, first: Region, nesting: int) -> Region:
        word, parts = self._ahead(), [first]
        while self._ahead() == word:
            self._take()
            parts.append(_as_region(self._value(_BINDING[word] + 1, nesting)))
        return AllOf(tuple(parts)) if word == "and" else AnyOf(tuple(parts))

    def _comparisons(self, left: Expr, nesting: int) -> Region:
        parts: list[Region] = []
        while _BINDING.get(sign := self._ahead()) == _COMPARISON:
            self._take()
            right = _as_number(self._value(_SUM, nesting))
            if sign in ("==", "!="):
                parts.append(self._equality(sign, left, right))
            else:
                lower, upper = (left, right) if sign[0] == "<" else (right, left)
                parts.append(Below(lower, upper, strict="=" not in sign))
            left = right
        return parts[0] if len(parts) == 1 else AllOf(tuple(parts))

    def _equality(self, sign: str, left: Expr, right: Expr) -> Region:
        if names := (left.variables | right.variables) - self._scope.finite:
            name = min(names)
            raise InputError(
                f"has '{sign}' on the {self._scope.kinds[name]} '{name}', which varies "
                "continuously, so no cell lies in an equality: give it a width, as in "
                f"'abs({name} - 1) <= 0.1'. Only quantities with finitely many values, such as "
                "inputs, can be tested for equality."
            )
        equal = AllOf((Below(left, right, strict=False), Below(right, left, strict=False)))
        return equal if sign == "==" else Not(equal)

    def _operand(self, nesting: int) -> Expr | Region:
        sign = self._ahead()
        token = self._take()
        if token.kind == "number":
            return number(_literal(token.text))
        if token.kind == "unbounded":
            raise not_finite(token.text)
        if sign in ("+", "-"):
            operand = _as_number(self._value(_POWER, nesting))
            return operand if sign == "+" else self._scope.build("neg", operand)
        if sign == "not":
            return Not(_as_region(self._value(_COMPARISON, nesting)))
        if sign == "(":
            value = self._value(_OR, nesting)
            self._close(token)
            return value
        if token.kind != "name" or sign in KEYWORDS:
            raise self._misplaced(token, "a number or a name")
        if self._ahead() == "(" and (sign in FUNCTIONS or sign not in self._scope.kinds):
            return self._call(sign, nesting)
        if self._ahead() == "." and sign not in self._scope.kinds:
            raise self._misplaced(self._tokens.ahead, "an operator")
        return self._scope.look_up(sign)

    def _call(self, name: str, nesting: int) -> Expr:
        if name not in FUNCTIONS:
            raise InputError(
                f"calls {quoted(name)}, which is not a function.{advice_on_function(name)} "
                f"The functions are {', '.join(ARGUMENTS)}."
            )
        function, opening, build = FUNCTIONS[name], self._take(), self._scope.build
        first = self._value(_OR, nesting)
        if function == "interp":
            xs, ys = self._column(nesting), self._column(nesting)
            self._close(opening)
            return interpolated(build, _as_number(first), xs, ys)
        wanted, rest = ARGUMENTS[function], []
        while self._ahead() == ",":
            if len(wanted) == 1 and (error := self._decimal_comma()):
                raise error
            self._take()
            rest.append(_as_number(self._value(_OR, nesting)))
        self._close(opening)
        count, open_ended = 1 + len(rest), function in ("min", "max")
        if count < len(wanted) or (count > len(wanted) and not open_ended):
            takes = "two or more" if open_ended else f"{len(wanted)}: {name}({', '.join(wanted)})"
            raise InputError(f"gives {name} {count} argument{'s' * (count > 1)}. It takes {takes}.")
        if function == "if":
            return chosen(build, _as_condition(first), *rest)
        return applied(build, function, [_as_number(first), *rest])

    def _column(self, nesting: int) -> list[Expr]:
        """A comma, and then a list in square brackets."""

        def expect(sign: str) -> None:
            if (token := self._take()).text != sign:
                raise InputError(
                    f"lacks a '{sign}' {self._tokens.position(token)}. Write "
                    f"interp({', '.join(ARGUMENTS['interp'])}), in quotes if it is inside {{ }}."
                )

        expect(",")
        expect("[")
        values = [_as_number(self._value(_OR, nesting))]
        while self._ahead() == ",":
            self._take()
            values.append(_as_number(self._value(_OR, nesting)))
        expect("]")
        return values

    def _close(self, opening: Token) -> None:
        if self._tokens.ahead.kind == "end":
            raise InputError(
                f"never closes the '(' {self._tokens.position(opening)}. Add ')'; or, if it stands "
                "inside { } or [ ] and holds a comma, put it in quotes."
            )
        if self._ahead() != ")":
            raise self._not_an_operator()
        self._take()

    def _not_an_operator(self) -> InputError:
        last, token = self._tokens.last, self._tokens.ahead
        if token.text in _WORD_ADVICE and token.text not in self._scope.kinds:
            return InputError(f"has {quoted(token.text)} out of place. {_WORD_ADVICE[token.text]}")
        if token.text == "=":
            return InputError(
                f"has {quoted(token.text)}. A value stands alone, without 'x ='; and a region "
                "cannot be an equality, as no cell lies in one: give it a width, as in "
                "'abs(x - 1) <= 0.1'. To test an input in a condition, write '=='."
            )
        written = quoted(self._tokens.text[last.start : token.end])
        if token.kind == "number" == last.kind:
            return InputError(
                f"has {written}, which is not one number. Write it with one decimal point and "
                "no spaces, or put an operator between the two."
            )
        if token.kind in ("number", "name") or token.text == "(":
            product = quoted(f"{last.text}*{token.text}")
            units = " (numbers carry no units)" if last.kind == "number" else ""
            return InputError(
                f"has {written}, with no operator between. For a product write {product}{units}."
            )
        if token.text == ")":
            return InputError(
                f"has a ')' {self._tokens.position(token)} that closes nothing. "
                "Remove it or add its '('."
            )
        return self._decimal_comma() or self._misplaced(token, "an operator")

    def _decimal_comma(self) -> InputError | None:
        last, comma = self._tokens.last, self._tokens.ahead
        fraction = re.match(",([0-9]+)", self._tokens.text[comma.start :])
        if last.kind != "number" or last.end != comma.start or fraction is None:
            return None
        return InputError(decimal_comma(last.text, fraction[1]))

    def _misplaced(self, token: Token, expected: str) -> InputError:
        found = "ends" if token.kind == "end" else f"has {quoted(token.text)}"
        advice = _SIGN_ADVICE.get(token.text, "Expressions have + - * / ^, ( ) and functions.")
        return InputError(
            f"{found} {self._tokens.position(token)}, where {expected} should stand. {advice}"
        )


def decimal_comma(whole: str, fraction: str) -> str:
    """The complaint about a number written as `whole,fraction`."""
    thousands = len(fraction) == 3 and whole.lstrip("+-") != "0"
    return (
        f"has {quoted(f'{whole},{fraction}')}, which looks like a decimal comma. "
        f"Write {quoted(f'{whole}.{fraction}')}, with a point"
        + (", or leave out a comma that marks thousands." if thousands else ".")
    )
