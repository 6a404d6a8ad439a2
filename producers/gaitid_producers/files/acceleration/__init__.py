"""Tables of acceleration."""
