"""Readers of formats that have a fixed shape."""
