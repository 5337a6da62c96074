"""For tests that spoil a result, and see what the verifier makes of it."""

import copy
import dataclasses

from robabst_cli import verify


def copies(controller, abstraction):
    """A controller and a store whose arrays may be edited."""
    names = ("table", "certificate", "landing")
    own = {name: copy.deepcopy(getattr(controller, name)) for name in names}
    return (
        dataclasses.replace(controller, **own),
        dataclasses.replace(abstraction, tables=copy.deepcopy(abstraction.tables)),
    )


def failures(controller, abstraction, samples=0):
    checks = verify(controller, abstraction, samples).checks
    return {check.name: check.counterexample for check in checks if not check.passed}
