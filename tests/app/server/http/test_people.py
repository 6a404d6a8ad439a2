"""Enrolling and mending on a real `gaitid serve`, through the API and in Chromium."""

import asyncio
import dataclasses

import pytest

from gaitid import GaitidError, Home
from gaitid.cli.main import main
from gaitid.people.live_enrolment import LiveEnrolment
from gaitid.server.enrolling import RunningEnrolment
from gaitid_producers.simulators.acceleration import simulate_rest, simulate_walk
from gaitid_streams import frames
from tests import simulated
from tests.app.people.household import PHONE
from tests.app.server.house import (
    ADA,
    BEN,
    STRANGER,
    config_text,
    csv_bytes,
    enrol,
    frame_messages,
    sighted,
    walked,
)
from tests.app.server.http.browser import ThreadedHouse, expect, new_tab, press, visit, watched
from tests.services import wait_for


@pytest.fixture(scope="module")
def house(tmp_path_factory, kafka, redis):
    config = config_text("[learning]\nbatch_s = 0.1") + PHONE
    with ThreadedHouse(tmp_path_factory.mktemp("people"), config, kafka, redis) as made:
        enrol(made.context, "Ada", ADA)
        made.serve().upload("/people", {"ben.csv": csv_bytes(BEN, 55)}, name="Ben")
        yield made
    assert "Traceback" not in made.log()


@pytest.fixture
def command(house, kafka, monkeypatch, capsys):
    monkeypatch.setenv("GAITID_KAFKA", kafka.address.servers)

    def run(*words):
        assert main(["--data-dir", str(house.data_dir), *map(str, words)]) == 0
        return capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("method", "path", "body", "status"),
    [
        ("DELETE", "/enrolled/999", None, 404),
        ("DELETE", f"/enrolled/{10**30}", None, 404),
        ("PATCH", "/enrolled/x", {"person": "Ada"}, 404),
        ("PATCH", "/enrolled/1", {}, 400),
        ("PATCH", "/enrolled/1", {"person": "Eve", "placement": "a/b"}, 400),
        ("PATCH", "/people/Ada", {"name": "ben", "guest": True}, 400),
        ("POST", "/people/Ada/merge", {"into": "Ada"}, 400),
        ("POST", "/people/Ada/merge", {"into": "Eve"}, 404),
        ("POST", "/placements/move", {"kind": "floor", "from": "a", "to": "b"}, 400),
        ("DELETE", "/people/Ada/learned?kind=shoe", None, 400),
    ],
)
def test_a_bad_request_gets_a_sentence_and_changes_nothing(house, method, path, body, status):
    before = house.api("/people")
    assert house.api(path, method, body, status)["error"].endswith(".")
    assert house.api("/people") == before


def test_a_placement_is_moved_and_moved_back(house):
    for old, new in (("default", "hip"), ("hip", "default")):
        move = {"kind": "acceleration", "from": old, "to": new}
        assert house.api("/placements/move", "POST", move)["walks"] > 0
        assert house.api("/people/Ada")["enrolments"][0]["placement"] == new


def test_live_enrolment_counts_no_replayed_stride(house):
    def as_replay(data):
        frame = frames.decode(data)
        return frames.encode(
            dataclasses.replace(frame, info=dataclasses.replace(frame.info, replay=True))
        )

    attempt = house.api("/enrolments", "POST", {"name": "Dora", "sensor": "clip"})
    path = f"/enrolments/{attempt['id']}"
    wait_for(lambda: house.api(path)["state"] == "listening")
    messages = frame_messages(house.context.home, "clip", simulate_walk(4, 20.0))
    house.send([(topic, key, as_replay(data)) for topic, key, data in messages])
    assert "replayed" in wait_for(lambda: house.api(path)["problem"])
    assert "Only a replay" in house.api(f"{path}/save", "POST", status=400)["error"]
    house.api("/people/Dora", status=404)


def test_a_live_enrolment_that_breaks_says_why(house, monkeypatch):
    async def listen(self):
        raise KeyError("spanner")

    async def attempt():
        running = RunningEnrolment("Dora", None, LiveEnrolment(house.context, "clip"))
        while running.state != "stopped":
            await asyncio.sleep(0.01)
        return running

    monkeypatch.setattr(LiveEnrolment, "_listen", listen)
    running = asyncio.run(attempt())
    assert "KeyError: 'spanner'" in running.problem
    with pytest.raises(GaitidError, match="Nothing came"):
        running.live.save("Dora")


def test_a_replay_without_walking_says_so(command, tmp_path):
    simulated.write_csv(tmp_path / "rest.csv", simulate_rest(3.0))
    assert "No walking was found" in command("replay", tmp_path / "rest.csv", "--speed", "max").err


def test_after_forget_no_command_or_page_has_the_name(house, command):
    house.upload("/people", {"w.csv": csv_bytes(5, 50)}, name="Wilhelmina", guest="true")
    assert house.api("/people/Wilhelmina")["guest"]
    house.see(walked(house.context, 5, owner="Wilhelmina"), walked(house.context, ADA))
    assert "Wilhelmina" in command("decisions").out
    assert house.api("/people/Wilhelmina/erasure")["named_walks"] == 1
    house.api("/people/Wilhelmina", "DELETE")
    said = [command("decisions").out, command("decisions", "--json").out]
    said += [repr(list(Home(house.data_dir).decisions()))]
    for path in ("people", "review", "decisions?early=true", "decisions.csv", "presence"):
        answer = house.request(f"/api/v1/{path}")
        assert answer.status == 200, path
        said.append(answer.body.decode())
    assert "Ada" in said[0] and "Wilhelmina" not in "".join(said)


def test_the_page_warns_moves_merges_and_unlearns(house):
    def upload(page, name):
        press(page, "Add walks: Ben")
        press(dialog, "Upload recordings")
        file = {"name": name, "mimeType": "text/csv", "buffer": csv_bytes(STRANGER, 50)}
        dialog.get_by_label("Recordings").set_input_files(file)
        press(dialog, "Enrol")
        expect(dialog).to_contain_text(f"{name} does not look like Ben")

    walk = house.see(walked(house.context, STRANGER, "phone"))
    learned = house.see(walked(house.context, BEN))
    told = sighted(learned, revision=0, established=house.api("/people/Ben")["id"])
    house.send([(told.topic, told.key, told.value)])
    with new_tab() as tab, watched(tab, house.url) as page:
        dialog, rows = page.get_by_role("dialog"), page.locator(".person-row strong")
        page.goto(house.url)
        page.get_by_label("Token").fill(house.token)
        page.keyboard.press("Enter")
        visit(page, "Review")
        expect(page.locator(f".walk[href$='{walk.id}']")).to_contain_text("Ada’s phone")
        wait_for(lambda: house.api(f"/walks/{learned.id}")["learned_as"] == "Ben")
        visit(page, "People")
        page.locator(".person", has_text="Ben").get_by_role("link", name="Enrolments").click()
        press(page, "Unlearn: Wearable")
        press(dialog, "Unlearn")
        upload(page, "first.csv")
        press(dialog, "No, take it out")
        expect(rows).to_have_text(["ben.csv"])
        upload(page, "second.csv")
        press(dialog, "Yes, keep it")
        press(dialog, "Done")
        press(page, "Move…: second.csv")
        dialog.get_by_label("Who walked").select_option(label="Somebody new")
        dialog.get_by_label("Their name").fill("Cleo")
        press(dialog, "Move")
        expect(rows).to_have_text(["ben.csv"])
        press(page, "Merge…")
        dialog.get_by_label("The same person as").select_option(label="Cleo")
        press(dialog, "Merge")
        expect(page.locator("h1")).to_contain_text("Cleo")
        expect(rows).to_have_text(["second.csv", "ben.csv"])
