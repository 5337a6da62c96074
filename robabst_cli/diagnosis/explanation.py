"""Says why no controller was found, in the user's terms, and what to change.

Every sentence is about this abstraction, or about sampled values of the dynamics. None is a proof
about the real plant.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from robabst_cli.abstraction.layout import Allowances, label_reach
from robabst_cli.abstraction.model import BEYOND_RADIUS, LEAVES_X, NO_BOUND
from robabst_cli.diagnosis import demands, evidence, survey
from robabst_cli.diagnosis.advice import domain_text, trivial_falsity
from robabst_cli.diagnosis.evidence import Moves
from robabst_cli.diagnosis.experiments import imperfections, winning_variants
from robabst_cli.games.passes import Nodes
from robabst_cli.language.formula_parser import format_formula
from robabst_cli.language.regions import AllOf, Between, Not, Region, region_of
from robabst_cli.language.text import percent, shown
from robabst_cli.logic.automaton import LOST
from robabst_cli.logic.normal_form import beneath
from robabst_cli.solving.game import Game, cells_meeting
from robabst_cli.solving.outcome import Outcome

VERDICT = "No controller was found on this abstraction."
_MOST_GOALS = 4  # each costs a pass of the solver


def explanation(outcome: Outcome, experiment: bool = True) -> str:
    """The verdict, then a line for each cause. With `experiment`, small variants are solved too."""
    game, problem = outcome.game, outcome.game.problem
    causes = list(itertools.islice(_plain_causes(outcome), 1))
    if not causes:
        causes = list(_causes_in_play(outcome))
        changes = list(winning_variants(problem, len(game.arena.target))) if experiment else []
        causes += changes or [_general_advice(game)]
    return "\n- ".join([VERDICT, *causes])


def _plain_causes(outcome: Outcome) -> Iterator[str]:
    """Causes that the regions alone show, whatever the dynamics are."""
    game, problem = outcome.game, outcome.game.problem
    if problem.initial is not None and not outcome.needed.any():
        yield (
            f"{problem.place('initial')}: initial has no point in X "
            f"({domain_text(problem, problem.initial)}). Move it, or widen the ranges."
        )
    if falsity := trivial_falsity(problem):
        yield falsity
    present = np.zeros(len(game.automaton.letters), np.bool_)
    present[game.arena.cell_letter] = True
    letters = list(itertools.compress(game.automaton.letters, present))
    if missing := demands.conflict(game.spec, letters):
        yield _holds_no_cell(game, missing)
    if problem.initial is not None:
        barred = outcome.needed & (game.arena.target[0] == LOST)[game.arena.cell_letter]
        if barred.any():
            yield _starts_in_violation(outcome, problem.initial, barred)


def _named(game: Game, mask: int) -> str:
    return f"'{demands.proposition_text(game.spec, mask)}'" if mask else "X"


def _place(game: Game, mask: int) -> str:
    """Where the region is written, if the propositions name just one."""
    formula = demands.conjunction_of(game.spec, mask)
    atom = formula.args[0] if formula.op == "!" else formula
    key = f"regions.{atom.name}" if atom.name else "specification" if mask else "states"
    return game.problem.place(key)


def _region(game: Game, mask: int) -> Region:
    return region_of(demands.conjunction_of(game.spec, mask), game.problem.regions)


def _extent(game: Game, cells: Nodes) -> str:
    """The box around some cells."""
    grid, sides = game.abstraction.layout.grid, []
    for i, axis in enumerate(grid.axes):
        others = tuple(j for j in range(len(grid.axes)) if j != i)
        at = np.flatnonzero(cells.reshape(grid.shape).any(axis=others))
        low, high = axis.borders[at[0]], axis.borders[at[-1] + 1]
        if not axis.periodic:
            low, high = max(low, axis.bounds[0]), min(high, axis.bounds[1])
        sides.append(f"{axis.name} in [{low:.6g}, {high:.6g}]")
    return ", ".join(sides)


def _point(game: Game, cells: np.ndarray) -> str:
    """The centre of one of some numbered cells."""
    centre = evidence.centres(game.abstraction.layout.grid, cells[[len(cells) // 2]])[0]
    pairs = zip(game.problem.state_names, centre, strict=True)
    return ",".join(f"{name}={value:.6g}" for name, value in pairs)


def _holds_no_cell(game: Game, mask: int) -> str:
    problem, grid, region = game.problem, game.abstraction.layout.grid, _region(game, mask)
    subject = f"{_place(game, mask)}: {_named(game, mask)} holds no whole cell"
    read, reach = survey.states_read([region]), label_reach(problem)
    sides = region.parts if isinstance(region, AllOf) else ()
    widths = {side.state: side.high - side.low for side in sides if isinstance(side, Between)}
    sizes = "".join(
        f" Along {state.name} it is {shown(widths[state.name])} wide, and a cell needs "
        f"{shown(2 * each * state.step)} around a multiple of the step, {shown(state.step)}."
        for state, each in zip(problem.states, reach, strict=True)
        if state.name in widths and widths[state.name] < (2 * each + 1) * state.step
    )
    noisy = [s for s in problem.states if s.name in read and s.noise and problem.margins != "none"]
    seen = Allowances.of(problem).seen
    if problem.labels == "delta" and survey.letters_on(grid, [region], seen).any():
        return (
            f"{subject} once 'labels: delta' has shrunk it by the radius.{sizes} "
            "Use smaller radii, or 'labels: tube'."
        )
    if noisy:
        noise = ", ".join(f"{shown(state.noise)} on {state.name}" for state in noisy)
        helps = all(widths.get(s.name, s.high - s.low) > 2 * s.noise for s in noisy)
        steps = ", or use smaller steps" if helps else "; smaller steps alone cannot help"
        return (
            f"{subject} once noise ({noise}) is allowed for.{sizes} "
            f"Widen it or lower the noise{steps}."
        )
    return f"{subject}.{sizes} Widen it, or use smaller steps; 'robabst tune' picks them."


def _losing_part(outcome: Outcome, cells: Nodes) -> str:
    game = outcome.game
    return (
        f"{game.problem.place('initial')}: initial loses in {np.count_nonzero(cells):,} of the "
        f"{np.count_nonzero(outcome.needed):,} cells where it may be measured, within "
        f"{_extent(game, cells)}"
    )


def _starts_in_violation(outcome: Outcome, initial: Region, barred: Nodes) -> str:
    game, problem = outcome.game, outcome.game.problem
    letter = game.automaton.letters[game.arena.cell_letter[barred.argmax()]]
    broken = demands.at_first(game.spec.skeleton) & ~letter
    broken = broken & -broken or (1 << len(game.spec.propositions)) - 1 & ~letter
    formula = demands.conjunction_of(game.spec, broken)
    where = f"outside {_named(game, broken)}"
    if formula.op == "!":
        where = f"in '{format_formula(formula.args[0])}' ({_place(game, broken)})"
    wanted = _region(game, broken)
    if not cells_meeting(
        game.abstraction.layout.cells, AllOf((initial, Not(wanted))), with_noise=False
    ).any():
        return (
            f"{_losing_part(outcome, barred)}. There it is so near to being {where} that a cell "
            "and the noise cannot tell the two apart. Move initial, or use smaller steps."
        )
    part = "It" if survey.misses_domain(problem, AllOf((initial, wanted))) else "That part"
    return (
        f"{_losing_part(outcome, barred)}. {part} lies {where}, so the specification is broken "
        "at the start. Move or shrink initial."
    )


def _causes_in_play(outcome: Outcome) -> Iterator[str]:
    """Finds the simplest part of the formula that is already lost, and then why it is."""
    game, problem = outcome.game, outcome.game.problem
    starts = np.ones_like(outcome.winning)
    if problem.initial is not None:
        starts = outcome.needed & ~outcome.winning
        example = _point(game, np.flatnonzero(starts))
        yield (
            f"{_losing_part(outcome, starts)}; for one, at {example}. "
            f"{percent(outcome.winning_fraction)} of X wins."
            + " Shrink initial to that part, or change what follows."
            * bool(outcome.winning.any())
        )
    cannot_stay = _cannot_stay(outcome, starts)
    symptom, cells = cannot_stay or _cannot_arrive(outcome, starts)
    yield symptom
    moves = Moves.of(game, cells)
    forces = list(_disturbances(game, cells, staying=bool(cannot_stay)))
    if cannot_stay and not forces:
        forces = list(_drift(game, cells))
    yield from forces or _short_holds(game, cells, moves)
    yield from _missing_actions(game, moves)


def _origin(game: Game) -> str:
    return "any cell" if game.problem.initial is None else "that part of initial"


def _cannot_stay(outcome: Outcome, starts: Nodes) -> tuple[str, Nodes] | None:
    """A set that must be kept for ever and is not, and the cells from which it was tried."""
    game, spec = outcome.game, outcome.game.spec
    always = demands.always_mask(spec)
    subject = "no input keeps the state" if game.problem.inputs else "the state may not stay"
    for mask in dict.fromkeys([always, always | spec.persistent] * demands.is_endless(spec)):
        cells, origin = evidence.cells_with(game, mask), "each of its cells"
        if mask == always:
            cells, origin = cells & starts, _origin(game)
        if beneath("G", spec.skeleton) or not (evidence.can_keep(game, mask) & cells).any():
            harder = spec.persistent & ~mask
            aside = f", let alone in {_named(game, harder)}" if harder else ""
            text = (
                f"{_place(game, mask)}: on this grid {subject} in {_named(game, mask)} for "
                f"ever{aside}: from {origin}, the actions may sooner or later leave it"
                f"{' or X' * bool(mask)}."
            )
            return text, cells
    return None


def _cannot_arrive(outcome: Outcome, starts: Nodes) -> tuple[str, Nodes]:
    """A goal that is not reached from `initial` or from another goal, and the cells tried."""
    game, spec = outcome.game, outcome.game.spec
    always = demands.always_mask(spec)
    goals = [(mask, evidence.cells_with(game, mask | always)) for mask in demands.goals(spec)]
    if spec.persistent:
        goals.insert(0, (spec.persistent, evidence.can_keep(game, always | spec.persistent)))
    whole_game = spec.skeleton.op in ("F", "U") and len(goals) == len(game.arena.target) == 1
    for mask, goal in goals[:_MOST_GOALS]:
        kept = always | demands.held_until(spec, mask)
        reached = outcome.winning if whole_game else evidence.can_reach(game, goal, kept)
        # A goal that is needed once is approached from those that the formula names before it.
        last = mask & (spec.persistent | demands.recurrent_mask(spec))
        origins = [(_origin(game), starts)] * (game.problem.initial is not None)
        origins += [(_named(game, other), at) for other, at in goals if last or other < mask]
        for name, cells in origins:
            if cells.any() and not (cells & reached).any():
                kind = "the lasting part of " * (mask == spec.persistent)
                guard = f" while it keeps {_named(game, kept)}" if kept else ""
                text = (
                    f"{_place(game, mask)}: on this grid no actions are sure to bring the state "
                    f"from {name} to {kind}{_named(game, mask)}{guard}. They do so only from "
                    f"{percent(game.abstraction.layout.grid.share_of(reached))} of X."
                )
                return text, cells
    text = (
        f"{game.problem.place('specification')}: on this grid no actions meet all the parts of "
        f"the specification from {_origin(game)}. Try them one by one with 'synthesize --spec'."
    )
    return text, starts


def _disturbances(game: Game, cells: Nodes, staying: bool) -> Iterator[str]:
    measure = "next value" if game.problem.discrete else "rate"
    for signal, state, push, authority in evidence.overpowering(game, cells):
        # On the way to a goal, a state that no input moves may yet be steered through others.
        if staying or authority:
            yield (
                f"{game.problem.place(f'disturbances.{signal.name}')}: there the disturbance "
                f"'{signal.name}' in [{shown(signal.low)}, {shown(signal.high)}] can drive {state} "
                f"away whichever input acts: it changes the {measure} of {state} by up to "
                f"{push:.3g}, and the inputs by {authority:.3g}. Narrow its range, or widen theirs."
            )


def _missing_actions(game: Game, moves: Moves) -> Iterator[str]:
    """The causes that leave cells without any action. At X's border a few always leave."""
    problem, offered = game.problem, np.count_nonzero(moves.status)
    looser = " or 'method: zonotope'" * (problem.method != "zonotope")
    setting = "method: one-step" if problem.method == "one-step" else "labels: delta"
    radii = ", ".join(
        f"{shown(radius * state.step)} for {state.name}"
        for radius, state in zip(Allowances.of(problem).radius, problem.states, strict=True)
    )
    causes = {
        NO_BOUND: (
            "update" if problem.discrete else "dynamics",
            "no bound could be had for {}: the dynamics may be undefined, singular or too fast "
            f"there. Keep such points out of the ranges, or use a shorter period{looser}.",
        ),
        BEYOND_RADIUS: (
            "states",
            f"{{}} pass the radius ({radii}) within one period, which '{setting}' forbids. "
            "Use larger radii or a shorter period.",
        ),
        LEAVES_X: (
            "states",
            "{} may leave X within their hold. Widen the ranges, or use a shorter period.",
        ),
    }
    for code, (key, text) in causes.items():
        lost = moves.status == code
        stuck = moves.stuck & lost.any(axis=1)
        if stuck.any() and (code != LEAVES_X or stuck.mean() > 0.25):
            share = f"{percent(np.count_nonzero(lost) / offered)} of the actions there"
            yield (
                f"{problem.place(key)}: {text.format(share)} "
                f"The cell at {_point(game, moves.cells[stuck])} has no action left."
            )


def _short_holds(game: Game, cells: Nodes, moves: Moves) -> Iterator[str]:
    problem = game.problem
    if moves.looping.mean() >= 0.5:
        slow, motion = problem.state_names, "every action may end in the cell where it began"
    elif (lingering := moves.lingering.mean(axis=0) >= 0.9).any():
        slow = list(itertools.compress(problem.state_names, lingering))
        motion = f"no action is sure to change the cell's {' or '.join(slow)}"
    else:
        return
    rates = evidence.sampled_rates(game, cells, evidence.middles(problem))
    if still := [s.name for s, rate in zip(problem.states, rates, strict=True) if not rate.any()]:
        yield (
            f"{problem.place(f'states.{still[0]}')}: {still[0]} does not move there, so it reaches "
            "no goal; nor can the grid show that it stays, as a state on a border counts in the "
            "cells on both sides. If it is constant, make it a parameter or a disturbance."
        )
        return
    longest = int(moves.status.max())
    longer = "a larger radius"
    if problem.durations == "fixed":
        longer = "a longer period" if problem.semantics == "sampled" else "'durations: ladder'"
    elif longest == problem.max_periods:
        longer = "a larger max_periods"
    yield (
        f"{problem.place('period')}: holds are too short to leave a cell: there {motion}, even "
        f"when held for {shown(longest * problem.period)}. Use {longer}, or a smaller step for "
        f"{' or '.join(slow)}."
    )


def _drift(game: Game, cells: Nodes) -> Iterator[str]:
    problem = game.problem
    rates = evidence.sampled_rates(game, cells, evidence.middles(problem))
    for state, rate in zip(problem.states, rates, strict=True):
        if not state.periodic and ((rate > 0).all() or (rate < 0).all()):
            key = f"{'update' if problem.discrete else 'dynamics'}.{state.name}"
            inputs = " under every input. Widen the inputs' ranges" if problem.inputs else ""
            yield (
                f"{problem.place(key)}: at each point sampled there, {state.name} "
                f"{'rises' if rate.max() > 0 else 'falls'}{inputs or '. Add an input'}, or move "
                "the regions and ranges to where the plant can rest."
            )


def _general_advice(game: Game) -> str:
    problem = game.problem
    advice = "A finer abstraction may still find one: 'robabst tune' searches steps and radii."
    if problem.method == "lyapunov":
        advice += " 'method: lyapunov' has one bound for all of X; 'zonotope' is far tighter."
    if problem.method == "one-step":
        advice += " 'method: one-step' grows looser with the radius; 'zonotope' does not."
    if bounds := imperfections(problem):
        names = ", ".join(name for name, _ in bounds.values())
        advice += f" 'robabst margin' finds how much can be borne of each bound: {names}."
    return advice
