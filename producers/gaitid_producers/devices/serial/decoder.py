"""From a port's bytes and their arrival times to samples. It does no I/O."""

from __future__ import annotations

import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gaitid_models.core.samples import Array, Samples
from gaitid_producers.devices.host_clock import DeviceClock, measure_tick_s
from gaitid_producers.devices.serial import witmotion
from gaitid_producers.devices.serial.columns import (
    LineColumns,
    UnclearLines,
    choose_columns,
    is_other_sensor,
    names_axes,
)
from gaitid_producers.devices.serial.lines import Line, LineSplitter, parse_line
from gaitid_producers.devices.serial.settings import SerialSettings

LEARN_S = 1.0
"""How long lines are watched before their format is chosen. They are sent afterwards."""

LOST_S = 2.0
"""The format is learned again when bytes have given no sample for this long."""

_WINDOW_S = 2.0
_MIN_ROWS, _MAX_ROWS = 5, 20_000
_WITMOTION = ("WitMotion",)
_TEXT_BYTES = bytes([9, 10, 13, *range(32, 127)])
_TICKS = {1e-9: "nanoseconds", 1e-6: "microseconds", 1e-3: "milliseconds", 1.0: "seconds"}

Values = tuple[float, ...]


@dataclass
class _Format:
    shape: tuple[str, ...]
    columns: LineColumns
    clock: DeviceClock[Values]
    description: str
    rows: int = 0


class SerialDecoder:
    """Learns the format from the first second of data, and again whenever it stops fitting.

    While there is none, `garbled` says that the bytes are neither text nor frames, and `trouble`
    says what else stands in the way. `skipped` counts lines that did not fit the format.
    """

    def __init__(self, settings: SerialSettings) -> None:
        self.skipped = 0
        self.garbled = False
        self.trouble: str | None = None
        self._settings = settings
        self._splitter = LineSplitter()
        self._frames = witmotion.WitMotionParser()
        self._format: _Format | None = None
        self._header: tuple[str, ...] = ()
        self._example = ""
        self._odd = False
        self._seen: deque[tuple[float, Line]] = deque(maxlen=_MAX_ROWS)
        self._bytes: Counter[str] = Counter()
        self._learn_at_s = self._lost_at_s = math.inf

    @property
    def description(self) -> str | None:
        """The format in words, once it is known."""
        return self._format.description if self._format else None

    def feed(self, data: bytes, now_s: float) -> Samples:
        """Take the bytes that had arrived by `now_s`. Call it also when there are none."""
        if self._format is not None and data and now_s >= self._lost_at_s:
            self._format, self._lost_at_s = None, math.inf
        if (known := self._format) is not None:
            lines = self._parse(data, known.shape == _WITMOTION, known.shape != _WITMOTION)
            fitting = [line.numbers for line in lines if line.shape == known.shape]
            self.skipped += len(lines) - len(fitting)
            samples = self._samples(known, fitting, now_s)
            if len(samples):
                self._lost_at_s = math.inf
            elif data:
                self._lost_at_s = min(self._lost_at_s, now_s + LOST_S)
            return samples
        if data:
            self._watch(data, now_s)
        return self._learn(now_s) if now_s >= self._learn_at_s else Samples.empty()

    def _parse(self, data: bytes, frames: bool, text: bool) -> list[Line]:
        lines = [Line(_WITMOTION, row) for row in self._frames.feed(data)] if frames else []
        for written in self._splitter.feed(data) if text else ():
            if (line := parse_line(written)) is None:
                self.skipped += 1
                continue
            lines.append(line)
            if self._format is None:
                self._example = written
                if not line.numbers and names_axes(words := (*line.shape[0].split(), "")):
                    self._header = words
        return lines

    def _watch(self, data: bytes, now_s: float) -> None:
        protocol, framed = self._settings.protocol, self._frames.framed_bytes
        lines = self._parse(data, protocol != "text", protocol != "witmotion")
        self._seen.extend((now_s, line) for line in lines)
        self._bytes.update(
            reads=1,
            all=len(data),
            odd=len(data.translate(None, _TEXT_BYTES)),
            framed=self._frames.framed_bytes - framed,
        )
        if math.isinf(self._learn_at_s):
            self._learn_at_s = now_s + LEARN_S

    def _learn(self, now_s: float) -> Samples:
        counted, self._bytes = self._bytes, Counter()
        self._learn_at_s = now_s + LEARN_S / 2 if counted else math.inf
        by_shape: dict[tuple[str, ...], list[tuple[float, Values]]] = defaultdict(list)
        repeats = Counter(line.shape for _, line in self._seen)
        for at_s, line in self._seen:
            if repeats[line.shape] == 1 and len(line.shape[0]) > 8:
                # A message printed once: the board was still booting, so numbers so far are noise.
                by_shape = defaultdict(
                    list, {k: v for k, v in by_shape.items() if len(v) >= _MIN_ROWS}
                )
            elif len(line.numbers) >= 3:
                by_shape[line.shape].append((at_s, line.numbers))
        while self._seen and now_s - self._seen[0][0] > _WINDOW_S and len(self._seen) > 40:
            self._seen.popleft()
        most = max(map(len, by_shape.values()), default=0)
        shapes = [
            shape for shape, rows in by_shape.items() if len(rows) >= max(_MIN_ROWS, most / 2)
        ]
        shapes.sort(key=lambda shape: (is_other_sensor(shape), not names_axes(shape)))
        troubles = []
        for shape in shapes[:4]:
            arrivals = by_shape[shape]
            try:
                self._format = self._choose(shape, arrivals)
            except UnclearLines as unclear:
                numbers = ", ".join(f"{number:.10g}" for number in arrivals[-1][1][:12])
                troubles.append(f"prints lines with {numbers}, but {unclear}")
                continue
            self._seen.clear()
            self._odd = False
            self._learn_at_s, self.garbled, self.trouble = math.inf, False, None
            return self._samples(self._format, [row for _, row in arrivals], arrivals[-1][0])
        if counted:
            self._explain(counted, troubles)
        return Samples.empty()

    def _explain(self, counted: Counter[str], troubles: list[str]) -> None:
        framed = counted["framed"] > counted["all"] / 2
        odd = not troubles and not framed and counted["odd"] > counted["all"] / 5
        # One burst of garbage is a boot loader's, and says nothing about the baud rate.
        self.garbled, self._odd = odd and (self._odd or counted["reads"] > 7), odd
        if odd:
            self.trouble = None
        elif troubles:
            self.trouble = troubles[0]
        elif framed:
            self.trouble = (
                "sends WitMotion frames with little or no acceleration; turn on that output and "
                "raise the rate in WitMotion's software"
            )
        elif self._settings.protocol == "witmotion":
            self.trouble = "sends no WitMotion frames; leave out --protocol"
        elif self._example:
            self.trouble = (
                f"prints lines like {self._example[:60]!r}, but no steady x, y and z; print all "
                "three on one line, at least 50 times a second"
            )
        else:
            self.trouble = "sends no whole lines; end each sample with a newline"

    def _choose(self, shape: tuple[str, ...], arrivals: list[tuple[float, Values]]) -> _Format:
        rows = np.array([numbers for _, numbers in arrivals], float)
        if shape == _WITMOTION:
            columns, what = LineColumns((0, 1, 2), None, witmotion.UNIT), "WitMotion frames"
        else:
            headed = not any(shape) and len(self._header) == len(shape)
            columns = choose_columns(self._header if headed else shape, rows, self._settings)
            places = ", ".join(str(axis + 1) for axis in columns.axes)
            what = f"text lines with x, y, z in columns {places}, in {columns.unit.name}"
        counter = None if columns.counter is None else rows[:, columns.counter]
        clock, timing = _clock_for([at_s for at_s, _ in arrivals], counter, self._settings.rate_hz)
        return _Format(shape, columns, clock, f"{what}, {timing}")

    def _samples(self, known: _Format, rows: list[Values], at_s: float) -> Samples:
        column = known.columns.counter
        counters: Iterable[float] = range(known.rows, known.rows + len(rows))
        if column is not None:
            counters = [row[column] for row in rows]
        known.rows += len(rows)
        stamped = known.clock.feed(zip(counters, rows, strict=True), at_s)
        if not stamped:
            return Samples.empty()
        x, y, z = known.columns.axes
        values = np.array([(row[x], row[y], row[z]) for _, row in stamped], float)
        return Samples.of([time_s for time_s, _ in stamped], known.columns.unit.to_mps2(values))


def _clock_for(
    arrivals_s: list[float], counter: Array | None, rate_hz: float | None
) -> tuple[DeviceClock[Values], str]:
    """A clock for rows that arrived at these times, and how it times them, in words."""
    steps = np.ones(len(arrivals_s) - 1) if counter is None else np.diff(counter)
    step = float(np.median(steps))
    usual = np.pad((steps >= 0) & (steps < 8 * step), 1)
    # A leap between usual steps is lost lines. A garbled counter leaps there and back.
    lost = (steps > 0) & usual[:-2] & usual[2:]
    steps = np.where(usual[1:-1] | lost, steps, step)
    last_of_burst = dict(zip(arrivals_s, [0.0, *np.cumsum(steps).tolist()], strict=True))
    tick_s = measure_tick_s([(ticks, at_s) for at_s, ticks in last_of_burst.items()])
    if tick_s is not None and tick_s * step < 1 / 4000:
        tick_s = None  # Faster than any wearable, so a backlog.
    for nominal_s, name in _TICKS.items() if step != 1 else ():
        if 0.8 < tick_s / nominal_s < 1.25 if tick_s else 0.0005 <= step * nominal_s < 0.5:
            return DeviceClock(step, nominal_s, steady=True), f"timed by its counter of {name}"
    how = "evenly timed" if counter is None else "timed by its counter"
    if rate_hz and not (tick_s and tick_s * step * rate_hz > 1.03):
        return DeviceClock(step, 1 / (rate_hz * step), steady=True), how
    return DeviceClock(step, tick_s or 0.01 / step, steady=False), how
