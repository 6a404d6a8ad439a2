"""Compiles the numeric kernels once, in one process, where each would otherwise do it itself."""

from __future__ import annotations

import contextlib
import fcntl
import hashlib
import importlib
import logging
import os
import subprocess
import sys
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path

import gaitid_models
from gaitid.runtime.kafka_jars import cache_dir
from gaitid_models.core.kinds import Kind

_MODELS = Path(gaitid_models.__file__).parent


@contextlib.contextmanager
def compiling_meanwhile() -> Iterator[None]:
    """Compile what is not on disk yet in another process, and wait for it at the block's end."""
    if _is_compiled():
        yield
        return
    with subprocess.Popen([sys.executable, "-m", __name__], stdin=subprocess.DEVNULL) as compiler:
        try:
            yield
            compiler.wait()
        finally:
            compiler.kill()


def keep_blas_out() -> None:
    """Save 15 MB. numba imports SciPy's linear algebra only to see whether it could.

    Whatever does need it can still import it later. Call this before any thread is started.
    """
    if (name := "scipy.linalg") not in sys.modules:
        sys.modules[name] = None  # type: ignore[assignment]
        try:
            importlib.import_module("numba.np.arraymath")
        finally:
            del sys.modules[name]


def warm_up() -> None:
    """Load the commonest kind's kernels, or compile all kinds', so that no walk waits for that."""
    with contextlib.ExitStack() as exits:
        with contextlib.suppress(OSError):  # Where nothing can be kept, each process compiles.
            _marker().parent.mkdir(parents=True, exist_ok=True)
            fcntl.flock(exits.enter_context(_marker().open("a")), fcntl.LOCK_EX)
        if not _is_compiled():
            _exercise(Kind)
            with contextlib.suppress(OSError):
                _marker().write_text(_fingerprint())
    _exercise([Kind.ACCELERATION])


def _exercise(kinds: Iterable[Kind]) -> None:
    from gaitid_models.core.samples import StreamInfo
    from gaitid_models.fusion.associator import join_recordings
    from gaitid_models.fusion.report import WalkReport
    from gaitid_models.mobility.meter import measure
    from gaitid_models.recognition.decision_rule import DecisionRule
    from gaitid_models.recognition.gallery import Gallery
    from gaitid_models.recognition.recognizer import recognize, segment, walks_to_enrol
    from gaitid_producers.simulators.by_kind import SIMULATORS

    for kind in kinds:
        if kind not in SIMULATORS:  # Its kernels, if it has any, are compiled on first use.
            continue
        layout, simulate = SIMULATORS[kind]
        signals = [simulate(person, 10.0, 0) for person in range(2)]
        found = [list(segment(layout, [signal])) for signal in signals]
        people = {str(n): list(walks_to_enrol(events)) for n, events in enumerate(found)}
        gallery = Gallery.from_bytes(Gallery.build(kind, None, people).to_bytes())
        # Decoded frames are read-only, which makes other types to compile for.
        signals[0].time_s.flags.writeable = signals[0].values.flags.writeable = False
        rule, events = DecisionRule(gallery), list(segment(layout, signals[:1]))
        twins = [StreamInfo("", sensor, "", layout) for sensor in ("one", "other")]
        join_recordings(
            WalkReport.of(walk, rule, info)
            for info in twins
            for walk in recognize(info, events, rule)
            if walk.decision.final
        )
        measure(twins[0], signals[:1])


def _is_compiled() -> bool:
    try:
        return _marker().read_text() == _fingerprint()
    except (OSError, UnicodeError):
        return False


def _marker() -> Path:
    """It lies where numba keeps the machine code, so that the two are deleted together."""
    if named := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(named, "gaitid.compiled")
    folder = _MODELS / "__pycache__" if os.access(_MODELS, os.W_OK) else cache_dir()
    return folder / "gaitid.compiled"


def _fingerprint() -> str:
    sources = sorted((str(path), path.stat().st_mtime) for path in _MODELS.rglob("*.py"))
    return hashlib.sha256(
        repr((sources, sys.version, metadata.version("numba"))).encode()
    ).hexdigest()


if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    with contextlib.suppress(KeyboardInterrupt):
        warm_up()
