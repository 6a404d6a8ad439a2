"""The dynamic programme behind DTW and curve aligning, run on many templates at once.

Each cell of the programme waits for its neighbour, so one pair of sequences cannot use vector
instructions. Templates are independent, so they lie side by side on the innermost axis.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.numerics.compiling import exact_kernel

LANES = 32
"""So many templates lie side by side."""

# Stands in for infinity, which the compiler is told never occurs.
_UNREACHABLE = 1e30


class Bank:
    """Sequences of (length, channels) in blocks of `LANES`, similar lengths together.

    Costs are added up in `dtype`.
    """

    def __init__(self, sequences: Sequence[Array], channels: int, dtype: type = float) -> None:
        lengths = np.array([len(sequence) for sequence in sequences], dtype=np.int64)
        if not lengths.all():
            raise ValueError("a template is empty")
        order = np.argsort(lengths, kind="stable")
        blocks = -(-len(order) // LANES)
        self._channels = channels
        self._slots = np.argsort(order)
        self._lengths = np.zeros((blocks, LANES), dtype=np.int64)
        self._lengths.flat[: len(order)] = lengths[order]
        values = np.zeros((blocks, channels, lengths.max(initial=1), LANES), dtype)
        for slot, sequence in zip(self._slots, sequences, strict=True):
            rows = np.reshape(sequence, (-1, channels))
            values[slot // LANES, :, : len(rows), slot % LANES] = rows.T
        self._values = values.reshape(blocks, channels * values.shape[2] * LANES)

    def costs(self, query: Array, wanted: Array | None = None) -> Array:
        """The cost of the cheapest path from the first pair to the last, for each template.

        A pair costs its absolute difference, summed over the one or two channels.
        `wanted` holds the numbers of the templates, if not all are needed.
        """
        rows = np.array(query, dtype=self._values.dtype).reshape(-1, self._channels)
        if not len(rows):
            raise ValueError("the query is empty")
        if wanted is None:
            return np.ravel(_cheapest(rows, self._values, self._lengths))[self._slots]
        slots = np.zeros(-(-len(wanted) // LANES) * LANES, int)
        slots[: len(wanted)] = self._slots[wanted]
        return np.ravel(_cheapest(rows, *_gathered(self._values, self._lengths, slots)))[
            : len(wanted)
        ]


@exact_kernel
def _gathered(values: Array, lengths: Array, slots: Array) -> tuple[Array, Array]:
    """The templates in `slots`, as blocks of their own."""
    blocks = len(slots) // LANES
    chosen = np.empty((blocks, values.shape[1]), values.dtype)
    sizes = np.empty((blocks, LANES), np.int64)
    for place, slot in enumerate(slots):
        (block, lane), (old_block, old_lane) = divmod(place, LANES), divmod(slot, LANES)
        sizes[block, lane] = lengths[old_block, old_lane]
        for row in range(0, values.shape[1], LANES):
            chosen[block, row + lane] = values[old_block, row + old_lane]
    return chosen, sizes


@exact_kernel
def _cheapest(query: Array, values: Array, lengths: Array) -> Array:
    channels = query.shape[1]
    costs = np.empty(lengths.shape)
    for block in range(len(values)):
        templates, longest = values[block], lengths[block].max()
        above = np.full((longest + 1) * LANES, _UNREACHABLE, values.dtype)
        row = above.copy()
        above[:LANES] = 0.0
        # One flat loop over columns and lanes: each cell needs the one LANES before it, a distance
        # that the compiler can see. Unsigned indices spare it the test for negative ones.
        cells, lanes = np.uint64(longest * LANES), np.uint64(LANES)
        for i in range(len(query)):
            first, second = query[i, 0], query[i, channels - 1]
            if channels == 1:
                for k in range(cells):
                    cost = abs(first - templates[k])
                    row[k + lanes] = cost + min(min(above[k], above[k + lanes]), row[k])
            else:
                others = templates[len(templates) // 2 :]
                for k in range(cells):
                    cost = abs(first - templates[k]) + abs(second - others[k])
                    row[k + lanes] = cost + min(min(above[k], above[k + lanes]), row[k])
            above, row = row, above
            row[:LANES] = _UNREACHABLE
        for lane in range(LANES):
            costs[block, lane] = above[lengths[block, lane] * LANES + lane]
    return costs
