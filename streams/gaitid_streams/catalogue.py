"""A home's catalogue: all that deciding needs to know about a home, besides its galleries."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import msgspec

from gaitid_models.core.kinds import Kind
from gaitid_models.core.registry import DEFAULT_PLACEMENT, method_name
from gaitid_models.core.samples import StreamInfo
from gaitid_models.recognition.decision_rule import DecisionRule
from gaitid_models.recognition.gallery import Gallery
from gaitid_streams.versioned import of_format

CATALOGUE_FORMAT = 1


class GalleryKey(NamedTuple):
    """Which of a home's galleries. `method` includes its options."""

    kind: Kind
    placement: str
    method: str

    def __str__(self) -> str:
        return "/".join(self)

    @classmethod
    def parse(cls, text: str) -> GalleryKey:
        kind, placement, method = text.split("/", 2)
        return cls(Kind(kind), placement, method)


@dataclass(frozen=True)
class SensorSettings:
    """The settings of a sensor that bear on its decisions."""

    kind: str
    placement: str | None = None
    method: str | None = None
    owner: str | None = None


@dataclass(frozen=True)
class Catalogue:
    """`names` is by person id. `enrolled` lists each `kind/placement` that has people.

    `incomplete` lists those that have yet to learn some resident.
    """

    version: int
    strictness: float
    names: dict[str, str]
    sensors: dict[str, SensorSettings]
    enrolled: list[str]
    incomplete: list[str] = field(default_factory=list)

    def key_for(self, info: StreamInfo) -> GalleryKey:
        """The stream's own choices come first, then its sensor's, then the defaults."""
        kind, settings = info.layout.kind, self._settings(info)
        placement = info.placement or settings.placement or DEFAULT_PLACEMENT
        return GalleryKey(kind, placement, method_name(kind, info.method or settings.method))

    def has_people(self, key: GalleryKey) -> bool:
        return f"{key.kind}/{key.placement}" in self.enrolled

    def decision_rule(self, info: StreamInfo, gallery: Gallery) -> DecisionRule:
        key, owner = self.key_for(info), self._settings(info).owner
        other_kinds = any(settings.kind != key.kind for settings in self.sensors.values())
        return DecisionRule(
            gallery,
            version=self.version,
            names=self.names,
            placement=key.placement,
            strictness=self.strictness,
            owner=owner,
            complete=self._is_complete(key, gallery, owner),
            reports_open_walks=key.kind.spec.worn and other_kinds,
            other_sensors=bool(self.sensors.keys() - {info.sensor}) or len(self.enrolled) > 1,
        )

    def encode(self) -> bytes:
        return msgspec.json.encode({"format": CATALOGUE_FORMAT, **msgspec.to_builtins(self)})

    @classmethod
    def decode(cls, data: bytes) -> Catalogue:
        """Raises ValueError on anything but a catalogue of this format."""
        return of_format(msgspec.json.decode(data), CATALOGUE_FORMAT, cls)

    def _is_complete(self, key: GalleryKey, gallery: Gallery, owner: str | None) -> bool:
        """Whether the gallery has every resident who is to be expected on a sensor."""
        elsewhere = any(place.startswith(f"{key.kind}/") for place in self.enrolled)
        missing = (name.casefold() for id_, name in self.names.items() if id_ not in gallery.people)
        return not (
            f"{key.kind}/{key.placement}" in self.incomplete
            or (elsewhere and not gallery.people)
            or (owner is not None and owner.casefold() in missing)
        )

    def _settings(self, info: StreamInfo) -> SensorSettings:
        settings = self.sensors.get(info.sensor)
        return (
            settings
            if settings and settings.kind == info.layout.kind
            else SensorSettings(info.layout.kind)
        )
