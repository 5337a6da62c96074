"""When refinement stops. A grid made by hand needs these, and nothing else of this package."""

import threading
from dataclasses import dataclass, field
from typing import Literal

from robabst_cli.errors import InputError
from robabst_cli.solving.outcome import Outcome

Ending = Literal[
    "reached", "converged", "exhausted", "budget", "cells", "memory", "interrupted", "cluster"
]


@dataclass(frozen=True)
class Limits:
    """When refinement stops. Setting `stop` ends it as the budget does."""

    cover: float | None = None
    budget: float = 60.0
    max_cells: int | None = None
    stop: threading.Event = field(default_factory=threading.Event)

    def __post_init__(self) -> None:
        if self.cover is not None and not 0 < self.cover <= 1:
            raise InputError(f"--cover is {self.cover:g}. Give a share of X above 0, as in 0.95.")
        if not self.budget > 0:
            raise InputError(f"--budget is {self.budget:g}. Give a positive number of seconds.")
        if self.max_cells is not None and self.max_cells < 2:
            raise InputError(f"--max-cells is {self.max_cells}. Give 2 or more.")

    def met_by(self, outcome: Outcome) -> bool:
        return outcome.realizable and outcome.winning_fraction >= (self.cover or 0)
