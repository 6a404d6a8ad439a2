"""Labelled recordings, already cut into strides."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Protocol, TypeVar

from gaitid_models.core.samples import Layout
from gaitid_models.core.strides import Event, Stride
from gaitid_models.recognition.recognizer import walks_to_enrol

ENROL = "enrol"
PROBE = "probe"
OTHER = "other"

T = TypeVar("T")


class Progress(Protocol):
    """Wraps the items of a long loop: `for item in progress(items, "Reading")`."""

    def __call__(self, items: Sequence[T], label: str, /) -> Iterable[T]: ...


def quietly(items: Sequence[T], label: str, /) -> Iterable[T]:
    """The `Progress` that shows nothing."""
    return items


@dataclass(frozen=True, eq=False)
class Trial:
    """One recording. `role` is "enrol", "probe", or "other" for anything but level walking.

    `source` names the file in messages; `extra` holds the manifest's further columns.
    """

    person: str
    role: str
    activity: str
    note: str
    events: list[Event]
    source: str = ""
    extra: dict[str, str] = field(default_factory=dict)

    @property
    def walks(self) -> list[list[Stride]]:
        """The walks that hold one person alone."""
        return list(walks_to_enrol(self.events))


@dataclass(frozen=True, eq=False)
class Dataset:
    """Recordings of one kind of sensor in one placement.

    `remarks` maps each thing that a reader assumed or skipped to the files concerned.
    """

    layout: Layout
    trials: list[Trial]
    remarks: dict[str, list[str]] = field(default_factory=dict)

    @property
    def people(self) -> list[str]:
        """The people who have recordings to enrol from, sorted."""
        return sorted({trial.person for trial in self.with_role(ENROL)})

    def with_role(self, *roles: str) -> list[Trial]:
        return [trial for trial in self.trials if trial.role in roles]

    def enrolment(self, people: Iterable[str]) -> dict[str, list[list[Stride]]]:
        """Each person's walks to enrol, as `Gallery.build` takes them."""
        walks: dict[str, list[list[Stride]]] = {person: [] for person in people}
        for trial in self.with_role(ENROL):
            if trial.person in walks:
                walks[trial.person] += trial.walks
        return walks
