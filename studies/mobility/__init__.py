"""Fits the step counter and makes the tables of docs/methods/mobility.md."""
