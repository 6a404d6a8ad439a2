"""The three arrays that the kernels work on, and the names of their entries.

`signal` (SIGNAL_ROWS, 3) holds the latest grid samples in m/s². `state` (STATE_SIZE,) holds
everything else that lasts from one call to the next. Checkpoints store it as it is, so an entry
may be added at its end, and none may move. `found` (FOUND_ROWS, 4) takes the results of one call.
"""

from gaitid_models.acceleration.segmentation.cutting.tuning import MAX_OPENING_STRIDES

SIGNAL_ROWS = 896  # The search window, and room to add to it before it must be moved up.

# Entries of `state`. Positions count grid samples since the last gap.
STARTED = 0  # 1 once there is a sample.
ORIGIN_S = 1  # The time of position 0.
LAST_S = 2  # The time of the last input sample.
COUNT = 3  # Grid samples so far.
BASE = 4  # The position of `signal[0]`.
OLDEST = 5  # The first position that is still needed.
DUE = 6  # The `COUNT` at which to examine the signal again.
CUT = 7  # The position at which the last stride ended.
PERIOD = 8  # The length of the last stride while a rhythm is followed, and otherwise 0.
WALKING = 9  # 1 while a walk is open.
RESTING = 10  # Grid samples since the last movement.
POWER = 11  # The moving average of the movement's power.
FOUND = 12  # The rows of `found` that this call has filled.
CELL_FILLED = 13  # The part of the current grid cell that `CELL_AREA` covers, from 0 to 1.
LAST_SAMPLE = 14  # Three axes: the last input sample.
CELL_AREA = 17  # Three axes: the integral of the input over the current grid cell.
FAST_MEAN = 20  # Three axes: the mean from which movement is measured.
SLOW_MEAN = 23  # Three axes: the mean that shows the posture.
SETTLED_AT = 26  # Three axes: where `SLOW_MEAN` last settled.
SETTLED_FOR = 29  # Grid samples for which it has stayed there.
PACE = 30  # The length of the last stride, or of a confident one not yet cut; 0 after a rest.
STATE_SIZE = 31

# A row of `found` is a stride's first row in `signal`, its length, its start_s and its end_s.
FOUND_ROWS = MAX_OPENING_STRIDES + 2
WALK_ENDED, PUT_DOWN = 0, -1  # These stand in place of a length.
