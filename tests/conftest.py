import gc
import os

import pytest
from hypothesis import HealthCheck, settings

from gaitid.runtime.compiling import compiling_meanwhile

pytest_plugins = ["tests.services"]

WAITING_FOLDERS = {"system", "chaos"}
WAITING_FIXTURES = {"kafka", "redis", "gaitid", "installation"}

# What a command sets for its process, so that it matters not whether a test has run one.
gc.set_threshold(20_000)
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail the tests that would skip")


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Compile the kernels before the parallel workers start, or each of them would."""
    if session.config.getoption("numprocesses", None):
        with compiling_meanwhile():
            pass


def pytest_collection_modifyitems(config, items):
    """Spread the files that wait for processes among those that compute, and end on the latter.

    So parallel workers keep the cores busy, and none is left alone with a long file.
    """
    if not hasattr(config, "workerinput"):
        return
    files = dict.fromkeys(item.path for item in items)
    waiting = {
        item.path
        for item in items
        if item.path.parent.name in WAITING_FOLDERS or WAITING_FIXTURES & {*item.fixturenames}
    }
    long, short = [f for f in files if f in waiting][::-1], [f for f in files if f not in waiting]
    places = {path: 0.6 * at / len(long) for at, path in enumerate(long)}
    places |= {path: (at + 0.5) / len(short) for at, path in enumerate(short)}
    items.sort(key=lambda item: (places[item.path], item.path))


def _refuse_skip(report, config):
    if report.skipped and config.getoption("--no-skips"):
        report.outcome = "failed"
        report.longrepr = f"skipped under --no-skips: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _refuse_skip((yield), item.config)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _refuse_skip((yield), collector.config)
