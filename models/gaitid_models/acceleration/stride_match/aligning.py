"""Compiled kernels that reduce a stride to its shape, and lay one shape over others.

A shape is float32 (3, `POINTS`): one cycle with zero mean and unit energy. With gravity, axis 0 is
the vertical. Two shapes are at a distance of half their squared difference, which is 1 minus their
correlation.
"""

from __future__ import annotations

import numpy as np

from gaitid_models.compiling import kernel
from gaitid_models.samples import Array

POINTS = 64
GRAVITY_MPS2 = 5.0  # A smaller mean says that the device has removed gravity.
WHITENING = 0.5  # 0 keeps the size of each direction, and 1 makes them all equal.
BAND = 4  # How many points a warp may run ahead or behind.
WARP_COST = 0.3 / POINTS

_WIDTH = 2 * BAND + 1
_FAR = 1e6


@kernel
def _eigen(matrix: Array, vectors: Array) -> None:
    """Diagonalise a symmetric 3×3 matrix in place, by Jacobi rotations."""
    for j in range(3):
        for k in range(3):
            vectors[j, k] = j == k
    for turn in range(15):
        p, q = turn % 3, (turn + 1) % 3
        if abs(matrix[p, q]) <= 1e-7 * (matrix[p, p] + matrix[q, q]) + 1e-30:
            continue
        ratio = (matrix[q, q] - matrix[p, p]) / (2 * matrix[p, q])
        tangent = np.copysign(1.0, ratio) / (abs(ratio) + np.sqrt(ratio * ratio + 1))
        cos = 1 / np.sqrt(tangent * tangent + 1)
        sin = tangent * cos
        for k in range(3):
            a, b = matrix[k, p], matrix[k, q]
            matrix[k, p], matrix[k, q] = cos * a - sin * b, sin * a + cos * b
            a, b = vectors[k, p], vectors[k, q]
            vectors[k, p], vectors[k, q] = cos * a - sin * b, sin * a + cos * b
        for k in range(3):
            a, b = matrix[p, k], matrix[q, k]
            matrix[p, k], matrix[q, k] = cos * a - sin * b, sin * a + cos * b


@kernel
def _raise_to(matrix: Array, exponent: float, floor: float, vectors: Array) -> None:
    """Replace a symmetric matrix by its power, with `floor` added to each eigenvalue."""
    _eigen(matrix, vectors)
    a = (abs(matrix[0, 0]) + floor) ** exponent
    b = (abs(matrix[1, 1]) + floor) ** exponent
    c = (abs(matrix[2, 2]) + floor) ** exponent
    for j in range(3):
        for k in range(3):
            matrix[j, k] = (
                a * vectors[j, 0] * vectors[k, 0]
                + b * vectors[j, 1] * vectors[k, 1]
                + c * vectors[j, 2] * vectors[k, 2]
            )


@kernel
def _cross(a: Array, shift: int | np.int64, b: Array, out: Array) -> None:
    """The 3×3 cross-covariance of `a` from `shift` on with `b`."""
    c00 = c01 = c02 = c10 = c11 = c12 = c20 = c21 = c22 = np.float32(0)
    for i in range(POINTS):
        at = np.uint64(shift + i)  # Unsigned, or the check for a negative index stops SIMD.
        x, y, z = a[0, at], a[1, at], a[2, at]
        u, v, w = b[0, i], b[1, i], b[2, i]
        c00, c01, c02 = c00 + x * u, c01 + x * v, c02 + x * w
        c10, c11, c12 = c10 + y * u, c11 + y * v, c12 + y * w
        c20, c21, c22 = c20 + z * u, c21 + z * v, c22 + z * w
    out[0, 0], out[0, 1], out[0, 2] = c00, c01, c02
    out[1, 0], out[1, 1], out[1, 2] = c10, c11, c12
    out[2, 0], out[2, 1], out[2, 2] = c20, c21, c22


@kernel
def _turn(shape: Array, matrix: Array) -> None:
    """Multiply each point, as a row, by `matrix`, and scale the shape to unit energy."""
    energy = 1e-20
    for i in range(POINTS):
        x, y, z = shape[0, i], shape[1, i], shape[2, i]
        for k in range(3):
            value = x * matrix[0, k] + y * matrix[1, k] + z * matrix[2, k]
            shape[k, i] = value
            energy += value * value
    scale = np.float32(1 / np.sqrt(energy))
    for k in range(3):
        for i in range(POINTS):
            shape[k, i] *= scale


@kernel
def _soften(shape: Array) -> None:
    """Shrink the peaks: how hard a heel lands varies more with pace and shoes than the rest."""
    for i in range(POINTS):
        power = shape[0, i] ** 2 + shape[1, i] ** 2 + shape[2, i] ** 2
        gain = np.float32(1 / np.sqrt(np.sqrt(power * POINTS + 2)))
        for k in range(3):
            shape[k, i] *= gain
    identity = np.zeros((3, 3))
    for k in range(3):
        identity[k, k], total = 1.0, 0.0
        for i in range(POINTS):
            total += shape[k, i]
        for i in range(POINTS):
            shape[k, i] -= total / POINTS
    _turn(shape, identity)


@kernel
def describe(acc: Array, emphasis: Array, shape: Array, traits: Array) -> bool:
    """Fill in a stride's `shape` and the `traits` that it leaves out; True if it has gravity.

    `emphasis` is a circular filter as a matrix. The traits are the logarithms of the size of the
    vertical and of the two principal horizontal directions, less their mean, and then of the
    stride's length.
    """
    size = len(acc)
    reach = max(size / POINTS, 1.0)
    coarse, mean = np.empty((3, POINTS), np.float32), np.zeros(3)
    for i in range(POINTS):
        centre = i * size / POINTS
        x = y = z = total = 0.0
        for j in range(int(centre - reach + size + 1) - size, int(centre + reach) + 1):
            weight, row = max(reach - abs(j - centre), 0.0), j - size if j >= size else j
            x, y, z = x + weight * acc[row, 0], y + weight * acc[row, 1], z + weight * acc[row, 2]
            total += weight
        coarse[0, i], coarse[1, i], coarse[2, i] = x / total, y / total, z / total
    for k in range(3):
        for i in range(POINTS):
            mean[k] += coarse[k, i] / POINTS
        for i in range(POINTS):
            value = np.float32(0)
            for j in range(POINTS):
                value += emphasis[i, j] * coarse[k, j]
            shape[k, i] = value

    matrix, vectors = np.zeros((3, 3)), np.empty((3, 3))
    gravity = np.sqrt(mean[0] ** 2 + mean[1] ** 2 + mean[2] ** 2)
    upright = gravity > GRAVITY_MPS2
    # A Householder reflection that takes gravity to axis 0.
    sign = np.copysign(1.0, mean[0])
    mean[0] += sign * gravity
    for j in range(3):
        for k in range(3):
            matrix[j, k] = sign * (mean[j] * mean[k] / (gravity * abs(mean[0]) + 1e-20) - (j == k))
    _turn(shape, matrix)

    _cross(shape, np.int64(0), shape, matrix)
    if upright:
        matrix[0, 1] = matrix[0, 2] = matrix[1, 0] = matrix[2, 0] = 0.0
    _eigen(matrix, vectors)
    a, b, c = matrix[0, 0], max(matrix[1, 1], matrix[2, 2]), min(matrix[1, 1], matrix[2, 2])
    if not upright:
        a, b, c = max(a, b), max(min(a, b), c), min(a, c)
    a, b, c = np.log(a + 1e-3), np.log(b + 1e-3), np.log(c + 1e-3)
    level = (a + b + c) / 3
    traits[0], traits[1], traits[2] = (a - level) / 2, (b - level) / 2, (c - level) / 2
    traits[3] = np.log(size)

    _cross(shape, np.int64(0), shape, matrix)
    _raise_to(matrix, -WHITENING / 2, 1e-3, vectors)
    _turn(shape, matrix)
    _soften(shape)
    return upright


@kernel
def _agreement(twice: Array, shift: int, mode: Array, upright: bool, c: Array) -> float:
    """How well a shift would fit after the best rotation; `c` is scratch space."""
    _cross(twice, shift, mode, c)
    level = c[1, 1] ** 2 + c[1, 2] ** 2 + c[2, 1] ** 2 + c[2, 2] ** 2
    if upright:
        return c[0, 0] + np.sqrt(level + 2 * abs(c[1, 1] * c[2, 2] - c[1, 2] * c[2, 1]))
    return level + c[0, 0] ** 2 + c[0, 1] ** 2 + c[0, 2] ** 2 + c[1, 0] ** 2 + c[2, 0] ** 2


@kernel
def _warp(shape: Array, mode: Array, cost: Array, warped: Array) -> float:
    """Bend `shape` in time to fit `mode`, by DTW in a circular band; returns the distance left."""
    step = np.float32(WARP_COST)
    for i in range(POINTS):
        x, y, z = mode[0, i], mode[1, i], mode[2, i]
        left = np.float32(_FAR)
        for w in range(_WIDTH):
            j = (i + w - BAND) & (POINTS - 1)
            here = (shape[0, j] - x) ** 2 + (shape[1, j] - y) ** 2 + (shape[2, j] - z) ** 2
            left = here + min(min(cost[i, w + 1], cost[i, w + 2] + step), left + step)
            cost[i + 1, w + 1] = left
    w = 0
    for other in range(_WIDTH):
        if cost[POINTS, other + 1] < cost[POINTS, w + 1]:
            w = other
    distance = cost[POINTS, w + 1] / 2
    for i in range(POINTS - 1, -1, -1):
        x = y = z = count = np.float32(0)
        while True:
            j = (i + w - BAND) & (POINTS - 1)
            x, y, z = x + shape[0, j], y + shape[1, j], z + shape[2, j]
            count += np.float32(1)
            straight, held = cost[i, w + 1], cost[i, w + 2] + step
            if w > 0 and cost[i + 1, w] + step < min(straight, held):
                w -= 1
            else:
                w += w + 1 < _WIDTH and held < straight
                break
        warped[0, i], warped[1, i], warped[2, i] = x / count, y / count, z / count
    return distance


@kernel
def align(
    shape: Array, upright: bool, modes: Array, turned: Array, warped: Array, distances: Array
) -> None:
    """Lay `shape` over each of `modes`: shifted and rotated in `turned`, then also `warped`.

    An `upright` shape turns only about the vertical. Mirror images are allowed, so that a sensor
    may move to the other leg.
    """
    twice = np.empty((3, 2 * POINTS + 4), np.float32)
    for k in range(3):
        for i in range(2 * POINTS + 4):
            twice[k, i] = shape[k, i & (POINTS - 1)]
    cost = np.empty((POINTS + 1, _WIDTH + 2), np.float32)
    for i in range(POINTS + 1):
        for w in range(_WIDTH + 2):
            cost[i, w] = 0.0 if 0 < w <= _WIDTH else _FAR
    c, square, rotation = np.empty((3, 3)), np.empty((3, 3)), np.empty((3, 3))
    for m in range(len(modes)):
        mode, out = modes[m], turned[m]
        shift, peak = 2, -_FAR
        for other in range(2, POINTS + 2, 2):
            agreement = _agreement(twice, other, mode, upright, c)
            if agreement > peak:
                shift, peak = other, agreement
        before = _agreement(twice, shift - 1, mode, upright, c)
        after = _agreement(twice, shift + 1, mode, upright, c)
        if after > max(peak, before):
            shift, before, peak = shift + 1, peak, after
            after = _agreement(twice, shift + 1, mode, upright, c)
        elif before > peak:
            shift, peak, after = shift - 1, before, peak
            before = _agreement(twice, shift - 1, mode, upright, c)
        part = np.float32((after - before) / (2 * max(2 * peak - before - after, 1e-9)))
        part = min(max(part, np.float32(-1)), np.float32(1))
        for k in range(3):
            for i in range(POINTS):
                at = np.uint64(shift + i - 1)
                p, q, r = twice[k, at], twice[k, at + np.uint64(1)], twice[k, at + np.uint64(2)]
                out[k, i] = q + part * np.float32(0.5) * (r - p + part * (p - q - q + r))

        # The best rotation is the orthogonal factor of the cross-covariance.
        _cross(out, np.int64(0), mode, c)
        if upright:
            c[0, 0] = 1.0
            c[0, 1] = c[0, 2] = c[1, 0] = c[2, 0] = 0.0
        for j in range(3):
            for k in range(3):
                square[j, k] = c[0, j] * c[0, k] + c[1, j] * c[1, k] + c[2, j] * c[2, k]
        _raise_to(square, -0.5, 1e-12, rotation)
        for j in range(3):
            for k in range(3):
                rotation[j, k] = (
                    c[j, 0] * square[0, k] + c[j, 1] * square[1, k] + c[j, 2] * square[2, k]
                )
        _turn(out, rotation)
        distances[m] = _warp(out, mode, cost, warped[m])
