"""LTL formulas from text and back."""

import re
from collections.abc import Callable, Collection, Iterable
from fractions import Fraction
from typing import NamedTuple

from robabst_cli.errors import InputError, LimitError, suggestion
from robabst_cli.language.expression_parser import parse_constant
from robabst_cli.language.formula import Formula
from robabst_cli.language.formula_text import comparison_end, time_bounds
from robabst_cli.language.limits import MAX_FORMULA_DEPTH, MAX_FORMULA_TOKENS
from robabst_cli.language.numerals import written
from robabst_cli.language.scope import Scope
from robabst_cli.language.text import NAME, NameIndex, plain_signs, quoted
from robabst_cli.language.tokens import Token, Tokens

_SPELLINGS = {
    "G": ("G", "always", "[]", "□", "◻", "☐"),
    "F": ("F", "eventually", "<>", "◇", "◊", "♢", "⋄"),
    "FG": ("FG",),
    "GF": ("GF",),
    "X": ("X", "next", "○", "◯"),
    "!": ("!", "not", "~", "¬"),
    "U": ("U", "until"),
    "R": ("R",),
    "W": ("W",),
    "&": ("&", "and", "&&", "∧", "/\\"),
    "|": ("|", "or", "||", "∨", "\\/"),
    "->": ("->", "=>", "→", "⇒", "⟹"),
    "<->": ("<->", "<=>", "↔", "⇔", "⟺"),
    "true": ("true", "⊤"),
    "false": ("false", "⊥"),
}
_OPERATORS = {spelling: op for op, spellings in _SPELLINGS.items() for spelling in spellings}
RESERVED_NAMES = frozenset(filter(str.isalpha, _OPERATORS))
# Operators only where no region has the name, since `release` is a fair name for a region.
_UNRESERVED = {"release": "R", "implies": "->", "iff": "<->", "globally": "G", "finally": "F"}

_BINDING = {"<->": 1, "->": 2, "|": 3, "&": 4, "U": 5, "R": 5, "W": 5}
_UNARY = ("!", "G", "F", "FG", "GF")
_UNARY_BINDING = 6
_TOKEN = re.compile(rf"(?P<name>{NAME})|(?P<sign><[-=]>|[-=]>|<>|\[ ?\]|&&|\|\||/\\|\\/|\S)")


class Arithmetic(NamedTuple):
    """Reads the parts of a formula that use a problem's names. Both may raise `InputError`."""

    comparison: Callable[[str], None] = lambda _: None  # given its text in brackets, its name
    time: Callable[[str], Fraction] = lambda text: parse_constant(text, Scope())
    names: Collection[str] = ()


def parse_formula(
    text: str,
    region_names: Iterable[str],
    place: str = "specification",
    discrete: bool = False,
    arithmetic: Arithmetic | None = None,
) -> Formula:
    """The formula that `text` spells. Messages begin with `place`."""
    return _Parser(text, region_names, place, discrete, arithmetic or Arithmetic()).whole()


def is_comparison(region_name: str) -> bool:
    """Whether a region was written out in a formula, not named under `regions`."""
    return region_name.startswith("(")


def bare_assumptions(text: str, region_names: Iterable[str]) -> list[tuple[Formula, Formula]]:
    """Each `G a` and b of a `G a -> b` in which no bracket shows how far the G reaches."""
    names = list(region_names)
    compared = set(re.findall(NAME, " ".join(filter(is_comparison, names))))
    arithmetic = Arithmetic(time=lambda _: Fraction(0), names=compared)  # no result has a time
    parser = _Parser(text, names, "specification", False, arithmetic)
    parser.whole()
    return parser.bare_assumptions


def format_formula(formula: Formula) -> str:
    """Text that `parse_formula` reads back as `formula`."""
    op, args = formula.op, formula.args
    if not args:
        return formula.name or op
    sign = op if formula.within is None else f"{op}[0,{written(formula.within)}]"
    if op not in _BINDING:
        return (op if op == "!" else f"{sign} ") + _operand_text(args[0], _UNARY_BINDING)
    return f" {sign} ".join(_operand_text(arg, _BINDING[op] + 1) for arg in args)


def _operand_text(formula: Formula, least_binding: int) -> str:
    text = format_formula(formula)
    return text if _BINDING.get(formula.op, _UNARY_BINDING) >= least_binding else f"({text})"


def _depth(formula: Formula) -> int:
    level, depth = [formula], 0
    while level := [arg for each in level for arg in each.args]:
        depth += 1
    return depth


class _Parser:
    def __init__(
        self,
        text: str,
        region_names: Iterable[str],
        place: str,
        discrete: bool,
        arithmetic: Arithmetic,
    ) -> None:
        self._tokens = Tokens(plain_signs(text), _TOKEN)
        self._regions = dict.fromkeys(region_names)
        self._index = NameIndex(self._regions)
        self._place = place
        self._discrete = discrete
        self._arithmetic = arithmetic
        self._size = self._open_brackets = 0
        self._bracketed: list[Formula] = []
        self.bare_assumptions: list[tuple[Formula, Formula]] = []

    def whole(self) -> Formula:
        if self._tokens.ahead.kind == "end":
            raise self._error("is empty. Write one over the regions' names, such as 'F G target'.")
        formula = self._formula(0, 0)
        if self._tokens.ahead.kind != "end":
            raise self._misplaced(self._tokens.ahead, "an operator such as & or U")
        if _depth(formula) > MAX_FORMULA_DEPTH:
            raise self._too_deep()
        return formula

    def _formula(self, least_binding: int, nesting: int) -> Formula:
        """Operands joined by operators that bind at least as tightly as `least_binding`."""
        # A level of the tree may take two here: one for its operator, one for its parentheses.
        if nesting > 2 * MAX_FORMULA_DEPTH:
            raise self._too_deep()
        left = self._operand(nesting)
        while _BINDING.get(op := self._meaning(self._tokens.ahead), -1) >= least_binding:
            args, within = [left], None
            while self._meaning(self._tokens.ahead) == op:
                self._take()
                within = self._time_bound() if op in ("U", "R", "W") else None
                args.append(self._formula(_BINDING[op] + (op in ("&", "|")), nesting + 1))
            if op == "->" and (always := self._bare_always(left)):
                self.bare_assumptions.append((always, args[1]))
            left = Formula(op, tuple(args), within=within)
        return left

    def _bare_always(self, formula: Formula) -> Formula | None:
        """The last `G` that stands outside all brackets."""
        if any(formula is each for each in self._bracketed):
            return None
        if formula.op == "G":
            return formula
        if formula.op in ("&", "|"):
            return next(filter(None, map(self._bare_always, reversed(formula.args))), None)
        return None

    def _operand(self, nesting: int) -> Formula:
        if self._open_brackets and (compared := self._comparison()):
            return compared
        token = self._take()
        op = self._meaning(token)
        if op in _UNARY:
            within = None if op == "!" else self._time_bound()
            formula = self._formula(_UNARY_BINDING, nesting + 1)
            for letter in reversed(op):
                formula, within = Formula(letter, (formula,), within=within), None
            return formula
        if op == "(":
            self._open_brackets += 1
            formula = self._formula(0, nesting + 1)
            self._open_brackets -= 1
            if self._tokens.ahead.kind == "end":
                raise self._error(f"never closes the '(' {self._tokens.position(token)}. Add ')'.")
            if self._take().text != ")":
                raise self._misplaced(self._tokens.last, "an operator or ')'")
            self._bracketed.append(formula)
            return formula
        if op in ("true", "false"):
            return Formula(op)
        if op == "atom":
            return Formula("atom", name=self._region(token.text))
        raise self._misplaced(token, "a region's name")

    def _comparison(self) -> Formula | None:
        token, text = self._tokens.ahead, self._tokens.text
        operator = self._meaning(token) in _UNARY
        if operator and token.text not in self._arithmetic.names:
            return None
        if (end := comparison_end(text, token.start)) is None:
            return None
        name = f"({' '.join(text[token.start : end].split())})"
        try:
            self._arithmetic.comparison(name)
        except InputError:
            if operator:  # a state may be called F, and yet 'F<=5 goal' is a deadline
                return None
            raise
        self._size += 1
        self._tokens.skip_to(end)
        return Formula("atom", name=name)

    def _time_bound(self) -> Fraction | None:
        """The T of a `[0,T]` that follows the operator just taken."""
        operator, ahead = self._tokens.last.text, self._tokens.ahead
        bounds = time_bounds(self._tokens.text, ahead.start)
        if bounds is None:
            if ahead.text in ("[", "<"):
                raise self._error(
                    f"has {quoted(ahead.text)} {self._tokens.position(ahead)}. Write a deadline as "
                    "'F[0,20] goal' or 'F<=20 goal', and group with ( )."
                )
            return None
        start, end = (self._arithmetic.time(each.strip()) for each in bounds[:2])
        shown = quoted(operator + self._tokens.text[ahead.start : bounds[2]])
        if end < 0:
            raise self._error(f"has {shown}, whose time is negative. Give 0 or more.")
        if start != 0:
            raise self._error(
                f"has {shown}, but a time bound must begin at 0. The nearest that works is "
                f"'F[0,{written(end)}]'. For an earliest time, add a clock as a state."
            )
        self._tokens.skip_to(bounds[2])
        return end

    def _take(self) -> Token:
        self._size += self._tokens.ahead.text not in ("(", ")")
        if self._size > MAX_FORMULA_TOKENS:
            raise LimitError(
                f"{self._place}: the formula has more than the limit of {MAX_FORMULA_TOKENS:,} "
                "names and operators. Join regions into one by listing them under one name."
            )
        return self._tokens.take()

    def _meaning(self, token: Token) -> str:
        """An operator in its usual spelling, `atom`, or the token's own text."""
        text = token.text.replace(" ", "")
        if text in _OPERATORS or token.kind != "name":
            return _OPERATORS.get(text, text)
        if text in self._regions:
            return "atom"
        return _OPERATORS.get(text.lower()) or _UNRESERVED.get(text.lower(), "atom")

    def _region(self, word: str) -> str:
        found = self._index.find(word)
        if found is not None:
            return found
        if self._tokens.ahead.text in ("<", ">", "="):
            raise self._inequality()
        advice = suggestion(word, self._regions) or " Define it under 'regions'."
        for cut in (1, 2):
            if word[:cut] in ("G", "F", "GF", "FG") and word[cut:] in self._regions:
                advice = f" Did you mean '{word[:cut]} {word[cut:]}', with a space?"
        raise self._error(f"uses {quoted(word)}, which is not a region.{advice}")

    def _misplaced(self, token: Token, expected: str) -> InputError:
        if self._meaning(token) == "X" and self._discrete:
            return self._error(
                f"uses next ({quoted(token.text)}), which is not supported. Use U or F; or, to "
                "speak of two successive steps, add a state whose update is the other's value."
            )
        if self._meaning(token) == "X":
            return self._error(
                f"uses next ({quoted(token.text)}), which has no meaning here: time is continuous "
                "and holds vary in length, so there is no next instant. Use U or F instead. "
                "(The state must stay in the domain anyway, so 'G X' is never written.)"
            )
        if token.text in ("<", ">", "="):
            return self._inequality()
        if token.text == "[":
            return self._error("has a '['. Group with ( ); a time bound follows an F or a U.")
        found = "ends" if token.kind == "end" else f"has {quoted(token.text)}"
        advice = "Formulas have G F U R W ! & | -> <-> and ( ), over the names under 'regions'."
        return self._error(
            f"{found} {self._tokens.position(token)}, where {expected} should stand. {advice}"
        )

    def _inequality(self) -> InputError:
        return self._error("holds a bare comparison. Put it in brackets, as in 'G (v <= 30)'.")

    def _too_deep(self) -> LimitError:
        return LimitError(
            f"{self._place}: the formula is nested deeper than the limit of {MAX_FORMULA_DEPTH} "
            "levels. Write it with less nesting."
        )

    def _error(self, complaint: str) -> InputError:
        return InputError(f"{self._place}: the formula {complaint}")
