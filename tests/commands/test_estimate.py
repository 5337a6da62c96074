"""`check`'s model of the cost, with counted work in place of the clock."""

import pytest

from robabst_cli.workflows import estimate


def test_a_plant_that_is_costly_in_one_part_of_x_is_sampled_all_over(line, monkeypatch):
    clock, chunk = [0.0], estimate.Builder.chunk

    def charged(builder, number):
        (block,) = builder.layout.chunk_slices(number)
        clock[0] += sum(0.2 if i >= 3000 else 0.01 for i in range(block.start, block.stop))
        return chunk(builder, number)

    monkeypatch.setattr(estimate.Builder, "chunk", charged)
    monkeypatch.setattr(estimate.time, "thread_time", lambda: clock[0])
    monkeypatch.setattr(estimate.time, "perf_counter", lambda: 0.0)
    found = estimate.estimate(line("dynamics.x=u - x", "states.x.step=0.001"), threads=1)
    assert found.abstract_seconds == pytest.approx(3000 * 0.01 + 1001 * 0.2, rel=0.1)
    assert clock[0] < 2


def test_wide_boxes_of_successors_cost_more_to_solve(line, monkeypatch):
    monkeypatch.setattr(estimate, "_seconds_per_move", lambda: 1.0)
    monkeypatch.setattr(estimate, "_START_UP", 0)
    cube = [f"states.{name}={{range: [-2, 2], step: 0.04}}" for name in "xyz"]
    cube += ["dynamics={x: u + w, y: w, z: w}", "specification=F b", "durations=fixed"]
    narrow, wide = (
        estimate.estimate(line(*cube, f"disturbances.w.range=[-{bound}, {bound}]"))
        for bound in (0, 4)
    )
    assert wide.seconds > 3 * narrow.seconds
