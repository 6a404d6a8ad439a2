"""What the Sensor Logger app pushes, after its maker's description."""

import numpy as np

from gaitid_models.core.samples import STANDARD_GRAVITY_MPS2 as G

ANDROID = ("accelerometer", "gravity", "totalacceleration", "gyroscope")
IOS = ("accelerometer", "gravity", "gyroscope")


def watch_values(x, y, z):
    """A total in m/s² as a watch gives it: in g, with gravity apart."""
    gravity = {"gravityX": 0.6, "gravityY": 0.0, "gravityZ": -0.8}
    own = {"accelerationX": x / G - 0.6, "accelerationY": y / G, "accelerationZ": z / G + 0.8}
    return gravity | own | {"rotationRateX": 0.1, "quaternionW": 1.0}


def pushes(samples, names=ANDROID, sign=1, *, start_s=1.8e9, session="a", device="one", size=100):
    """`samples` has Android's signs, and `sign` is -1 for an iPhone that is not standardised."""
    total = samples.values.astype(float)
    gravity = total.mean(axis=0) + 0.3 * np.sin(samples.time_s[:, None])
    series = {
        "accelerometer": total - gravity,
        "gravity": gravity,
        "totalacceleration": total,
        "accelerometeruncalibrated": total / (G if sign < 0 else 1),
        "wrist motion": total[:, ::-1],  # So that a test can tell it from the phone's.
        "gyroscope": total * 0 + 1,
    }
    entries = [
        {
            "name": name,
            "time": round(start_s * 1e9) + round(time_s * 1e9),
            "values": dict(zip("xyz", (sign * series[name][row]).tolist(), strict=True)),
        }
        for row, time_s in enumerate(samples.time_s.tolist())
        for name in names
    ]
    for entry in entries:
        if entry["name"] == "wrist motion":
            entry["values"] = watch_values(*entry["values"].values())
    # A batch can end between the entries of one instant.
    step = size * len(names) + 1
    return [
        {
            "messageId": number,
            "sessionId": session,
            "deviceId": device,
            "payload": entries[start : start + step],
        }
        for number, start in enumerate(range(0, len(entries), step))
    ]
