"""Compiled kernels that reduce a stride to its shape, and lay one shape over others.

A shape is float32 (3, `POINTS`): one cycle with zero mean and unit energy. With gravity, axis 0 is
the vertical. Two shapes are at a distance of half their squared difference, which is 1 minus their
correlation.
"""

from __future__ import annotations

import numpy as np

from gaitid_models.acceleration import MIN_GRAVITY_MPS2
from gaitid_models.core.samples import Array
from gaitid_models.numerics.compiling import kernel
from gaitid_models.numerics.lanes import WIDTH, Lanes, filled, load, scratch, store

# A stride's shape, and its alignment. Chosen by trying values on the public wearable sets.
POINTS = 64
WHITENING = 0.5  # 0 keeps the size of each direction, and 1 makes them all equal.
BAND = 4  # How many points a warp may run ahead or behind.
WARP_COST = 0.3 / POINTS  # Of each step off the diagonal, in squared distance.

CELLS = 2 * BAND + 1  # In a row of the band.
UNREACHABLE = 1e6

_COARSE = POINTS // 2  # Every other shift is tried first.

# A circular filter as a matrix. It removes the mean, and slightly lifts the higher harmonics, which
# differ more between people.
_GAINS = np.append(np.arange(POINTS // 2) ** 0.1, 0)
_EMPHASIS = np.fft.irfft(np.fft.rfft(np.eye(POINTS)) * _GAINS).astype(np.float32)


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
def _variance(acc: Array) -> float:
    """Of (n, 3) samples, summed over the axes."""
    variance = 0.0
    for k in range(3):
        total = squares = 0.0
        for i in range(len(acc)):
            value = np.float64(acc[i, k])
            total, squares = total + value, squares + value * value
        variance += squares / len(acc) - (total / len(acc)) ** 2
    return max(variance, 0.0)


@kernel
def describe(acc: Array, shape: Array, traits: Array) -> bool:
    """Fill in a stride's `shape` and the `traits` that it leaves out; True if it has gravity.

    The traits are the logarithms of the size of the vertical and of the two principal horizontal
    directions, less their mean; then of the stride's length in samples, and of its root mean square
    acceleration in m/s².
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
                value += _EMPHASIS[i, j] * coarse[k, j]
            shape[k, i] = value

    matrix, vectors = np.zeros((3, 3)), np.empty((3, 3))
    gravity = np.sqrt(mean[0] ** 2 + mean[1] ** 2 + mean[2] ** 2)
    upright = gravity > MIN_GRAVITY_MPS2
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
    traits[3], traits[4] = np.log(size), np.log(_variance(acc) + 1e-6) / 2

    _cross(shape, np.int64(0), shape, matrix)
    _raise_to(matrix, -WHITENING / 2, 1e-3, vectors)
    _turn(shape, matrix)
    _soften(shape)
    return upright


@kernel
def _agreement(c: Array, at: int | np.int64, upright: bool) -> float:
    """How well the shift with the cross-covariance `c[:, at]` would fit after the best rotation."""
    level = c[4, at] ** 2 + c[5, at] ** 2 + c[7, at] ** 2 + c[8, at] ** 2
    if upright:
        turning = abs(c[4, at] * c[8, at] - c[5, at] * c[7, at])
        return c[0, at] + np.sqrt(level + turning + turning)
    return level + c[0, at] ** 2 + c[1, at] ** 2 + c[2, at] ** 2 + c[3, at] ** 2 + c[6, at] ** 2


@kernel
def _coarse_shift(dealt: Array, mode: Array, upright: bool, c: Array) -> tuple[int, float]:
    """The even shift that agrees best, and how well. `c` is scratch space.

    `dealt` is the shape from point 2 on, as (even or odd, axis, point), so each lane has a shift.
    """
    for first in range(0, _COARSE, WIDTH):
        c00 = c01 = c02 = c10 = c11 = c12 = c20 = c21 = c22 = filled(0)
        for i in range(POINTS):
            odd, at = i & 1, first + (i >> 1)
            x, y, z = (
                load(dealt, (odd, 0, at)),
                load(dealt, (odd, 1, at)),
                load(dealt, (odd, 2, at)),
            )
            u, v, w = mode[0, i], mode[1, i], mode[2, i]
            c00, c11, c12, c21, c22 = (
                c00 + x * u,
                c11 + y * v,
                c12 + y * w,
                c21 + z * v,
                c22 + z * w,
            )
            if not upright:
                c01, c02, c10, c20 = c01 + x * v, c02 + x * w, c10 + y * u, c20 + z * u
        for row, sums in enumerate((c00, c01, c02, c10, c11, c12, c20, c21, c22)):
            store(c, (row, first), sums)
    shift, peak = 2, -UNREACHABLE
    for at in range(_COARSE):
        agreement = _agreement(c, at, upright)
        if agreement > peak:
            shift, peak = 2 + 2 * at, agreement
    return shift, peak


@kernel
def _shift(
    twice: Array, shift: int, peak: float, mode: Array, upright: bool, c: Array, out: Array
) -> None:
    """Put in `out` the shape at the best shift near this one, to a fraction of a point."""
    column = c.reshape(9, 1)

    def agreement(other: int) -> float:
        _cross(twice, other, mode, c)
        return _agreement(column, np.int64(0), upright)

    before, after = agreement(shift - 1), agreement(shift + 1)
    if after > max(peak, before):
        shift, before, peak, after = shift + 1, peak, after, agreement(shift + 2)
    elif before > peak:
        shift, before, peak, after = shift - 1, agreement(shift - 2), before, peak
    part = min(max((after - before) / (2 * max(2 * peak - before - after, 1e-9)), -1.0), 1.0)
    for k in range(3):
        for i in range(0, POINTS, WIDTH):
            at = shift + i
            p, q, r = load(twice, (k, at - 1)), load(twice, (k, at)), load(twice, (k, at + 1))
            store(out, (k, i), q + part / 2 * (r - p + part * (p - q - q + r)))


@kernel
def cheapest(x: Lanes, y: Lanes, z: Lanes, straight: Lanes, held: Lanes, left: Lanes) -> Lanes:
    """A cell of DTW, from the difference there and the three cells that lead to it."""
    here = x * x + y * y + z * z
    return min(here + min(straight, held + WARP_COST), left + (here + WARP_COST))


@kernel
def _warp(shapes: Array, modes: Array, cost: Array) -> None:
    """DTW in a circular band, of a shape and a mode in each lane of (3, `POINTS`, `WIDTH`).

    Row i + 1 of `cost` is for point i of the modes. Its first and last cell are `UNREACHABLE`.
    """
    for w in range(CELLS + 2):
        store(cost, (0, w, 0), 0.0 if 0 < w <= CELLS else UNREACHABLE)
    for i in range(POINTS):
        x, y, z = load(modes, (0, i, 0)), load(modes, (1, i, 0)), load(modes, (2, i, 0))
        left = filled(UNREACHABLE)
        store(cost, (i + 1, 0, 0), left)
        store(cost, (i + 1, CELLS + 1, 0), left)
        for w in range(CELLS):
            j = (i + w - BAND) & (POINTS - 1)
            a, b, c = (
                load(shapes, (0, j, 0)) - x,
                load(shapes, (1, j, 0)) - y,
                load(shapes, (2, j, 0)) - z,
            )
            left = cheapest(a, b, c, load(cost, (i, w + 1, 0)), load(cost, (i, w + 2, 0)), left)
            store(cost, (i + 1, w + 1, 0), left)


@kernel
def _follow_back(shapes: Array, cost: Array, path: Array, warped: Array) -> None:
    """Give each point of `warped` the mean of the points that `_warp` has laid on it.

    `path` (`CELLS` + 1, `WIDTH`) is 1 where a lane's path enters the row, and 0 elsewhere.
    """
    for i in range(POINTS - 1, -1, -1):
        x = y = z = count = leftward = onward = filled(0)
        for w in range(CELLS - 1, -1, -1):
            here, j = load(path, (w, 0)) + leftward, (i + w - BAND) & (POINTS - 1)
            x, y = x + here * load(shapes, (0, j, 0)), y + here * load(shapes, (1, j, 0))
            z, count = z + here * load(shapes, (2, j, 0)), count + here
            straight, held = load(cost, (i, w + 1, 0)), load(cost, (i, w + 2, 0)) + WARP_COST
            leftward = here * (load(cost, (i + 1, w, 0)) + WARP_COST < min(straight, held))
            holding = (here - leftward) * (held < straight)
            store(path, (w + 1, 0), onward + holding)
            onward = here - leftward - holding
        store(path, (0, 0), onward)
        for k, total in enumerate((x, y, z)):
            store(warped, (k, i, 0), total / count)


@kernel
def _bend(turned: Array, modes: Array, warped: Array, distances: Array) -> None:
    """Bend each of at most `WIDTH` shapes in time to fit its mode, and note the distance left."""
    shapes, others = scratch(3, POINTS, WIDTH), scratch(3, POINTS, WIDTH)
    cost, path = scratch(POINTS + 1, CELLS + 2, WIDTH), scratch(1, CELLS + 1, WIDTH)[0]
    for m in range(len(modes)):
        for k in range(3):
            for i in range(POINTS):
                shapes[k, i, m], others[k, i, m] = turned[m, k, i], modes[m, k, i]
    _warp(shapes, others, cost)
    for m in range(len(modes)):
        w = 0
        for other in range(CELLS):
            if cost[POINTS, other + 1, m] < cost[POINTS, w + 1, m]:
                w = other
        path[w, m], distances[m] = 1, cost[POINTS, w + 1, m] / 2
    _follow_back(shapes, cost, path, others)
    for m in range(len(modes)):
        for k in range(3):
            for i in range(POINTS):
                warped[m, k, i] = others[k, i, m]


@kernel
def align(
    shape: Array, upright: bool, modes: Array, turned: Array, warped: Array, distances: Array
) -> None:
    """Lay `shape` over each of `modes`: shifted and rotated in `turned`, then also `warped`.

    An `upright` shape turns only about the vertical. Mirror images are allowed, so that a sensor
    may move to the other leg.
    """
    twice, dealt = np.empty((3, 2 * POINTS + 4), np.float32), np.empty((2, 3, POINTS), np.float32)
    for k in range(3):
        for i in range(2 * POINTS + 4):
            twice[k, i] = shape[k, i & (POINTS - 1)]
        for i in range(POINTS):
            dealt[0, k, i], dealt[1, k, i] = twice[k, 2 * i + 2], twice[k, 2 * i + 3]
    c, square, rotation = np.empty((3, 3)), np.empty((3, 3)), np.empty((3, 3))
    crosses = np.empty((9, _COARSE), np.float32)
    for m in range(len(modes)):
        mode, out = modes[m], turned[m]
        shift, peak = _coarse_shift(dealt, mode, upright, crosses)
        _shift(twice, shift, peak, mode, upright, c, out)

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
    for first in range(0, len(modes), WIDTH):
        some = slice(first, min(first + WIDTH, len(modes)))
        _bend(turned[some], modes[some], warped[some], distances[some])
