"""What became of the members of a mission: their outcomes, statistics and corridor."""
