"""The choice between the built-in translations and Spot's."""

from collections.abc import Sequence

from robabst_cli.logic.automaton import Automaton
from robabst_cli.logic.builtin import as_conjunction, translate_conjunction
from robabst_cli.logic.clocks import with_clocks
from robabst_cli.logic.combinations import as_combination, translate_combination
from robabst_cli.logic.specification import Specification
from robabst_cli.logic.spot_bridge import translate_with_spot


def needs_spot(spec: Specification) -> bool:
    """Whether the specification is outside the built-in fragment."""
    return as_conjunction(spec.skeleton) is None and as_combination(spec.skeleton) is None


def translate(spec: Specification, letters: Sequence[int]) -> Automaton:
    """The automaton of the skeleton, over `letters` and the states that they reach.

    `DONE` and `LOST` speak of every continuation, not only of those made of `letters`. The colour
    of an edge into either means nothing.
    """
    letters = [int(letter) for letter in letters]  # NumPy's integers would overflow in the masks
    if (conjunction := as_conjunction(spec.skeleton)) is not None:
        automaton = translate_conjunction(conjunction, letters)
    elif (combination := as_combination(spec.skeleton)) is not None:
        automaton = translate_combination(combination, letters)
    else:
        automaton = translate_with_spot(spec.skeleton, letters)
    return with_clocks(automaton, spec.clocks) if spec.clocks else automaton
