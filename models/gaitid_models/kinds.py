"""The kinds of sensor."""

from enum import StrEnum


class Kind(StrEnum):
    """A kind of sensor. Each has its own topic, segmenter and methods."""

    ACCELERATION = "acceleration"
    FLOOR = "floor"
    MARKERS = "markers"
