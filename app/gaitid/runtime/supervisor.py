"""Keeps child processes running, and never leaves one behind."""

from __future__ import annotations

import contextlib
import ctypes
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from logging.handlers import RotatingFileHandler
from pathlib import Path
from typing import IO

import psutil

from gaitid import processes

log = logging.getLogger(__name__)

FIRST_DELAY_S = 0.25
MAX_DELAY_S = 10.0
STEADY_S = 20.0
"""A child that ran this long is restarted at once again."""

_LOG_BYTES = 1 << 20
_PR_SET_PDEATHSIG = 1


@dataclass(eq=False)
class Child:
    """A process to keep running.

    Children stop by rising `stage`, each with `grace_s` between SIGTERM and SIGKILL. Output goes
    to `log_path`, or else to the supervisor's standard error. `env` adds to the environment.
    """

    name: str
    command: Sequence[str]
    stage: int = 0
    grace_s: float = 10.0
    cwd: Path | None = None
    log_path: Path | None = None
    on_start: Callable[[int], object] | None = None
    env: Mapping[str, str] = field(default_factory=dict)

    process: subprocess.Popen[bytes] | None = field(default=None, init=False)
    exits: int = field(default=0, init=False)
    last_exit: str = field(default="", init=False)
    last_lines: deque[str] = field(default_factory=lambda: deque(maxlen=50), init=False)
    started_at: float = field(default=0.0, init=False)
    due_at: float = field(default=0.0, init=False)
    delay_s: float = field(default=FIRST_DELAY_S, init=False)


class Supervisor:
    """Runs `children` from a thread of its own. `folder` holds the record of their pids.

    That thread calls `each_round`, which alone may `add` and `remove` children.
    """

    def __init__(
        self,
        folder: Path,
        children: Sequence[Child],
        each_round: Callable[[Supervisor], object] = lambda supervisor: None,
    ) -> None:
        self._each_round, self._round_error = each_round, ""
        self.folder = folder
        self.children = list(children)
        self._stopping = threading.Event()
        self._hurry = False
        # Linux ties a child's life to the thread that started it, so one thread starts them all.
        self._thread = threading.Thread(target=self._run, name="supervisor", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread.ident is not None:
            self._thread.join()

    def hurry(self) -> None:
        """Make `stop` kill what is left instead of waiting for it."""
        self._hurry = True

    def kill(self) -> None:
        self.hurry()
        self.stop()

    def add(self, child: Child) -> None:
        self.children = [*self.children, child]

    def remove(self, children: list[Child]) -> None:
        self._stop_together(children)
        self.children = [child for child in self.children if child not in children]

    def _run(self) -> None:
        try:
            while not self._stopping.is_set():
                self._begin_round()
                for child in self.children:
                    self._tend(child)
                self._stopping.wait(0.5)
        finally:
            for stage in sorted({child.stage for child in self.children}):
                self._stop_together([child for child in self.children if child.stage == stage])

    def _begin_round(self) -> None:
        """Neither a full disk nor an odd config may stop the children that run."""
        try:
            self._each_round(self)
        except Exception as error:
            if repr(error) != self._round_error:
                log.exception("The set of processes cannot be brought up to date.")
            self._round_error = repr(error)

    def _tend(self, child: Child) -> None:
        if child.process is not None and (code := child.process.poll()) is not None:
            self._bury(child)
            self._back_off(child, _describe_exit(code))
        if child.process is None and time.monotonic() >= child.due_at:
            child.started_at = time.monotonic()
            try:
                self._spawn(child)
            except (OSError, subprocess.SubprocessError) as error:
                self._back_off(child, f"cannot be started ({error})")

    def _back_off(self, child: Child, what: str) -> None:
        if time.monotonic() - child.started_at > STEADY_S:
            child.delay_s = FIRST_DELAY_S
        where = f" Its log is {child.log_path}." if child.log_path else ""
        log.warning("%s %s; starting it again in %g s.%s", child.name, what, child.delay_s, where)
        child.due_at = time.monotonic() + child.delay_s
        child.delay_s = min(2 * child.delay_s, MAX_DELAY_S)
        child.last_exit = what
        child.exits += 1

    def _spawn(self, child: Child) -> None:
        child.process = process = subprocess.Popen(
            child.command,
            cwd=child.cwd,
            env={**os.environ, **child.env},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            # Ctrl-C then reaches the supervisor alone, which stops the children in order.
            start_new_session=True,
            preexec_fn=_dying_with(os.getpid()),
            umask=0o077,
        )
        threading.Thread(target=_relay, args=(child, process.stdout), daemon=True).start()
        try:
            processes.register(self.folder, "child", process.pid)
            if child.on_start:
                child.on_start(process.pid)
        except OSError as error:
            log.warning("%s runs, but its pid cannot be recorded (%s).", child.name, error.strerror)

    def _stop_together(self, children: list[Child]) -> None:
        began = time.monotonic()
        living = [(child, child.process) for child in children if child.process is not None]
        for _, process in living:
            process.kill() if self._hurry else process.terminate()
            process.send_signal(signal.SIGCONT)
        for child, process in living:
            while process.poll() is None and not self._hurry:
                if time.monotonic() - began > child.grace_s:
                    log.warning("%s did not stop in %g s; killing it.", child.name, child.grace_s)
                    break
                time.sleep(0.02)
            self._bury(child)

    def _bury(self, child: Child) -> None:
        """End the child and whatever it started."""
        assert child.process is not None
        with contextlib.suppress(OSError):
            os.killpg(child.process.pid, signal.SIGKILL)
        child.process.wait()
        with contextlib.suppress(OSError):
            (self.folder / "run" / f"child-{child.process.pid}.json").unlink()
        child.process = None


def kill_orphans(folder: Path) -> None:
    """End the children of a killed supervisor, on systems where they outlive it."""
    for orphan in processes.running(folder, "child"):
        log.info("Ending process %d, which an earlier run left behind.", orphan.pid)
        with contextlib.suppress(OSError, psutil.Error):
            os.killpg(orphan.pid, signal.SIGKILL)
    deadline = time.monotonic() + 10
    while processes.running(folder, "child") and time.monotonic() < deadline:
        time.sleep(0.05)
    remove_dead_records(folder)


def remove_dead_records(folder: Path) -> None:
    # Listed first, so that a process that registers meanwhile keeps its record.
    records = list((folder / "run").glob("*-*.json"))
    living = {f"{process.role}-{process.pid}.json" for process in processes.running(folder)}
    for record in records:
        if record.name not in living:
            with contextlib.suppress(OSError):
                record.unlink()


def _dying_with(parent: int) -> Callable[[], None] | None:
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl

    def arrange() -> None:
        prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
        if os.getppid() != parent:
            os._exit(1)

    return arrange


def _describe_exit(code: int) -> str:
    if code >= 0:
        return f"exited with status {code}"
    return f"was ended by signal {-code} ({signal.strsignal(-code)})"


class _LogFile(RotatingFileHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """A full disk costs log lines and nothing else."""


def _relay(child: Child, output: IO[bytes]) -> None:
    """Always drain the pipe, since a child blocks on a full one."""
    file = None
    if child.log_path:
        file = _LogFile(child.log_path, "a", _LOG_BYTES, 1, encoding="utf-8", delay=True)
    with output:
        while data := output.readline(1 << 16):
            line = data.decode(errors="replace").rstrip()
            child.last_lines.append(line)
            with contextlib.suppress(OSError, ValueError):
                if file:
                    file.emit(logging.makeLogRecord({"msg": line}))
                else:
                    sys.stderr.write(f"{line}\n")
                    sys.stderr.flush()
    if file:
        with contextlib.suppress(OSError):
            file.close()
