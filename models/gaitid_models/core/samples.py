"""Raw samples, and what a stream of them is known by."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitid_models.core.kinds import Kind

Array = NDArray[Any]

STANDARD_GRAVITY_MPS2 = 9.80665


@dataclass(frozen=True, slots=True)
class Layout:
    """What the columns of a stream's samples mean. It never changes within a stream.

    Each kind's `spec` module describes its rows, and which of these fields it uses.
    """

    kind: Kind
    markers: tuple[str, ...] = ()
    pitch_m: float = 0.0
    grid: tuple[int, int] = (0, 0)

    @classmethod
    def checked(cls, described: Mapping[str, Any]) -> Layout:
        """From `kind` and `details` in input from outside. Raises ValueError unless they fit."""
        try:
            kind = Kind(described.get("kind", ""))
        except ValueError:
            raise ValueError(f"'kind' must be one of {', '.join(Kind)}") from None
        return cls(kind, **kind.spec.layout_fields(described))

    @property
    def columns(self) -> int:
        return self.kind.spec.columns(self)

    @property
    def details(self) -> dict[str, Any]:
        """The fields that this kind uses, as JSON holds them."""
        return {
            field.name: list(value) if isinstance(value, tuple) else value
            for field in fields(self)[1:]
            if (value := getattr(self, field.name)) != field.default
        }


ACCELERATION = Layout(Kind.ACCELERATION)


@dataclass(slots=True)
class Samples:
    """Consecutive samples: `time_s` is float64 (n,), `values` is float32 (n, columns).

    Both arrays are C-contiguous and may be read-only. Times are the stream's own: Unix time for a
    live device, whatever the file holds for a recording.
    """

    time_s: Array
    values: Array

    @classmethod
    def of(cls, time_s: Any, values: Any, columns: int = 3) -> Samples:
        """Convert array-likes to the types above; `columns` shapes an empty or flat `values`."""
        times = np.ascontiguousarray(time_s, dtype=np.float64)
        with np.errstate(over="ignore"):
            rows = np.ascontiguousarray(values, dtype=np.float32)
        return cls(times, rows if rows.ndim == 2 else rows.reshape(len(times), columns))

    @classmethod
    def checked(cls, time_s: Any, values: Any, columns: int) -> Samples:
        """As `of`, for input from outside. Raises ValueError unless the shapes fit."""
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            samples = cls.of(time_s, values, columns)
            if samples.time_s.ndim == 1 and samples.values.shape == (len(samples), columns):
                return samples
        raise ValueError(f"'values' needs a row of {columns} numbers for each of 'time_s'")

    @classmethod
    def empty(cls, columns: int = 3) -> Samples:
        return cls.of([], [], columns)

    @classmethod
    def join(cls, pieces: Sequence[Samples]) -> Samples:
        return cls(
            np.concatenate([piece.time_s for piece in pieces]),
            np.concatenate([piece.values for piece in pieces]),
        )

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, rows: slice) -> Samples:
        return Samples(self.time_s[rows], self.values[rows])


@dataclass(frozen=True, slots=True)
class StreamInfo:
    """One run of one sensor, or one replay of one recording.

    `placement` and `method` override the sensor's settings when given. `source` is the path of a
    recording as the user gave it. Replays with the same `occasion` were sent as one home's sensors
    at one time, so their walks may be joined.
    """

    home: str
    sensor: str
    stream: str
    layout: Layout
    source: str | None = None
    replay: bool = False
    placement: str | None = None
    method: str | None = None
    occasion: str | None = None
