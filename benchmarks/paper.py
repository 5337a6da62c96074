"""Redoes the comparisons and figures of Li, Liu and Ozay (2015): paper.py OUTPUT_FOLDER.

Writes results.md, figure1.png and figure2.png there, and prints the tables.
"""

import argparse
import itertools
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from robabst_cli.controller.replay import replay
from robabst_cli.files.store import Header, read_store
from robabst_cli.plots.actions import draw_action
from robabst_cli.plots.replays import draw_over_time, run_legend, traces_of
from robabst_cli.plots.saving import add_legend, picture
from robabst_cli.plots.view import View
from robabst_cli.reading.load import load_problem
from robabst_cli.workflows.action_sets import action_sets
from robabst_cli.workflows.inspection import describe_cell
from robabst_cli.workflows.storing import abstract_to_store
from robabst_cli.workflows.synthesis import Synthesis, synthesize

PROBLEMS = Path(__file__).resolve().parents[1] / "problems"
PAPER = ("durations=longest", "labels=delta")
PENDULUM_SETTINGS = {"paper's": PAPER, "default": ()}
CRUISE_SETTINGS = {
    "paper's, N = 100": ("method=one-step", *PAPER),
    "paper's, N = 10": ("method=one-step", *PAPER, "max_periods=10"),  # the paper gives no N
    "default": (),
}
METHODS = ("one-step", "lyapunov", "zonotope")
MARGINS = ("none", "uniform", "local")
PENDULUM_STATE, PENDULUM_INPUT = [-0.3, 0.1], [-0.81]
CRUISE_SPEED, CRUISE_INPUT = 21.4, 0.15
RUNS, CRUISE_TIME = 10, 600


class Study:
    """Builds each variant's store once, in a folder."""

    def __init__(self, folder: str) -> None:
        self._folder = folder
        self._stores: dict[tuple[str, ...], Header] = {}

    def store(self, name: str, *overrides: str) -> Header:
        if (key := (name, *overrides)) not in self._stores:
            problem = load_problem(PROBLEMS / f"{name}.yaml", overrides)
            path = Path(self._folder, f"{len(self._stores)}.h5")
            self._stores[key] = abstract_to_store(problem, path)
        return self._stores[key]


def solve(store: Header) -> Synthesis:
    return synthesize(read_store(store.path), explain=False)


def totals(store: Header, found: Synthesis) -> list[str]:
    counts = store.counts
    winning = f"{found.winning_cells:,} of {found.cells:,}" if found.realizable else "no controller"
    return [f"{counts.transitions:,}", f"{counts.transitions / counts.available:.2f}", winning]


def longest_action(store: Header, state: list[float], applied: list[float]) -> str:
    described = describe_cell(store, state, applied)
    if not described["actions"]:
        return f"none: it {described['unavailable'][0]['cause']}"
    action = described["actions"][-1]
    return f"{len(action['successors'])}, held {action['duration']:g} s"


def table(title: str, heading: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (heading, *rows)]
    return "\n".join([f"## {title}", "", lines[0], "|---" * len(heading) + "|", *lines[1:], ""])


def pendulum_table(study: Study) -> str:
    rows = []
    for (label, settings), method in itertools.product(PENDULUM_SETTINGS.items(), METHODS):
        store = study.store("pendulum", *settings, f"method={method}")
        probed = longest_action(store, PENDULUM_STATE, PENDULUM_INPUT)
        rows.append([label, f"`{method}`", *totals(store, solve(store)), probed])
    heading = ["settings", "method", "transitions", "per action", "winning cells"]
    return table("Pendulum", [*heading, "successors at (-0.3, 0.1), u = -0.81"], rows)


def cruise_table(study: Study) -> str:
    rows = []
    for (label, settings), margins in itertools.product(CRUISE_SETTINGS.items(), MARGINS):
        overrides = (*settings, f"margins={margins}")
        store = study.store("cruise", *overrides)
        found, violated = solve(store), "-"
        if found.controller:
            runs = replay(found.controller, RUNS, time=CRUISE_TIME, draw="extreme")
            violated = f"{sum(run.outcome == 'violated' for run in runs)} of {RUNS}"
        # The input that the paper looks at is off its own grid, so it is added for that look.
        values = [*map(float, store.problem.inputs[0].values), CRUISE_INPUT]
        wider = study.store("cruise", *overrides, f"inputs.u={{values: {values}}}")
        probed = longest_action(wider, [CRUISE_SPEED], [CRUISE_INPUT])
        rows.append([label, f"`{margins}`", *totals(store, found), violated, probed])
    heading = ["settings", "margins", "transitions", "per action", "winning cells", "runs violated"]
    return table("Cruise control", [*heading, "successors at v = 21.4, u = 0.15"], rows)


def flywheel_table(study: Study) -> str:
    stores = {margins: study.store("flywheel", f"margins={margins}") for margins in MARGINS[1:]}
    rows = [[f"`{margins}`", *totals(store, solve(store))] for margins, store in stores.items()]
    return table("Flywheel", ["margins", "transitions", "per action", "winning cells"], rows)


def pendulum_figure(study: Study, path: Path) -> None:
    """A run, and one action under the paper's two methods."""
    controller = solve(study.store("pendulum", *PAPER, "method=zonotope")).controller
    if controller is None:
        raise SystemExit("The pendulum has no controller, so its figure cannot be drawn.")
    traces = traces_of(controller.problem, list(replay(controller, 1, [-0.1, 0], time=8)))
    with picture(path, 12, 4.8) as figure:
        halves = figure.add_gridspec(1, 2, width_ratios=[1, 2.1])
        left, right = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
        panels = left.subplots(3, sharex=True)
        draw_over_time(panels, traces, controller.problem)
        panels[0].set_title("method: zonotope\na run, with the target shaded")
        panels[-1].set_xlabel("time")
        legend: dict[str, Any] = {}
        pair = right.subplots(1, 2, sharex=True, sharey=True)
        for axes, method in zip(pair, METHODS, strict=False):
            store = study.store("pendulum", *PAPER, f"method={method}")
            sets = action_sets(store, PENDULUM_STATE, PENDULUM_INPUT)
            legend |= draw_action(axes, sets, View.of(store.problem))
            axes.set_title(f"method: {method}\n{axes.get_title()}")
        pair[0].autoscale()
        add_legend(figure, legend, columns=7)


def cruise_figure(study: Study, path: Path) -> None:
    """The same noise and delay on controllers built without margins and with local ones."""
    columns = [("paper's, N = 100", "none"), ("default", "none"), ("default", "local")]
    with picture(path, 12, 4.4) as figure:
        grid = figure.subplots(2, len(columns), sharex=True, sharey="row", height_ratios=[2, 1])
        legend: dict[str, Any] = {}
        for panels, (label, margins) in zip(grid.T, columns, strict=True):
            settings = CRUISE_SETTINGS[label]
            controller = solve(study.store("cruise", *settings, f"margins={margins}")).controller
            if controller is None:
                raise SystemExit(f"The cruise control has no controller with margins: {margins}.")
            runs = replay(controller, 3, [21], time=CRUISE_TIME, draw="extreme")
            traces = traces_of(controller.problem, list(runs))
            draw_over_time(panels, traces, controller.problem)
            panels[0].set_title(f"settings: {label}\nmargins: {margins}; the target is shaded")
            panels[-1].set_xlabel("time")
            legend |= run_legend(traces)
        add_legend(figure, legend)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", metavar="OUTPUT_FOLDER", type=Path)
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as stores:
        study, tables = Study(stores), []
        for make_table in (pendulum_table, cruise_table, flywheel_table):
            tables.append(make_table(study))
            print(tables[-1], flush=True)
        (folder / "results.md").write_text("\n".join(tables), encoding="utf-8")
        pendulum_figure(study, folder / "figure1.png")
        cruise_figure(study, folder / "figure2.png")
    print(f"Wrote results.md, figure1.png and figure2.png in {folder}")


if __name__ == "__main__":
    main()
