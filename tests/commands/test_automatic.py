"""The commands on a file without steps."""

import json
import os
import signal
from pathlib import Path

import pytest
from click.testing import CliRunner
from drafts import CART, RING
from support import robabst, robabst_json

import robabst_cli
from robabst_cli.commands import run
from robabst_cli.files import store
from robabst_cli.solving.refining import refiner

QUICK = ("--runs=0", "--threads=1")


@pytest.fixture(autouse=True)
def _files(_in_scratch_folder):
    Path("cart.yaml").write_text(CART)
    Path("ring.yaml").write_text(RING)


def files_of(name):
    return [Path(f"{name}{ending}").read_bytes() for ending in (".h5", ".controller.h5")]


def run_here(*arguments, status=0):
    """In this process, where a test can reach into the refinement."""
    done = CliRunner().invoke(run.command, [*arguments, "--json"])
    assert done.exit_code == status, done.output
    return json.loads(done.output.splitlines()[-1])


def once_something_wins(monkeypatch, event):
    split, events = refiner._Run.split, [event]

    def watched(self, compute):
        if events and self._history[-1][1] > 0.1:
            events.pop()(self)
        return split(self, compute)

    monkeypatch.setattr(refiner._Run, "split", watched)


def test_a_store_serves_the_other_commands_without_its_problem():
    assert robabst_json("abstract", "ring.yaml", "--cover=0.8")["stopped"] == "reached"
    Path("ring.yaml").unlink()
    assert robabst_json("synthesize", "ring.h5", "--spec", "!pit U seam")["winning_fraction"] > 0.8
    assert robabst_json("simulate", "--runs=3", "--draw=extreme")["done"] == 3
    assert robabst_json("verify", "--samples=1000")["formula"] == "!pit U seam"


def test_the_cells_of_a_run_give_its_files_again_on_any_number_of_threads():
    first = run_here("cart.yaml", "--cover=0.2", *QUICK)
    files = files_of("cart")
    run_here("cart.yaml", f"--max-cells={first['cells']}", "--runs=0", "--threads=3")
    assert files_of("cart") == files


def test_the_cells_at_which_the_budget_ran_out_give_the_same_files(monkeypatch):
    once_something_wins(monkeypatch, lambda run: setattr(run, "_deadline", 0))
    first = run_here("cart.yaml", *QUICK)
    files = files_of("cart")
    again = run_here("cart.yaml", f"--max-cells={first['cells']}", *QUICK)
    assert (first["stopped"], again["stopped"]) == ("budget", "cells")
    assert files_of("cart") == files


def test_refinement_keeps_to_the_memory_that_is_free(monkeypatch):
    once_something_wins(
        monkeypatch, lambda _: monkeypatch.setattr(refiner, "available_memory", lambda: 0)
    )
    found = run_here("ring.yaml", "--set=states.angle.noise=0", *QUICK)
    assert (found["stopped"], found["realizable"]) == ("memory", True)


def test_an_interrupt_keeps_the_best_controller_and_resume_goes_on(monkeypatch):
    once_something_wins(monkeypatch, lambda _: os.kill(os.getpid(), signal.SIGINT))
    first = run_here("cart.yaml", *QUICK, status=1)
    assert first["stopped"] == "interrupted"
    kept = robabst_cli.load("cart.controller.h5"), robabst_cli.load("cart.h5")
    assert robabst_cli.verify(*kept, samples=0).verified
    same = run_here("cart.yaml", "--resume", "--max-cells=2", *QUICK)
    more = run_here("cart.yaml", "--resume", f"--max-cells={first['cells'] * 3 // 2}", *QUICK)
    assert more["winning_fraction"] > same["winning_fraction"] == first["winning_fraction"] > 0


def test_an_interrupt_while_saving_loses_nothing(monkeypatch):
    def interrupted(*arguments, write=store.write_store):
        os.kill(os.getpid(), signal.SIGINT)
        return write(*arguments)

    monkeypatch.setattr(store, "write_store", interrupted)
    assert run_here("ring.yaml", *QUICK, status=1)["realizable"]
    assert robabst_cli.load("ring.controller.h5").store_digest == robabst_cli.load("ring.h5").digest


@pytest.mark.parametrize("aim", ["--cover=1", "--set=initial={angle: [0, 0.55]}"])
def test_an_aim_that_is_missed_is_exit_3(aim):
    found = robabst_json("abstract", "ring.yaml", aim, "--max-cells=60", status=3)
    assert found["winning_fraction"] > 0.5
    assert run_here("ring.yaml", aim, "--max-cells=60", *QUICK, status=3)["cells"] <= 60


def test_shards_are_refused_with_the_reason():
    assert "who won the round" in robabst("abstract", "ring.yaml", "--shard=0/2", status=2).stderr


def test_python_refines_to_limits_and_saves_what_it_finds():
    problem, limits = robabst_cli.load_problem("ring.yaml"), robabst_cli.Limits(cover=0.8)
    robabst_cli.abstract_to_store(problem, "ring.h5", limits=limits)
    abstraction = robabst_cli.load_store("ring.h5")
    found = robabst_cli.synthesize(abstraction)
    robabst_cli.save(found.controller, "ring.controller.h5")
    controller = robabst_cli.load_controller("ring.controller.h5")
    assert found.winning_fraction >= 0.8
    assert controller.start().step([-1.5]).status == "apply"
    assert robabst_cli.verify(controller, abstraction, samples=0).verified
