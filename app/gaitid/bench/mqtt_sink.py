"""Stands in for Home Assistant's broker: it takes every message, and notes when events came."""

from __future__ import annotations

import io
import socketserver
import threading
import time
from typing import Self

_CONNECT, _PUBLISH, _SUBSCRIBE, _PING = 1, 3, 8, 12


class MqttSink(socketserver.ThreadingTCPServer):
    """MQTT 3.1.1 on loopback. `events` holds the time and payload of what is not retained."""

    daemon_threads = True

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), _Session)
        self.events: list[tuple[float, bytes]] = []
        self.config = f'[mqtt]\nhost = "127.0.0.1"\nport = {self.server_address[1]}\n'

    def __enter__(self) -> Self:
        threading.Thread(target=self.serve_forever, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.shutdown()
        self.server_close()

    def first_event_on(self, sensor: str) -> float | None:
        return next((at for at, payload in self.events if f'"{sensor}"'.encode() in payload), None)


class _Session(socketserver.StreamRequestHandler):
    server: MqttSink
    disable_nagle_algorithm = True

    def handle(self) -> None:
        while head := self.rfile.read(1):
            kind, body = head[0] >> 4, self.rfile.read(_length(self.rfile))
            if kind == _CONNECT:
                self.wfile.write(b"\x20\x02\x00\x00")
            elif kind == _SUBSCRIBE:
                self.wfile.write(b"\x90\x03" + body[:2] + b"\x00")
            elif kind == _PING:
                self.wfile.write(b"\xd0\x00")
            elif kind == _PUBLISH:
                rest = body[2 + int.from_bytes(body[:2]) :]
                if head[0] & 6:  # It wants an acknowledgement.
                    self.wfile.write(b"\x40\x02" + rest[:2])
                    rest = rest[2:]
                if not head[0] & 1:
                    self.server.events.append((time.perf_counter(), rest))


def _length(stream: io.BufferedIOBase) -> int:
    length = 0
    for shift in range(0, 28, 7):
        byte = int.from_bytes(stream.read(1))
        length |= (byte & 127) << shift
        if byte < 128:
            break
    return length
