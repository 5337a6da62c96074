"""Gives a leaf the actions of a stencil that lies elsewhere along the shared axes.

The motion does not depend on those axes, and the stencil is no wider than the leaf. So the leaf is
a union of moved copies of it, and reaches just what they reach.
"""

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction.cells import Boxes
from robabst_cli.abstraction.layout import Layout
from robabst_cli.abstraction.model import LEAVES_X, TUBE_QUANTUM, Tables


def placed(layout: Layout, tracked: bool, tables: Tables, widths: Boxes, leaves: Boxes) -> Tables:
    """Turns, in place, the tables of stencils of some `widths` into those of a leaf each."""
    for i in np.flatnonzero(layout.shared).tolist():
        axis, width = layout.grid.axes[i], widths[:, i, None]
        first, last = leaves[:, i, :1], leaves[:, i, 1:]
        own = last - first + 1
        low, high = tables.successors[:, :, i, 0], tables.successors[:, :, i, 1]
        high += own - width
        if axis.periodic:
            axis.close_arcs(low, high, tracked)
        else:
            allowed = tables.allowed[:, :, layout.sliding_axes.index(i)]
            leaving = (first < allowed[..., 0]) | (last - width + 1 > allowed[..., 1])
            tables.periods[leaving & (tables.periods > 0)] = LEAVES_X
            for ends in (low, high):
                np.clip(ends, -first, axis.count - 1 - first, out=ends)
        starts = tables.starts[:, i].astype(np.float64) * width / own * (1 + 2.0**-50)
        tables.starts[:, i] = _rounded_up(starts, np.float32)
        if tables.tubes.shape[2]:
            # The product is a whole number, so the quotient is not rounded down to one.
            growth = tables.tubes[:, :, i] * (width * float(TUBE_QUANTUM))[..., None]
            growth = np.ceil(growth / own[..., None]) / TUBE_QUANTUM
            tables.tubes[:, :, i] = _rounded_up(growth, np.float16)
    return tables._replace(allowed=tables.allowed[:, :, :0])


def _rounded_up(values: NDArray[np.float64], kind: type[np.floating]) -> NDArray[np.floating]:
    rounded = values.astype(kind)
    return np.nextafter(rounded, kind(np.inf), out=rounded, where=rounded < values)
