import os
import signal
import subprocess
import sys
import time

import pytest

from gaitid import processes
from gaitid.runtime import supervisor
from gaitid.runtime.supervisor import Child, Supervisor, kill_orphans
from tests.services import alive, wait_for


@pytest.fixture
def supervise(tmp_path):
    started = []

    def start(*children):
        started.append(Supervisor(tmp_path, children))
        started[-1].start()
        return started[-1]

    yield start
    for running in started:
        running.kill()


def shell(script, **options):
    return Child("child", ["sh", "-c", script], **options)


def test_a_failing_child_is_restarted_ever_more_slowly(supervise):
    starts = []
    child = shell("exit 3", on_start=lambda pid: starts.append(time.monotonic()))
    supervise(child)
    wait_for(lambda: len(starts) >= 4)
    assert child.last_exit == "exited with status 3"
    assert starts[3] - starts[2] >= 4 * supervisor.FIRST_DELAY_S


def test_a_missing_program_does_not_stop_the_others(supervise, tmp_path):
    missing, other = Child("missing", [str(tmp_path / "nothing")]), shell("sleep 600")
    supervise(missing, other)
    wait_for(lambda: missing.exits >= 2)
    assert "cannot be started" in missing.last_exit
    assert alive(other.process.pid)


def test_children_stop_by_stage_and_a_deaf_one_is_killed_with_its_own(supervise, tmp_path):
    def polite(name, delay_s, stage):
        trap = f"trap 'sleep {delay_s}; echo {name} >> order; exit' TERM"
        return shell(f"{trap}; echo up; sleep 600 & wait", stage=stage, cwd=tmp_path)

    deaf = shell("trap '' TERM; sleep 600 & echo $!; wait", stage=1, grace_s=0.2)
    children = [polite("last", 0, 2), deaf, polite("first", 0.3, 0)]
    running = supervise(*children)
    wait_for(lambda: all(child.last_lines for child in children))
    pids = [child.process.pid for child in children] + [int(deaf.last_lines[0])]
    running.stop()
    assert (tmp_path / "order").read_text().split() == ["first", "last"]
    wait_for(lambda: not any(map(alive, pids)))
    assert not list((tmp_path / "run").iterdir())


def test_a_chatty_child_has_a_bounded_log(supervise, tmp_path):
    script = "yes $(printf %01000d 0) | head -n 3500; echo done; sleep 600"
    child = shell(script, log_path=tmp_path / "chatty.log")
    supervise(child)
    wait_for(lambda: "done" in list(child.last_lines))
    assert 1 << 20 < sum(path.stat().st_size for path in tmp_path.glob("chatty.log*")) < 2 << 20


def test_orphans_are_ended_but_not_a_stranger_with_a_recorded_pid(tmp_path):
    sleep = [sys.executable, "-S", "-c", "import time; time.sleep(600)"]
    with (
        subprocess.Popen(sleep, start_new_session=True) as orphan,
        subprocess.Popen(sleep, start_new_session=True) as stranger,
    ):
        try:
            processes.register(tmp_path, "child", orphan.pid)
            record = processes.register(tmp_path, "child", stranger.pid)
            record.write_text(record.read_text().replace('"started": ', '"started": -'))
            kill_orphans(tmp_path)
            assert orphan.wait(60) == -signal.SIGKILL
            assert stranger.poll() is None
            assert not os.listdir(tmp_path / "run")
        finally:
            orphan.kill()
            stranger.kill()
