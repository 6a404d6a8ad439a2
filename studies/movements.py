"""Real recordings of worn sensors, and the same as another body or device would have given them."""

from __future__ import annotations

import csv
import functools
import zlib
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, correlate, filtfilt, find_peaks

from gaitid_models.acceleration import RATE_HZ
from gaitid_models.core.samples import Array, Samples
from gaitid_producers.simulators.acceleration import simulate_walk

SOURCES = {
    "thigh": "Santos",
    "ankle": "UMAFall",
    "knee": "Barshan",
    "pocket": "MotionSense",
    "pocket-days": "McGill",
    "waist-pace": "SisFall",
    "wrist": "WISDM",
    "pocket-chores": "WISDM",
    "front-pocket": "Parker",
    "back-pocket": "Parker",
    "hip": "Parker",
    "short-pocket": "Matey-Sanz",
    "short-wrist": "Matey-Sanz",
    "chest": "Casale",
}
GATE_SOURCES = {
    "shin-sessions": "NCSU",
    "campus-ankle": "Har-Lab",
    "campus-waist": "Har-Lab",
    "campus-wrist": "Har-Lab",
    "thigh-paces": "SelfBACK",
    "wrist-paces": "SelfBACK",
    "carry-pocket": "Brajdic",
    "carry-hand": "Brajdic",
}
"""Further sets, on which only the activity network is fitted."""
ALL_SOURCES = SOURCES | GATE_SOURCES
PEOPLE_FOLDS = ("people A", "people B", "people C", "people D")
OTHER = "other"
SIMULATED = "simulated"
STRIDE_RANGES_S = {"walking": (0.8, 1.88), "stairs": (0.8, 2.1), "jogging": (0.58, 1.0)}


@dataclass(frozen=True)
class Movement:
    """One recording. `stride_s` is its usual stride, or NaN when it is not locomotion."""

    set: str
    person: str
    activity: str
    time_s: Array
    acc_mps2: Array
    stride_s: float = np.nan

    @property
    def origin(self) -> tuple[str, str]:
        """The source, and the one of `PEOPLE_FOLDS` that the person is in."""
        source = ALL_SOURCES.get(self.set, SIMULATED)
        return source, people_fold(source, self.person)

    @property
    def samples(self) -> Samples:
        return Samples.of(self.time_s, self.acc_mps2)

    def at(self, rate_hz: float) -> Movement:
        time_s = np.arange(self.time_s[0], self.time_s[-1], 1 / rate_hz)
        axes = [np.interp(time_s, self.time_s, axis) for axis in self.acc_mps2.T]
        return replace(self, time_s=time_s, acc_mps2=np.column_stack(axes))

    def played(self, tempo: float) -> Movement:
        return replace(self, time_s=self.time_s / tempo, stride_s=self.stride_s / tempo)

    def without_gravity(self) -> Movement:
        even = self.at(RATE_HZ)
        high_pass = butter(2, 0.3, "high", fs=RATE_HZ)
        return replace(even, acc_mps2=filtfilt(*high_pass, even.acc_mps2, axis=0))

    def uneven(self, random: np.random.Generator) -> Movement:
        """As if starting, turning and stopping: the tempo, the vigour and the posture drift."""

        def drift(over_s: float, axes: int = 3) -> Array:
            noise = random.normal(size=(len(even.time_s), axes))
            slow = gaussian_filter1d(noise, over_s * RATE_HZ, axis=0)
            return amount * slow / slow.std()

        even, amount = self.at(RATE_HZ), random.uniform(0.4, 1.6)
        mean = even.acc_mps2.mean(axis=0)
        acc = (even.acc_mps2 - mean) * np.exp(0.15 * drift(0.2) + 0.15 * drift(0.8, 1))
        acc += mean + 0.12 * acc.std() * drift(0.04) + 0.5 * drift(0.6)
        time_s = np.cumsum(np.exp(0.04 * drift(0.25, 1))) / RATE_HZ
        return replace(self, time_s=time_s, acc_mps2=acc)

    def varied(self, random: np.random.Generator, seconds: float) -> Movement:
        """A piece of it at another tempo and gain, perhaps at a lower rate or without gravity."""
        tempo = random.lognormal(-0.03, 0.11)
        if self.activity == "walking" and random.random() < 0.6:
            quick = random.random() < 0.55
            tempo = self.stride_s / random.uniform(*((0.58, 0.95) if quick else (1.25, 2.1)))
        spare_s = max(0.0, self.time_s[-1] - self.time_s[0] - seconds)
        from_s = self.time_s[0] + random.uniform(0, spare_s)
        rows = (self.time_s >= from_s) & (self.time_s <= from_s + seconds)
        if rows.sum() < 100:
            rows[:] = True
        acc = self.acc_mps2[rows]
        gain = tempo ** random.uniform(0, 0.8) * random.lognormal(0, 0.13)
        mixing = gain * (np.eye(3) + random.normal(0, 0.1, (3, 3)))
        acc = acc.mean(axis=0) + (acc - acc.mean(axis=0)) @ mixing
        varied = replace(self, time_s=self.time_s[rows], acc_mps2=acc).played(tempo)
        if random.random() < 0.2:
            varied = varied.without_gravity()
        return varied.at(random.uniform(16, 40)) if random.random() < 0.3 else varied


def people_fold(source: str, person: str) -> str:
    return PEOPLE_FOLDS[zlib.crc32((source + person).encode()) % len(PEOPLE_FOLDS)]


def read_movements(data: Path, name: str) -> list[Movement]:
    with (data / name / "manifest.csv").open() as manifest:
        entries = list(csv.DictReader(manifest))
    movements = []
    for entry in entries:
        rows = np.loadtxt(data / name / entry["file"], delimiter=",", skiprows=1)
        activity = "stairs" if entry["activity"].endswith("stairs") else entry["activity"]
        movement = Movement(name, entry["person"], activity, rows[:, 0], rows[:, 1:])
        movements.append(replace(movement, stride_s=_usual_stride_s(movement)))
    return movements


def grouped(movements: list[Movement]) -> dict[tuple[str, str], list[Movement]]:
    """By set and activity, with all that is not locomotion as `OTHER`."""
    groups: dict[tuple[str, str], list[Movement]] = {}
    for movement in movements:
        activity = movement.activity if movement.activity in STRIDE_RANGES_S else OTHER
        groups.setdefault((movement.set, activity), []).append(movement)
    return groups


@functools.cache
def made_up_walks() -> list[Movement]:
    """The simulator's people, and walks of a few harmonics, smoother than any recorded here."""
    walks = []
    for person in range(1000, 2500):
        samples = simulate_walk(person, 10)
        walk = Movement(SIMULATED, str(person), "walking", samples.time_s, samples.values)
        walks.append(replace(walk, stride_s=_usual_stride_s(walk)))
    # Harmonics 1 to 4 of the forward, upward and sideways movement.
    trunk = np.array([[0, 0, 0.5], [1.2, 2, 0], [0, 0, 0.2], [0.3, 0.6, 0]])
    arm = np.array([[2, 0.2, 0.2], [0.2, 1.6, 0], [0.2, 0, 0], [0, 0.2, 0]])
    random, time_s = np.random.default_rng(0), np.arange(1200) / RATE_HZ
    cycles = np.arange(1, 5)[:, None] * time_s[:, None, None] / 1.1
    for person, usual in enumerate([trunk, trunk, arm] * 60):
        sizes = usual * random.uniform(np.array([[0.5], [0.5], [0], [0]]), 1.5, (4, 3))
        acc = np.sum(sizes * np.sin(2 * np.pi * (cycles + random.random((4, 3)))), axis=1)
        acc += random.normal([0, 9.81, 0], random.uniform(0.02, 0.2), acc.shape)
        walks.append(Movement("smooth", str(person), "walking", time_s, acc, 1.1))
    return walks


def _usual_stride_s(movement: Movement) -> float:
    """The shortest lag at which the whole recording repeats, and its magnitude does twice.

    The signal is whitened first, so that the sway, which changes sign with each step, counts fully.
    """
    if movement.activity not in STRIDE_RANGES_S:
        return np.nan
    acc = movement.at(RATE_HZ).acc_mps2
    band = butter(2, (0.55, 4), "band", fs=RATE_HZ)
    whole = _autocorrelation(filtfilt(*band, acc, axis=0))
    steps = _autocorrelation(filtfilt(*band, np.linalg.norm(acc, axis=1))[:, None])
    lags = np.arange(*(round(limit_s * RATE_HZ) for limit_s in STRIDE_RANGES_S[movement.activity]))
    alike = whole[lags] + 0.4 * np.minimum(steps[lags // 2], 0.3) + 0.3 * steps[lags]
    peaks = find_peaks(alike, height=0.75 * alike.max(), distance=15)[0]
    return float(lags[min(peaks, default=alike.argmax())]) / RATE_HZ


def _autocorrelation(columns: Array) -> Array:
    white = np.tanh(np.linalg.svd(columns, full_matrices=False)[0] * np.sqrt(len(columns)))
    alike = np.sum([correlate(column, column)[len(column) - 1 :] for column in white.T], axis=0)
    return alike / alike[0]
