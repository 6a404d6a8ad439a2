"""The hyperspherical classifier of Hang et al. 2011, section 3."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from gaitid_models.core.samples import Array

VOLUME_POWER = 8
"""The paper breaks a tie by the radius to this power."""
GONE = -1.0
"""The radius of a sphere that has given up its last sample."""

_MAX_ROUNDS = 50
"""Of 2-means, which usually settles in a few."""


def distances(points: Array, centres: Array) -> Array:
    """Euclidean distances, as (points, centres)."""
    gaps = points[:, None] - centres
    return np.sqrt(np.einsum("pcd,pcd->pc", gaps, gaps))


def grow(samples: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """The centres and radii of up to `count` spheres that together hold every sample.

    The largest cluster is split by 2-means and all samples go to their nearest centre, until
    there are enough clusters. A cluster of identical samples cannot split and is passed over.
    """
    centres = samples.mean(axis=0, keepdims=True)
    cluster = np.zeros(len(samples), dtype=int)
    for _ in range(2 * count):
        if len(centres) >= count:
            break
        for largest in np.argsort(-np.bincount(cluster), kind="stable"):
            if (halves := _two_means(samples[cluster == largest], rng)) is not None:
                break
        else:
            break
        centres = np.concatenate([np.delete(centres, largest, axis=0), halves])
        used, cluster = np.unique(distances(samples, centres).argmin(axis=1), return_inverse=True)
        centres = centres[used]
    radii = np.zeros(len(centres))
    np.maximum.at(radii, cluster, distances(samples, centres)[np.arange(len(samples)), cluster])
    return centres, radii


def contractions(centres: Array, radii: Array, samples: Array, intruders: Array) -> Iterator[Array]:
    """The radii after each contraction, one sphere at a time, until no sphere is left.

    The sphere that sheds the most intruders by retreating to its second farthest sample does so.
    A tie goes to the largest R^8 - P^8. When none would shed any, the third farthest is tried, and
    so on. Samples equally far count as one, and a sphere that runs out of samples is `GONE`.

    The paper stops when no intruder is left. From there on every step is a tie at none shed, and
    the same rules carry on, so that any sensitivity can be had, even without intruders.
    """
    own, foreign = distances(samples, centres).T, distances(intruders, centres).T
    rows = np.arange(len(centres))
    # Each sphere's possible radii from the largest down, and the intruders inside each.
    steps = np.full((len(centres), len(samples) + 2), GONE)
    for sphere in rows:
        inside = np.unique(own[sphere][own[sphere] < radii[sphere]])[::-1]
        steps[sphere, : len(inside) + 1] = [radii[sphere], *inside]
    held = np.array([np.searchsorted(np.sort(foreign[s]), steps[s], side="right") for s in rows])
    volume = np.maximum(steps, 0) ** VOLUME_POWER
    at = np.zeros(len(centres), dtype=int)
    while (alive := steps[rows, at] != GONE).any():
        now = held[rows, at]
        first_to_shed = (held < now[:, None]).argmax(axis=1)
        depth = (first_to_shed - at)[now > 0].min() if now.any() else 1
        to = np.minimum(at + depth, steps.shape[1] - 1)
        shed = np.where(alive, now - held[rows, to], -1)
        chosen = np.lexsort((volume[rows, at] - volume[rows, to], shed))[-1]
        at[chosen] = to[chosen]
        yield steps[rows, at]


def contract(
    centres: Array, radii: Array, samples: Array, intruders: Array, sensitivities: Sequence[float]
) -> list[Array]:
    """For each sensitivity, the last radii that still hold that share of the samples."""
    own = distances(samples, centres)
    found = [radii] * len(sensitivities)
    for smaller in contractions(centres, radii, samples, intruders):
        kept = (own <= smaller).any(axis=1).mean() + 1e-9
        if kept < min(sensitivities):
            break
        found = [smaller if kept >= s else r for s, r in zip(sensitivities, found, strict=True)]
    return found


def outside(points: Array, centres: Array, radii: Array) -> Array:
    """How far each point lies outside the spheres; zero or less is the paper's acceptance."""
    left = radii != GONE
    beyond: Array = (distances(points, centres[left]) - radii[left]).min(axis=1)
    return beyond


def _two_means(samples: Array, rng: np.random.Generator) -> Array | None:
    first = samples[rng.integers(len(samples))]
    squared = ((samples - first) ** 2).sum(axis=1)
    if squared.max() < 1e-12:
        return None
    second = samples[rng.choice(len(samples), p=squared / squared.sum())]
    side = np.zeros(len(samples), dtype=bool)
    for _ in range(_MAX_ROUNDS):
        nearer_second = (samples - (first + second) / 2) @ (second - first) > 0
        if (nearer_second == side).all():
            break
        side = nearer_second
        first, second = samples[~side].mean(axis=0), samples[side].mean(axis=0)
    return np.array([first, second])
