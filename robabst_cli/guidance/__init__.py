"""A game against chance in place of an opponent. It only guides choices, and proves nothing."""
