"""The live enrolments that are under way."""

from __future__ import annotations

import asyncio
import logging
from typing import Literal

from gaitid.people.live_enrolment import LiveEnrolment
from gaitid.server.refusal import Refusal
from gaitid_models.core.errors import GaitidError

log = logging.getLogger(__name__)

EnrolmentState = Literal["starting", "listening", "enough", "stopped"]

LISTEN_S = 600.0
KEEP_S = 1800.0
MAX_OPEN = 16


class RunningEnrolment:
    """Nothing is stored until it is saved, so an abandoned one cannot enrol a passer-by."""

    def __init__(self, name: str, guest: bool | None, live: LiveEnrolment) -> None:
        self.id = live.id
        self.name = name
        self.guest = guest
        self.live = live
        self._problem: str | None = None
        self._task = asyncio.create_task(self._collect())

    @property
    def state(self) -> EnrolmentState:
        if self._task.done():
            return "enough" if self.live.strides >= self.live.wanted else "stopped"
        return "listening" if self.live.listening else "starting"

    @property
    def problem(self) -> str | None:
        replay = "A recording is being replayed on this sensor. Its strides are not counted."
        return self._problem or (replay if self.live.replayed else None)

    def cancel(self) -> None:
        self._task.cancel()

    async def stop(self) -> None:
        self.cancel()
        await asyncio.wait([self._task], timeout=2.0)

    async def _collect(self) -> None:
        try:
            await asyncio.wait_for(self.live.collect(), LISTEN_S)
        except TimeoutError:
            self._problem = f"Listening stopped after {LISTEN_S / 60:g} minutes."
        except GaitidError as error:
            log.warning("A live enrolment has stopped: %s", error)
            self._problem = str(error)


class Enrolments:
    def __init__(self) -> None:
        self._open: dict[str, RunningEnrolment] = {}

    def start(self, name: str, guest: bool | None, live: LiveEnrolment) -> RunningEnrolment:
        """A sensor serves one enrolment at a time, so this ends any other on it."""
        for other in list(self._open.values()):
            if (other.live.context.home, other.live.sensor) == (live.context.home, live.sensor):
                self.drop(other.id)
        if len(self._open) >= MAX_OPEN:
            raise Refusal(409, f"{MAX_OPEN} enrolments are under way; save or cancel one first.")
        attempt = RunningEnrolment(name, guest, live)
        self._open[attempt.id] = attempt
        asyncio.get_running_loop().call_later(KEEP_S, self.drop, attempt.id)
        return attempt

    def get(self, id_: str) -> RunningEnrolment:
        if id_ not in self._open:
            raise Refusal(404, "This enrolment has ended; start another.")
        return self._open[id_]

    def drop(self, id_: str) -> None:
        if attempt := self._open.pop(id_, None):
            attempt.cancel()

    async def close(self) -> None:
        await asyncio.gather(*(attempt.stop() for attempt in self._open.values()))
