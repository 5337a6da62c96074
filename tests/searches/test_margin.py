import pytest
from support import bundled, robabst, robabst_json, solve

from robabst_cli.errors import InputError
from robabst_cli.searches.margin import find_margin


@pytest.mark.parametrize("present", ["[0, 0]", "[-0.2, 0.2]", "[-10, 10]"])
def test_the_largest_disturbance_is_just_below_what_the_input_can_cancel(line, present):
    found = find_margin(line(f"disturbances.w.range={present}"), "disturbances.w")
    assert 0.97 <= found.largest <= 1
    assert found.largest < found.fails_at <= 1.01 * found.largest


def test_a_disturbance_grows_about_its_middle(line):
    found = find_margin(line("disturbances.w.range=[1/3, 1/3]"), "w")
    assert 0.64 <= found.largest <= 2 / 3
    (signal,) = line(found.override).disturbances
    assert 3 * (signal.low + signal.high) == 2


@pytest.mark.parametrize("key", ["states.v.noise", "delay"])
def test_largest_wins_as_printed_and_the_next_value_loses(key):
    found = find_margin(bundled("cruise"), key)
    again = solve(bundled("cruise", f"{key}={found.largest}"))
    assert again.realizable
    assert again.winning_fraction == found.winning_fraction
    assert not solve(bundled("cruise", f"{key}={found.fails_at}")).realizable


def test_initial_must_still_win():
    anywhere = find_margin(bundled("cruise"), "delay")
    assert find_margin(bundled("cruise", "initial={v: 28}"), "delay").largest < anywhere.largest


def test_the_delay_stops_at_the_period(line):
    found = find_margin(line("period=1/15"), "delay")
    assert found.fails_at is None
    assert 0.0666 < found.largest <= 1 / 15
    assert solve(line("period=1/15", f"delay={found.largest}")).realizable


def test_noise_too_large_for_constant_margins_counts_as_a_loss(line):
    problem = line("margins={gamma1: {x: 0.01}, gamma2: {x: 0.01}}")
    assert 0.0099 <= find_margin(problem, "noise").largest <= 0.01


@pytest.mark.parametrize("key", ["x", "x.noise", "noise.x", "Noise", "states.x", "state.x.noise"])
def test_shorthands_name_the_same_bound(line, key):
    assert find_margin(line("specification=false"), key).key == "states.x.noise"


@pytest.mark.parametrize(
    ("overrides", "key", "said"),
    [
        ([], "period", "not a noise, delay or disturbance"),
        ([], "states.x.step", "Give one of delay, states.x.noise, disturbances.w.range"),
        (["disturbances.d.range=[0, 1]"], "disturbances", "could be several"),
        (["margins=none"], "delay", "ignores noise and delay"),
        (["dynamics.x=u"], "w", "do not use the disturbance 'w'"),
        (["dynamics=", "update.x=x + u/10"], "delay", "no delay to vary"),
    ],
)
def test_a_senseless_search_is_refused(line, overrides, key, said):
    with pytest.raises(InputError, match=said):
        find_margin(line(*overrides), key)


def test_the_command_reports_each_trial_and_exits_3_without_a_controller(line):
    done = robabst("margin", "line.yaml", "--vary", "w", "--threads", 1)
    assert "--set 'disturbances.w.range=[-1, 1]" in done.stdout
    assert "no controller, 0.0% of X wins" in done.stderr
    lost = robabst_json("margin", "line.yaml", "--vary", "delay", "--set", "dynamics.x=1", status=3)
    assert lost["largest"] is None
    assert "No controller" in lost["reason"]
