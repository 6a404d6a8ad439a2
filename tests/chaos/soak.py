"""Replay a simulated week through a running gaitid, and check for flat memory and bounded disk.

python -m tests.chaos.soak [--days N]

Each day, a 50 Hz wearable streams for 16 hours with three walks in a row every 10 minutes. As
often, a floor is crossed twice, and once more by a resident with a phone. A camera system sends a
walk every hour under a new sensor id. Learning is on, and a setting is changed on the page each
day. The week passes in minutes, so every limit of time is shortened too: see CONFIG.
"""

import argparse
import asyncio
import contextlib
import dataclasses
import json
import logging
import shutil
import sys
import tempfile
import time
from pathlib import Path

import psutil

from gaitid import processes
from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import Samples, StreamInfo
from gaitid_producers.simulators import acceleration
from gaitid_producers.simulators.crossing import simulate_crossing
from gaitid_producers.transport.publisher import Publisher
from gaitid_producers.transport.stream import StreamWriter, new_stream_id
from gaitid_streams import admin
from tests.chaos.site import ChaosHouse
from tests.chaos.traffic import HOMES, LAYOUTS, POCKET, WALK_S, WALKERS, session, shifted, simulate
from tests.services import wait_for

KEEP_S = 60
CONFIG = f"""
[retention]
samples_hours = {KEEP_S / 3600}
review_days = {KEEP_S / 86400}
history_days = {KEEP_S / 86400}
[worker]
checkpoint_s = 2
silence_s = 30
expire_s = 30
[learning]
batch_s = 10
[sensors]
acceleration-0.kind = "acceleration"
door.kind = "floor"
"""
DAY_S, SLOT_S, SLOTS = 86_400, 600, 96
STREAMS_A_DAY = 3 + SLOTS // 6
RATE_HZ = 50.0
# So that a day's data is one retention period on any machine that is fast enough.
PACE_S = KEEP_S / SLOTS
MAX_LAG_FRAMES = 30_000
ROLES = ("kafka", "redis", "worker", "server", "up")
MEMORY_GROWTH, MEMORY_SLACK_MB, DISK_GROWTH = 1.1, 5.0, 1.5


@dataclasses.dataclass
class Day:
    frames: int
    decisions: int
    learned: int
    memory_mb: dict
    disk_mb: float


def wearable_slot(number):
    person = WALKERS[number % len(WALKERS)]
    walks = session(person, 3 * number)[:: round(100 / RATE_HZ)]
    rest = acceleration.simulate_rest(SLOT_S - 3 * WALK_S, seed=number, rate_hz=RATE_HZ)
    return Samples.join([walks, shifted(rest, 3 * WALK_S)])


def disk_mb(folder):
    total = 0
    for path in folder.rglob("*"):
        with contextlib.suppress(FileNotFoundError):
            total += 512 * path.stat().st_blocks
    return total / 2**20


def play_day(site, publisher, day):
    """Send a day, and return the most disk that was in use during it."""

    def writer(kind, sensor, placement=None):
        info = StreamInfo("home", sensor, new_stream_id(), LAYOUTS[kind], placement=placement)
        return StreamWriter(publisher, info)

    def caught_up():
        return sum(asyncio.run(admin.consumer_lag(site.kafka, timeout_s=60)).values()) < (
            MAX_LAG_FRAMES
        )

    peak_mb = 0.0
    site.api("/sensors/door", "PATCH", {"forward_to": f"Room {day}"})
    with (
        writer(Kind.ACCELERATION, "acceleration-0") as belt,
        writer(Kind.ACCELERATION, "phone", POCKET) as phone,
        writer(Kind.FLOOR, "door") as hall,
    ):
        for slot in range(SLOTS):
            due, start_s = time.monotonic() + PACE_S, day * DAY_S + slot * SLOT_S
            person = WALKERS[slot % len(WALKERS)]
            belt.write(shifted(wearable_slot(day * SLOTS + slot), start_s))
            hall.write(shifted(simulate(Kind.FLOOR, person, slot % 7), start_s))
            crossing = simulate_crossing(WALKERS[0], seed=day * SLOTS + slot)
            for sensor, samples in zip((phone, hall), crossing, strict=True):
                sensor.write(shifted(samples, start_s + SLOT_S / 2))
                sensor.flush(start_s + SLOT_S)
            if slot % 6 == 0:
                with writer(Kind.MARKERS, f"lab-{day}-{slot}") as lab:
                    lab.write(shifted(simulate(Kind.MARKERS, person, slot % 7), start_s))
                wait_for(caught_up, "the worker to catch up", interval_s=0.5)
                peak_mb = max(peak_mb, disk_mb(site.data_dir))
            time.sleep(max(0.0, due - time.monotonic()))
    publisher.flush()
    site.wait_checkpointed()
    return peak_mb


def memory_mb(site):
    found = processes.running(site.data_dir)
    return {p.role: psutil.Process(p.pid).memory_info().rss / 2**20 for p in found}


def complaints(days):
    """Compare the last two days with the second and third, by when every limit has begun to act."""
    early, late = days[1:3], days[-2:]
    for role in ROLES:
        before, after = (max(day.memory_mb[role] for day in part) for part in (early, late))
        if after > MEMORY_GROWTH * before + MEMORY_SLACK_MB:
            yield f"The memory of {role} grew from {before:.0f} to {after:.0f} MB."
    before, after = (max(day.disk_mb for day in part) for part in (early, late))
    if after > DISK_GROWTH * before:
        yield f"The data directory grew from {before:.0f} to {after:.0f} MB."
    before, after = (max(day.learned for day in part) for part in (early, late))
    if not 0 < after <= DISK_GROWTH * before:
        yield f"The learned strides went from {before} to {after}."
    walks = (3 + 2 + 2) * SLOTS + SLOTS // 6
    if days[-1].decisions < len(days) * walks:
        yield f"{len(days) * walks} walks gave only {days[-1].decisions} final decisions."


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.chaos.soak", description=__doc__)
    parser.add_argument("--days", type=int, default=7)
    args = parser.parse_args()
    if args.days < 5:
        parser.error("a trend needs at least 5 days")
    logging.disable(logging.WARNING)
    folder = Path(tempfile.mkdtemp(prefix="gaitid-soak-"))
    print(f"Simulated walks. After a failure, the logs stay in {folder}.")
    print("Frames, decisions and learned strides so far; memory and the day's peak of disk in MB.")
    titles = ("day", "frames", "decisions", "learned", *ROLES, "disk")
    print("".join(f"{title:>10}" for title in titles))
    days = []
    with ChaosHouse(folder, CONFIG, {"home": HOMES["home"]}) as site:
        pids = site.start().set_up_on_the_page().pids()
        with Publisher(site.kafka) as publisher:
            for number in range(args.days):
                peak_mb = play_day(site, publisher, number)
                frames = int(site.worker_metric("gaitid_frames_total"))
                finals = int(site.worker_metric("gaitid_decisions_total", final="true"))
                ((learned,),) = site.query("SELECT total(strides) FROM learned")
                days.append(day := Day(frames, finals, learned, memory_mb(site), peak_mb))
                row = (number + 1, frames, finals, learned, *map(day.memory_mb.get, ROLES), peak_mb)
                print("".join(f"{value:>10.0f}" for value in row), flush=True)
        found = list(complaints(days))
        if (streams := site.worker_metric("gaitid_streams")) > 3 * STREAMS_A_DAY:
            found.append(f"The worker still holds {streams:.0f} streams.")
        told = [json.loads(payload)["id"] for _, payload in site.mqtt.events]
        if not 0 < len(told) == len(set(told)):
            found.append(f"MQTT had {len(told)} events, of {len(set(told))} ids.")
        if not any(len(sighting["walks"]) > 1 for sighting in site.sightings()):
            found.append("The phone and the floor are no longer joined.")
        if site.pids() != pids:
            found.append("A process was restarted.")
        if days[-1].frames != publisher.sent:
            found.append(f"{publisher.sent} frames were sent, but {days[-1].frames} read.")
    if found:
        return "\n".join(found)
    shutil.rmtree(folder)
    print("Memory is flat, disk is bounded, and every frame was read.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
