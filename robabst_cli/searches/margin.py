"""Searches for the largest noise, delay or disturbance under which a controller is found."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from robabst_cli.diagnosis.effort import Effort
from robabst_cli.diagnosis.explanation import explanation
from robabst_cli.errors import InputError, LimitError, suggestion
from robabst_cli.language.numerals import digits_below, range_text, tidy_between, written
from robabst_cli.language.text import find_name, percent, plain_spaces, quoted
from robabst_cli.parallel import Progress, silent
from robabst_cli.problem.model import Disturbance, Problem, State
from robabst_cli.reading.load import with_overrides
from robabst_cli.solving.abstracting import outcome_of
from robabst_cli.solving.refining.limits import Limits
from robabst_cli.workflows.synthesis import check_formula

_TOLERANCE = Fraction(1, 100)  # relative gap between the largest win and the smallest loss
_STRIDE = 4
_SPAN = 10**6  # how far, up or down, the search goes from its first value
_DIGITS = 12  # a float prints this many exactly


@dataclass(frozen=True)
class MarginTrial:
    value: float
    realizable: bool
    winning_fraction: float


@dataclass(frozen=True)
class Margin:
    """`largest` is None, and `reason` says why, if no controller is found even at zero."""

    key: str
    largest: float | None  # for a disturbance, its half-width
    override: str | None  # the `--set` that gives the problem solved at `largest`
    winning_fraction: float | None
    fails_at: float | None  # the next larger value tried; None if the search's end still wins
    trials: tuple[MarginTrial, ...]
    reason: str | None

    def __repr__(self) -> str:
        found = "no controller even at 0" if self.largest is None else f"up to {self.largest:.12g}"
        return f"<Margin of {self.key}: {found}, after {len(self.trials)} trials>"


@dataclass(frozen=True)
class _Bound:
    key: str
    first: Fraction  # where the search begins
    most: Fraction
    middle: Fraction | None = None  # of a disturbance's range

    def override(self, value: Fraction) -> str:
        if self.middle is None:
            return f"{self.key}={written(value)}"
        return f"{self.key}={range_text(self.middle - value, self.middle + value)}"


def margin(
    problem: Problem, vary: str, threads: int | None = None, *, limits: Limits | None = None
) -> Margin:
    """The largest `states.NAME.noise`, `delay` or `disturbances.NAME` that gives a controller."""
    return find_margin(problem, vary, threads, limits=limits)


def find_margin(
    problem: Problem,
    key: str,
    threads: int | None = None,
    progress: Progress = silent,
    on_trial: Callable[[MarginTrial], None] = lambda trial: None,
    limits: Limits | None = None,
) -> Margin:
    """Brackets and bisects the bound that `key` names, with `limits` for each automatic grid.

    Every value reported was solved. Smaller ones are assumed to win, as they do on the real plant.
    """
    bound = _bound_named(problem, key)
    check_formula(problem)
    trials: dict[Fraction, MarginTrial] = {}
    reasons: list[str] = []
    limits = limits or Limits()

    def wins(value: Fraction) -> bool:
        realizable, share, effort = False, 0.0, Effort.start(limits, threads)
        try:
            changed = with_overrides(problem, [bound.override(value)])
            outcome = outcome_of(changed, threads, progress, limits)
            realizable, share = limits.met_by(outcome), outcome.winning_fraction
            if not (realizable or value):
                short = f"{percent(share)} of X wins, which is short of --cover."
                reasons.append(
                    short if outcome.realizable else explanation(outcome, effort, progress)
                )
        except InputError as error:
            # Constant margins, radii and automatic grids refuse a bound that is too large for them.
            if not value or (isinstance(error, LimitError) and not problem.automatic):
                raise
        trials[value] = MarginTrial(float(value), realizable, share)
        on_trial(trials[value])
        return realizable

    won, lost = _search(bound, wins)
    return Margin(
        key=bound.key,
        largest=None if won is None else float(won),
        override=None if won is None else bound.override(won),
        winning_fraction=None if won is None else trials[won].winning_fraction,
        fails_at=None if lost is None else float(lost),
        trials=tuple(trials[value] for value in sorted(trials)),
        reason=reasons[0] if reasons else None,
    )


def _search(
    bound: _Bound, wins: Callable[[Fraction], bool]
) -> tuple[Fraction | None, Fraction | None]:
    """The largest value that won, and the smallest above it that lost."""
    most = digits_below(bound.most, _DIGITS)
    first = min(digits_below(bound.first, _DIGITS), most)
    if wins(first):
        won = first
        while won < most and wins(lost := min(digits_below(won * _STRIDE, 2), most)):
            won = lost
        if won == most:
            return won, None
    elif wins(Fraction(0)):
        lost = first
        while not wins(won := digits_below(lost / _STRIDE, 1)):
            lost = won
            if lost * _SPAN < first:
                return Fraction(0), lost
    else:
        return None, Fraction(0)
    while lost - won > _TOLERANCE * won:
        middle = tidy_between(won, lost)
        won, lost = (middle, lost) if wins(middle) else (won, middle)
    return won, lost


def _bound_named(problem: Problem, key: str) -> _Bound:
    """Reads a dotted key. Any part of it will do, if it leaves one bound."""
    choices: dict[tuple[str, ...], State | Disturbance | None] = {("delay",): None}
    choices |= {("states", each.name, "noise"): each for each in problem.states if each.measured}
    choices |= {("disturbances", each.name, "range"): each for each in problem.disturbances}
    names = [path[1] for path in choices if path[1:]]
    keywords = {"state": "states", "disturbance": "disturbances", "delays": "delay"}
    words = [word.strip() for word in plain_spaces(key).split(".")]
    words = [find_name(w, names) or keywords.get(w.lower(), w.lower()) for w in words]
    matches = [path for path in choices if set(words) <= set(path)]
    if tuple(words) in choices:
        matches = [tuple(words)]
    if len(matches) > 1 and words == ["noise"]:
        matches = [
            ("states", s.name, "noise") for s in problem.states if s.noise and s.measured
        ] or matches
    if len(matches) != 1:
        known = [".".join(path) for path in matches or choices]
        cause = "could be several bounds" if matches else "is not a noise, delay or disturbance"
        hint = "" if matches else suggestion(key, known)
        raise InputError(f"--vary: {quoted(key)} {cause}.{hint} Give one of {', '.join(known)}.")
    return _bound(problem, ".".join(matches[0]), choices[matches[0]])


def _bound(problem: Problem, key: str, owner: State | Disturbance | None) -> _Bound:
    if isinstance(owner, Disturbance):
        if not any(owner.name in rate.variables for rate in problem.dynamics):
            raise InputError(
                f"{problem.place(key)}: the dynamics do not use the disturbance '{owner.name}', so "
                "its size changes nothing. Add it to an equation, or vary another bound."
            )
        first = (owner.high - owner.low) / 2 or Fraction(1, 10)
        return _Bound(key, first, first * _SPAN, owner.middle)
    if problem.margins == "none":
        raise InputError(
            f"{problem.place('margins')}: 'margins: none' ignores noise and delay, so {key} "
            "changes nothing. Add --set margins=local."
        )
    if owner is not None:
        length = owner.high - owner.low
        small = length / 1000 if problem.automatic else owner.step / 2
        return _Bound(key, owner.noise or digits_below(small, 1), length)
    if problem.discrete:
        raise InputError(
            f"{problem.place('update')}: a discrete-time plant has no delay to vary. "
            "Vary a noise or a disturbance."
        )
    if problem.delay > problem.period:
        return _Bound(key, problem.delay, problem.max_periods * problem.period)
    return _Bound(key, problem.delay or digits_below(problem.period / _STRIDE, 1), problem.period)
