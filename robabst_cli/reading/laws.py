"""Reading a law to replay behind a shield."""

import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from robabst_cli.errors import InputError, suggestion
from robabst_cli.language.expression_parser import parse_expression
from robabst_cli.language.scope import Scope
from robabst_cli.language.text import NAME, find_name, quoted
from robabst_cli.problem.evaluation import evaluator
from robabst_cli.problem.model import Problem
from robabst_cli.reading.entry import Entry
from robabst_cli.reading.names import define_names
from robabst_cli.reading.tree import tree_of

_NAMED = re.compile(rf"\s*({NAME})\s*=(?!=)(.*)", re.S)


def read_law(
    problem: Problem, texts: Sequence[str]
) -> Callable[[NDArray[np.float64]], NDArray[np.float64]]:
    """From `EXPRESSION` or `INPUT=EXPRESSION` for each input, as a function of a measurement."""
    names, scope = problem.input_names, Scope()
    define_names(Entry(tree_of(problem.document, problem.source, problem.places), "", scope, []))
    parts = [part for text in texts for part in text.split(";") if part.strip()]
    form = "Write '" + "; ".join(f"{name}=..." for name in names) + "', or 'random'."
    laws = {}
    for place, part in enumerate(parts):
        name = names[min(place, len(names) - 1)]
        if match := _NAMED.fullmatch(part):
            if (known := find_name(match[1], names)) is None:
                advice = suggestion(match[1], names)
                raise InputError(f"--wanted: {quoted(match[1])} is not an input.{advice} {form}")
            name, part = known, match[2]
        if name in laws:
            raise InputError(f"--wanted: {name} is given twice. {form}")
        try:
            laws[name] = parse_expression(part, scope)
            scope.forbid(laws[name], ("state", "signal"), "A law may read only what is measured.")
        except InputError as error:
            raise type(error)(f"--wanted: the law for {name} {error}") from None
    if missing := [name for name in names if name not in laws]:
        raise InputError(f"--wanted: no law is given for {', '.join(missing)}. {form}")
    evaluate = evaluator([laws[name] for name in names], problem.measured_names)
    return lambda measurement: np.array(evaluate(measurement.tolist()))
