"""From YAML or Python data to a checked problem."""
