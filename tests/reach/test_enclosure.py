"""Trajectories stay in their start set, their tube and X, and land in a listed successor."""

import dataclasses
import itertools
import os

import pytest
from reach.oracle import ChatteringPlant, Plant, StiffPlant, escapes
from reach.plants import FAMILIES, random_plant
from support import problem_of

from robabst_cli.solving.abstracting import abstract

SEEDS = int(os.environ.get("ROBABST_SEEDS", "3"))  # more make a campaign
ROUGH = ("switches", "tables", "steep", "roots", "uncertain", "stops")
SETTINGS = {"method": "zonotope", "labels": "tube"}


def assert_enclosed(texts, kind=Plant, size=1500):
    tried = 0
    for seed, text in enumerate(texts):
        trajectories, misses = escapes(text, abstract(problem_of(text)), seed, size, kind)
        assert not misses, text
        tried += trajectories
    assert tried >= 2 * size / 3, "too few actions were available to show anything"


@pytest.mark.parametrize("family", FAMILIES)
def test_random_plants_are_enclosed(family):
    texts = (random_plant(family, seed, **SETTINGS) for seed in range(SEEDS))
    assert_enclosed(texts, ChatteringPlant if family in ROUGH else Plant)


@pytest.mark.parametrize("family", ROUGH)
def test_random_rough_updates_are_enclosed(family):
    assert_enclosed(random_plant(family, seed, discrete=True) for seed in range(SEEDS))


@pytest.mark.parametrize("family", ROUGH[:-1])
def test_random_rough_plants_are_enclosed_in_one_step(family):
    settings = {"method": "one-step", "delay": 0}
    texts = (random_plant(family, seed, states=2, **settings) for seed in range(SEEDS))
    assert_enclosed(texts, ChatteringPlant)


@pytest.mark.parametrize(
    ("family", "stiffness"),
    [("polynomial", 30000), ("uncertain", 300), ("friction", 300), ("tables", 3000), ("stops", 0)],
)
def test_random_stiff_and_rough_plants_hold_scipys_trajectories(family, stiffness):
    settings = {"states": 2, "stiffness": stiffness, **SETTINGS}
    texts = (random_plant(family, seed, **settings) for seed in range(SEEDS - 2))
    assert_enclosed(texts, StiffPlant, size=30)


@pytest.mark.parametrize("method", ["zonotope", "one-step", "lyapunov"])
@pytest.mark.parametrize("margins", ["local", "uniform", "constant"])
def test_every_setting_is_enclosed(method, margins):
    others = itertools.product(["ladder", "longest", "fixed"], ["continuous", "sampled"])
    assert_enclosed(
        random_plant(
            ("polynomial", "periodic", "shared")[seed % 3],
            seed,
            states=2,
            method=method,
            margins=margins,
            durations=durations,
            semantics=semantics,
            labels="delta" if seed in (1, 2) else "tube",
        )
        for seed, (durations, semantics) in enumerate(others)
    )


@pytest.mark.parametrize(
    ("table", "promise"), [("tubes", "tube"), ("starts", "start"), ("successors", "successors")]
)
def test_the_oracle_notices_sets_that_are_too_small(table, promise):
    text = random_plant("rotating", 1, states=2, delay=0.005, period=0.05, semantics="continuous")
    sound = abstract(problem_of(text))
    values = getattr(sound.tables, table)
    smaller = values - [0, 1] if table == "successors" else values * 0.8
    unsound = dataclasses.replace(sound, tables=sound.tables._replace(**{table: smaller}))
    assert escapes(text, sound)[1] == {}
    assert promise in escapes(text, unsound)[1]
