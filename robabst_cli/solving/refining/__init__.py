"""The automatic grid. It only chooses cells and actions: the final game is solved afresh."""
