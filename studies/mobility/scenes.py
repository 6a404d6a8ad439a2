"""What the step counter is fitted on: real walks and chores, cut and spliced as a day at home is.

No set here has counted steps. The steps are model-labelled: wherever the segmenter follows a
rhythm, a step is a peak of the acceleration's magnitude in the band of that rhythm's steps.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from gaitid_models.acceleration.steps import counting
from gaitid_models.core.samples import ACCELERATION, Array, Samples
from gaitid_models.core.strides import StrideFound
from gaitid_models.recognition.recognizer import segment
from gaitid_producers.simulators.acceleration import simulate_walk
from studies.fitting import read_set

FITTED_ON = (
    *("ankle", "knee", "pocket", "pocket-days", "waist-pace", "wrist", "pocket-chores", "chest"),
    *("front-pocket", "back-pocket", "hip", "short-pocket", "short-wrist"),
    *("campus-ankle", "campus-waist", "campus-wrist", "shin-sessions"),
)
ON_FOOT = ("walking", "stairs", "jogging")
PARTLY_ON_FOOT = ("catch", "dribbling", "kicking", "hopping", "car")
"""These hold steps at unknown times, so they can teach nothing."""
SHARES = {"wrist": 4, "waist-pace": 4, "pocket-chores": 2, "chest": 2, "hip": 2, "short-wrist": 2}
"""How much more often than the others a set's walks are drawn."""
SIMULATED_WALKS = 200

RATE_HZ = 50.0
SCENE_S = 20.0
SCENE_TICKS = round(SCENE_S * counting.TICK_HZ)
_TIME_S = np.arange(round(SCENE_S * RATE_HZ) + 1) / RATE_HZ


class Take(NamedTuple):
    """A recording at `RATE_HZ`. `steps` counts steps as they pass, and is NaN where that is unsure.

    It is None for a recording without steps.
    """

    acc_mps2: Array
    steps: Array | None


class Stock(NamedTuple):
    """Takes with steps and without, each by its set."""

    walks: dict[str, list[Take]]
    chores: dict[str, list[Take]]


def read_stock(data: Path) -> Stock:
    stock = Stock({"simulated": []}, {})
    for name in FITTED_ON:
        for one in read_set(data, name):
            if one.activity in ON_FOOT:
                stock.walks.setdefault(name, []).extend(_labelled(one.samples))
            elif one.activity not in PARTLY_ON_FOOT:
                stock.chores.setdefault(name, []).append(Take(_even(one.samples)[1], None))
    for person in range(1000, 1000 + SIMULATED_WALKS):
        stock.walks["simulated"].extend(_labelled(simulate_walk(person, 25)))
    return stock


def _even(samples: Samples) -> tuple[Array, Array]:
    time_s = np.arange(samples.time_s[0], samples.time_s[-1], 1 / RATE_HZ)
    return time_s, _at(time_s, samples.time_s, samples.values)


def _at(wanted: Array, known: Array, rows: Array) -> Array:
    return np.column_stack([np.interp(wanted, known, column) for column in rows.T])


def _labelled(samples: Samples) -> Iterator[Take]:
    events = segment(ACCELERATION, [samples])
    spans_s = np.array(
        [(e.stride.start_s, e.stride.end_s) for e in events if isinstance(e, StrideFound)]
    )
    if len(spans_s) < 2:
        return
    time_s, acc = _even(samples)
    strides_s = spans_s[:, 1] - spans_s[:, 0]
    usual_s = np.median(strides_s)
    carrier = 2 * np.cumsum(1 / np.interp(time_s, spans_s.mean(axis=1), strides_s)) / RATE_HZ
    size = np.linalg.norm(acc, axis=1)
    size -= gaussian_filter1d(size, usual_s * RATE_HZ)
    wave = gaussian_filter1d(size * np.exp(-2j * np.pi * carrier), 0.45 * usual_s * RATE_HZ)
    steps = carrier + np.unwrap(np.angle(wave)) / (2 * np.pi)
    sure = np.zeros(len(time_s), bool)
    for first, last in np.minimum(time_s.searchsorted(spans_s), len(time_s) - 1):
        steady = abs((last - first) / RATE_HZ / usual_s - 1) < 0.3
        sure[first : last + 1] |= steady and abs(steps[last] - steps[first] - 2) < 0.3
    if sure.mean() > 0.7:  # It is walking throughout, so the turns between the strides count too.
        sure |= np.abs(wave) > 0.5 * np.median(np.abs(wave[sure]))
    if sure.sum() > 2 * RATE_HZ:
        yield Take(acc, np.where(sure, steps, np.nan))


def scenes(stock: Stock, count: int, seed: int) -> tuple[Array, Array, Array]:
    """By scene and tick: the network's inputs, the steps passed, and whether the wearer steps.

    The last two are NaN where they are not known.
    """
    random = np.random.default_rng(seed)
    made = [_scene(stock, random) for _ in range(count)]
    inputs, steps, stepping = (np.array(column, np.float32) for column in zip(*made, strict=True))
    return inputs, steps, stepping


def _scene(stock: Stock, random: np.random.Generator) -> tuple[Array, Array, Array]:
    walk = _varied(_drawn(stock.walks, random), random)
    chore = _varied(_drawn(stock.chores, random), random).acc_mps2
    upright = walk.acc_mps2.mean(axis=0)
    if random.random() < 0.4:  # Standing about between bouts.
        chore = chore.mean(axis=0) + (chore - chore.mean(axis=0)) * random.uniform(0.02, 0.5)
    posture = upright + random.normal(0, random.choice([0.3, 3.0]), 3)
    chore = Rotation.align_vectors([posture], [chore.mean(axis=0)])[0].apply(chore)
    walking = _bouts(random)
    blend = gaussian_filter1d(walking, random.uniform(0.1, 0.3) * RATE_HZ)[:, None]
    acc = blend * walk.acc_mps2 + (1 - blend) * chore
    ticks_s = (np.arange(SCENE_TICKS) + 0.5) / counting.TICK_HZ
    steps = np.interp(ticks_s, _TIME_S, walk.steps)
    stepping = np.interp(ticks_s, _TIME_S, walking).round()
    stepping[(stepping > 0) & np.isnan(steps)] = np.nan
    return _inputs(acc, random), steps - np.nanmin([*steps, 1e9]) // 1, stepping


def _drawn(takes: dict[str, list[Take]], random: np.random.Generator) -> Take:
    walks = next(iter(takes.values()))[0].steps is not None
    shares = np.array([SHARES.get(name, 1) if walks else len(takes[name]) ** 0.7 for name in takes])
    of_set = list(takes.values())[random.choice(len(takes), p=shares / shares.sum())]
    return of_set[random.integers(len(of_set))]


def _drift(random: np.random.Generator, over_s: float, axes: int = 1) -> Array:
    knots_s = np.arange(0, SCENE_S + over_s, over_s)
    return _at(_TIME_S, knots_s, random.normal(size=(len(knots_s), axes)))


def _varied(take: Take, random: np.random.Generator) -> Take:
    """A scene's worth, at a tempo and a vigour that drift as they do between turns indoors."""
    indoors = take.steps is not None and random.random() < 0.5
    uneven = random.uniform(0.3, 1.9) if indoors else 0.1
    tempo = random.lognormal(-0.18, 0.18) if indoors else random.lognormal(-0.02, 0.1)
    rows = np.cumsum(tempo * np.exp(0.16 * uneven * _drift(random, 0.8)[:, 0]))
    known = np.arange(len(take.acc_mps2))
    rows += random.uniform(0, max(len(known) - rows[-1], len(known) / 10))
    # A short take is played again, and nothing is taught near the joint.
    joint = np.abs((rows + len(known) / 2) % len(known) - len(known) / 2) < RATE_HZ / 2
    rows %= len(known)
    acc = _at(rows, known, take.acc_mps2)
    mean = acc.mean(axis=0)
    gain = tempo * (random.uniform(0.3, 1.0) if indoors else random.lognormal(0, 0.15))
    gains = gain * np.exp(
        0.25 * uneven * _drift(random, 1.0) + 0.15 * uneven * _drift(random, 0.5, 3)
    )
    acc = mean + (acc - mean) @ (np.eye(3) + random.normal(0, 0.1, (3, 3))) * gains
    acc += uneven * (0.5 * _drift(random, 1.2, 3) + 0.15 * _drift(random, 0.15, 3))
    if take.steps is None:
        return Take(acc, None)
    return Take(acc, np.where(joint, np.nan, np.interp(rows, known, take.steps)))


def _bouts(random: np.random.Generator) -> Array:
    """1 while the scene is walking: throughout, never, or in bouts of a few seconds."""
    sort = random.random()
    if sort < 0.6:
        return np.full(len(_TIME_S), float(sort < 0.35))
    changes_s = np.cumsum(random.uniform(1.5, 7.0, 16)) - 2
    return (changes_s.searchsorted(_TIME_S) + random.integers(2)) % 2.0


def _inputs(acc: Array, random: np.random.Generator) -> Array:
    """As the counter sees a scene. A third of the scenes keep one sample in four, as a watch."""
    rate_hz = random.uniform(11.5, 13.5) if random.random() < 0.35 else RATE_HZ
    time_s = np.arange(0, SCENE_S + 0.2, 1 / rate_hz)
    samples = Samples.of(
        time_s, _at(time_s, _TIME_S, acc) + random.normal(0, 0.02, (len(time_s), 3))
    )
    inputs = np.zeros((SCENE_TICKS + counting.WINDOW_TICKS, counting.INPUTS), np.float32)
    state, found = np.zeros(counting.STATE_SIZE), np.zeros((counting.MAX_FOUND, 2))
    layers = np.zeros((counting.LAYER_ROWS, counting.WIDTH), np.float32)
    counting.feed(_SILENT, state, inputs, layers, found, samples.time_s, samples.values, 0, False)
    return inputs[:SCENE_TICKS] * (1, 1, *random.choice([-1, 1], 2), 1, 1)


_SILENT = np.zeros((counting.NETWORK_ROWS, counting.WIDTH), np.float32)  # It finds no step.
