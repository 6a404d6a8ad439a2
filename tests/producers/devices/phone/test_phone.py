import asyncio
import random
import threading

import numpy as np
import orjson
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import Samples
from gaitid_producers.devices.phone.device import NOT_RECORDING, Phone
from gaitid_producers.devices.phone.messages import BadMessage, parse_message
from gaitid_producers.devices.phone.server import PhoneServer, PushEndpoint
from gaitid_producers.devices.phone.settings import PhoneSettings
from gaitid_producers.simulators.acceleration import simulate_walk
from tests.producers.devices.phone.app import ANDROID, IOS, pushes

WALK = simulate_walk(0, 8)
NOW_S = 1.8e9
FROM_IPHONE = pushes(WALK, ("accelerometer", "gravity"), -1)
RAW = ("accelerometer", "accelerometeruncalibrated")


def message(fields):
    return parse_message(orjson.dumps(fields))


def receive(batches, platform="auto", agent="", every_s=1.0, source="auto", placement=None):
    phone, readings = Phone("phone", PhoneSettings(platform, source=source), placement), []
    for index, batch in enumerate(batches, 1):
        phone.push(message(batch), NOW_S + index * every_s, agent)
        readings.append(phone.reading(NOW_S + index * every_s))
    readings.append(phone.reading(NOW_S + len(batches) * every_s + 3.5))
    return phone, Samples.join([reading.samples for reading in readings]), readings[-1].problems


def assert_is_walk(samples, rows=slice(None)):
    np.testing.assert_allclose(samples.values, WALK.values[rows], atol=1e-4)
    np.testing.assert_allclose(samples.time_s - NOW_S, WALK.time_s[rows], atol=1e-5)


@pytest.mark.parametrize(
    ("names", "sign", "platform", "agent"),
    [
        (ANDROID, 1, "auto", ""),
        (("totalacceleration",), 1, "auto", ""),
        (IOS, 1, "auto", "okhttp/4.9.2"),
        (IOS, 1, "android", ""),
        (IOS, -1, "auto", "SensorLogger/1 CFNetwork/1490 Darwin/23"),
        (IOS, -1, "ios", ""),
        (IOS, 1, "standardised", ""),
        ((*IOS, "accelerometeruncalibrated"), 1, "auto", ""),
        (RAW, -1, "auto", ""),
        (RAW, 1, "auto", ""),
    ],
)
def test_every_phone_gives_the_same_signal(names, sign, platform, agent):
    _, samples, problems = receive(pushes(WALK, names, sign), platform, agent)
    assert_is_walk(samples)
    assert problems == ()


@given(st.permutations(range(8)), st.lists(st.integers(0, 7), max_size=3))
def test_batches_in_any_order_and_repeated(order, repeats):
    assert_is_walk(receive([FROM_IPHONE[n] for n in [*order, *repeats]], every_s=0.2)[1])


def test_a_lost_batch_is_given_up_and_counted_if_it_comes_after_all():
    batches = pushes(WALK, ("totalacceleration",), size=99)
    phone, samples, _ = receive([batches[0], *batches[2:], batches[1]])
    assert_is_walk(samples, np.r_[:100, 200:800])
    assert phone.late == 1


def test_a_new_recording_counts_from_zero_again():
    first, second = pushes(WALK[:400]), pushes(WALK[400:], session="b")
    phone, samples, _ = receive([*first, second[0], first[-1], *second[1:]])
    assert_is_walk(samples)
    assert phone.late == 1


def test_a_wrong_clock_is_moved_to_the_hosts_even_midway():
    batches = pushes(WALK, start_s=1e9)[:4] + pushes(WALK, start_s=5e8)[4:]
    _, samples, _ = receive(batches)
    assert len(samples) == len(WALK)
    assert samples.time_s - NOW_S == pytest.approx(WALK.time_s, abs=0.1)


def test_a_token_serves_one_phone_at_a_time():
    phone, other = Phone("phone", PhoneSettings()), message(pushes(WALK, device="two")[0])
    phone.push(message(pushes(WALK)[0]), NOW_S)
    with pytest.raises(GaitidError, match="Another phone"):
        phone.push(other, NOW_S + 1)
    phone.push(other, NOW_S + 10)
    assert len(phone.reading(NOW_S + 10).samples) == 200


@pytest.mark.parametrize(
    ("names", "says"), [(("gyroscope",), "no acceleration"), (("accelerometer",), "out gravity")]
)
def test_a_sensor_that_is_off_in_the_app_is_named(names, says):
    assert says in receive(pushes(WALK, names))[2][-1]


def test_a_phone_that_stops_ends_its_walk():
    phone, samples, _ = receive(pushes(WALK))
    reading = phone.reading(NOW_S + 30)
    assert reading.until_s > samples.time_s[-1] + 0.5
    assert reading.problems == (NOT_RECORDING,)


@given(st.binary(max_size=40) | st.sampled_from([b"[" * 100_000, b'{"payload":7}', b"null"]))
def test_other_bodies_are_refused(body):
    with pytest.raises(BadMessage):
        parse_message(body)


ODD = [None, True, -1, 0, 2**63, 1e300, 1e-300, "nan", "7", "", [], {}, [[]], {"x": 1}, "gravity"]


def fuzz(seed):
    chance = random.Random(seed)
    names = chance.choice([ANDROID, IOS, RAW])
    batches = pushes(WALK[:24], names, size=3)
    entries = [entry for batch in batches for entry in batch["payload"]]
    places = [*batches * 5, *entries, *(entry["values"] for entry in entries)]
    for place in chance.choices(places, k=chance.choice([1, 5, 40])):
        place[chance.choice(list(place))] = chance.choice(ODD)
    phone, now_s = Phone("phone", PhoneSettings()), NOW_S
    for batch in chance.choices(batches, k=20):
        now_s += chance.choice([0, 0.1, 1, 6, -100])
        try:
            phone.push(message(batch), now_s)
        except (BadMessage, GaitidError):
            continue
        samples = phone.reading(now_s).samples
        assert np.isfinite(samples.time_s).all() and np.isfinite(samples.values).all()


@pytest.mark.filterwarnings("error")
def test_fuzzed_pushes_never_raise_anything_else():
    for seed in range(150):
        fuzz(seed)


def test_batches_that_wait_for_a_missing_one_are_bounded():
    phone = Phone("phone", PhoneSettings())
    for batch in pushes(WALK, ("totalacceleration",), size=1)[1:300]:
        phone.push(message(batch), NOW_S)
    assert len(phone.reading(NOW_S).samples) == 2 * 299


def test_a_phone_that_is_removed_as_the_server_stops_is_emptied_once():
    readings, stop = [], threading.Event()
    endpoint = PushEndpoint(lambda: None, Phone("last", PhoneSettings()), readings.append)
    server = PhoneServer([endpoint])
    asyncio.run(server.serve("127.0.0.1", 0, stop, lambda port: stop.set()))
    server.remove(endpoint)
    assert len(readings) == 1


WATCH, BOTH = ("wrist motion",), (*IOS, "wrist motion")


@pytest.mark.parametrize(
    ("names", "source", "placement", "from_watch"),
    [
        (WATCH, "auto", None, True),
        (BOTH, "auto", "left-wrist", True),
        (BOTH, "watch", "pocket", True),
        (BOTH, "auto", None, False),
        (BOTH, "phone", "wrist", False),
        (IOS, "auto", "wrist", False),
    ],
)
def test_a_sensor_takes_the_watch_or_the_phone(names, source, placement, from_watch):
    _, samples, problems = receive(pushes(WALK, names, -1), source=source, placement=placement)
    assert_is_walk(Samples(samples.time_s, samples.values[:, :: -1 if from_watch else 1]))
    assert not problems


def test_a_watch_never_stands_in_for_a_phone_in_a_pocket():
    _, samples, problems = receive(pushes(WALK, WATCH, -1), placement="pocket")
    assert not len(samples) and "set this sensor's placement to wrist" in problems[0]


def test_a_phone_never_stands_in_for_a_watch_that_is_lost():
    batches = pushes(simulate_walk(0, 20), BOTH, -1)
    for batch in batches[3:]:
        batch["payload"] = [one for one in batch["payload"] if one["name"] not in WATCH]
    _, samples, problems = receive(batches, placement="wrist")
    assert len(samples) == 300 and problems[0].startswith("The watch sends nothing")


def test_a_watch_that_hands_over_in_late_bursts_loses_nothing():
    batches, wrist = pushes(WALK, IOS, -1), pushes(WALK, WATCH, -1, size=400)
    batches[4]["payload"] += wrist[0]["payload"]
    batches[7]["payload"] += wrist[1]["payload"]
    _, samples, problems = receive(batches, source="watch")
    assert_is_walk(Samples(samples.time_s, samples.values[:, ::-1]))
    assert not problems
