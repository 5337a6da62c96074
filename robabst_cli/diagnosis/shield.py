"""What a controller promises, but its shield does not."""

from collections.abc import Iterator

from robabst_cli.controller.monitor import conjuncts, has_liveness
from robabst_cli.controller.table import Controller
from robabst_cli.language.formula_parser import format_formula


def shield_limits(controller: Controller) -> Iterator[str]:
    if controller.shield is None:
        return
    awaited = filter(has_liveness, conjuncts(controller.problem.specification))
    if parts := [f"'{format_formula(part)}'" for part in awaited]:
        yield (
            f"The shield guards only safety. It keeps the goal of {' and '.join(parts)} within "
            "reach, but wanted inputs may put it off for ever, and no bound on time or cost holds."
        )
    if not len(controller.shield.passes.cell):
        yield (
            "The shield passes no input anywhere: no shortest hold is proved to stay in the "
            "winning set. Use finer cells, or widen the safe region."
        )
