"""The checked problem, and its values in plain floats."""
