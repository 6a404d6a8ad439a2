"""gaitid on an emulated Raspberry Pi 4 decides as it does here. `make arm` runs this."""

import subprocess

import psutil
import pytest

from tests.deploy.replaying import assert_same, enrol_household, final_decisions, replayed
from tests.installation import Installation, wait_for
from tests.shared import ROOT

ARM = ROOT / "build" / "arm"
PYTHON = ARM / "venv" / "bin" / "python"
EMULATED_S = 3600
"""For any one step. Most of the time goes into compiling the numeric code, which is then kept."""

pytestmark = pytest.mark.timeout(2 * EMULATED_S)


class Emulated(Installation):
    def command(self, *arguments):
        return [PYTHON, *super().command(*arguments)[1:]]

    def printed(self, *arguments):
        return self.run(*arguments, timeout=EMULATED_S).stdout


@pytest.fixture(scope="module")
def household(tmp_path_factory):
    """An emulated installation, recordings to try, and this machine's decisions on them."""
    folder = tmp_path_factory.mktemp("arm")
    native = Installation(folder)
    probes = enrol_household(native.data_dir, folder)
    expected = final_decisions(native.run("identify", "--json", *probes).stdout)
    with Emulated(folder, env={"NUMBA_CACHE_DIR": str(ARM / "numba")}) as gaitid:
        yield gaitid, probes, expected


def test_the_python_is_an_aarch64_one():
    asking = [PYTHON, "-c", "import platform; print(platform.machine())"]
    assert subprocess.check_output(asking, text=True).strip() == "aarch64"


def test_identify_gives_the_same_decisions(household):
    gaitid, probes, expected = household
    assert_same(final_decisions(gaitid.printed("identify", "--json", *probes)), expected)


def test_a_whole_up_gives_them_too_and_stops_cleanly(household):
    gaitid, probes, expected = household
    gaitid.up = gaitid.spawn("up", "--port", 0)
    wait_for(
        lambda: gaitid.up.poll() is not None or not gaitid.problem(), gaitid.log, EMULATED_S, 2
    )
    assert gaitid.up.poll() is None, gaitid.log()
    for role in ("up", "kafka", "redis", "worker", "server"):
        (pid,) = gaitid.pids(role)
        assert "qemu-aarch64" in psutil.Process(pid).exe(), role
    assert_same(replayed(gaitid.printed, probes, expected, EMULATED_S), expected)
    assert gaitid.stop() == 0, gaitid.log()
    assert not gaitid.pids()
