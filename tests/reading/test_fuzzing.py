"""A damaged problem is read, or refused at its place; it never ends in another exception.

ROBABST_FUZZ_CASES sets the length of a campaign.
"""

import copy
import os
import random
import re

import pytest
import yaml

from robabst_cli.errors import InputError
from robabst_cli.reading.load import problem_from_document

CASES = int(os.environ.get("ROBABST_FUZZ_CASES", "150"))
SEEDS = {
    "continuous": """
parameters: {k: 2, T: 6}
states:
  x: {range: [0, 4], noise: 0.02, saturates: low, unit: m}
  th: {range: [-pi, pi], periodic: true}
  i: {range: [-1, 1], step: 0.25, measured: false, uncertainty: 0.4}
signals: {day: {values: [0, 1/3, 1]}, floor: {integers: [0, 2]}}
inputs: {u: {range: [-1, 1], step: 0.5, max_change: 1}, gear: {values: [1, 2]}}
input_constraints: [u*x <= 3, gear == 1 or u >= 0]
disturbances: {w: {range: [-0.1, 0.1]}}
definitions:
  drag: interp(x, [0, 1, k], [0, 0.5, 2])
dynamics:
  x: i*gear - drag + w if x > 1 else clip(i, -1, 1)
  th: atan2(sin(th), k) + hypot(u, cbrt(x))*sign(u)
  i: if(gear == 2 and not u < 0, 8, 4)*(u - i)
period: 0.25
delay: 0.3
remember_input: true
precision: single
regions: {home: {x: [1, 2], th: [3, -3]}, call: floor == 2 and day != 0}
initial: {i: 0, x: [0, 1]}
cost: 1 + u^2 + day*abs(x)
specification: F[0,T] home & G (call -> F<=2*T (x > 1)) & G (x <= 3.5)
""",
    "discrete": """
states:
  mode: {integers: [0, 2]}
  gear: {values: [0.1, 0.3, 1]}
  x: {range: [0, 10], step: 0.5, noise: 0.02, saturates: both}
signals: {load: {integers: [-1, 1], unit: kg}}
inputs: {up: {values: [0, 1]}, push: {range: [0, 1]}}
update:
  mode: min(mode + up, 2)
  gear: if(up == 1, 1, if(x >= 5, 0.3, 0.1))
  x: 0.9*x + gear*push
period: 1
margins: tracked
regions: {band: {x: [2, 6]}, top: gear == 1 or load == 1}
specification: (x < 9) U[0:4] band & F[0,8] G band & G F[0,5] top & G (mode == 1 -> F x > 2)
""",
    "shielded": """
states: {x: {range: [0, 4], step: 0.1, noise: 0.02}}
inputs: {u: {range: [-1, 1], step: 0.5}}
dynamics: {x: u}
period: 0.25
shield: true
specification: G (1 <= x <= 3)
""",
}
_TOKEN = re.compile(r"[\w.]+|[<>=!-]=|->|\S")
ODD = ["", "0", "-1", "0.5", "1e300", "1e-300", "1e18", "pi", "1/0", "sqrt(-1)", "true", "∞", "\0"]


def places(value):
    """Each container in a document, with each of its keys."""
    for key in list(value) if isinstance(value, dict) else range(len(value)):
        yield value, key
        if not isinstance(value[key], str):
            yield from places(value[key])


def reworded(text, words, rng):
    tokens = _TOKEN.findall(text)
    at = rng.randrange(len(tokens) + 1)
    tokens[at : at + rng.randrange(2)] = rng.choices(words, k=rng.randrange(3))
    return " ".join(tokens)


def damaged(document, donors, words, rng):
    document = copy.deepcopy(document)
    for _ in range(rng.choice([1, 1, 2])):
        found = list(places(document))
        sizes = [len(each[key]) if isinstance(each[key], str) else 3 for each, key in found]
        (holder, key), (donor, other) = (
            rng.choices(found, [1 + n for n in sizes])[0],
            rng.choice(donors),
        )
        change = rng.randrange(8)
        if change == 0:
            del holder[key]
        elif change == 1 and isinstance(holder, dict):
            holder[str(other)] = copy.deepcopy(donor[other])
        elif change == 2:
            holder[key] = copy.deepcopy(donor[other])
        elif change == 3 or not isinstance(holder[key], str):
            holder[key] = rng.choice([*ODD, [], {}])
        else:
            holder[key] = reworded(holder[key], words, rng)
    return document


@pytest.mark.parametrize("name", SEEDS)
def test_a_damaged_problem_is_read_or_refused_at_its_place(name):
    documents = {key: yaml.load(text, yaml.BaseLoader) for key, text in SEEDS.items()}
    problem_from_document(documents[name])
    donors, words = list(places(documents)), [*_TOKEN.findall("".join(SEEDS.values())), *ODD * 5]
    refused = 0
    for seed in range(CASES):
        document = damaged(documents[name], donors, words, random.Random(seed))
        try:
            problem_from_document(document)
        except InputError as error:
            assert str(error).startswith("problem: "), (seed, str(error))
            refused += 1
    assert 0 < refused < CASES
