"""Several sensors, one walk: which walks of a home were the same, and whose."""
