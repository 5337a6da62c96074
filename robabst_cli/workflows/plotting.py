"""Draws a file of any of our kinds."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path

from matplotlib.figure import Figure

from robabst_cli.controller.closed_loop import Run
from robabst_cli.controller.replay import replay
from robabst_cli.controller.table import Controller
from robabst_cli.errors import InputError, suggestion
from robabst_cli.files.atomic import StrPath
from robabst_cli.files.controller import read_controller
from robabst_cli.files.hdf5 import kind_of, looks_like_hdf5
from robabst_cli.files.store import read_header
from robabst_cli.files.trace_reader import read_traces
from robabst_cli.language.text import find_name, quoted
from robabst_cli.plots.actions import plot_action
from robabst_cli.plots.flow import plot_problem
from robabst_cli.plots.painting import COST
from robabst_cli.plots.replays import plot_controller, plot_traces
from robabst_cli.plots.saving import check_picture_path
from robabst_cli.plots.view import View
from robabst_cli.problem.model import Problem
from robabst_cli.problem.vectors import parse_assignments, parse_vector
from robabst_cli.reading.load import load_problem
from robabst_cli.solving.outcome import Outcome
from robabst_cli.solving.tabulating import tabulate
from robabst_cli.workflows.action_sets import action_sets

_DEFAULT_RUNS = 5
_OPTIONS = {
    "problem": ("set", "axes", "slice", "input"),
    "controller": ("axes", "slice", "color", "runs", "cells"),
    "store": ("axes", "state", "input"),
    "replay": (),
}


@dataclass(frozen=True)
class Choices:
    """The options of `robabst plot`, as typed."""

    set: tuple[str, ...] = ()
    axes: str | None = None
    slice: str | None = None
    color: str | None = None
    runs: int | None = None
    state: str | None = None
    input: str | None = None
    cells: bool = False


def plot_file(source: str, path: str, choices: Choices) -> None:
    check_picture_path(path, source)
    kind = _kind(source)
    _check_choices(source, kind, choices)
    if kind == "replay":
        plot_traces(read_traces(source), Path(source).name, path)
    elif kind == "problem":
        problem = load_problem(source, choices.set)
        applied = parse_vector(choices.input, problem.input_names, "--input")
        plot_problem(_view(problem, choices), applied, path)
    elif kind == "controller":
        controller = read_controller(source)
        view, colour = _view(controller.problem, choices), _colour(controller.problem, choices)
        runs = replay(controller, _DEFAULT_RUNS if choices.runs is None else choices.runs)
        plot_controller(controller, list(runs), view, colour, path, cells=choices.cells)
    else:
        header = read_header(source)
        view = _view(header.problem, choices)
        state = parse_vector(choices.state, header.problem.state_names, "--state")
        applied = parse_vector(choices.input, header.problem.input_names, "--input")
        plot_action(action_sets(header, state, applied), view, path)


def plot(
    subject: Problem | Controller,
    runs: Run | Sequence[Run] = (),
    *,
    axes: str | Sequence[str] = (),
    slice: Mapping[str, float] | None = None,
    color: str | None = None,
    cells: bool = False,
    path: StrPath | None = None,
) -> Figure:
    """A problem's regions and flow; or a controller's winning set, with some of its runs.

    The options are those of `robabst plot`. With a `path`, the figure is also saved.
    """
    if not isinstance(subject, Problem | Controller):
        raise InputError(f"plot draws a Problem or a Controller, not a {type(subject).__name__}.")
    problem = subject if isinstance(subject, Problem) else subject.problem
    fixed = ",".join(f"{name}={value}" for name, value in (slice or {}).items())
    shown = axes if isinstance(axes, str) else ",".join(axes)
    choices = Choices(axes=shown, slice=fixed, color=color)
    view, runs = _view(problem, choices), [runs] if isinstance(runs, Run) else list(runs)
    if isinstance(subject, Controller):
        return plot_controller(subject, runs, view, _colour(problem, choices), path, True, cells)
    if runs or color or cells:
        raise InputError("runs, color and cells are for a controller, and this is a problem.")
    return plot_problem(view, None, path)


def plot_failure(outcome: Outcome, path: str) -> None:
    """The part of X that wins, where that is too little for a controller."""
    part = tabulate(outcome)
    plot_controller(part, [], View.of(part.problem), None, path)


def _kind(source: str) -> str:
    suffix = Path(source).suffix.lower()
    if not os.path.isfile(source) or not os.access(source, os.R_OK):
        return kind_of(source) if suffix == ".h5" else "problem"  # their readers say what is wrong
    if looks_like_hdf5(source):
        return "controller" if kind_of(source) == "controller" else "store"
    with open(source, "rb") as file:
        return "replay" if suffix == ".csv" or file.read(6) == b"run,t," else "problem"


def _check_choices(source: str, kind: str, choices: Choices) -> None:
    for field in fields(choices):
        if getattr(choices, field.name) != field.default and field.name not in _OPTIONS[kind]:
            kinds = " or a ".join(each for each, known in _OPTIONS.items() if field.name in known)
            raise InputError(
                f"--{field.name} is for a {kinds}, and {source} is read as a {kind}. Leave it out."
            )


def _view(problem: Problem, choices: Choices) -> View:
    fixed = parse_assignments(choices.slice or "", problem.state_names, "--slice", partial=True)
    axes = re.findall(r"[^\s,;]+", choices.axes or "")
    return View.of(problem, axes, {name: float(value) for name, value in fixed.items()})


def _colour(problem: Problem, choices: Choices) -> int | None:
    """The number of the input to colour by, None for time, or COST. An input's own name wins."""
    word, names = choices.color or "time", problem.input_names
    if choices.color and (name := find_name(word, names)):
        return names.index(name)
    if word.lower() == "time":
        return None
    if word.lower() == "input" and names:
        return 0
    if word.lower() == "cost" and problem.cost is not None:
        return COST
    known = ["time", *["cost"] * (problem.cost is not None), *names]
    raise InputError(
        f"--color: {quoted(word)} is not an input.{suggestion(word, known)} "
        f"Choose from {', '.join(known)}."
    )
