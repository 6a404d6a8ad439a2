"""Tells who is walking through a home, continuously and without a camera."""

__version__ = "0.1.0"
