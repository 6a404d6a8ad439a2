"""The Python API. docs/python.md describes it."""

from __future__ import annotations

import datetime
import os
import secrets
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from gaitid.context import Context
from gaitid.mobility.reading import days_of
from gaitid.mobility.recordings import RecordingMobility, mobility_of
from gaitid.people.enrolment import Added as Added
from gaitid.people.enrolment import EnrolResult, enrol_recordings
from gaitid.people.forgetting import forget
from gaitid.people.galleries import StoreRules
from gaitid.recordings.opening import FilePath, RecordedStream, options_for, recorded_streams
from gaitid.store.people import Enrolment as Enrolment
from gaitid.store.people import Person
from gaitid_models.core.decision import Decision
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.registry import new_segmenter
from gaitid_models.core.samples import ACCELERATION, Layout, Samples, StreamInfo
from gaitid_models.core.strides import Event
from gaitid_models.mobility.day import MobilityDay
from gaitid_models.recognition.decision_rule import DecisionRule
from gaitid_models.recognition.recognizer import Decider, recognize, segment

Files = FilePath | Iterable[FilePath]


class Home:
    """One home in a data directory. Whatever a user can put right raises `GaitidError`.

    Args:
        data_dir: The data directory; by default `$GAITID_DATA_DIR`, or the user's own.
        config: The config file; by default `$GAITID_CONFIG`, or `config.toml` in `data_dir`.
        home: The home's id; by default the config's.

    Methods that read `files`, a path or several, take these keywords as `reading`:
        sensor: The sensor whose settings apply, such as its placement and owner.
        placement: Where the sensor is worn. Each placement has its own enrolments.
        columns: The time column and the three axes, by heading or by number.
        unit: The unit of acceleration, such as "g" or "m/s2", where the file does not show it.
        rate_hz: The sampling rate in hertz, where the file has no clock.
    """

    def __init__(
        self,
        data_dir: FilePath | None = None,
        *,
        config: FilePath | None = None,
        home: str | None = None,
    ) -> None:
        self._context = Context.load(data_dir, config, home)

    def enroll(self, name: str, files: Files, **reading: Any) -> EnrolResult:
        """Add the walks in `files` to the person called `name`, who may be new."""
        return enrol_recordings(self._context, name, self._streams(files, **reading))

    def people(self) -> list[Person]:
        """Everybody who is enrolled in this home."""
        with self._context.open_store() as store:
            return store.people.all(self._context.home)

    def forget(self, name: str) -> None:
        """Erase the person called `name`, with their strides, history and walking figures."""
        with self._context.open_store() as store:
            forget(store, self._context, store.people.get(self._context.home, name))

    def identify(
        self, files: Files, *, method: str | None = None, **reading: Any
    ) -> list[Decision]:
        """Each walk's final decision. It needs no broker.

        Args:
            method: `NAME` or `NAME:option=value,...`; by default the sensor's, or the kind's.
        """
        with self._context.open_store() as store:
            rules = StoreRules(store, self._context.config, self._context.home)
            return [
                decision
                for stream in self._streams(files, method=method, **reading)
                for decision in decisions_on(stream, rules.get(stream.info))
                if decision.final
            ]

    def mobility(self, files: Files, **reading: Any) -> list[RecordingMobility]:
        """The steps, cadence and speed in each recording. Nobody need be enrolled."""
        return [mobility_of(stream) for stream in self._streams(files, **reading)]

    def mobility_days(
        self, name: str, *, since: datetime.date | None = None, until: datetime.date | None = None
    ) -> list[MobilityDay]:
        """The walking of the person called `name`, day by day, with the gaps included.

        Args:
            since: The first day, in the home's time zone; by default their first.
            until: The last day; by default today.
        """
        context = self._context
        with context.open_store() as store:
            person = store.people.get(context.home, name)
            return days_of(store, context.config, person, since, until)

    def replay(
        self, files: Files, *, speed: float = 1.0, method: str | None = None, **reading: Any
    ) -> None:
        """Send recordings through Kafka, and return once it has every frame.

        Args:
            speed: Seconds of recording per second. `math.inf` is the fastest.
            method: As for `identify`.
        """
        from gaitid.recordings.replaying import replay

        replay(self._context, self._streams(files, method=method, **reading), speed)

    def decisions(self, *, follow: bool = False) -> Iterator[Decision]:
        """The decisions topic from its start. With `follow`, wait for new ones for ever."""
        from gaitid.recordings.decision_log import read_decisions

        return read_decisions(self._context, follow)

    def recognizer(
        self,
        layout: Layout = ACCELERATION,
        *,
        sensor: str = "python",
        placement: str | None = None,
        method: str | None = None,
    ) -> Recognizer:
        """Recognise samples in this process, against the people who are enrolled now.

        Args:
            layout: The kind of sensor, and what the columns of its samples mean.
            sensor: The sensor whose settings apply, and the `sensor` of the decisions.
            placement, method: As for `identify`.
        """
        context, stream = self._context, secrets.token_hex(8)
        info = StreamInfo(context.home, sensor, stream, layout, placement=placement, method=method)
        with context.open_store() as store:
            return Recognizer(info, StoreRules(store, context.config, context.home).get(info))

    def _streams(
        self,
        files: Files,
        *,
        sensor: str | None = None,
        placement: str | None = None,
        method: str | None = None,
        columns: Sequence[str] = (),
        unit: str | None = None,
        rate_hz: float | None = None,
    ) -> Iterator[RecordedStream]:
        paths = [files] if isinstance(files, str | os.PathLike) else files
        options = options_for(self._context, sensor, tuple(map(str, columns)), unit, rate_hz)
        return recorded_streams(
            self._context, paths, options, sensor=sensor, placement=placement, method=method
        )


class Recognizer:
    """One stream: samples in, early and final decisions out. Made by `Home.recognizer`."""

    def __init__(self, info: StreamInfo, rule: DecisionRule) -> None:
        self._columns, self._rule = info.layout.columns, rule
        self._segmenter, self._decider = new_segmenter(info.layout), Decider(info)

    def push(self, time_s: Any, values: Any) -> list[Decision]:
        """Take the next samples, and return the decisions that they lead to.

        Args:
            time_s: n times in seconds, on any clock.
            values: n rows, in the units that `Layout` gives: m/s² or metres.
        """
        try:
            samples = Samples.checked(time_s, values, self._columns)
        except ValueError as error:
            raise GaitidError(f"The samples cannot be used: {error}.") from error
        return self._decide(self._segmenter.push(samples))

    def advance(self, until_s: float) -> list[Decision]:
        """Say that no sample came before `until_s`, in seconds, as on an empty floor."""
        return self._decide(self._segmenter.advance(until_s))

    def finish(self) -> list[Decision]:
        """End the open walks, and return their final decisions."""
        return self._decide(self._segmenter.finish())

    def _decide(self, events: list[Event]) -> list[Decision]:
        return [verdict.decision for verdict in self._decider.decide(events, self._rule)]


def decisions_on(stream: RecordedStream, rule: DecisionRule) -> Iterator[Decision]:
    events = segment(stream.info.layout, stream.recording.pieces())
    return (verdict.decision for verdict in recognize(stream.info, events, rule))
