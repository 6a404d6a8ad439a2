"""Simulated people of every kind, behind one interface."""

import functools

import numpy as np

from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import Samples
from gaitid_models.recognition.gallery import Gallery
from gaitid_models.recognition.recognizer import segment, walks_to_enrol
from gaitid_producers.files.formats.capture import CaptureWriter
from gaitid_producers.simulators.by_kind import SIMULATORS
from gaitid_producers.transport.stream import StreamWriter
from gaitid_streams import frames

LAYOUTS = {kind: layout for kind, (layout, _) in SIMULATORS.items()}
_ENROLMENT_WALKS = {Kind.FLOOR: 18, Kind.MARKERS: 4}


@functools.cache
def walk(kind, person, seed=0):
    _, simulate = SIMULATORS[kind]
    return simulate(person, 6.0 if kind is Kind.MARKERS else 12.0, seed)


def one_after_another(walks, pause_s=5.0):
    pieces, start_s = [], 0.0
    for samples in walks:
        pieces.append(Samples(samples.time_s + start_s, samples.values))
        start_s = pieces[-1].time_s[-1] + pause_s
    return Samples.join(pieces)


def enrolment(kind, person):
    return one_after_another(
        walk(kind, person, 100 + n) for n in range(_ENROLMENT_WALKS.get(kind, 5))
    )


@functools.cache
def enrolled_walks(kind, person):
    return list(walks_to_enrol(segment(LAYOUTS[kind], [enrolment(kind, person)])))


@functools.cache
def gallery(kind, method=None, people=(0, 1, 2)):
    return Gallery.build(kind, method, {f"p{n}": enrolled_walks(kind, n) for n in people})


def cut(samples, places):
    edges = [0, *sorted(set(places)), len(samples)]
    return [samples[start:end] for start, end in zip(edges, edges[1:], strict=False)]


def frames_of(info, samples):
    """The frames that a producer would send, the end frame included."""

    class Collected(list):
        send = list.append

    sent = Collected()
    with StreamWriter(sent, info) as writer:
        writer.write(samples)
    return sent


def write_capture(path, info, samples):
    with CaptureWriter(path) as capture:
        for frame in frames_of(info, samples):
            capture.write(frames.encode(frame))
    return path


def write_csv(path, samples):
    table = np.column_stack([samples.time_s, samples.values])
    np.savetxt(path, table, "%.4f", ",", header="time_s,ax_mps2,ay_mps2,az_mps2", comments="")
    return path
