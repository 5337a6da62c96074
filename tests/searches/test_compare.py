from pathlib import Path

import pytest
from support import PROBLEMS, robabst, robabst_json

from robabst_cli.errors import InputError
from robabst_cli.searches.comparison import compare, variants

CRUISE = PROBLEMS / "cruise.yaml"


def test_rows_are_the_product_of_the_values_and_agree_with_separate_runs():
    varied = ["--vary", "margins=none,local", "--vary", "regions.target.v=[22, 24],[22,22.1]"]
    rows = robabst_json("compare", CRUISE, *varied, "--set", "delay=0.02")["variants"]
    assert not list(Path().iterdir())
    assert [(*row["settings"].values(), row["realizable"]) for row in rows] == [
        ("none", "[22, 24]", True),
        ("none", "[22,22.1]", False),
        ("local", "[22, 24]", True),
        ("local", "[22,22.1]", False),
    ]
    alone = robabst_json("run", CRUISE, "--runs", 0, "--set", "delay=0.02")
    for key in ("cells", "transitions", "winning_cells", "winning_fraction"):
        assert rows[2][key] == alone[key]
    assert 1 < rows[0]["successors_per_action"] < rows[2]["successors_per_action"]


def test_a_senseless_combination_has_its_reason_while_the_others_run():
    done = robabst("compare", PROBLEMS / "fishery.yaml", "--vary", "method=lyapunov,zonotope")
    heading, refused, solved = done.stdout.splitlines()
    assert heading.split()[:3] == ["method", "cells", "transitions"]
    assert "refused: --vary method:" in refused
    assert "discrete-time" in refused
    assert solved.split()[:2] == ["zonotope", "501"]


def test_margins_that_prove_too_small_are_refused_in_their_row():
    chosen = variants(CRUISE, ["margins={gamma1: {v: 0.1}, gamma2: {v: 0.1}},local"])
    tight, local = compare(chosen)
    assert tight["refused"]
    assert "too small" in tight["reason"]
    assert tight["transitions"] is None
    assert local["realizable"]


@pytest.mark.parametrize(
    ("varied", "message"),
    [
        (["margins"], "is not KEY=A,B"),
        (["margins=local,,none"], "is not KEY=A,B"),
        (["margins=local,unifrom"], "--vary margins.*uniform"),
        (["margin=local,none"], "--vary margin:.*margins"),
        (["delay=0", "delay=0.1"], "given twice"),
        (["delay=" + ",".join("0" * 1001)], "above the limit"),
    ],
)
def test_slips_are_refused_before_anything_is_solved(varied, message):
    with pytest.raises(InputError, match=message):
        variants(CRUISE, varied)
