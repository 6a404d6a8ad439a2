"""A table's time."""
