import numpy as np
import pytest
from support import bundled

from robabst_cli.labels import labeller
from robabst_cli.logic.borders import specification_of
from robabst_cli.solving import game
from robabst_cli.solving.abstracting import abstract
from robabst_cli.solving.refining.limits import Limits


@pytest.mark.parametrize("steps", [("states.x.step=0.5", "states.y.step=0.5"), ()], ids=len)
def test_letters_are_numbered_alike_on_any_threads_and_in_any_blocks(steps, monkeypatch):
    steps = steps or ("states.x.step=", "states.y.step=", "states.heading.step=")
    problem = bundled(
        "tour", "semantics=continuous", "specification=G !building & F a1 & F a2", *steps
    )
    abstraction = abstract(problem, 1, limits=Limits(max_cells=400))

    def labelled(threads, tubes):
        monkeypatch.setattr(labeller, "_TUBES_OF_A_GRID", tubes)
        monkeypatch.setattr(labeller, "_TUBES_OF_LEAVES", tubes)
        labels = game.labeller(problem, specification_of(problem), threads)
        return labels.of_tubes(abstraction), labels.letters

    whole, in_parts = labelled(1, 2**30), labelled(4, 200)
    assert len(whole[1]) > 2
    assert all(map(np.array_equal, whole, in_parts))
