"""LTL formulas from text and back."""

import re
from collections.abc import Iterable

from robabst_cli.errors import InputError, LimitError, suggestion
from robabst_cli.language.formula import Formula
from robabst_cli.language.limits import MAX_FORMULA_DEPTH, MAX_FORMULA_TOKENS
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
_UNARY_BINDING = 6
_TOKEN = re.compile(rf"(?P<name>{NAME})|(?P<sign><[-=]>|[-=]>|<>|\[ ?\]|&&|\|\||/\\|\\/|\S)")


def parse_formula(
    text: str, region_names: Iterable[str], place: str = "specification", discrete: bool = False
) -> Formula:
    """The formula that `text` spells. Messages begin with `place`."""
    return _Parser(text, region_names, place, discrete).whole()


def bare_assumptions(text: str, region_names: Iterable[str]) -> list[tuple[Formula, Formula]]:
    """Each `G a` and b of a `G a -> b` in which no bracket shows how far the G reaches."""
    parser = _Parser(text, region_names, "specification", discrete=False)
    parser.whole()
    return parser.bare_assumptions


def format_formula(formula: Formula) -> str:
    """Text that `parse_formula` reads back as `formula`."""
    op, args = formula.op, formula.args
    if not args:
        return formula.name or op
    if op not in _BINDING:
        return (op if op == "!" else f"{op} ") + _operand_text(args[0], _UNARY_BINDING)
    return f" {op} ".join(_operand_text(arg, _BINDING[op] + 1) for arg in args)


def _operand_text(formula: Formula, least_binding: int) -> str:
    text = format_formula(formula)
    return text if _BINDING.get(formula.op, _UNARY_BINDING) >= least_binding else f"({text})"


def _depth(formula: Formula) -> int:
    level, depth = [formula], 0
    while level := [arg for each in level for arg in each.args]:
        depth += 1
    return depth


class _Parser:
    def __init__(self, text: str, region_names: Iterable[str], place: str, discrete: bool) -> None:
        self._tokens = Tokens(plain_signs(text), _TOKEN)
        self._regions = dict.fromkeys(region_names)
        self._index = NameIndex(self._regions)
        self._place = place
        self._discrete = discrete
        self._size = 0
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
            args = [left]
            while self._meaning(self._tokens.ahead) == op:
                self._take()
                args.append(self._formula(_BINDING[op] + (op in ("&", "|")), nesting + 1))
            if op == "->" and (always := self._bare_always(left)):
                self.bare_assumptions.append((always, args[1]))
            left = Formula(op, tuple(args))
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
        token = self._take()
        op = self._meaning(token)
        if op in ("!", "G", "F", "FG", "GF"):
            formula = self._formula(_UNARY_BINDING, nesting + 1)
            for letter in reversed(op):
                formula = Formula(letter, (formula,))
            return formula
        if op == "(":
            formula = self._formula(0, nesting + 1)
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
        if token.text == "[" and self._meaning(self._tokens.last) in ("[", "U"):
            return self._error("has a '['. Group with ( ); operators take no time bounds.")
        found = "ends" if token.kind == "end" else f"has {quoted(token.text)}"
        advice = "Formulas have G F U R W ! & | -> <-> and ( ), over the names under 'regions'."
        return self._error(
            f"{found} {self._tokens.position(token)}, where {expected} should stand. {advice}"
        )

    def _inequality(self) -> InputError:
        return self._error("holds a comparison. Name it under 'regions' and use that name here.")

    def _too_deep(self) -> LimitError:
        return LimitError(
            f"{self._place}: the formula is nested deeper than the limit of {MAX_FORMULA_DEPTH} "
            "levels. Write it with less nesting."
        )

    def _error(self, complaint: str) -> InputError:
        return InputError(f"{self._place}: the formula {complaint}")
