"""The API of a real `gaitid serve`, fed through Kafka."""

import csv
import io
import json
import stat
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import pytest

from gaitid_models.core.samples import Samples
from gaitid_producers.simulators import floor
from gaitid_producers.simulators.acceleration import simulate_walk
from gaitid_streams import frames, topics
from gaitid_streams.gallery_cache import served_version
from tests.app.server.house import (
    ADA,
    BEN,
    ODD_NAMES,
    OTHER_STRANGER,
    STRANGER,
    House,
    config_text,
    crossed,
    csv_bytes,
    enrol,
    frame_messages,
    walked,
)
from tests.services import wait_for

SERVER = '[server]\nupload_mb = 0.3\nsilent_after_s = 6\nallowed_hosts = ["gait.example.org"]'


@pytest.fixture(scope="module")
def house(tmp_path_factory, kafka, redis):
    with House(tmp_path_factory.mktemp("api"), config_text(SERVER), kafka, redis) as made:
        enrol(made.context, "Ada", ADA)
        enrol(made.context, "Ben", BEN)
        yield made.serve()
    assert "Traceback" not in made.log()


def sensor(house, name):
    return next((one for one in house.api("/sensors")["sensors"] if one["id"] == name), {})


def test_all_but_health_metrics_and_the_sign_in_page_need_a_sign_in(house):
    closed = [(method, path) for path, ops in house.description["paths"].items() for method in ops]
    closed += [("get", p) for p in ("/", "/static/main.js", "/api/v1/openapi.json", "/nowhere")]
    for method, path in closed:
        answer = house.request(path.replace("{id}", "x"), method.upper(), signed=False)
        assert answer.status == 401, path
    for path in ("/healthz", "/metrics", "/sign-in"):
        assert house.request(path, signed=False).status == 200
    assert house.request("/readyz", signed=False).status != 401


def test_the_printed_link_signs_in_until_signing_out(house):
    link = wait_for(lambda: [w for w in house.log().split() if "/sign-in?token=" in w])[0]
    answer = house.request(link.removeprefix(house.url), signed=False)
    assert (answer.status, answer.headers["Location"]) == (303, "/")
    cookie = answer.headers["Set-Cookie"]
    assert "HttpOnly" in cookie and house.token not in cookie
    session = {"headers": {"Cookie": cookie.partition(";")[0]}, "signed": False}
    page = house.request("/", **session)
    assert page.status == 200 and "default-src 'none'" in page.headers["Content-Security-Policy"]
    house.request("/sign-out", "POST", **session)
    assert house.request("/", **session).status == 401


def test_failed_sign_ins_are_limited_for_that_client_alone(house):
    def sign_in(token):
        return house.request(f"/sign-in?token={token}", signed=False, source="127.0.0.2")

    assert [sign_in("wrong").status for _ in range(11)] == [401] * 10 + [429]
    assert int(sign_in(house.token).headers["Retry-After"]) > 0
    assert house.request("/api/v1/people", source="127.0.0.2").status == 429
    assert house.request("/api/v1/people").status == 200


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "other.example"}, 403),
        ({"Host": "localhost.other.example"}, 403),
        ({"Host": "gait.example.org"}, 200),
        ({"Host": "localhost:1", "Origin": "http://localhost:1"}, 200),
        ({"Host": "localhost:1", "Origin": "http://localhost:2"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "document"}, 403),
    ],
)
def test_foreign_hosts_and_other_sites_are_refused(house, headers, status):
    house.api("/people/Ben", "PATCH", {"name": "Ben"}, status, headers)


def test_the_data_directory_is_private(house):
    for path in (house.data_dir, house.data_dir / "token", *house.data_dir.glob("gaitid.db*")):
        assert stat.S_IMODE(path.stat().st_mode) & 0o077 == 0, path


def test_a_second_server_is_refused(house):
    assert "already runs" in house.run("serve", "--port", 0, check=False).stderr


def test_a_walk_reaches_the_event_stream_presence_and_its_topic(house, kafka):
    stream = house.connect()
    stream.request("GET", "/api/v1/events", headers={"Authorization": f"Bearer {house.token}"})
    lines = stream.getresponse()
    walk = house.see(crossed(house.context, BEN, "forward"))
    events = {}
    while not {"decision", "presence"} <= events.keys():
        if (line := lines.readline().decode()).startswith("event: "):
            events[line[7:].strip()] = json.loads(lines.readline()[6:])
    stream.close()
    assert (events["decision"]["id"], events["presence"]["room"]) == (walk.decision.id, "Hall")
    assert house.where("Ben") == ("home", "Hall")

    def published():
        key = f"{walk.decision.home}/{walk.decision.candidate_id}".encode()
        return [json.loads(r.value) for r in kafka.read(topics.PRESENCE) if r.key == key]

    wait_for(lambda: published()[-1:] == [events["presence"]])


def test_a_walk_shows_its_strides_over_the_template_and_every_score(house):
    walk = house.see(walked(house.context, ADA))
    evidence = house.api(f"/walks/{walk.id}")["evidence"]
    first, second = evidence["scores"]
    assert (first["name"], second["name"], evidence["over"]) == ("Ada", "Ben", "Ada")
    assert first["score"] > evidence["accept"] > second["score"]
    panel = evidence["picture"]["panels"][0]
    assert len(panel["walk"]) == walk.decision.strides and panel["template"]
    assert house.api(f"/walks/{walk.id}?over=Ben")["evidence"]["over"] == "Ben"


def test_not_this_person_takes_back_the_name_and_the_move(house):
    house.see(crossed(house.context, ADA, "forward"))
    wrong = house.see(crossed(house.context, ADA, "backward", seed=77))
    assert house.where("Ada") == ("away", None)
    assert house.api(f"/walks/{wrong.id}/reject", "POST", {"person": "Ada"})["walker"] is None
    assert house.where("Ada") == ("home", "Hall")
    assert walked(house.context, ADA, seed=77).decision.person is None
    house.api(f"/walks/{wrong.id}/undo", "POST")
    assert house.where("Ada") == ("away", None)
    assert walked(house.context, ADA, seed=77).decision.person == "Ada"


def test_a_repeat_visitor_is_grouped_and_can_be_taught(house):
    visits = [walked(house.context, person) for person in (STRANGER, OTHER_STRANGER) * 2]
    for visit in visits:
        house.see(visit)
    wait_for(lambda: house.api("/review")["grouped"])
    groups = [{w["walk_id"] for w in one["walks"]} for one in house.api("/review")["visitors"]]
    assert groups == [{visits[1].id, visits[3].id}, {visits[0].id, visits[2].id}]

    for visit in visits[::2]:
        house.api(f"/walks/{visit.id}/confirm", "POST", {"person": "Cleo"})
    house.api(f"/walks/{visits[1].id}/dismiss", "POST")
    assert house.api("/review")["waiting"] == 1
    assert walked(house.context, STRANGER).decision.person == "Cleo"
    house.api("/people/Cleo", "DELETE")
    house.api(f"/walks/{visits[0].id}", status=404)


def test_history_is_filtered_paged_and_exported(house):
    walks = [walked(house.context, who, "attic", ago_s=7200 - i) for i, who in enumerate((0, 1, 0))]
    house.see(*walks)
    ids = [walk.id for walk in walks]

    def listed(query):
        return [one["walk_id"] for one in house.api(f"/decisions?{query}")["decisions"]]

    assert listed("sensor=attic") == listed(f"until={time.time() - 3600}") == ids[::-1]
    assert listed("sensor=attic&person=ben") == [ids[1]]
    assert listed(f"sensor=attic&since={walks[2].decision.end}") == [ids[2]]
    cursor = house.api("/decisions?sensor=attic&limit=2")["next"]
    assert listed(f"sensor=attic&cursor={cursor}") == [ids[0]]
    text = house.request("/api/v1/decisions.csv?sensor=attic").body.decode("utf-8-sig")
    assert [row["walker"] for row in csv.DictReader(io.StringIO(text))] == ["Ada", "Ben", "Ada"]


@pytest.mark.parametrize("name", ODD_NAMES)
def test_odd_names_stay_text(house, name):
    house.see(walked(house.context, BEN))
    assert house.api("/people/Ben", "PATCH", {"name": name})["name"] == name
    query = f"person={quote(name, safe='')}"
    text = house.request(f"/api/v1/decisions.csv?{query}").body.decode("utf-8-sig")
    house.api(f"/people/{quote(name, safe='')}", "PATCH", {"name": "Ben"})
    cells = {row["person"] for row in csv.DictReader(io.StringIO(text))}
    assert cells == {f"'{name}" if name.startswith("=") else name}


@pytest.mark.parametrize(
    ("method", "path", "body", "status"),
    [
        *(
            ("GET", f"/decisions?{query}", None, 400)
            for query in ("limit=0", "since=nan", "since=soon", "cursor=x", "persn=Ada", "early=2")
        ),
        ("GET", "/decisions?person=Nobody", None, 404),
        ("GET", "/presence?home=elsewhere", None, 404),
        ("GET", "/sensors/nowhere/signal", None, 404),
        ("PATCH", "/people/Ben", {"name": "ada"}, 400),
        ("PATCH", "/people/Ben", {"name": " "}, 400),
        ("PATCH", "/people/Ben", {"name": 7}, 400),
        ("PATCH", "/people/Ben", b"\xff[", 400),
        ("POST", "/walks/none/confirm", {"person": "Ada"}, 404),
        ("POST", "/enrolments", {"name": "Cleo", "sensor": "a/b"}, 400),
        ("POST", "/people", {"name": "Cleo"}, 415),
    ],
)
def test_bad_requests_get_a_sentence(house, method, path, body, status):
    assert house.api(path, method, body, status)["error"].endswith(".")


def test_garbled_bodies_are_the_senders_fault(house):
    house.api("/people/Ben", "PATCH", b"not gzip", 400, {"Content-Encoding": "gzip"})
    form = {"Content-Type": "multipart/form-data; boundary=c"}
    for head in (b"no header", b"Content-Transfer-Encoding: odd"):
        body = b'--c\r\nContent-Disposition: form-data; name="a"\r\n%s\r\n\r\nx\r\n--c--\r\n' % head
        assert house.request("/sign-in", "POST", body, form, signed=False).status == 400


def test_many_changes_at_once_have_each_reached_redis_when_they_answer(house, redis):
    """More requests than the event loop has threads, which the gallery's builder needs too."""
    ben = house.api("/people/Ben")["id"]
    with house.context.open_store() as store:
        store_id, before = store.id, store.people.version(house.context.home)

    def rename(_):
        house.api(f"/people/{ben}", "PATCH", {"name": "Ben"})
        with redis.client() as client:
            return served_version(client, store_id, house.context.home)

    with ThreadPoolExecutor(40) as pool:
        served = sorted(pool.map(rename, range(40)))
    assert all(version >= before + n for n, version in enumerate(served, 1))


def test_enrolment_by_upload_gives_a_verdict_and_warns_of_a_lookalike(house):
    assert house.api("/lookalikes")["lookalikes"] == []
    short = house.upload("/people", {"a.csv": csv_bytes(ADA, 12)}, name="Twin")
    assert not short["enough"] and "not enough" in short["verdict"]
    assert house.upload("/people", {"b.csv": csv_bytes(ADA, 45, seed=1)}, name="Twin")["enough"]
    pairs = {(one["person"], one["taken_for"]) for one in house.api("/lookalikes")["lookalikes"]}
    house.api("/people/Twin", "DELETE")
    assert ("Twin", "Ada") in pairs


def test_forget_has_reached_redis_when_it_answers(house, redis):
    def cached():
        with redis.client() as client:
            keys = client.keys(f"*{house.context.home}*")
            return repr([client.hgetall(k) if client.type(k) == b"hash" else k for k in keys])

    house.upload("/people", {"a.csv": csv_bytes(5, 12)}, name="Wilhelmina")
    assert "Wilhelmina" in cached()
    person = house.api("/people/Wilhelmina", "DELETE")
    assert "Wilhelmina" not in cached() and person["id"] not in cached()


def test_bad_uploads_are_refused_by_their_own_name_and_leave_nothing(house):
    error = house.upload("/people", {"../notes.txt": b"dear diary"}, 400, name="X")["error"]
    assert "notes.txt" in error and str(house.data_dir) not in error
    assert "0.3 MB" in house.upload("/replays", {"big.csv": bytes(300_001)}, 413)["error"]
    house.upload("/people", {}, 400, name="X")
    house.api("/people", "POST", b"--cut\r\n", 400, {"Content-Type": "multipart/form-data"})
    house.api("/people/X", status=404)
    assert list((house.data_dir / "uploads").iterdir()) == []


def test_live_enrolment_counts_strides_and_stores_only_when_saved(house):
    attempt = house.api("/enrolments", "POST", {"name": "Dora", "sensor": "clip"})
    path = f"/enrolments/{attempt['id']}"
    wait_for(lambda: house.api(path)["state"] == "listening")
    during = house.see(walked(house.context, 4, "clip"))
    house.send(frame_messages(house.context.home, "clip", simulate_walk(4, 50.0)))
    wait_for(lambda: house.api(path)["state"] == "enough")
    house.api("/people/Dora", status=404)
    passer_by = house.see(walked(house.context, STRANGER, "clip", start=time.time() + 60))
    assert house.api(f"{path}/save", "POST")["enough"]
    assert house.api(f"/walks/{during.id}")["decision"]["walker"] == "Dora"
    assert house.api(f"/walks/{passer_by.id}")["decision"]["walker"] is None
    house.api("/people/Dora", "DELETE")


def test_sensors_show_their_rate_signal_and_problems_and_fall_silent(house):
    home, walk = house.context.home, simulate_walk(ADA, 8.0, rate_hz=50.0)
    house.send(frame_messages("next-door", "theirs", walk))
    house.send(frame_messages(home, "mat", floor.simulate_pass(ADA), floor.LAYOUT))
    messages = frame_messages(home, "study", walk, problems=("It clips.",))
    house.send(messages)
    found = wait_for(lambda: sensor(house, "study")["rate_hz"] and sensor(house, "study"))
    assert (found["rate_hz"], found["problems"]) == (pytest.approx(50, rel=0.1), ["It clips."])
    wait_for(lambda: len(house.api("/sensors/study/signal")["time_s"]) > 100)
    wait_for(lambda: sensor(house, "mat") and house.api("/sensors/mat/signal")["cells"])
    assert not sensor(house, "theirs")

    topic, key, last = messages[-1]
    heartbeat = frames.encode(frames.Frame(frames.decode(last).info, 99, Samples.empty()))

    def silent_despite_heartbeats():
        house.send([(topic, key, heartbeat)])
        return sensor(house, "study")["status"] == "silent"

    wait_for(silent_despite_heartbeats, interval_s=0.5)
    assert sensor(house, "door")["status"] == "silent"
