"""Drives follower.yaml behind its shield, on a plant written here: docs/shield.md has the results.

robabst run problems/follower.yaml --set shield=true --runs 0
python benchmarks/shield.py follower.controller.h5 [RUNS]
"""

import sys

import numpy as np

import robabst_cli as robabst

MASS, PERIOD, SUBSTEPS, DECISIONS = 1650, 0.1, 10, 300
BRAKE, THROTTLE = -6474.6, 3237.3  # 0.4 g and 0.2 g
NOISE = np.array([0.5, 0.1, 0.3])
SPELL = 50  # periods for which the lead car keeps an acceleration, on average


def full_throttle(gap, v, lead):
    return np.full_like(gap, THROTTLE)


def cruise(gap, v, lead):
    """Heads for 28 m/s, or for 10 m and two seconds behind the lead car if that is slower."""
    acceleration = np.minimum(0.5 * (28 - v), 0.2 * (gap - 10 - 2 * v) + 0.8 * (lead - v))
    return (MASS * acceleration + 0.1 + 5 * v + 0.25 * v**2).clip(BRAKE, THROTTLE)


def drive(controller, law, runs, extreme):
    """The least of gap - 4 - v in each run, and the share of periods that were overridden."""
    random = np.random.default_rng(0)

    def draw(low, high, *shape):
        share = random.integers(0, 2, (runs, *shape)) if extreme else random.random((runs, *shape))
        return low + share * (np.array(high) - low)

    gap, v, lead = draw(np.array([60, 20, 20]), [80, 25, 25], 3).T
    loops, force, pace = (
        [controller.start() for _ in range(runs)],
        draw(BRAKE, THROTTLE),
        draw(-3, 2),
    )
    least, overridden, dt = gap - 4 - v, 0, PERIOD / SUBSTEPS
    for period in range(DECISIONS):
        measured = np.column_stack([gap, v, lead]) + draw(-NOISE, NOISE, 3)
        wanted = law(*measured.T)
        answers = [loop.tick(x, [u]) for loop, x, u in zip(loops, measured, wanted, strict=True)]
        refused = [answer.status != "apply" for answer in answers]
        assert not any(refused), f"outside in period {period}, at {measured[refused][0]}"
        command, delay = np.array([answer.input[0] for answer in answers]), draw(0, 0.05)
        overridden += np.count_nonzero(command != wanted)
        pace = np.where(random.random(runs) < 1 / SPELL, draw(-3, 2), pace)
        for step in range(SUBSTEPS):
            force = np.where((step + 0.5) * dt > delay, command, force)
            next_v = (v + dt * (force - 0.1 - 5 * v - 0.25 * v**2) / MASS).clip(0)
            next_lead = (lead + dt * pace).clip(0, 35)
            gap = (gap + dt * (lead + next_lead - v - next_v) / 2).clip(max=150)
            v, lead = next_v, next_lead
            least = np.minimum(least, gap - 4 - v)
    return least, overridden / (runs * DECISIONS)


def main(path, runs=1000):
    controller = robabst.load_controller(path)
    for law, extreme in ((full_throttle, True), (cruise, False), (cruise, True)):
        least, overridden = drive(controller, law, int(runs), extreme)
        print(
            f"{law.__name__}, {'extreme' if extreme else 'random'}: {np.count_nonzero(least < 0)} "
            f"of {runs} runs break the gap, the closest has {least.min():.2f} m to spare, "
            f"{1 - overridden:.2%} of periods are left alone",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
