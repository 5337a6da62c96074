import runpy
from pathlib import Path

from support import ROOT


def test_the_papers_pendulum_claims_and_both_figures(tmp_path):
    paper = runpy.run_path(str(ROOT / "benchmarks/paper.py"))
    study = paper["Study"](str(tmp_path))
    lines = paper["pendulum_table"](study).splitlines()
    rows = {row[2]: row[5:7] for line in lines if (row := line.split("|"))[1:2] == [" paper's "]}
    assert rows[" `one-step` "][1].startswith(" 4,")
    assert rows[" `lyapunov` "][0] == " no controller "
    assert int(rows[" `lyapunov` "][1].split(",")[0]) > 4
    for name in ("pendulum_figure", "cruise_figure"):
        paper[name](study, Path(f"{name}.svg"))
    assert "4 successors" in Path("pendulum_figure.svg").read_text()
    assert "violation" in Path("cruise_figure.svg").read_text()
