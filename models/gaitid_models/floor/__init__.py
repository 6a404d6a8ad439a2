"""A floor of binary sensors: footprints, the walks they form, and who left them.

A `Stride` is one footstep. Its `data` holds every contact of the foot with a sensor:

========= ===============================================================================
`cells`   int16 (n, 2): x and y of the sensor; a sensor touched twice is listed twice
`on_s`    float32 (n,): when each contact began, counted from the stride's `start_s`
`off_s`   float32 (n,): when it ended
`pitch_m` the distance between sensors
`grid`    the floor's size in sensors, which tells where it could not see
========= ===============================================================================
"""
