import importlib.util
import itertools
import random
import subprocess
import sys
import time

import numpy as np
import pytest
from lasso import holds, random_formula, random_lasso

from robabst_cli.controller.monitor import Look, Monitor
from robabst_cli.errors import InputError, LimitError
from robabst_cli.language.formula_parser import parse_formula
from robabst_cli.logic import spot_bridge
from robabst_cli.logic.automaton import DONE, LOST, Automaton
from robabst_cli.logic.colours import lower_colours
from robabst_cli.logic.specification import split
from robabst_cli.logic.translate import needs_spot, translate

with_spot = pytest.mark.skipif(not importlib.util.find_spec("spot"), reason="needs Spot")

NAMES = ["a", "b", "c"]
MANY = [f"r{i}" for i in range(62)]
TOUR = "G !building & F (a1 & F (a2 & F (a3 & (!a2 U a1))))"


def parse(text):
    return parse_formula(text, [*NAMES, *MANY, "building", "a1", "a2", "a3", "Goal"])


def names_in(formula):
    return {formula.name} if formula.name else set().union(*map(names_in, formula.args))


def every_letter(spec):
    return range(1 << len(spec.propositions))


def full_automaton(text):
    spec = split(parse(text))
    return translate(spec, every_letter(spec))


def letters_of(spec, word):
    return [
        sum(holds(part, [], [names]) << i for i, part in enumerate(spec.propositions))
        for names in word
    ]


def run(automaton, letters, state=0):
    """The state after `letters`, and the colours on the way."""
    colours = []
    for index in map(automaton.letters.index, letters):
        if state >= 0:
            colours.append(int(automaton.colour[state, index]))
            state = int(automaton.target[state, index])
    return state, colours


def accepts(automaton, stem, loop):
    laps = len(automaton.target)
    state, _ = run(automaton, stem + loop * laps)
    state, colours = run(automaton, loop * laps, state)
    return state == DONE if state < 0 else max(colours) % 2 == 0


def assert_agrees_with_the_definition(formula, rng, lassos):
    spec = split(formula)
    words = [random_lasso(rng, sorted(names_in(formula))) for _ in range(lassos)]
    lettered = [(letters_of(spec, stem), letters_of(spec, loop)) for stem, loop in words]
    occurring = sorted({letter for stem, loop in lettered for letter in stem + loop})
    rng.shuffle(occurring)
    automaton = translate(spec, occurring)
    for word, (stem, loop) in zip(words, lettered, strict=True):
        assert accepts(automaton, stem, loop) == holds(formula, *word), (formula, word)
        monitor = Monitor(spec.skeleton)
        for letter in stem + loop:
            claimed = {f"p{i}" for i in range(len(spec.propositions)) if letter >> i & 1}
            monitor.read(Look(frozenset(claimed), frozenset()))
        state, _ = run(automaton, stem + loop)
        assert (state == LOST, state == DONE) == (monitor.violated, monitor.satisfied), formula


def random_conjunction(rng):
    shapes = ["{}", "G {}", "F {}", "({} U {})", "F G {}", "G F {}", "G F {}"]
    plain = ["a", "b", "c", "!a", "(a | b)", "(!b & c)"]
    conjuncts = [rng.choice(shapes).format(*rng.sample(plain, 2)) for _ in range(rng.randint(1, 5))]
    return parse(" & ".join(conjuncts))


def same_language(left, right):
    """Exactly: no cycle of the product has top colours of different parity."""

    def step(automaton, state, index):
        if state < 0:
            return state, int(state == LOST)
        return int(automaton.target[state, index]), int(automaton.colour[state, index])

    edges, pairs = set(), [(0, 0)]
    for pair in pairs:
        for index in range(len(left.letters)):
            target, colours = zip(
                step(left, pair[0], index), step(right, pair[1], index), strict=True
            )
            if target not in pairs:
                pairs.append(target)
            edges.add((pairs.index(pair), pairs.index(target), *colours))

    for top_left, top_right in itertools.product({e[2] for e in edges}, {e[3] for e in edges}):
        if (top_left + top_right) % 2:
            allowed = [e for e in edges if e[2] <= top_left and e[3] <= top_right]
            path = np.eye(len(pairs), dtype=bool)
            for source, target, *_ in allowed:
                path[source, target] = True
            for middle in range(len(pairs)):
                path |= np.outer(path[:, middle], path[middle])
            ones = [e for e in allowed if e[2] == top_left]
            others = [e for e in allowed if e[3] == top_right]
            if any(path[a[1], b[0]] and path[b[1], a[0]] for a in ones for b in others):
                return False
    return True


def test_the_equivalence_check_tells_languages_apart():
    automata = [full_automaton(text) for text in ("G F a", "F G a", "F a", "G a", "a")]
    for left, right in itertools.product(automata, repeat=2):
        assert same_language(left, right) == (left is right)


def test_built_in_automata_accept_what_the_formula_means():
    rng = random.Random(3)
    for formula in [parse("true"), parse("false"), *(random_conjunction(rng) for _ in range(150))]:
        assert not needs_spot(split(formula))
        assert_agrees_with_the_definition(formula, rng, 15)


def test_combinations_of_patterns_need_no_spot_and_accept_what_they_mean():
    rng = random.Random(5)
    forms = ["{}", "G {}", "F {}", "{} U {}", "{} W {}", "{} R {}", "G ({} -> F {})"]
    forms += ["G F {}", "F G {}"] * 2

    def combination(depth):
        if depth == 0:
            return rng.choice(forms).format(*rng.sample([*NAMES, "!a", "!b"], 2))
        parts = (f"({combination(rng.randrange(depth))})" for _ in range(2))
        return rng.choice([" & ", " | "]).join(parts)

    usual = ["G F a & G F b -> G F c & G F !c", "G a -> G (b -> F c)", "G (G a -> F G b)"]
    for text in [*usual, *(combination(3) for _ in range(80))]:
        assert not needs_spot(split(parse(text))), text
        assert_agrees_with_the_definition(parse(text), rng, 30)


def test_set_points_that_exclude_one_another_take_one_state_each():
    count = 12
    spec = split(parse(" & ".join(f"(F G r{k} -> F G r{k + count})" for k in range(count))))
    words = [{f"r{k}", f"r{j + count}"} for k in range(count) for j in range(count + 1)]
    automaton = translate(spec, sorted(set(letters_of(spec, words))))
    assert len(automaton.target) <= count + 1
    assert set(automaton.colour.ravel().tolist()) == {0, 1, 2}


@with_spot
def test_spot_automata_accept_what_a_random_formula_means():
    rng = random.Random(4)
    formulas = (random_formula(rng, NAMES, 3) for _ in itertools.count())
    for formula in itertools.islice((f for f in formulas if needs_spot(split(f))), 12):
        assert_agrees_with_the_definition(formula, rng, 60)


@with_spot
@pytest.mark.parametrize(
    ("text", "colours"),
    [
        (TOUR, {0, 1}),
        ("G (a -> F b)", {1, 2}),
        ("a R b", {0}),
        ("F (a & F Goal)", {1}),
        ("F (a & G b)", {0, 1}),
        ("G F a | F G b", {0, 1, 2}),
        ("G (a -> F b) & F G c", {1, 2, 3}),
    ],
)
def test_common_patterns_are_right_and_use_the_fewest_colours(text, colours):
    assert_agrees_with_the_definition(parse(text), random.Random(5), 100)
    assert set(full_automaton(text).colour.ravel()) == colours


@with_spot
def test_the_built_in_translation_has_the_same_language_as_spots():
    rng = random.Random(6)
    hard = parse("a & G !c & (a U b) & F G a & G F b & G F c")
    for spec in map(split, [hard, *(random_conjunction(rng) for _ in range(10))]):
        theirs = spot_bridge.translate_with_spot(spec.skeleton, every_letter(spec))
        assert same_language(translate(spec, every_letter(spec)), theirs), spec


def test_lowering_colours_keeps_the_language_and_raises_no_top_colour():
    rng = np.random.default_rng(7)
    for _ in range(150):
        shape = (rng.integers(1, 7), 3)
        target = rng.integers(DONE, shape[0], shape, np.int32)
        automaton = Automaton((0, 1, 2), target, rng.integers(0, 7, shape, np.uint8))
        lowered = lower_colours(automaton)
        assert same_language(automaton, lowered)
        assert lowered.colour.max() <= automaton.colour.max()


@pytest.mark.parametrize(
    ("text", "states", "letters", "colours"),
    [
        ("G a & G b", 1, [3, 3], [0, 0]),
        ("G a & F b", 2, [1, 3, 1], [1, 0, 0]),
        ("F a & F G b", 2, [2, 3, 0, 2], [1, 0, 1, 0]),
        ("G F a & G F b & G F c", 3, [2, 1, 1, 2, 5, 1, 7], [1, 2, 1, 2, 2, 1, 2]),
        ("F a & G F b", 2, [2, 3, 0, 2], [1, 2, 1, 2]),
        ("G F a & F G b", 1, [0, 1, 2, 3], [3, 3, 1, 2]),
    ],
)
def test_built_in_colours_mark_each_step_of_progress(text, states, letters, colours):
    automaton = full_automaton(text)
    assert len(automaton.target) == states
    assert run(automaton, letters)[1] == colours


@pytest.mark.parametrize(
    ("text", "letters", "end"),
    [
        ("a U b", [1, 2], DONE),
        ("a U b", [1, 0], LOST),
        ("G a & F b", [3], 0),
        pytest.param("a R b", [2, 3], DONE, marks=with_spot),
        pytest.param("a R b", [2, 1], LOST, marks=with_spot),
        # The letters at hand can never break, or never meet, these; others could.
        ("G a", [1], 0),
        ("F a", [0], 0),
        pytest.param("a R b", [2], 0, marks=with_spot),
        pytest.param("F (a & F Goal)", [0], 0, marks=with_spot),
    ],
)
def test_done_and_lost_speak_of_every_continuation(text, letters, end):
    assert run(translate(split(parse(text)), letters), letters)[0] == end


def test_only_the_states_that_the_letters_reach_are_built():
    spec = split(parse(" & ".join(f"F {name}" for name in MANY)))
    automaton = translate(spec, np.array([0, 1, 1 << 61]))
    assert automaton.letters == (0, 1, 1 << 61)
    assert automaton.target.shape[0] <= 4


@pytest.mark.parametrize(
    ("machine", "python", "glibc", "advice"),
    [
        ("x86_64", "13", "2.34", r"pip install '\.\[ltl\]'.*spottl"),
        ("x86_64", "14", "2.41", "pip cannot.*Python up to 3.13"),
        ("x86_64", "11", "2.28", "pip cannot.*glibc 2.34"),
        ("aarch64", "11", "2.36", "pip cannot.*x86-64"),
    ],
)
def test_missing_spot_is_reported_with_advice_that_works_here(
    monkeypatch, machine, python, glibc, advice
):
    monkeypatch.setitem(sys.modules, "spot", None)
    translate(split(parse("G a & F b")), [0])
    spec = split(parse("F (a & F b)"))
    monkeypatch.setattr("sys.platform", "linux")
    monkeypatch.setattr("platform.machine", lambda: machine)
    monkeypatch.setattr("platform.python_version_tuple", lambda: ("3", python, "0"))
    monkeypatch.setattr("platform.libc_ver", lambda: ("glibc", glibc))
    with pytest.raises(InputError, match=f"{advice}.*conda-forge"):
        translate(spec, [0])


@with_spot
def test_a_broken_spot_is_reported_with_the_install_command(monkeypatch, tmp_path):
    (tmp_path / "spot.py").write_text("raise ImportError('no libspot')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr(spot_bridge, "_ask_spot", spot_bridge._ask_spot.__wrapped__)
    with pytest.raises(InputError, match=r"no libspot.*pip install"):
        full_automaton("F (a & F b)")


def test_built_in_formulas_start_no_process_and_import_no_spot(monkeypatch):
    monkeypatch.delattr(subprocess, "run")
    monkeypatch.delitem(sys.modules, "spot", raising=False)  # another test may have imported it
    full_automaton("G a & F b & G F c")
    assert "spot" not in sys.modules


def test_a_built_in_automaton_past_the_state_limit_is_refused():
    spec = split(parse(" & ".join(f"F {name}" for name in MANY[:30])))
    with pytest.raises(LimitError, match="4,096 states"):
        translate(spec, [1 << i for i in range(30)])


@with_spot
@pytest.mark.parametrize(
    ("limit", "value", "text", "message"),
    [
        ("MAX_STATES", 2, TOUR, "states"),
        ("MAX_SECONDS", 1, " & ".join(f"G (r{i} -> !r60 U r{i + 20})" for i in range(20)), "1 s"),
    ],
    ids=["states", "time"],
)
def test_spot_is_stopped_at_its_limits(monkeypatch, limit, value, text, message):
    monkeypatch.setattr(spot_bridge, limit, value)
    monkeypatch.setattr(spot_bridge, "_ask_spot", spot_bridge._ask_spot.__wrapped__)
    started = time.monotonic()
    with pytest.raises(LimitError, match=message):
        translate(split(parse(text)), [0])
    assert time.monotonic() - started < 10


@with_spot
@pytest.mark.parametrize(
    ("text", "letters", "colours"),
    [
        ("G (a -> F b)", [1, 0, 0, 2], [2, 1, 1, 2]),
        ("G c & F (a & F b)", [1, 3, 5, 1], [1, 1, 0, 0]),
    ],
)
def test_spot_edges_are_odd_while_something_is_awaited(text, letters, colours):
    assert run(full_automaton(text), letters)[1] == colours
