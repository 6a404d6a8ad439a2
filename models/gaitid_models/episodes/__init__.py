"""Episodes: one walker, until they stop for long or somebody else takes over; and their alerts."""
