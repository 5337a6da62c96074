from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from robabst_cli.commands import options
from robabst_cli.commands.abstract import store_facts
from robabst_cli.commands.output import count, named, result, table
from robabst_cli.commands.synthesize import shield_facts
from robabst_cli.errors import InputError

if TYPE_CHECKING:
    from robabst_cli.abstraction.cells import Cells
    from robabst_cli.problem.model import Problem

Description = tuple[dict[str, Any], str]


@click.command("inspect")
@click.argument("path", metavar="FILE", type=options.FILE)
@click.option("--state", metavar="x1=..,x2=..", help="Describe the cell of this measurement.")
@click.option("--input", "applied", metavar="u=..", help="For a store: only this input's actions.")
@click.option("--memory", default=0, metavar="M", help="For a controller: its memory. Default: 0.")
@options.json_option
def command(path: str, state: str | None, applied: str | None, memory: int, as_json: bool) -> None:
    """Describe a store or a controller, or one cell of it.

    For a store's cell: its margins and actions. For a controller's: its answer, and the longest
    that it can take to the next goal.
    """
    from robabst_cli.files.hdf5 import kind_of

    path = options.resolve_path(path, "store or controller")
    is_controller = kind_of(path) == "controller"
    if applied is not None and (is_controller or state is None):
        raise InputError(
            "--input picks among the actions of a store's cell: give a store and --state."
        )
    described = _controller(path, state, memory) if is_controller else _store(path, state, applied)
    result(as_json, *described)


def _overview(kind: str, problem: Problem, cells: Cells, facts: dict[str, Any]) -> Description:
    margins = problem.margins if isinstance(problem.margins, str) else "constant"
    facts = {
        "kind": kind,
        "problem": problem.name,
        "specification": problem.document["specification"],
        "state_names": problem.state_names,
        "input_names": problem.input_names,
        "grid": "automatic" if problem.automatic else "uniform",
        **_grid(cells),
        "period": float(problem.period),
        "delay": float(problem.delay),
        "margins": margins,
        **{key: getattr(problem, key) for key in ("method", "durations", "labels", "semantics")},
        "precision": problem.precision,
        **facts,
    }
    rows = [(key.replace("_", " "), _shown(value)) for key, value in facts.items()]
    return facts, table(rows)


def _grid(cells: Cells) -> dict[str, Any]:
    if cells.uniform:
        return {"shape": list(cells.shape), "steps": list(map(float, cells.grid.steps))}
    bounds = cells.extents(cells.leaves)
    widths = bounds[..., 1] - bounds[..., 0]
    return {"narrowest": widths.min(axis=0).tolist(), "widest": widths.max(axis=0).tolist()}


def _box(names: list[str], sides: list[list[float]]) -> str:
    pairs = zip(names, sides, strict=True)
    return ", ".join(f"{name} in [{_shown(side)}]" for name, side in pairs)


def _shown(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(_shown, value)) or "none"
    if isinstance(value, float):
        return f"{value:.6g}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def _store(path: str, state: str | None, applied: str | None) -> Description:
    from robabst_cli.files.store import read_header
    from robabst_cli.problem.vectors import parse_vector
    from robabst_cli.workflows.inspection import describe_cell

    header = read_header(path)
    states, inputs = header.problem.state_names, header.problem.input_names
    measurement = parse_vector(state, states, "--state")
    if measurement is None:
        facts = {**store_facts(header), "stencils": header.layout.stencils, "digest": header.digest}
        return _overview("store", header.problem, header.layout.cells, facts)
    facts = describe_cell(header, measurement, parse_vector(applied, inputs, "--input"))
    rows = [(key, named(states, facts[key])) for key in ("cell", "gamma1", "gamma2")]
    if header.problem.automatic:
        rows.insert(1, ("bounds", _box(states, facts["bounds"])))
    for action in facts["actions"]:
        cells = action["successors"]
        rows.append((
            f"{named(inputs, action['input'])} for {action['duration']:g}".strip(),
            f"{count(len(cells), 'successor')}: ({_shown(cells[0])}) to ({_shown(cells[-1])})",
        ))  # fmt: skip
    for action in facts["unavailable"]:
        rows.append((named(inputs, action["input"]), f"a hold is unavailable: {action['cause']}"))
    if applied is not None and not facts["actions"] and not facts["unavailable"]:
        rows.append((applied, "this cell does not offer it; leave out --input to see what it does"))
    return facts, table(rows)


def _controller(path: str, state: str | None, memory: int) -> Description:
    from robabst_cli.problem.vectors import parse_vector
    from robabst_cli.workflows.inspection import describe_decision

    controller = options.read_controller(path)
    problem = controller.problem
    measurement = parse_vector(state, problem.measured_names, "--state")
    if measurement is None:
        facts: dict[str, Any] = {
            "controller": path,
            "store": controller.store_path,
            "cells": controller.cells.count,
            "winning_cells": int(controller.winning.sum()),
            "winning_fraction": controller.cells.share_of(controller.winning),
            "memory_states": controller.memories,
        }
        if controller.shield:
            facts |= {f"shield_{key}": n for key, n in shield_facts(controller.shield).items()}
        return _overview("controller", problem, controller.cells, facts)
    facts = describe_decision(controller, measurement, memory)
    rows = [("cell", named(problem.state_names, facts["cell"]) if facts["cell"] else "outside X")]
    if facts["bounds"] and problem.automatic:
        rows.append(("bounds", _box(problem.state_names, facts["bounds"])))
    if facts["input"] is None:
        rows.append(("answer", "done" if facts["done"] else "outside: no guarantee from here"))
    else:
        applied = named(problem.input_names, facts["input"]) or "wait"
        rows += [
            ("answer", f"{applied} for {facts['duration']:g}"),
            ("next memory", str(facts["next_memory"])),
            ("time bound", f"{facts['time_bound']:g}" + (" (settled)" if facts["settled"] else "")),
        ]
        if "cost_bound" in facts:
            bound = facts["cost_bound"]
            rows.append(("cost bound", "none was found" if bound is None else f"{bound:g}"))
        rows += [(text, f"waits at most {t:g}") for text, t in facts.get("deadlines", {}).items()]
    if facts["input"] is not None and "passes" in facts:
        boxes = [_box(problem.input_names, box) for box in facts["passes"]]
        rows += [("shield passes", text) for text in boxes or ["nothing"]]
    if facts["landing"]:
        rows.append(("next clamped to", _box(problem.state_names, facts["landing"])))
    return facts, table(rows)
