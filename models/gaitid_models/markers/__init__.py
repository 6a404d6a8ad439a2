"""Motion-capture markers.

A stride's `data` holds one gait cycle:

=============== ================================================================================
``markers``     the canonical names (see `names`) of the markers seen throughout the cycle
``positions_m`` float32 (POINTS, markers, 3) at equal steps from 0% to 100% of the cycle, in the
                walker's axes: x forward, y left, z up. x and y count from the walker's mean
                position, z from the lab's origin
=============== ================================================================================
"""

POINTS = 101
FORWARD, LEFT, UP = 0, 1, 2
