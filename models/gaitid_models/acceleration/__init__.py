"""Worn accelerometers.

A stride's `data` is `{"acc_mps2": float32 (n, 3)}`: the sensor's own axes at `RATE_HZ`, with
gravity where the device gives it. Row `i` is the sample at `start_s + i / RATE_HZ`. Where walking
was unbroken, a stride starts exactly where the one before it ends.
"""

RATE_HZ = 100

MIN_GRAVITY_MPS2 = 6.0
"""A mean acceleration above this is gravity. Below it, the device has removed gravity."""
