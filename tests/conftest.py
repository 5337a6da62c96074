from pathlib import Path

import pytest

from robabst_cli.diagnosis import experiments
from robabst_cli.reading.load import load_problem

LINE = """\
states:
  x: {range: [-2, 2], step: 0.1}
inputs:
  u: {values: [-1, 0, 1]}
disturbances:
  w: {range: [0, 0]}
dynamics:
  x: u + w
period: 0.1
regions:
  band: {x: [-1, 1]}
  a: {x: [-1.5, -1]}
  b: {x: [1, 1.5]}
  wall: {x: [-0.2, 0.2]}
specification: G band
"""


@pytest.fixture
def line(_in_scratch_folder):
    """Loads line.yaml, a point on a line, with overrides."""
    Path("line.yaml").write_text(LINE)
    return lambda *overrides: load_problem("line.yaml", overrides)


@pytest.fixture
def patient(monkeypatch):
    """The trials that explain a failure are bounded by cells alone, and not by the clock."""
    monkeypatch.setattr(experiments, "LEAST_SECONDS", 600)


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    """Commands write to the current folder."""
    monkeypatch.chdir(tmp_path)
