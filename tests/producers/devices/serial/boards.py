"""What boards print, and a host that reads it on a made-up clock."""

import contextlib
import random
import struct
import threading
import time

import numpy as np

from gaitid_models.core.samples import STANDARD_GRAVITY_MPS2 as G
from gaitid_models.core.samples import Samples
from gaitid_producers.devices.serial.decoder import SerialDecoder
from gaitid_producers.devices.serial.settings import SerialSettings
from gaitid_producers.simulators.serial_port import SimulatedPort

BOOT_NOISE = (
    b"\x00\xfe\x8c\xf2rl\x9c\r\nets Jun  8 2016 00:22:57\r\n\r\n"
    b"rst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\r\nload:0x3fff0018,len:4\r\n"
    b"1 2 3\r\nAccelerometer range set to: +-8G\r\n"
)


def signal(seconds=6.0, rate_hz=100.0):
    """Two still seconds, then a swing."""
    time_s = np.arange(round(seconds * rate_hz)) / rate_hz
    swing = np.sin(2 * np.pi * time_s[:, None] * [1, 2, 3] + [0, 1, 2]) * [3, 2, 4]
    noise = np.random.default_rng(0).normal(0, 0.03, swing.shape)
    return Samples.of(time_s, [1.0, -2.0, 9.55] + noise + swing * (time_s[:, None] > 2))


def printed(samples, template, scale=1.0, zero=0.0):
    """The bytes of each sample. A template may use x, y, z, n, s, ms, us and the noise w."""
    noise = np.random.default_rng(1).normal(0, 0.02, len(samples))
    rows = zip(samples.time_s, samples.values * scale + zero, noise, strict=True)
    return [
        template.format(
            x=x, y=y, z=z, w=w, n=n, s=s + 7, ms=round(s * 1e3) + 7000, us=round(s * 1e6) + 7
        ).encode()
        for n, (s, (x, y, z), w) in enumerate(rows)
    ]


def witmotion_frame(kind, *numbers):
    body = struct.pack("<BB4h", 0x55, kind, *numbers)
    return body + bytes([sum(body) & 0xFF])


def witmotion(samples):
    return [
        witmotion_frame(0x51, *row, 2500)
        + witmotion_frame(0x52, 0x5155, 0x5555, -3, 2500)
        + witmotion_frame(0x53, 1, 2, 3, 0)
        for row in np.round(samples.values / G * 2048).astype(int).tolist()
    ]


def witmotion_ble(samples, roll=0):
    """Acceleration, angular rate and angles, and now and then an answer with registers."""
    rows = np.round(samples.values / G * 2048).astype(int).tolist()
    return [
        struct.pack("<BB9h", 0x55, 0x61, *row, 0x5155, -3, 0x55, roll, 2, 3)
        + (struct.pack("<BB9h", 0x55, 0x71, 0x3A, *range(8)) if number % 50 == 7 else b"")
        for number, row in enumerate(rows)
    ]


def decode(chunks, rate_hz=100.0, before=BOOT_NOISE, **settings):
    """Poll 25 times a second, with each read ending in the middle of a sample."""
    decoder = SerialDecoder(SerialSettings("port", **settings))
    data, ends = b"".join(chunks), np.cumsum([len(chunk) for chunk in chunks])
    pieces, done = [decoder.feed(before, 99.9)], 0
    for now_s in np.arange(0.04, len(chunks) / rate_hz + 1, 0.04):
        due = int(now_s * rate_hz)
        upto = len(data) if due >= len(chunks) else max(0, ends[due] - 3)
        pieces.append(decoder.feed(data[done:upto], 100 + now_s))
        done = upto
    return decoder, Samples.join(pieces)


@contextlib.contextmanager
def board(chunks, rate_hz=100.0, baud=None, link=None):
    """A pty that sends the chunks over and over, or garbage while the host's baud rate is wrong."""
    stop, noise = threading.Event(), random.Random(0)

    def run():
        began, done = time.monotonic(), 0
        while not stop.wait(0.02):
            due = int((time.monotonic() - began) * rate_hz)
            data = b"".join(chunks[n % len(chunks)] for n in range(done, due))
            port.write(data if baud is None or port.is_set_to(baud) else noise.randbytes(len(data)))
            done = due

    with SimulatedPort(link) as port:
        thread = threading.Thread(target=run)
        thread.start()
        try:
            yield port
        finally:
            stop.set()
            thread.join()
