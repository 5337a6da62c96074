"""Chooses among the winning moves, for small tables and steady inputs."""
