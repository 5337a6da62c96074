"""Stores built in pieces: resumed, in shards, or on Dask."""
