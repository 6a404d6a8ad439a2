"""`/metrics`, `/healthz` and `/readyz` for a process that has no other web server."""

from __future__ import annotations

import threading
from collections.abc import Callable
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs

from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, REGISTRY, generate_latest
from prometheus_client.parser import text_string_to_metric_families

from gaitid_models.core.errors import GaitidError


def total(exposition: str, *names: str) -> float:
    """The sum of all series with these names, in the text of a `/metrics`."""
    families = text_string_to_metric_families(exposition)
    return sum(one.value for family in families for one in family.samples if one.name in names)


def serve_metrics(host: str, port: int, problem: Callable[[], str | None] = lambda: None) -> str:
    """Serve from a background thread and return the URL of the metrics.

    Port 0 takes a free one. `problem` says why the process is not ready, or returns None.
    As in Prometheus's own clients, `/metrics?name[]=NAME` gives only the named series.
    """

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            path, _, query = self.path.partition("?")
            status, body = 200, b"ok\n"
            if path == "/metrics":
                names = parse_qs(query).get("name[]")
                body = generate_latest(REGISTRY.restricted_registry(names) if names else REGISTRY)
            elif path == "/readyz" and (reason := problem()):
                status, body = 503, f"{reason}\n".encode()
            elif path not in ("/healthz", "/readyz"):
                status, body = 404, b"not found\n"
            self.send_response(status)
            self.send_header("Content-Type", CONTENT_TYPE_PLAIN_0_0_4)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, format: str, *args: object) -> None:
            """Scrapes are not worth a log line."""

    try:
        server = ThreadingHTTPServer((host, port), Handler)
    except (OSError, OverflowError) as error:
        raise GaitidError(
            f"Metrics cannot be served on {host}:{port} ({error}); choose another --metrics-port."
        ) from None
    threading.Thread(target=server.serve_forever, args=(60,), name="metrics", daemon=True).start()
    return f"http://{'127.0.0.1' if host == '0.0.0.0' else host}:{server.server_port}/metrics"
