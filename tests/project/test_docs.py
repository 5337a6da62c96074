"""The manual's commands and snippets run, and print what it says."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import PROBLEMS, ROOT, robabst

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


def run_transcripts(page):
    """Runs each `$` line and matches its output, where `...` stands for anything. Counts them."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    steps = re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", "".join(blocks(page, "console")), re.M)
    for command, shown in steps:
        done = subprocess.run(
            ["bash", "-o", "pipefail", "-c", command],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            env={**os.environ, "PATH": path},
        )
        assert done.returncode == (3 if "No controller" in shown else 0), done.stdout
        parts = re.split(r"^\.\.\.\n|\.\.\.", shown, flags=re.M)
        assert re.search(".*".join(map(re.escape, parts)), done.stdout, re.S), done.stdout
    return len(steps)


def test_the_readme_runs():
    assert run_transcripts("README.md") >= 4
    assert blocks("README.md", "yaml") == [(PROBLEMS / "lander.yaml").read_text()]


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_tutorial_runs():
    for name, language in (("arm.yaml", "yaml"), ("main.c", "c")):
        Path(name).write_text(*blocks("docs/tutorial.md", language))
    assert run_transcripts("docs/tutorial.md") == 8


def test_the_shields_page_runs():
    Path("cart.yaml").write_text(*blocks("docs/shield.md", "yaml"))
    assert run_transcripts("docs/shield.md") == 4


@pytest.mark.parametrize("page", ["python-api.md", "file-layouts.md", "shield.md"])
def test_the_python_snippets_run(page):
    robabst("abstract", PROBLEMS / "pendulum.yaml")
    shutil.copy(PROBLEMS / "gym_pendulum.yaml", ".")
    snippet = "".join(blocks(f"docs/{page}", "python"))
    assert snippet
    done = subprocess.run([sys.executable, "-c", snippet], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.S)
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
