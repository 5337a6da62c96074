"""Solves one problem under several settings."""

import itertools
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from robabst_cli.abstraction.periodicity import check_periodic
from robabst_cli.diagnosis.explanation import VERDICT
from robabst_cli.errors import InputError, LimitError
from robabst_cli.files.atomic import StrPath
from robabst_cli.language.scope import Scope
from robabst_cli.language.text import plain_spaces, quoted
from robabst_cli.native.loader import load_kernels
from robabst_cli.parallel import Progress, silent
from robabst_cli.problem.model import Problem
from robabst_cli.reading.entry import Entry
from robabst_cli.reading.keys import PROBLEM
from robabst_cli.reading.load import load_problem
from robabst_cli.reading.yaml_reader import read_yaml
from robabst_cli.solving.abstracting import outcome_of
from robabst_cli.solving.refining.limits import Limits
from robabst_cli.solving.sizing import require_room
from robabst_cli.workflows.synthesis import check_formula

MAX_VARIANTS = 1000
_FIGURES = (
    *("cells", "transitions", "successors_per_action"),
    *("winning_cells", "winning_fraction", "seconds"),
)


@dataclass(frozen=True)
class Variant:
    """One value for each varied key, and the problem that they give or why they give none."""

    settings: dict[str, str]
    problem: Problem | None
    refusal: str = ""

    def reworded(self, message: str) -> str:
        """The loader knows varied keys only as overrides."""
        for key in self.settings:
            message = message.replace(f"--set {key}:", f"--vary {key}:")
        return message


def variants(path: StrPath, varied: Sequence[str], overrides: Sequence[str] = ()) -> list[Variant]:
    """Every combination of the values in each `KEY=A,B,...`, checked; the last varies fastest."""
    choices: dict[str, list[str]] = {}
    for key, values in map(_parse, varied):
        if key in choices:
            raise InputError(f"--vary {key}: it is given twice. List all its values in one.")
        choices[key] = values
    if (count := math.prod(map(len, choices.values()))) > MAX_VARIANTS:
        raise LimitError(
            f"--vary: {count:,} combinations are above the limit of {MAX_VARIANTS:,}. Vary less."
        )
    found = [
        _variant(path, overrides, dict(zip(choices, values, strict=True)))
        for values in itertools.product(*choices.values())
    ]
    if not any(variant.problem for variant in found):
        raise InputError(found[0].reworded(found[0].refusal))
    return found


def _parse(text: str) -> tuple[str, list[str]]:
    key, equals, listed = plain_spaces(text).partition("=")
    key, values = key.strip(), _split_at_commas(listed)
    if not (key and equals and all(values)):
        raise InputError(
            f"--vary: {quoted(text)} is not KEY=A,B,... Write, for example, "
            "--vary margins=local,uniform; the value 'null' removes a key."
        )
    # A misspelt word is a slip to correct, not a combination to report on.
    for value in values if key in PROBLEM and PROBLEM[key].choices else []:
        node = read_yaml(value, lambda _: f"--vary {key}")
        if isinstance(node.value, str):
            Entry(node, key, Scope(), []).choice(PROBLEM[key].choices)
    return key, values


def _split_at_commas(text: str) -> list[str]:
    """Commas within brackets or quotes belong to a value."""
    values, depth, quote = [""], 0, ""
    for character in text:
        if quote or character in "\"'":
            quote = "" if character == quote else quote or character
        else:
            depth += (character in "([{") - (character in ")]}")
        if character == "," and depth <= 0 and not quote:
            values.append("")
        else:
            values[-1] += character
    return [value.strip() for value in values]


def _variant(path: StrPath, overrides: Sequence[str], settings: dict[str, str]) -> Variant:
    try:
        problem = load_problem(path, [*overrides, *(f"{k}={v}" for k, v in settings.items())])
        check_periodic(problem)
        check_formula(problem)
        require_room(problem)
    except InputError as error:
        return Variant(settings, None, str(error))
    return Variant(settings, problem)


def compare(
    chosen: Sequence[Variant],
    threads: int | None = None,
    progress: Progress = silent,
    limits: Limits | None = None,
) -> Iterator[dict[str, Any]]:
    """A row for each variant. One that is refused has no figures, and says why in `reason`."""
    load_kernels(threads)
    for number, variant in enumerate(chosen, 1):

        def numbered(stage: str, done: int, total: int, number: int = number) -> None:
            progress(f"{number}/{len(chosen)} {stage}", done, total)

        row = {"settings": variant.settings, **dict.fromkeys(_FIGURES)}
        row |= {"refused": True, "realizable": False, "reason": variant.reworded(variant.refusal)}
        try:
            row |= _figures(variant.problem, threads, numbered, limits) if variant.problem else {}
        except InputError as error:  # some settings can be judged only by computing with them
            row["reason"] = variant.reworded(str(error))
        yield row


def _figures(
    problem: Problem, threads: int | None, progress: Progress, limits: Limits | None
) -> dict[str, Any]:
    started = time.perf_counter()
    found = outcome_of(problem, threads, progress, limits)
    counts = found.game.abstraction.counts
    return {
        "cells": len(found.winning),
        "transitions": counts.transitions,
        "successors_per_action": counts.transitions / counts.available
        if counts.available
        else None,
        "winning_cells": int(np.count_nonzero(found.winning)),
        "winning_fraction": found.winning_fraction,
        "seconds": time.perf_counter() - started,
        "refused": False,
        "realizable": found.realizable,
        "reason": None if found.realizable else VERDICT,
    }
