"""What the rest of gaitid may know of a kind of sensor. Importing it loads no numeric library."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, kw_only=True)
class CurveSpec:
    """How `gaitid analyze` turns a stride into curves, and the words for them in its report."""

    of: str
    """A function from a stride to its curves, by name."""
    unit: str
    noun: str
    """What one curve belongs to, as a table's heading: "Marker"."""
    description: str
    side: str | None = None
    """A function from a curve's name to the side of the body, L or R."""


@dataclass(frozen=True, kw_only=True)
class KindSpec:
    """One kind, as `SPEC` in its package's `spec` module. Only the first five fields are required.

    Code is named as `module:name` below that package, and imported only when it is used.
    """

    title: str
    """What a user calls such a sensor."""
    segmenter: str
    """A class that follows `strides.Segmenter`."""
    methods: Mapping[str, str]
    """Classes that follow `method.Method`, by name. The first is the default."""
    enough_strides: int
    """The size of an enrolment that gives the documented accuracy."""
    how_to_enrol: str
    """The instruction that a person reads before they are enrolled."""

    # The samples.
    columns: Callable[[Any], int] = lambda layout: 3
    """How many values a sample of this `Layout` has."""
    layout_fields: Callable[[Mapping[str, Any]], dict[str, Any]] = lambda described: {}
    """The kind's own fields of `Layout`, from a stream's description. Raises ValueError."""
    stride_word: str = "stride"
    """What a user calls one of the segmenter's strides."""
    worn: bool = False
    """The sensor goes where its wearer goes, and so sees one person for a long time."""
    regular: bool = True
    """Samples come at a steady rate. Otherwise they are changes, and silence is no fault."""
    nan_is_unseen: bool = False
    """NaN says that something is out of sight, and is no fault."""

    # Optional code. Each field says what a kind without it gets.
    live_picture: str | None = None
    """Draws the latest samples; see `registry.live_picture`. Otherwise each column is a line."""
    walk_picture: str | None = None
    """Draws a walk for review; see `registry.picture`. Otherwise the picture is empty."""
    body_acceleration: str | None = None
    """A function from a stride to times in seconds and the body's acceleration (n, 3) in m/s².

    Without one, a regular kind's walks are never joined with those of other sensors.
    """
    both_sides: str | None = None
    """A function that tells whether some walks were recorded on both sides of the body.

    Without one, nobody is advised to enrol their other side.
    """
    stride_tally: str | None = None
    """A function from a stride to its `mobility.gait.Tally`.

    Without one, each stride is two steps of unknown length.
    """
    step_counter: str | None = None
    """A `mobility.meter.StepCounter`, which also finds the steps outside walks.

    Without one, the walks' strides are counted.
    """
    curves: CurveSpec | None = None
    """Without it, `gaitid analyze` refuses the kind's recordings."""
    studies: str | None = None
    """Repeats the experiments of the kind's papers. Otherwise `gaitid evaluate` adds no table."""
