"""The tuned constants of cutting, by stage. All were chosen by hand, with the public recordings.

A name that ends in `_SAMPLES` counts samples of the 100 Hz grid. An acceleration is a root mean
square about the mean, unless its comment says otherwise.
"""

# Resampling.
MAX_GAP_S = 0.5  # A longer gap, or a step back in time, ends the walk and starts the grid afresh.
MAX_MPS2 = 2000.0  # A sample whose axes add up to more is beyond any wearable's range, so a fault.

# Noticing rest. A gain is the weight of each new grid sample in an exponential moving average.
FAST_MEAN_GAIN = 0.1  # Of the mean from which movement is measured.
POWER_GAIN = 0.2  # Of the power of that movement.
REST_MPS2 = 0.3  # Below this the sensor is at rest, and no rhythm is searched for.

# Noticing that the sensor was put down.
SLOW_MEAN_GAIN = 0.02  # Of the mean that shows the posture, over about half a second.
TABLE_DRIFT_MPS2 = 0.05  # On a table, that mean stays within this distance of where it settled.
# A seated person's pocket can be as still as a table for a while, but it is seldom level.
PUT_DOWN_LEVEL_SAMPLES, PUT_DOWN_TILTED_SAMPLES = 500, 1500
LEVEL_SHARE = 0.98  # The share of gravity's square that is on one axis within 8° of level.

# Comparing windows of the signal.
IMPACT_MPS2 = 10.0  # Peaks are softened so that none exceeds this size.
SMOOTHING_SAMPLES = 4  # The reach of a triangular filter to each side: a low-pass at about 6 Hz.
MIN_STRIDE_MPS2 = 0.6  # A window with less movement is like no other.
MAX_POWER_RATIO = 6  # Nor are two windows alike when one has this many times the other's power.

# Searching for a rhythm.
MIN_STRIDE_SAMPLES, MAX_STRIDE_SAMPLES = 58, 220
MAX_STEP_SAMPLES = 98  # A period up to this long may be one step instead of a stride.
SEARCH_EVERY_SAMPLES = 12
SEARCH_WINDOW_SAMPLES = 720  # It holds three of the longest strides.
CANDIDATE_CORRELATION = 0.45  # Between two cycles in a row, for their period to be considered.
MIN_PACE_RATIO, MAX_PACE_RATIO = 0.7, 1.4  # The usual bounds of a stride over the walk's last one.

# Refusing machines and swings.
MACHINE_CORRELATION = 0.9  # A machine repeats this well several times within one period.
MACHINE_WINDOW_PERCENT = 60  # The part of the period that is compared, at lags within the rest.
PURE_TONE_CYCLES = 1.1  # The mean frequency, in cycles a period, up to which it is a pure swing.

# Thresholds on the period classifier's log odds that a cycle is one stride.
CONFIDENT_LOG_ODDS = 2.5  # Two brisk strides can open a walk.
OPEN_LOG_ODDS = 1.0  # Three strides can open a walk.
CONTINUE_LOG_ODDS = -2.5  # An open walk goes on.
NOT_A_STEP_LOG_ODDS = 6.0  # A period as short as a step is taken without waiting for more cycles.
PACE_PENALTY_LOG_ODDS = 3.0  # Taken off when the period is outside the usual pace ratios.

# Opening a walk. Gentler, quicker or slower cycles could be fidgeting, and it takes three of them.
BRISK_MPS2 = 1.3
MIN_BRISK_SAMPLES, MAX_BRISK_SAMPLES = 80, 170
MAX_OPENING_STRIDES = 7  # How many strides back a newly found rhythm is traced.
CALM_REACH_SAMPLES = 8  # The first cut is where the signal changes least this far to each side.

# Following a walk.
FOLLOW_CORRELATION = 0.35  # Between a stride and the next.
MIN_NEXT_PERCENT, MAX_NEXT_PERCENT = 80, 125  # The length of the next stride against the last.
MIN_NEXT_SAMPLES = MIN_STRIDE_SAMPLES - 4  # So that the shortest stride is a peak within the range.
SHORT_STRIDE_KEPT_PERCENT = 225  # The signal kept behind a stride so short that it may be a step.

# Ending a walk.
REST_SAMPLES = 100  # After rest for this long.
NO_RHYTHM_SAMPLES = 700  # After movement without a rhythm for this long, which outlasts a turn.
