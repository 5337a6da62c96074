import control
import numpy as np
import pytest
from shields import controller_with_shield, shielded
from support import solved

import robabst_cli as robabst


@pytest.mark.parametrize("behind_shield", [False, True])
def test_a_block_in_python_control_answers_as_a_loop_does(behind_shield):
    controller = controller_with_shield("narrow", "specification=G safe & G F (x >= 0.05)")
    plant = control.ss(1, 0.1, 1, 0, dt=0.1, inputs="u", outputs="x")
    block = robabst.control_block(controller, shielded=behind_shield)
    inputs, times = ["wanted_u"] * behind_shield, np.arange(40) * 0.1
    closed = control.interconnect(
        [plant, block], inplist=inputs, outlist=["x", "u", "status"], check_unused=False
    )
    wanted = np.sin(times)[None][: len(inputs)]
    outputs = control.input_output_response(
        closed, times, wanted if inputs else 0, [-0.4, 0]
    ).outputs
    loop, x = controller.start(), -0.4
    for column, asked in zip(outputs.T, wanted.T, strict=True):
        (u,) = loop.tick({"x": x}, asked if behind_shield else None).input
        assert column == pytest.approx([x, u, 0])
        x += 0.1 * u
    assert outputs[0].max() > 0.05


def test_values_go_by_name():
    controller = solved("pendulum").controller
    first, second = controller.problem.state_names
    by_name, in_order = {second: 0.02, first: -0.1}, [-0.1, 0.02]
    assert controller.start().step(by_name) == controller.start().step(in_order)
    (run,) = robabst.simulate(controller, start=by_name, time=0.1)
    assert run.states[0].tolist() == in_order
    for bad, complaint in (
        ({first: 0}, f"value for {second}"),
        ({"z": 0}, "'z'"),
        ("ab", "number"),
    ):
        with pytest.raises(robabst.InputError, match=complaint):
            controller.start().step(bad)


def test_plot_and_margin_and_short_reprs(tmp_path):
    abstraction, found = shielded("line")
    controller, problem = found.controller, abstraction.problem
    runs = robabst.simulate(controller, time=1, wanted="random")
    assert {"x", "u"} <= {axes.get_ylabel() for axes in robabst.plot(controller, runs).get_axes()}
    assert robabst.plot(problem).axes[0].get_xlabel() == "x"
    assert not list(tmp_path.iterdir())
    margin = robabst.margin(problem, "states.x.noise")
    assert 0.09 < margin.largest < 0.1  # twice the noise is made up for in the longest hold
    checked = robabst.verify(controller, abstraction, samples=0)
    for value in (
        abstraction,
        found,
        controller,
        problem,
        runs,
        margin,
        checked,
        controller.start(),
    ):
        assert len(repr(value)) < 120
