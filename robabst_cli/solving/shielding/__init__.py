"""Finds which inputs, besides a controller's own, keep a run winning."""
