import ast

import pytest
from support import ROOT

import robabst_cli

PACKAGE = ROOT / "robabst_cli"
BASE = {"errors", "resources", "parallel", "__version__"}
# What each layer may import, beside itself and BASE. docs/architecture.md gives the reasons.
MODEL = {"language", "problem"}
ALLOWED = {
    "native": set(),
    "language": set(),
    "problem": {"language"},
    "reading": MODEL,
    "sets": {"native", *MODEL},
    "reach": {"native", *MODEL, "sets"},
    "abstraction": {"native", *MODEL, "sets", "reach"},
    "labels": {"native", *MODEL, "sets", "abstraction"},
    "logic": MODEL,
    "games": {"native", "logic"},
    "guidance": {"native", "games"},
    "controller": {*MODEL, "abstraction", "logic"},
    "files": {*MODEL, "reading", "reach", "abstraction", "logic", "controller"},
    "verification": {*MODEL, "abstraction", "logic", "controller", "files"},
    "plots": {*MODEL, "abstraction", "controller", "files"},
}
ALLOWED["solving"] = set(ALLOWED) - {"reading", "files", "verification", "plots"}
ALLOWED["diagnosis"] = {"reading", "solving", *ALLOWED["solving"]}
ALLOWED["workflows"] = set(ALLOWED)
ALLOWED["searches"] = ALLOWED["distribution"] = set(ALLOWED)
ALLOWED["adapters"] = {*MODEL, "controller"}
ALLOWED["commands"] = set(ALLOWED) - {"native", "sets", "games", "labels"}


def nodes_of(layer):
    for path in (PACKAGE / layer).rglob("*.py"):
        yield from ast.walk(ast.parse(path.read_text()))


def imports_of(layer):
    for node in nodes_of(layer):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_every_folder_is_a_known_layer():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(ALLOWED)


@pytest.mark.parametrize("layer", ALLOWED)
def test_imports_run_one_way(layer):
    used = {name.split(".")[1] for name in imports_of(layer) if name.startswith("robabst_cli.")}
    assert used - BASE - {layer} <= ALLOWED[layer]


@pytest.mark.parametrize("layer", [layer for layer in ALLOWED if layer != "commands"])
def test_only_the_commands_print(layer):
    assert not any(name.startswith("click") for name in imports_of(layer))
    assert not any(isinstance(node, ast.Name) and node.id == "print" for node in nodes_of(layer))


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs" / "python-api.md").read_text()
    for name in robabst_cli.__all__:
        assert getattr(robabst_cli, name).__doc__
        assert f"`{name}" in manual
