"""Many sensors in their homes, and when each of their frames is due."""

from __future__ import annotations

from dataclasses import dataclass

from gaitid.bench.workload import Seat, TimedFrame, Workload
from gaitid_models.core.registry import DEFAULT_PLACEMENT
from gaitid_models.core.samples import StreamInfo
from gaitid_models.core.state import State
from gaitid_streams.catalogue import Catalogue, GalleryKey, SensorSettings


@dataclass(frozen=True)
class Crowd:
    """Sensors, numbered from 0, that take a workload's seats in turn and fill homes in turn.

    `name` keeps one run's homes from another's. `home_size` must divide the number of seats.
    """

    workload: Workload
    name: str
    sensors: int
    home_size: int = 4
    replay: bool = False

    @property
    def gallery_key(self) -> GalleryKey:
        gallery = self.workload.gallery
        return GalleryKey(gallery.kind, DEFAULT_PLACEMENT, gallery.method)

    @property
    def walks(self) -> int:
        return sum(len(self.seat(sensor).script.reports) for sensor in range(self.sensors))

    def seat(self, sensor: int) -> Seat:
        return self.workload.seat(sensor)

    def homes(self) -> dict[str, range]:
        """Each home's sensors."""
        return {
            f"{self.name}-{number}": range(first, min(first + self.home_size, self.sensors))
            for number, first in enumerate(range(0, self.sensors, self.home_size))
        }

    def catalogues(self) -> dict[str, Catalogue]:
        """By home, as a server would publish them: every sensor is configured, with an owner."""
        kind, placement, _ = self.gallery_key
        names = {person: person for person in self.workload.gallery.people}
        catalogues = {}
        for home, sensors in self.homes().items():
            seats = map(self.seat, sensors)
            settings = {seat.sensor: SensorSettings(str(kind), owner=seat.owner) for seat in seats}
            catalogues[home] = Catalogue(1, 0.0, names, settings, [f"{kind}/{placement}"])
        return catalogues

    def galleries_and_catalogues(self) -> State:
        """What a worker would find in Redis. All homes have the same gallery."""
        catalogues = {home: catalogue.encode() for home, catalogue in self.catalogues().items()}
        return {"gallery": self.workload.gallery.to_bytes(), "catalogues": catalogues}

    def schedule(self, at_once: int, spread: float = 0.25) -> list[TimedFrame]:
        """The frames in order, as `at_once` sensors at a time would send them.

        The homes' starts are `spread` over that share of a stream, so that they are out of step.
        """
        timed: list[TimedFrame] = []
        workload, seconds = self.workload, self.workload.seconds
        for home, sensors in self.homes().items():
            wave, place = divmod(sensors[0], at_once)
            begins_s = workload.unix_s + self.seat(sensors[0]).begins_s
            start_s = seconds * (wave + spread * place / at_once) - begins_s
            for sensor in sensors:
                seat = self.seat(sensor)
                info = StreamInfo(home, seat.sensor, self.name, workload.layout, replay=self.replay)
                timed += seat.script.timed(sensor, info, start_s)
        return sorted(timed, key=lambda item: item.due_s)
