"""Marker files as lab software writes them, from a simulated walk."""

import warnings

import c3d
import numpy as np

from gaitid_producers.simulators.markers import LAYOUT, simulate_walk


def positions_mm(person=0, seconds=2, **options):
    samples = simulate_walk(person, seconds, **options)
    return (1000 * samples.values.astype(float)).round(1).reshape(len(samples), -1, 3)


def _cells(frame):
    return ["" if np.isnan(value) else f"{value:g}" for value in frame.ravel()]


def trc_text(positions, labels=LAYOUT.markers, unit="mm", rate_hz=100):
    count = str(len(positions))
    rows = [
        ["PathFileType", "4", "(X/Y/Z)", "walk.trc"],
        ["DataRate", "CameraRate", "NumFrames", "NumMarkers", "Units"],
        [str(rate_hz), str(rate_hz), count, str(len(labels)), unit],
        ["Frame#", "Time", *(cell for label in labels for cell in (label, "", ""))],
        ["", "", *(f"{axis}{n + 1}" for n in range(len(labels)) for axis in "XYZ")],
        [],
        *([str(n + 1), f"{n / rate_hz:.2f}", *_cells(row)] for n, row in enumerate(positions)),
    ]
    return "".join("\t".join(row) + "\n" for row in rows)


def nexus_text(positions, labels=LAYOUT.markers):
    other = [["1000"], ["", "", "Plate"], ["Frame", "Sub Frame", "X", "Y", "Z"], [*"10123"], []]
    rows = [
        ["Devices"],
        *other,
        ["Trajectories"],
        ["100"],
        ["", "", *(cell for label in (*labels, "LHEE") for cell in (f"Anna:{label}", "", ""))],
        ["Frame", "Sub Frame", *"XYZ" * len(labels), "X'", "Y'", "Z'"],
        ["", "", *["mm"] * 3 * len(labels), *["mm/s"] * 3],
        *([str(n + 1), "0", *_cells(row), *"789"] for n, row in enumerate(positions)),
        [],
        ["Joints"],
        *other,
    ]
    return "".join(",".join(row) + "\n" for row in rows)


def write_c3d(path, positions, labels=LAYOUT.markers, scale=-1.0):
    writer = c3d.Writer(point_rate=100, point_scale=scale)
    for frame in positions:
        points = np.zeros((len(labels), 5), np.float32)
        points[:, :3], points[:, 3] = np.nan_to_num(frame), -1.0 * np.isnan(frame[:, 0])
        writer.add_frames([(points, np.zeros((0, 0)))])
    writer.set_point_labels(list(labels))
    with open(path, "wb") as file, warnings.catch_warnings(action="ignore"):
        writer.write(file)
