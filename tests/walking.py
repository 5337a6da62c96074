"""Measurements on which an export is likeliest to differ from the controller."""

import numpy as np

from robabst_cli.controller.table import OUTSIDE


def walk(controller, count):
    """Measurements that follow a run, where its answers are delicate; None begins another."""
    random, loop, axes = np.random.default_rng(0), controller.start(), controller.grid.axes
    for _ in range(count):
        moving = np.flatnonzero(controller.table.input[loop.memory] != OUTSIDE)
        box = loop.landing
        if box is None or not controller.grid.inner_faces(np.array(box)).any():
            box = controller.cells.boxes(random.choice(moving)).tolist()
        index = [
            random.integers(first, last + 1) % axis.count
            for axis, (first, last) in zip(axes, box, strict=True)
        ]
        point = [axis.centre(i) for axis, i in zip(axes, index, strict=True)]
        i = random.integers(len(axes))
        axis, own = axes[i], controller.cells.boxes(controller.cells.at(index))[i].tolist()
        first, last = box[i] if random.random() < 0.6 else own
        ends = axis.border(first), axis.border(last + 1)
        marks = [point[i], *ends, ends[0] - axis.doubt / 2, ends[1] + axis.doubt / 2]
        marks += [axis.product(first) - axis.doubt, axis.product(last + 1) + axis.doubt]
        if axis.values:
            marks = [point[i], point[i] - axis.tolerance, point[i] + axis.tolerance, *axis.points]
        mark = random.choice(marks) + axis.periodic * axis.length * random.choice([0, 0, 1, -3, 4])
        real = np.float32 if axis.single else np.float64
        point[i] = float(np.nextafter(real(mark), real(random.choice([-np.inf, mark, np.inf]))))
        point = [value for value, axis in zip(point, axes, strict=True) if axis.start is None]
        yield point
        if loop.step(point).status == "done" or random.random() < 0.05:
            loop.reset()
            yield None
