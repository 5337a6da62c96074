import csv
from pathlib import Path

import h5py
import pytest
from shields import controller_with_shield
from support import robabst, robabst_json, solved

from robabst_cli import InputError, load_controller, save
from robabst_cli.files.trace_reader import read_traces
from robabst_cli.reading.laws import read_law


def test_control_filters_wanted_inputs():
    save(controller_with_shield("line"), "c.h5")
    lines = "0 ; 0.123\n0.985;1\n0; nan\n0\n0;\n1.5 ; 0\n0 ; 1 2\n0 ; fast\nnan ; 0\n"
    answers = robabst("control", "c.h5", stdin=lines).stdout.splitlines()
    assert answers[0] == "0.123 0.1"
    assert 0 <= float(answers[1].split()[0]) <= 0.15
    assert answers[2] == answers[3] == answers[4] == "0.0 0.1"
    assert answers[5] == "outside"
    assert [each.split()[0] for each in answers[6:]] == ["error"] * 3
    save(solved("cruise").controller, "plain.h5")
    assert "shield: true" in robabst("control", "plain.h5", stdin="25 ; 0\n").stdout
    assert robabst_json("inspect", "c.h5", "--state", "0")["passes"] == [[[-1, 1]]]


def test_simulate_reports_where_a_law_was_overridden():
    save(controller_with_shield("line"), "c.h5")
    options = "--wanted", "0.5 + x/10", "--from", "0", "--time", 4, "-o", "r.csv", "--plot", "r.svg"
    facts = robabst_json("simulate", "c.h5", *options)
    # The law alone would cross x = 1 at t = 10 log(1.2) = 1.82.
    assert facts["replays"][0]["first_override"] == pytest.approx(1.8, abs=0.11)
    assert (facts["violations"], facts["overridden"]) == (0, pytest.approx(0.55, abs=0.03))
    for row in csv.DictReader(Path("r.csv").read_text().splitlines()):
        assert (row["u"] != row["wanted_u"]) == (row["overridden"] == "1")
    assert "overridden" in Path("r.svg").read_text()
    traces = read_traces("r.csv")
    assert (traces.names, traces.states, traces.runs[0].overridden[-1]) == (["x", "u"], 1, True)


@pytest.mark.parametrize(
    ("texts", "complaint"),
    [
        (["y"], "no law is given for lift"),
        (["turn=1; turn=2"], "given twice"),
        (["trn=1"], "Did you mean 'turn'"),
        (["lift; 0"], "only what is measured"),
        (["z", "0"], "the law for turn uses 'z'"),
    ],
)
def test_a_bad_law_is_refused(texts, complaint):
    with pytest.raises(InputError, match=complaint):
        read_law(controller_with_shield("ring").problem, texts)


def test_a_changed_shield_does_not_open():
    save(controller_with_shield("line"), "c.h5")
    with h5py.File("c.h5", "r+") as file:
        file["shield/inputs"][0] = [[-5, 5]]
    with pytest.raises(InputError):
        load_controller("c.h5")
