"""From a problem to its game, to who wins it, and to the winner's table."""
