"""Gymnasium's own environments are the oracle."""

import functools
import math

import gymnasium
import numpy as np
import pytest
from support import bundled

import robabst_cli as robabst
from robabst_cli.gym import OutsideError, Policy, Shielded

BAND = ("shield=true", "specification=G band", "initial={angle: 0, rate: 0}")


def angle_and_rate(observation):
    return math.atan2(observation[1], observation[0]), observation[2]


@functools.cache
def controller_for(name, *overrides):
    limits = robabst.Limits(max_cells=800, budget=600)
    return robabst.synthesize(
        robabst.abstract(bundled(name, *overrides), 1, limits=limits)
    ).controller


def test_a_random_agent_never_leaves_the_band_at_the_top():
    env = Shielded(
        gymnasium.make("Pendulum-v1"), controller_for("gym_pendulum", *BAND), angle_and_rate
    )
    env.action_space.seed(0)
    angles, refusals = [], []
    for seed in range(5):
        env.reset(seed=seed)
        for step in range(200):
            # The last episodes push one way, or give what is no action.
            action = {3: np.float32([2]), 4: np.float32([np.nan, 9])[[step % 2]]}.get(seed)
            action = env.action_space.sample() if action is None else action
            *_, info = env.step(action)
            assert info["overridden"] != np.array_equal(info["action"], action)
            assert env.action_space.contains(info["action"])
            angles.append(math.remainder(env.unwrapped.state[0], math.tau))
            refusals.append(info["overridden"])
    assert 0.25 < np.abs(angles).max() <= 0.3
    assert 0 < np.mean(refusals[:600]) < 0.9


def test_the_pendulum_swings_up_and_stays_from_every_start():
    env, controller = gymnasium.make("Pendulum-v1"), controller_for("gym_pendulum")
    policy = Policy(controller, env, angle_and_rate)
    for start in [
        (angle, rate) for angle in np.linspace(-math.pi, math.pi, 5) for rate in (-1, 0, 1)
    ]:
        env.reset(seed=0)
        policy.reset()
        env.unwrapped.state = np.array(start)
        observation, rewards = np.float32([math.cos(start[0]), math.sin(start[0]), start[1]]), []
        for _ in range(200):
            observation, reward, *_ = env.step(policy(observation))
            rewards.append(reward)
        assert min(rewards[-50:]) > -0.04


def test_the_car_reaches_the_flag_in_time_from_every_start():
    env = gymnasium.make("MountainCar-v0")
    controller = controller_for("mountaincar", "specification=F[0,200] flag")
    policy = Policy(controller, env)
    for position in np.linspace(-0.6, -0.4, 21):
        observation, _ = env.reset(options={"low": position, "high": position})
        policy.reset()
        terminated, left = False, controller.time_bound(observation)
        while not terminated:
            observation, _, terminated, truncated, _ = env.step(policy(observation))
            left -= 1
            assert left >= 0
            assert terminated or not truncated


def test_an_environment_that_does_not_fit_is_refused():
    band = controller_for("gym_pendulum", *BAND)
    with pytest.raises(robabst.InputError, match="3 actions"):
        Shielded(gymnasium.make("MountainCar-v0"), band)
    with pytest.raises(robabst.InputError, match="goes beyond"):
        Shielded(gymnasium.make("MountainCarContinuous-v0"), band)
    heavy = Shielded(gymnasium.make("Pendulum-v1", g=30), band, angle_and_rate)
    heavy.reset(seed=0)
    with pytest.raises(OutsideError, match="not the problem's plant"):
        for _ in range(200):
            heavy.step(np.float32([2]))
