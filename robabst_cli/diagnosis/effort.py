"""What a search for a controller was allowed, what it took, and why it ended."""

import time
from dataclasses import dataclass, field

from robabst_cli.language.text import percent
from robabst_cli.native.loader import load_kernels
from robabst_cli.solving.outcome import Outcome
from robabst_cli.solving.refining.limits import Ending, Limits

_ENDINGS = {
    "budget": "the budget ran out. --resume goes on from there, for another --budget",
    "cells": "--max-cells was reached. --resume with a larger one goes on from there",
    "memory": "more cells would not fit in the memory that is free. With more, --resume goes on",
    "interrupted": "it was interrupted. --resume goes on from there",
    "cluster": "the cluster failed. Once it is back, --resume goes on from there",
    "exhausted": "no cell that could help can be split further",
}


@dataclass(frozen=True)
class Effort:
    """`ending` is None unless a refinement can be resumed."""

    limits: Limits = field(default_factory=Limits)
    ending: Ending | None = None
    threads: int | None = None
    started: float = field(default_factory=time.monotonic)

    @staticmethod
    def start(limits: Limits, threads: int | None) -> "Effort":
        load_kernels(threads)
        return Effort(limits, threads=threads)


def stop_text(outcome: Outcome, limits: Limits, ending: Ending | None) -> str | None:
    """Why a refinement ended, unless that was at its aim."""
    if ending not in _ENDINGS:
        return None
    short = f", short of --cover {limits.cover:g}" if limits.cover else ""
    short *= outcome.winning_fraction < (limits.cover or 0)
    return (
        f"Refinement stopped at {len(outcome.winning):,} cells, where "
        f"{percent(outcome.winning_fraction)} of X wins{short}: {_ENDINGS[ending]}."
    )
