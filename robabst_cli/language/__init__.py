"""The text of expressions, regions and formulas, and what it means."""
