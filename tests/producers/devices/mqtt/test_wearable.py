import contextlib
import dataclasses
import json
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitid_models.core.samples import STANDARD_GRAVITY_MPS2 as G
from gaitid_models.core.samples import Samples
from gaitid_producers.devices.mqtt.device import MessageDecoder, MqttWearable
from gaitid_producers.devices.mqtt.settings import MqttWearableSettings
from gaitid_producers.simulators.acceleration import simulate_walk
from gaitid_producers.transport.broker import BrokerAddress, broker_problem, connected
from tests.app.server.mosquitto import PASSWORD, USER, Mosquitto
from tests.producers.devices.phone.app import IOS, pushes
from tests.services import wait_for

WALK = simulate_walk(0, 6)
NOW_S = 1.8e9
TOPIC = "gaitid/sensors/belt"


def batches(samples, start_ms=5000, size=50, modulus=2**32):
    """What a board publishes, each with the time of its last sample."""
    counter = (start_ms + np.round(samples.time_s * 1000)) % modulus
    rows = np.column_stack([counter, samples.values / G])
    return [
        (
            samples.time_s[at : at + size][-1],
            json.dumps({"unit": "g", "samples": rows[at : at + size].tolist()}).encode(),
        )
        for at in range(0, len(rows), size)
    ]


def decoded(arrivals):
    decoder, pieces = MessageDecoder(MqttWearableSettings(), "belt"), []
    for at_s, payload in arrivals:
        decoder.push(payload, NOW_S + at_s)
        pieces.append(decoder.reading(NOW_S + at_s).samples)
    last = decoder.reading(NOW_S + at_s + 1, final=True)
    return Samples.join([*pieces, last.samples]), last.problems


@given(
    st.sampled_from([0, 5000, 2**32 - 3000, 1_800_000_000_000 % 2**32]),
    st.sampled_from([1, 10, 50, 200]),
    st.randoms(use_true_random=True),
)
def test_a_board_keeps_its_rhythm_through_delays_repeats_and_a_wrap(start_ms, size, random):
    arrivals, at_s = [], 0.0
    for sent_s, payload in batches(WALK[:450], start_ms, size):
        at_s = max(at_s, sent_s + random.uniform(0, 0.3))
        arrivals += [(at_s, payload)] * random.choice([1, 1, 2])
    samples, problems = decoded(arrivals)
    np.testing.assert_allclose(samples.values, WALK.values[:450], atol=1e-4)
    assert np.diff(samples.time_s) == pytest.approx(0.01, rel=0.05)
    assert abs(samples.time_s[-1] - NOW_S - WALK.time_s[449]) < 0.5 and not problems


def test_a_board_that_restarts_or_was_out_of_reach_goes_on_in_the_host_s_time():
    first, restarted = batches(WALK[:200]), batches(WALK[200:400], start_ms=-2000)
    backlog = [(40.0, payload) for _, payload in batches(WALK[400:], start_ms=-2000)]
    samples, _ = decoded(first + [(at_s + 20, data) for at_s, data in restarted] + backlog)
    assert len(samples) >= len(WALK) - 1 and (np.diff(samples.time_s) > 0).all()
    assert samples.time_s[250] - NOW_S == pytest.approx(22.5, abs=0.1)
    assert np.median(np.diff(samples.time_s[-150:])) == pytest.approx(0.01, rel=0.02)


def test_a_board_may_be_given_another_rate():
    slowed = [(at_s + 10, payload) for at_s, payload in batches(WALK[::10], size=30)]
    samples, _ = decoded(batches(WALK[:300]) + slowed)
    assert np.diff(samples.time_s[-30:]) == pytest.approx(0.1, rel=0.02)


def test_sensor_logger_s_messages_are_read_as_over_http():
    messages = [json.dumps(push).encode() for push in pushes(WALK, IOS, -1)]
    samples, problems = decoded(enumerate(messages[i] for i in (0, 2, 1, 1, 3, 4, 5)))
    np.testing.assert_allclose(samples.values, WALK.values, atol=1e-4)
    assert not problems


@pytest.mark.parametrize(
    ("payload", "says"),
    [
        (b"on", "JSON is malformed"),
        (b'{"samples": [[0, 0, 0, 1]]}', "missing required field `unit`"),
        (b'{"unit": "g", "samples": [[0, 0, 1]]}', "length 4"),
        (b'{"unit": "stone", "samples": [[0, 0, 0, 1]]}', "'stone' is not known"),
        (b'{"payload": 1}', "no 'payload' list"),
    ],
)
def test_a_wrong_message_is_named_and_costs_no_other(payload, says):
    good = batches(WALK[:200])
    samples, (problem,) = decoded([*good[:2], (1.0, payload), *good[2:]])
    assert says in problem and TOPIC in problem and len(samples) == 200


NUMBERS = st.integers(-(2**70), 2**70) | st.floats() | st.sampled_from([0, 10, 20, 1e-300])
ROWS = st.lists(st.lists(NUMBERS, min_size=4, max_size=4), max_size=12)
BATCHES = ROWS.map(lambda rows: json.dumps({"unit": "g", "samples": rows}).encode())
WILD_COUNTS = st.lists(st.floats(-1e15, 1e15), max_size=12).map(
    lambda counts: json.dumps({"unit": "g", "samples": [[n, 0, 0, 1] for n in counts]}).encode()
)


@given(st.lists(st.binary(max_size=20) | BATCHES | WILD_COUNTS, min_size=1, max_size=6))
def test_no_message_raises_or_spoils_what_follows(payloads):
    later = [(100 + at_s, payload) for at_s, payload in batches(WALK)]
    samples, _ = decoded([*enumerate(payloads), *later])
    assert np.isfinite(samples.time_s).all() and np.isfinite(samples.values).all()
    assert np.diff(samples.time_s[-300:]) == pytest.approx(0.01, rel=0.05)
    assert abs(samples.time_s[-1] - NOW_S - later[-1][0]) < 1


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


def publish(address, topic, payloads, retain=False):
    with connected(address) as client:
        for payload in payloads:
            sent = client.publish(topic, payload, qos=1, retain=retain)
            wait_for(lambda sent=sent: not client.loop(0.1) and sent.is_published(), interval_s=0)


@contextlib.contextmanager
def reading(device):
    stop, readings = threading.Event(), []

    def read():
        for one in device.readings(stop):
            readings.append(one)

    thread = threading.Thread(target=read)
    thread.start()
    try:
        yield readings
    finally:
        stop.set()
        thread.join()


def test_it_outlives_a_restart_of_mosquitto_and_skips_what_was_retained(mosquitto):
    address = BrokerAddress("127.0.0.1", mosquitto.port, USER, PASSWORD)
    payloads = [payload for _, payload in batches(WALK)]
    publish(address, TOPIC, payloads[-1:], retain=True)
    with reading(MqttWearable(MqttWearableSettings(), "belt", address)) as readings:

        def says(words):
            wait_for(lambda: readings and words in " ".join(readings[-1].problems), words)

        def has(count):
            wait_for(lambda: sum(len(one.samples) for one in readings) >= count, f"{count} samples")

        says(f"Nothing is published on {TOPIC}")
        publish(address, "another/topic", payloads[8:9])
        publish(address, TOPIC, payloads[:4])
        has(200)
        mosquitto.kill()
        says("cannot be reached")
        mosquitto.start()
        wait_for(lambda: "broker" not in " ".join(readings[-1].problems))
        publish(address, TOPIC, payloads[4:])
        has(len(WALK))
    samples = Samples.join([one.samples for one in readings])
    np.testing.assert_allclose(samples.values, WALK.values, atol=1e-4)
    assert (np.diff(samples.time_s) > 0).all()


def test_each_way_to_miss_a_broker_is_named(mosquitto):
    address = BrokerAddress("127.0.0.1", mosquitto.port, USER, PASSWORD)
    assert broker_problem(address) is None
    for change, says in (
        ({"password": "wrong"}, "refuses the login"),
        ({"username": None}, "refuses the login"),
        ({"tls": True}, "cannot be reached"),
        ({"tls": True, "ca_file": "absent.pem"}, "ca_file cannot be loaded"),
    ):
        assert says in broker_problem(dataclasses.replace(address, **change))
