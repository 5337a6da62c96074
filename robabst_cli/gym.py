"""The public names for Gymnasium. Importing this needs the extra `gym`."""

from robabst_cli.adapters.environments import OutsideError, Policy, Shielded

__all__ = ["OutsideError", "Policy", "Shielded"]
