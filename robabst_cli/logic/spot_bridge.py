"""Automata for any skeleton, from Spot.

Spot runs in a child process: its work can be doubly exponential and cannot be interrupted from
Python, and its import changes `sys.path`.
"""

import functools
import importlib.util
import json
import platform
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from robabst_cli.errors import InputError, LimitError
from robabst_cli.language.formula import Formula
from robabst_cli.logic.automaton import DONE, LOST, Automaton
from robabst_cli.logic.colours import lower_colours
from robabst_cli.logic.tabulation import MAX_STATES, merge_equal_states, tabulate, too_many_states

MAX_SECONDS = 20
MAX_MEMORY = 2 * 2**30

_NOTHING_HOLDS = 0
_EVERYTHING_HOLDS = -1  # every bit is set

Edge = tuple[int, int]  # target, colour


def _require_spot() -> None:
    """Raise `InputError`, with the install command, unless Spot is installed. Imports nothing."""
    if importlib.util.find_spec("spot") is None:
        raise _missing_spot("is not installed")


def translate_with_spot(skeleton: Formula, letters: Sequence[int]) -> Automaton:
    """The skeleton's automaton over `letters`."""
    _require_spot()
    reply = _ask_spot(_spot_syntax(skeleton))
    if "failure" in reply:
        raise _explain(reply)
    rows = _rows(reply, [*letters, _NOTHING_HOLDS, _EVERYTHING_HOLDS])

    # The skeleton is monotone, and so is what is left of it in any state. So a state accepts every
    # word if it accepts the least one, and none if it rejects the greatest.
    accepts_least = _accepts_constant_word([row[-2] for row in rows])
    accepts_greatest = _accepts_constant_word([row[-1] for row in rows])
    fate = {
        state: DONE if accepts_least[state] else state if accepts_greatest[state] else LOST
        for state in (LOST, *range(len(rows)))
    }

    def edges(state: int) -> list[Edge]:
        return [(fate[target], colour) for target, colour in rows[state][:-2]]

    return merge_equal_states(lower_colours(tabulate(reply["start"], edges, letters)))


def _spot_syntax(skeleton: Formula) -> str:
    parts = [f"({_spot_syntax(part)})" for part in skeleton.args]
    if len(parts) > 1:
        return f" {skeleton.op} ".join(parts)
    return skeleton.name or skeleton.op + "".join(parts)


@functools.lru_cache(maxsize=32)
def _ask_spot(formula: str) -> dict[str, Any]:
    """The worker's reply. A limit is a reply too, so that nobody waits for it twice."""
    request = {
        "formula": formula,
        "max_states": MAX_STATES,
        "seconds": MAX_SECONDS + 5,
        "memory": MAX_MEMORY,
    }
    # -P keeps this folder's modules from hiding the ones that Spot imports.
    command = [sys.executable, "-P", str(Path(__file__).with_name("spot_worker.py"))]
    try:
        child = subprocess.run(
            command, input=json.dumps(request).encode(), capture_output=True, timeout=MAX_SECONDS
        )
    except subprocess.TimeoutExpired:
        return {"failure": "time"}
    if child.returncode == 0:
        return json.loads(child.stdout)
    if child.returncode == -signal.SIGINT:
        raise KeyboardInterrupt
    complaint = child.stderr.decode(errors="replace").strip()
    if "bad_alloc" in complaint or "out of memory" in complaint.lower():
        return {"failure": "memory"}
    if "Too many acceptance sets" in complaint:
        return {"failure": "sets"}
    cause = complaint.splitlines()[-1] if complaint else f"exit status {child.returncode}"
    raise RuntimeError(f"Spot failed to translate the specification: {cause}")


def _explain(reply: dict[str, Any]) -> InputError:
    if reply["failure"] == "import":
        return _missing_spot(f"cannot be imported ({reply['detail']})")
    if reply["failure"] == "states":
        return too_many_states()
    need = {
        "time": f"more than {MAX_SECONDS} s",
        "memory": f"more than {MAX_MEMORY / 2**30:g} GB of memory",
        "sets": "more acceptance sets than it has",
    }[reply["failure"]]
    return LimitError(
        f"Spot needs {need} to translate the specification. Use fewer goals, or fewer nested "
        "temporal operators."
    )


def _why_no_wheel() -> str:
    """Why pip has no Spot for this Python; empty if it has."""
    if sys.platform != "linux" or platform.machine() != "x86_64":
        return "are for Linux on x86-64"
    if tuple(map(int, platform.python_version_tuple()[:2])) >= (3, 14):
        return "are for Python up to 3.13"
    library, version = platform.libc_ver()
    if library != "glibc" or tuple(map(int, version.split(".")[:2])) < (2, 34):
        return "need glibc 2.34 or later"
    return ""


def _missing_spot(state: str) -> InputError:
    conda = "conda install -c conda-forge spot"
    if reason := _why_no_wheel():
        advice = f"pip cannot install it here, as its wheels {reason}. Try {conda}."
    else:
        advice = (
            "Install it with pip install '.[ltl]' in the checkout, or pip install 'spottl>=2.13', "
            f"or {conda}."
        )
    return InputError(
        f"the specification needs Spot, which {state}. {advice} Without it, a specification is a "
        "conjunction of 'G p', 'F p', 'p U q', 'F G p' and 'G F p'."
    )


def _rows(reply: dict[str, Any], letters: Sequence[int]) -> list[list[Edge]]:
    """The edge that each state takes on each letter."""
    # Sets of letters are integers here: bit i stands for `letters[i]`.
    holds = {
        proposition: sum((letter >> proposition & 1) << i for i, letter in enumerate(letters))
        for proposition in {node[0] for node in reply["nodes"]}
    }
    passing = [0, (1 << len(letters)) - 1]
    for proposition, low, high in reply["nodes"]:
        passing.append(passing[high] & holds[proposition] | passing[low] & ~holds[proposition])

    rows = []
    for edges in reply["edges"]:
        row = [(LOST, 0)] * len(letters)
        for guard, target, colour in edges:
            edge, left = (target, colour), passing[guard]
            while left:
                index = left.bit_length() - 1
                row[index] = edge
                left ^= 1 << index
        rows.append(row)
    return rows


def _accepts_constant_word(edges: list[Edge]) -> dict[int, bool]:
    """By state: whether the run that takes `edges[state]` in every state accepts."""
    accepts = {LOST: False}
    for first in range(len(edges)):
        path: dict[int, int] = {}  # state: its place on the path
        state = first
        while state not in accepts and state not in path:
            path[state] = len(path)
            state = edges[state][0]
        if state in path:
            cycle = list(path)[path[state] :]
            accepts[state] = max(edges[member][1] for member in cycle) % 2 == 0
        accepts.update(dict.fromkeys(path, accepts[state]))
    return accepts
