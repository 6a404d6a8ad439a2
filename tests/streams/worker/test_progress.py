import asyncio
import time

import pytest

from gaitid_streams.worker import progress


@pytest.fixture
def watch(monkeypatch):
    monkeypatch.setattr(progress, "PROBE_S", 0.01)
    return progress.ReadProgress(assignment=None, reader=None)


def test_a_job_that_hangs_while_kafka_answers_ends_the_worker(watch):
    async def hang():
        while True:
            watch._answered_at = time.monotonic()
            await asyncio.sleep(0.005)

    with pytest.raises(progress.StuckError, match="a commit has hung"):
        asyncio.run(watch.unless_stuck(hang(), "a commit", 0.05))


def test_a_job_may_wait_out_an_outage_and_its_failure_is_passed_on(watch):
    async def wait_then_fail():
        await asyncio.sleep(0.2)
        raise OSError("refused")

    with pytest.raises(OSError, match="refused"):
        asyncio.run(watch.unless_stuck(wait_then_fail(), "a commit", 0.05))
