"""The clock is fed made-up arrival times, so nothing here sleeps."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitid_producers.devices.host_clock import DeviceClock


def arrivals_of(true_s, seed=0, burst_s=0.016, stalls=()):
    """When a host that polls a bursty USB link would see each sample."""
    polls = np.arange(true_s[0], true_s[-1] + 5, 0.04)
    polls += np.random.default_rng(seed).exponential(0.005, len(polls))
    for start_s, end_s in stalls:
        polls = polls[(polls < start_s) | (polls > end_s)]
    polls.sort()
    sent_s = np.ceil(true_s / burst_s) * burst_s + 0.002
    return polls, np.searchsorted(sent_s, polls, "right")


def run(clock, counters, true_s, **link):
    """The true and the stamped time of each sample that came out."""
    stamped, done = [], 0
    for now_s, upto in zip(*arrivals_of(true_s, **link), strict=True):
        stamped += clock.feed(zip(counters[done:upto], true_s[done:upto], strict=True), now_s)
        done = upto
    times, truth = np.array(stamped).T
    assert (np.diff(times) >= 0).all()
    return truth, times


@pytest.mark.parametrize("drift", [0, 100e-6, -0.005, 0.02])
def test_follows_a_drifting_oscillator(drift):
    millis = np.arange(0, 150_000, 10.0)
    truth, times = run(DeviceClock(10, 1e-3, steady=True), millis, millis / 1000 * (1 + drift))
    assert len(times) == len(millis)
    assert np.abs(times - truth)[3000:].max() < 0.015
    assert np.abs(np.diff(times) / np.diff(truth) - 1)[3000:].max() < 0.002


@pytest.mark.parametrize(
    ("step", "tick_s", "modulus", "low"),
    [
        (10_000, 1e-6, 2**32, 0),
        (10_000, 1e-6, 2**32, -(2**31)),
        (10, 1e-3, 2**16, 0),
        (10, 1e-3, 2**16, -(2**15)),
        (1, 0.01, 256, 0),
        (1, 0.01, 1000, 0),
    ],
)
def test_a_wrap_leaves_no_mark(step, tick_s, modulus, low):
    counters = (np.arange(1000.0) - 500) * step % modulus + low
    clock = DeviceClock(step, tick_s, steady=step > 1)
    truth, times = run(clock, counters, np.arange(1000) / 100)
    assert len(times) == 1000 and clock.restarts == 0
    assert np.diff(times) == pytest.approx(0.01, rel=0.02)


@pytest.mark.parametrize("pause_s", [0.01, 2.0, 60.0])
def test_a_reboot_starts_from_the_hosts_time(pause_s):
    millis = np.r_[np.arange(50_000, 60_000, 10.0), np.arange(0, 10_000, 10.0)]
    true_s = np.arange(2000) / 100 + pause_s * (np.arange(2000) >= 1000)
    clock = DeviceClock(10, 1e-3, steady=True)
    truth, times = run(clock, millis, true_s)
    assert clock.restarts == 1 and len(times) >= 1999
    assert np.abs(times - truth).max() < 0.06


def test_lost_lines_stay_a_gap_and_a_garbled_counter_costs_one_sample():
    millis = np.delete(np.arange(0, 10_000, 10.0), np.s_[300:330])
    true_s = millis / 1000
    millis[[500, 700]] = 31, 9_999_999
    truth, times = run(DeviceClock(10, 1e-3, steady=True), millis, true_s)
    assert len(times) == len(millis) - 3
    assert np.diff(times) == pytest.approx(np.diff(truth), rel=0.011)


@pytest.mark.parametrize("rate_hz", [20, 87.3, 1000])
def test_bursts_without_a_counter_get_an_even_clock(rate_hz):
    count = int(40 * rate_hz)
    clock = DeviceClock(1, 1.02 / rate_hz, steady=False)
    truth, times = run(clock, np.arange(count), np.arange(count) / rate_hz, stalls=[(20, 22)])
    assert len(times) == count
    assert np.diff(times)[count // 8 :] == pytest.approx(1 / rate_hz, rel=0.01)
    assert np.abs(times - truth).max() < 0.05


def test_a_pause_without_a_counter_is_a_gap():
    true_s = np.arange(2000) / 100 + 3.0 * (np.arange(2000) >= 1000)
    truth, times = run(DeviceClock(1, 0.01, steady=False), np.arange(2000), true_s)
    assert len(times) == 2000
    assert np.abs(times - truth).max() < 0.05


@pytest.mark.parametrize("new_rate_hz", [25, 80, 125, 400])
def test_a_loop_that_changes_its_pace_is_followed(new_rate_hz):
    true_s = np.r_[np.arange(2000) / 100, 20 + np.arange(60 * new_rate_hz) / new_rate_hz]
    truth, times = run(DeviceClock(1, 0.01, steady=False), np.arange(len(true_s)), true_s)
    assert np.diff(times)[truth[1:] > 30] == pytest.approx(1 / new_rate_hz, rel=0.06)
    assert np.abs(times - truth)[truth > 70].max() < 0.1


def test_a_recording_poured_into_the_port_keeps_its_own_pace():
    millis = np.arange(0, 100_000, 10.0)
    truth, times = run(DeviceClock(10, 1e-3, steady=True), millis, millis / 10_000)
    assert np.diff(times) == pytest.approx(0.01, rel=0.011)


@given(
    st.lists(st.tuples(st.floats(0, 3), st.lists(st.floats(-1e20, 1e20) | st.integers(0, 99)))),
    st.booleans(),
)
def test_any_counters_give_finite_times_in_order(bursts, steady):
    clock, now_s, times = DeviceClock(10, 1e-3, steady), 0.0, []
    for wait_s, counters in bursts:
        now_s += wait_s
        times += [at for at, _ in clock.feed([(c, None) for c in counters], now_s)]
    assert np.isfinite(times).all() and times == sorted(times)
