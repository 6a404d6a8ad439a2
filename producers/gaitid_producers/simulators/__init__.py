"""Simulated people on simulated sensors, for the demo, the benchmark and tests."""
