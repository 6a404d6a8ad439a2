"""What the rest of gaitid may know of a kind of sensor. Importing it loads no numeric library."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, kw_only=True)
class CurveSpec:
    """How `gaitid analyze` sees a stride: `of` gives its curves by name, `side` a name's L or R."""

    of: str
    unit: str
    noun: str
    description: str
    side: str | None = None


@dataclass(frozen=True, kw_only=True)
class KindSpec:
    """One kind, as `SPEC` in its package's `spec` module.

    Code is named as `module:name` below that package, and imported only when it is used.
    """

    title: str
    """What a user calls such a sensor."""
    segmenter: str
    methods: Mapping[str, str]
    """The first is the default."""
    live_picture: str
    enough_strides: int
    """The size of an enrolment that gives the documented accuracy."""
    how_to_enrol: str
    stride_word: str = "stride"
    worn: bool = False
    """The sensor goes where its wearer goes, and so sees one person for a long time."""
    regular: bool = True
    """Samples come at a steady rate. Otherwise they are changes, and silence is no fault."""
    nan_is_unseen: bool = False
    """NaN says that something is out of sight, and is no fault."""
    layout_fields: Callable[[Mapping[str, Any]], dict[str, Any]] = lambda described: {}
    """The kind's own fields of `Layout`, from a stream's description. Raises ValueError."""
    columns: Callable[[Any], int] = lambda layout: 3
    curves: CurveSpec | None = None
    stride_tally: str | None = None
    """A function from a stride to its `mobility.gait.Tally`.

    Without one, each stride is two steps of unknown length.
    """
    step_counter: str | None = None
    """A `mobility.meter.StepCounter`, which also finds the steps outside walks.

    Without one, the walks' strides are counted.
    """
