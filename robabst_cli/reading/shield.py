"""Refuses what a shield cannot be combined with."""

from robabst_cli.errors import InputError
from robabst_cli.language.deadlines import deadlines_of
from robabst_cli.problem.model import Problem


def checked_shield(problem: Problem) -> Problem:
    if problem.shield and (obstacle := _obstacle(problem)):
        raise InputError(f"{problem.place('shield')}: shield cannot be used {obstacle}.")
    return problem


def _obstacle(problem: Problem) -> str:
    if not problem.inputs:
        return "without inputs, as there is nothing to pass. Leave it out"
    if problem.method != "zonotope":
        return f"with method '{problem.method}', which takes no interval of inputs. Use 'zonotope'"
    for each in problem.inputs:
        if each.max_change is not None:
            return (
                f"with the max_change of {each.name}: the table knows its last input only if that "
                f"was a grid value. Make {each.name} a state, and its rate the input"
            )
    for state in problem.states:
        if not state.measured:
            return (
                f"while {state.name} has no sensor: it is predicted for one input at a time, not "
                "for an interval of them. Measure it, or make it a disturbance"
            )
    for deadline in deadlines_of(problem.specification):
        return (
            f"with the deadline '{deadline.text()}': nothing counts the time that passed inputs "
            "use up. Drop its time, or make the clock a state"
        )
    return ""
