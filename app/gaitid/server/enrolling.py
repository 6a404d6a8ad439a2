"""The live enrolments that are under way."""

from __future__ import annotations

import asyncio
import math
import secrets
import time

from aiokafka.errors import KafkaError

from gaitid.people.live_enrolment import LiveEnrolment
from gaitid.server.refusal import Refusal
from gaitid.server.views import Json
from gaitid_models.errors import GaitidError

LISTEN_S = 600.0
KEEP_S = 1800.0
MAX_OPEN = 16


class RunningEnrolment:
    """Nothing is stored until it is saved, so an abandoned one cannot enrol a passer-by."""

    def __init__(self, name: str, live: LiveEnrolment) -> None:
        self.id = secrets.token_hex(8)
        self.name = name
        self.live = live
        self.began_at, self.ended_at = time.time(), math.inf
        self._problem: str | None = None
        self._task = asyncio.create_task(self._collect())

    def describe(self) -> Json:
        live = self.live
        state = "listening" if live.listening else "starting"
        if self._task.done():
            state = "enough" if live.strides >= live.wanted else "stopped"
        return {
            "id": self.id,
            "name": self.name,
            "sensor": live.sensor,
            "kind": live.kind,
            "state": state,
            "strides": live.strides,
            "strides_wanted": live.wanted,
            "problem": self._problem,
        }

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
        except (GaitidError, KafkaError) as error:
            self._problem = str(error)
        finally:
            self.ended_at = time.time()


class Enrolments:
    def __init__(self) -> None:
        self._open: dict[str, RunningEnrolment] = {}

    def start(self, name: str, live: LiveEnrolment) -> RunningEnrolment:
        """A sensor serves one enrolment at a time, so this ends any other on it."""
        for other in list(self._open.values()):
            if (other.live.context.home, other.live.sensor) == (live.context.home, live.sensor):
                self.drop(other.id)
        if len(self._open) >= MAX_OPEN:
            raise Refusal(409, f"{MAX_OPEN} enrolments are under way; save or cancel one first.")
        attempt = RunningEnrolment(name, live)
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
