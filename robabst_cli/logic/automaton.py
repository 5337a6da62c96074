"""The one kind of automaton that every translation gives and the game solver takes."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

LOST = -1  # a target: no continuation satisfies the formula
DONE = -2  # a target: every continuation does


@dataclass(frozen=True)
class Automaton:
    """A deterministic parity automaton with colours on its edges. It starts in state 0.

    A letter is a bit mask: bit i is set when proposition i holds. Only the letters that occur are
    tabulated. A word is accepted when it reaches `DONE`, or when it never reaches `LOST` and the
    largest colour that it meets infinitely often is even.
    """

    letters: tuple[int, ...]
    target: NDArray[np.int32]  # [state, index of letter] -> state, LOST or DONE
    colour: NDArray[np.uint8]  # [state, index of letter]
    # [state, clock]: its goal is awaited. Files do not keep it.
    running: NDArray[np.bool_] = field(default_factory=lambda: np.zeros((0, 0), np.bool_))

    def letters_with(self, mask: int) -> NDArray[np.bool_]:
        """For each letter, whether all the propositions of a mask hold."""
        return np.array(self.letters, np.int64) & mask == mask
