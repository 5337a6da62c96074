"""The controller as an HDF5 file. docs/file-layouts.md describes it."""

import math
import os
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from robabst_cli.abstraction.packing import compressed
from robabst_cli.controller.table import DONE, Certificate, Controller, Table, no_landing
from robabst_cli.files import version1
from robabst_cli.files.atomic import StrPath
from robabst_cli.files.hdf5 import creating, dataset, opening, read_cells, read_problem, write_cells
from robabst_cli.files.shield import read_shield, write_shield
from robabst_cli.logic.automaton import Automaton
from robabst_cli.parallel import in_threads
from robabst_cli.reach.field import input_values
from robabst_cli.resources import require_memory

_TABLE_TYPES = (np.int32, np.int16, np.int16, np.int32, np.bool_)
_CHUNK = 2**18


def _narrowest(array: np.ndarray) -> type:
    """Narrow integers compress faster."""
    size = max(int(array.max(initial=0)), -int(array.min(initial=0)))
    return np.int8 if size < 2**7 else np.int16 if size < 2**15 else np.int32


def _put(file: Any, name: str, array: np.ndarray) -> None:
    kind = _narrowest(array)
    if not array.size:
        file.create_dataset(name, data=array.astype(kind))
        return
    cells = 1 if name == "landing" else array.ndim - 1  # the axis of the cells
    count, rest = array.shape[cells], array.shape[cells + 1 :]
    size = min(count, _CHUNK)
    packing = {"chunks": (*[1] * cells, size, *rest), "compression": "gzip", "compression_opts": 1}
    data = file.create_dataset(name, array.shape, kind, **packing)
    corners = [
        (*row, at) for row in np.ndindex(array.shape[:cells]) for at in range(0, count, size)
    ]

    def blob_at(corner: tuple[int, ...]) -> bytes:
        part = array[corner[:-1]][corner[-1] : corner[-1] + size]
        block: np.ndarray = np.zeros((size, *rest), kind)
        block[: len(part)] = part
        return compressed(block)

    many = array.size > _CHUNK
    blobs = in_threads(blob_at, corners, None) if many else map(blob_at, corners)
    for corner, blob in zip(corners, blobs, strict=True):
        data.id.write_direct_chunk((*corner, *[0] * len(rest)), blob)


def save_controller(controller: Controller, path: StrPath) -> None:
    certificate = controller.certificate
    with creating(path, "controller", controller.problem) as (file, _):
        store = controller.store_path
        # Relative, so that the two files may be moved together.
        relative = store and os.path.relpath(Path(store).resolve(), Path(path).resolve().parent)
        file.attrs["store"] = relative.encode(errors="replace").decode()
        file.attrs["store_digest"] = controller.store_digest
        file.attrs["period"] = float(controller.problem.period)
        for name, array in controller.table._asdict().items():
            _put(file, name, array)
        _put(file, "initial_cells", controller.initial_cells)
        write_cells(file, controller.cells)
        if len(controller.landing):
            _put(file, "landing", controller.landing)
        if len(controller.cost):
            file.create_dataset("cost", data=controller.cost, compression="gzip", shuffle=True)
        if controller.shield:
            write_shield(file, controller.shield)
        group = file.create_group("certificate")
        group["propositions"] = np.array(certificate.propositions, h5py.string_dtype())
        group["letters"] = np.array(certificate.automaton.letters, np.int64)
        group["target"] = certificate.automaton.target
        group["colour"] = certificate.automaton.colour
        group["rank_colours"] = np.array(certificate.rank_colours, np.int64)
        for name in ("cell_letter", "action_letter", "ranks"):
            _put(group, name, getattr(certificate, name))
        if len(certificate.waits):
            _put(group, "waits", certificate.waits)


def read_controller(path: StrPath, *, checked: bool = True) -> Controller:
    """The controller in a file. Unless `checked`, it is fit only for `verify`."""
    with opening(path, "controller", checked=checked) as file:
        problem = read_problem(file, path)
        store = str(file.attrs["store"])
        store = store and os.path.relpath(Path(path).resolve().parent / store)
        if checked and version1.is_version_1(file):
            version1.check_controller(file, problem, store)
        partition, inputs = read_cells(file, problem), input_values(problem)
        cells = partition.count

        def read(name: str, kind: type, shape: tuple[int, ...] | None = None) -> Any:
            data = dataset(file, name, shape)
            needed = math.prod(data.shape) * 2 * np.dtype(kind).itemsize
            require_memory(needed, f"{path}: reading '{name}'", "Use a machine with more memory.")
            return data[()].astype(kind)

        target = read("certificate/target", np.int32)
        nodes = (len(target) * max(len(dataset(file, "input")) // max(len(target), 1), 1), cells)
        fields = zip(Table._fields, _TABLE_TYPES, strict=True)
        table = Table(*(read(name, kind, nodes) for name, kind in fields))
        if not np.array_equal(dataset(file, "inputs", inputs.shape), inputs):
            raise ValueError("its inputs are not those of its problem")
        if checked and not (
            DONE <= table.input.min() <= table.input.max() < len(inputs)
            and 0 <= table.next_memory.min() <= table.next_memory.max() < nodes[0]
            and table.periods.min(initial=1, where=table.input >= 0) > 0
        ):
            raise ValueError("its table names an input, hold or memory that does not exist")
        colours = tuple(read("certificate/rank_colours", np.int64).tolist())
        letters = tuple(read("certificate/letters", np.int64, target.shape[1:]).tolist())
        waits, cost = np.zeros((0, *nodes), np.int32), np.zeros((0, 0))
        if "waits" in file["certificate"]:
            waits = read("certificate/waits", np.int32).reshape(-1, *nodes)
        if problem.cost is not None:
            cost = read("cost", np.float64, nodes)
        certificate = Certificate(
            propositions=tuple(dataset(file, "certificate/propositions").asstr()[()]),
            automaton=Automaton(
                letters, target, read("certificate/colour", np.uint8, target.shape)
            ),
            cell_letter=read("certificate/cell_letter", np.int16, (cells,)),
            action_letter=read("certificate/action_letter", np.int16).reshape(-1, cells),
            rank_colours=colours,
            ranks=read("certificate/ranks", np.int32, (len(colours), *nodes)),
            waits=waits,
        )
        landing = no_landing()
        if problem.keeps_landing:
            landing = read("landing", np.int32, (*nodes, len(problem.axes), 2))
        return Controller(
            problem=problem,
            inputs=inputs,
            table=table,
            certificate=certificate,
            initial_cells=read("initial_cells", np.bool_, (cells if problem.initial else 0,)),
            store_path=store,
            store_digest=str(file.attrs["store_digest"]),
            splits=partition.splits,
            landing=landing,
            cost=cost,
            shield=read_shield(file, problem, certificate.automaton) if problem.shield else None,
        )
