import csv
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat
from support import ROOT, robabst, robabst_json
from walking import walk

from robabst_cli.errors import InputError
from robabst_cli.files.controller import save_controller
from robabst_cli.files.exports import export


def points_around(controller, count):
    low, high = np.array([axis.accepted for axis in controller.grid.measured]).T
    return np.random.default_rng(1).uniform(low - 0.1, high + 0.1, (count, len(low)))


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("ring", "θ,done,memory,ω,lift,duration,next_memory,done_"),
        ("decay", "x,memory,duration,next_memory,done"),
        ("plane", "x,y,memory,u,v,duration,next_memory,done"),
    ],
)
def test_csv_has_each_winning_cell_and_memory_once_with_its_answer(name, header, controller_of):
    controller = controller_of(name)
    export(controller, "c.csv")
    names, *rows = csv.reader(Path("c.csv").read_text("utf-8-sig").splitlines())
    assert names == header.split(",")
    n, seen = len(controller.problem.states), set()
    for row in rows:
        assert len(row) == len(names)
        loop = controller.start()
        loop.memory = int(row[n])
        point = list(map(float, row[:n]))
        seen.add((loop.memory, controller.cell_of(point)))
        status, values, duration = loop.step(point)
        if row[-1] == "1":
            assert status == "done" and not any(row[n + 1 : -1])
        else:
            assert list(map(float, row[n + 1 :])) == [*values, duration, loop.memory, 0]
    memories = {0} | {int(row[-2]) for row in rows if row[-2]}
    assert len(rows) == len(seen) == sum((controller.table.input[m] != -1).sum() for m in memories)


def test_csv_of_a_tree_is_enough_to_run_it_clamp_and_all(controller_of):
    controller = controller_of("cart")
    export(controller, "c.csv")
    rows = np.genfromtxt("c.csv", delimiter=",", names=True)
    low, high, next_low, next_high = (
        np.c_[rows[f"{prefix}x_{end}"], rows[f"{prefix}v_{end}"]]
        for prefix in ("", "next_")
        for end in ("low", "high")
    )
    loop, clamped = controller.start(), 0
    limits = whole = low.min(axis=0), high.max(axis=0)
    for point in walk(controller, 400):
        memory = loop.memory
        if point is None:
            loop.reset()
        if point is None or (answer := loop.step(point)).status != "apply":
            limits = whole
            continue
        moved = np.clip(point, limits[0], np.nextafter(limits[1], -np.inf))
        clamped += (moved != point).any()
        holds = ((low <= moved) & (moved < high)).all(axis=1) & (rows["memory"] == memory)
        (row,) = np.flatnonzero(holds)
        assert [rows["u"][row], rows["duration"][row]] == [*answer.input, answer.duration]
        limits = next_low[row], next_high[row]
    assert clamped > 20


def scots_grids(text):
    """For states and then inputs: the step, first point and number of points of each axis."""
    found = re.findall(r"#VECTOR:\w+\n#BEGIN:\d+\n([^#]*)#END", text)
    vectors = [np.array(each.split(), float) for each in found]
    for step, low, high in (vectors[:3], vectors[3:]):
        assert np.allclose(low / step, np.round(low / step))  # or SCOTS would move the grid
        yield step, low, np.round((high - low) / step).astype(int) + 1


@pytest.mark.parametrize("name", ["plane", "vehicle"])
def test_a_scots_look_up_gives_the_controllers_input(name, controller_of):
    controller = controller_of(name)
    export(controller, "c.scs")
    text = Path("c.scs").read_text()
    (step, low, shape), (input_step, input_low, input_shape) = scots_grids(text)
    size, *rows, end = text.partition("#MATRIX:DATA\n")[2].splitlines()
    assert (size, end) == (f"#BEGIN:{shape.prod()} 1", "#END")
    table, statuses = dict(map(int, row.split()) for row in rows), set()
    for point in points_around(controller, 3000):
        if controller.cell_of(point) is not None:
            index = np.round((point - low) / step).astype(int)
            number = table.get(np.ravel_multi_index(index, shape, order="F"))
            status, values, _ = controller.start().step(point)
            statuses.add(status)
            assert (number is not None) == (status == "apply")
            if number is not None:
                offsets = np.unravel_index(number, input_shape, order="F")
                assert input_low + input_step * offsets == pytest.approx(values, abs=1e-12)
    assert {"apply", "done"} <= statuses


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["pendulum"], "holds vary"),
        (["plane", "specification=F goal & F dock"], "has memory"),
        (["plane", "inputs.u.values=[-1, 1/pi, 1]"], "multiples of a step"),
        (["plane", "specification=F all"], "done at once"),
        (["ring"], "θ is periodic"),
        (["decay"], "no inputs"),
        (["cart"], "cells differ in size"),
        (["plane", "margins=tracked"], "clamps each measurement"),
        (["gears", "margins=local"], "values of gear"),
        (["plane", "inputs.v.max_change=0.4"], "its last input"),
    ],
)
def test_what_scots_cannot_hold_is_refused_with_the_reason(arguments, reason, controller_of):
    with pytest.raises(InputError, match=reason):
        export(controller_of(*arguments), "c.scs")
    assert not os.listdir()


def test_scots_users_are_told_to_clamp_noisy_measurements(controller_of, caplog):
    export(controller_of("plane"), "c.scs")
    assert not caplog.text
    export(controller_of("plane", "states.x.noise=0.06", "specification=G all"), "c.scs")
    assert "of x off SCOTS's grid. Clamp it to [0.3, 2.0]" in caplog.text


def test_scots_users_are_told_not_to_stop_at_a_noisy_goal(controller_of, caplog):
    controller = controller_of("plane", "states.x.noise=0.02")
    assert controller.start().step([1.01, -0.8]).status == "apply"  # measured in the goal
    export(controller, "c.scs")
    assert "as long as the file has an input" in caplog.text


@pytest.mark.parametrize("name", ["ring", "decay"])
def test_the_mat_file_holds_every_answer(name, controller_of):
    controller = controller_of(name)
    export(controller, "c.mat")
    data = loadmat("c.mat")
    assert [each[0] for each in data["state_names"][0]] == controller.problem.state_names
    loop, memory = controller.start(), 1
    for point in points_around(controller, 500):
        if (cell := controller.cell_of(point)) is None:
            continue
        row = data["answer"][(*controller.grid.index_of(cell), memory - 1)]
        status, values, duration = loop.step(point)
        assert status == {0: "outside", -1: "done"}.get(row, "apply")
        if status == "apply":
            assert [*data["inputs"][row - 1], *data["durations"][row - 1]] == [*values, duration]
            memory = int(data["next_memory"][row - 1, 0])
        loop.done = False


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs Octave")
@pytest.mark.parametrize("name", ["ring", "decay", "plane", "cart", "wheel", "gears", "blind"])
def test_the_documented_look_up_agrees_in_octave(name, controller_of):
    controller = controller_of(name)
    export(controller, "c.mat")
    shutil.copy(ROOT / "docs/robabst_step.m", ".")
    points = [None, *walk(controller, 200), *points_around(controller, 30).tolist()]
    np.savetxt("points.txt", [each or [np.nan] * len(points[-1]) for each in points])
    script = """c = load('c.mat'); points = load('points.txt');
        for k = 1:rows(points)
          if isnan(points(k, 1)), memory = 1; continue; end
          [status, u, duration, memory] = robabst_step(c, memory, points(k, :));
          printf('%.17g ', [status, u, duration]); printf('\\n');
        end"""
    command = ["octave-cli", "--norc", "--no-history", "--eval", script]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    for point in points:
        if point is None:
            loop = controller.start()
            continue
        status, values, duration = loop.step(point)
        expected = {"apply": [0, *values, duration], "done": [1], "outside": [2]}[status]
        assert list(map(float, lines.pop(0).split())) == expected


def test_a_look_up_that_knows_no_clamp_cannot_use_a_tracked_mat_file(controller_of):
    export(controller_of("ring", "margins=tracked"), "c.mat")
    assert "answer" not in loadmat("c.mat")


def test_the_command_takes_the_format_from_the_flag_or_the_suffix(controller_of):
    save_controller(controller_of("plane"), "p.controller.h5")
    assert robabst_json("export", "-o", "out.SCS")["format"] == "scots"
    done = robabst("export", "-", "--format=c", "--prefix=car", "-o", "x", stdin="p.controller.h5")
    assert done.stdout == "x\n"
    assert "int car_step(" in Path("x").read_text()
    piped = robabst("export", "--format=csv", "-o", "/dev/stdout").stdout.splitlines()
    assert {line.count(",") for line in piped} == {7}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-o", "out.txt"], "suffix"),
        (["-o", "out.csv", "--prefix=a"], "--prefix"),
        (["-o", "p.h5", "--format=c"], "its own input"),
    ],
)
def test_the_command_refuses_what_makes_no_sense(options, message, controller_of):
    save_controller(controller_of("plane"), "p.h5")
    assert message in robabst("export", "p.h5", *options, status=2).stderr
