"""What a verification finds."""

from dataclasses import dataclass
from typing import Any, Literal

# `message` says what is wrong. The other keys say where, as numbers and lists in the user's units.
Counterexample = dict[str, Any]
Kind = Literal["proof", "sampling"]


@dataclass(frozen=True)
class Check:
    """A `proof` covers every case; `sampling` can refute its claim but not establish it."""

    name: str
    kind: Kind
    claim: str
    counterexample: Counterexample | None

    @property
    def passed(self) -> bool:
        return self.counterexample is None


@dataclass(frozen=True)
class Verification:
    """A check that builds on a failed one is left out."""

    checks: tuple[Check, ...]
    trajectories: int
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        fault = self.counterexample
        verdict = f"refuted. {fault['message']}" if fault else f"{len(self.checks)} checks passed"
        return f"<Verification: {verdict}>"

    @property
    def verified(self) -> bool:
        return all(check.passed for check in self.checks)

    @property
    def counterexample(self) -> Counterexample | None:
        """That of the first check to fail."""
        return next((check.counterexample for check in self.checks if not check.passed), None)
