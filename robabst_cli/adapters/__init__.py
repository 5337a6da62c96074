"""Controllers in the loops of other libraries."""
