"""Counts the steps of a worn sensor, also in bouts that are too short to identify."""
