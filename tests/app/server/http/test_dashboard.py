"""The dashboard in Chromium, on a whole `gaitid up`. The tests follow one household in order."""

import dataclasses
import re

import pytest

from gaitid_models.core.strides import pack_strides
from gaitid_models.recognition.recognizer import segment, walks_to_enrol
from gaitid_producers.simulators import floor
from gaitid_producers.simulators.acceleration import simulate_walk
from tests.app.server.house import (
    ADA,
    BEN,
    OTHER_STRANGER,
    STRANGER,
    config_text,
    crossed,
    csv_bytes,
    enrol,
    frame_messages,
    in_a_row,
    sighted,
    walked,
)
from tests.app.server.http.browser import ThreadedHouse, expect, new_tab, press, visit, watched
from tests.services import wait_for

ZOE = "<b>Zoë</b>"


@pytest.fixture(scope="module")
def house(tmp_path_factory, kafka, redis):
    config = config_text('[server]\nnotice = "Simulated."\nsilent_after_s = 8')
    with ThreadedHouse(tmp_path_factory.mktemp("dashboard"), config, kafka, redis) as made:
        yield made.start()
    assert "Traceback" not in made.log()


@pytest.fixture(scope="module")
def tab(house):
    with new_tab() as page:
        page.goto(house.url)
        page.get_by_label("Token").fill("wrong")
        page.keyboard.press("Enter")
        expect(page.get_by_role("alert")).to_contain_text("not right")
        page.get_by_label("Token").fill(house.token)
        page.keyboard.press("Enter")
        expect(page.locator("h1")).to_have_text("Now")
        yield page


@pytest.fixture
def page(tab, house):
    with watched(tab, house.url):
        yield tab


def recording(name, data):
    return {"name": name, "mimeType": "text/csv", "buffer": data}


def test_empty_pages_say_what_to_do(page):
    expect(page.locator("#banners")).to_contain_text("Simulated.")
    advice = {
        "Review": "Nothing to review",
        "History": "No walks yet",
        "People": "Nobody is enrolled yet",
        "Now": "Teach gaitid who lives here",
    }
    for name, text in advice.items():
        visit(page, name)
        expect(page.locator("main")).to_contain_text(text)


def test_enrolment_by_upload_keeps_a_name_as_text(page):
    visit(page, "People")
    press(page, "Enrol a person")
    dialog = page.get_by_role("dialog")
    dialog.get_by_role("textbox", name="Name").fill(ZOE)
    dialog.get_by_label("Recordings").set_input_files(recording("notes.csv", b"dear diary"))
    press(dialog, "Enrol")
    expect(dialog.get_by_role("alert")).to_contain_text("notes.csv")
    dialog.get_by_label("Recordings").set_input_files(recording("zoe.csv", csv_bytes(ADA, 50)))
    press(dialog, "Enrol")
    expect(dialog).to_contain_text(f"{ZOE} is enrolled")
    press(dialog, "Done")
    expect(page.locator(".person h2")).to_have_text(ZOE)
    assert page.locator("main b").count() == 0


def test_the_strictness_preview_takes_up_the_first_walk(page, house):
    visit(page, "Settings")
    expect(page.locator(".strictness")).to_contain_text("Once there are walks")
    house.see(walked(house.context, ADA, replay=True))
    expect(page.locator(".strictness")).to_contain_text("Of 1 recent walk:")


def test_a_live_sensor_is_drawn_and_guides_an_enrolment(page, house):
    def walk(seconds, seed):
        samples = simulate_walk(BEN, seconds, seed=seed)
        house.send(frame_messages(house.context.home, "study", samples))

    visit(page, "Sensors")
    walk(6.0, seed=1)
    card = page.locator(".sensor", has_text="study")
    expect(card).to_contain_text("100 a second")
    expect(card.locator("path.series-0")).to_have_attribute("d", re.compile(r"L.*L"))
    visit(page, "People")
    walk(3.0, seed=2)
    press(page, "Enrol a person")
    dialog = page.get_by_role("dialog")
    dialog.get_by_role("textbox", name="Name").fill("Ben")
    with page.expect_response(lambda r: "/enrolments/" in r.url and "listening" in r.text()):
        press(dialog, "Start")
    walk(12.0, seed=3)
    expect(dialog.locator(".tally")).to_have_text(re.compile(r"[1-9]\d* of \d+ strides"))
    walk(45.0, seed=4)
    expect(dialog).to_contain_text("Ben is enrolled")
    page.keyboard.press("Escape")


def test_now_follows_presence_and_warns_of_a_silent_sensor(page, house):
    visit(page, "Now")
    place = page.locator(".resident", has_text=ZOE).locator(".place")
    house.see(crossed(house.context, ADA, "forward"))
    expect(place).to_have_text("Hall")
    house.see(crossed(house.context, ADA, "backward"))
    expect(place).to_have_text("Away")
    expect(page.locator("main")).to_contain_text(re.compile("kitchen.* are silent"))

    unsure = {"outcome": "uncertain", "person": None, "confidence": 0.4}
    walk = house.see(crossed(house.context, ADA, "forward", **unsure))
    card = page.locator(".resident", has_text=ZOE)
    expect(card).to_contain_text("Somebody came in by door")
    card.get_by_label(f"{ZOE} is away").click()
    expect(card).to_contain_text("Set by hand")
    house.api(f"/walks/{walk.id}/dismiss", "POST")


def test_an_uploaded_recording_is_replayed_drawn_and_corrected(page, house):
    visit(page, "History")
    press(page, "Replay a recording")
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("Recordings").set_input_files(recording("probe.csv", csv_bytes(ADA, 10, 9)))
    press(dialog, "Replay")
    row = page.locator(".walk", has_text="probe.csv")
    expect(row).to_contain_text(f"{ZOE}Replay")
    assert house.where(ZOE) == ("away", None)
    row.click()
    expect(page.locator("path.template")).to_have_count(3)
    expect(page.locator(".scores .name")).to_have_text([ZOE, "Ben"])
    press(page, f"Not {ZOE}")
    expect(page.locator("h1")).to_contain_text(f"Not {ZOE}")
    press(page.locator("main"), "Undo")
    expect(page.locator("h1")).not_to_contain_text("Not")


def test_footprints_are_drawn(page, house):
    walk = crossed(house.context, ADA, "forward")
    (steps,) = walks_to_enrol(segment(floor.LAYOUT, [floor.simulate_pass(ADA)]))
    walk.detail = dataclasses.replace(walk.detail, kind="floor", packed_strides=pack_strides(steps))
    page.goto(f"{house.url}/#/walk/{house.see(walk).id}")
    expect(page.locator(".floor text")).to_have_count(len(steps))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"basis": "walk", "confidence": 0.874}, ["this walk alone", f"87% likely to be {ZOE}"]),
        ({"basis": "wearing", "confidence": 1.0}, ["since it was last put down", "Over 99%"]),
        ({"basis": "owner", "owner": "Ben"}, ["that it belongs to Ben", f"Probably {ZOE}"]),
        (
            {"activity": "stairs", "outcome": "uncertain", "person": None},
            ["differently on stairs", "On the stairs"],
        ),
    ],
)
def test_a_walk_says_what_its_outcome_rests_on(page, house, changes, words):
    walk = house.see(walked(house.context, ADA, "belt", **changes))
    house.api(f"/walks/{walk.id}/dismiss", "POST")
    page.goto(f"{house.url}/#/walk/{walk.id}")
    for text in words:
        expect(page.locator("main")).to_contain_text(text)


def test_a_joint_walk_links_to_the_other_sensors(page, house):
    unsure = {"outcome": "uncertain", "person": None}
    own, other = (
        crossed(house.context, ADA, "forward", **unsure),
        walked(house.context, ADA, "belt"),
    )
    house.see(other, own)
    record = sighted(own, other, person=other.decision.candidate_id, revision=9)
    house.send([(record.topic, record.key, record.value)])
    page.goto(f"{house.url}/#/walk/{own.id}")
    expect(page.locator(".why")).to_contain_text(f"took this for {ZOE}. The same steps were seen")
    expect(page.locator(".why")).to_contain_text("97%")
    page.get_by_role("link", name="The same walk on belt").click()
    expect(page).to_have_url(re.compile(other.id))


@pytest.mark.parametrize(
    ("values", "ticks"),
    [
        ([-18, 27], [30, 20, 10, 0, -10, -20]),
        ([-21, 27], [40, 20, 0, -20, -40]),
        ([0.11, 0.33], [0.35, 0.3, 0.25, 0.2, 0.15, 0.1]),
        ([9.81, None], [9.82, 9.815, 9.81, 9.805, 9.8]),
    ],
)
def test_ticks_are_round(page, values, ticks):
    script = "async (values) => (await import('/static/charts.js')).roundTicks(values, 0.015)"
    assert page.evaluate(script, values) == ticks


def test_a_visitor_is_named_by_keyboard_alone_and_that_is_undone(page, house):
    visit(page, "Review")
    house.see(walked(house.context, STRANGER, ago_s=3000))
    house.see(walked(house.context, STRANGER))
    expect(page.locator("main")).to_contain_text("Repeat visitor")
    for _ in range(10):
        page.keyboard.press("Tab")
        if page.locator(":focus").inner_text() == "These were…":
            break
    page.keyboard.press("Enter")
    expect(page.get_by_role("radio").first).to_be_focused()
    for key in ("ArrowDown", "ArrowDown", "Tab", *"Cleo", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#toasts")).to_contain_text("2 walks confirmed as Cleo")
    assert house.api("/people/Cleo")["enrolments"][0]["walks"] == 2
    press(page.locator("#toasts"), "Undo")
    wait_for(lambda: len(house.api("/people")["people"]) == 2)


def test_a_stranger_is_one_alert_and_one_row_and_is_corrected_at_one_go(page, house):
    unknown = {"outcome": "unknown", "person": None, "score": 0.3, "owner": "Ben"}
    visit(page, "Now")
    house.see(*in_a_row(walked(house.context, OTHER_STRANGER, "ben-phone", **unknown), 6))
    expect(page.get_by_text("Somebody unknown walked with Ben’s phone")).to_have_count(1)
    visit(page, "History")
    expect(page.locator(".lane strong")).to_have_text([ZOE, "Ben", "Visitors"])
    expect(page.locator(".lane.visitors .stranger[title*='6\u00a0walks']")).to_have_count(1)
    visit(page, "Review")
    row = page.locator("li", has_text="Ben’s phone")
    expect(row).to_have_count(1)
    row.get_by_role("link").click()
    expect(page.locator(".walk")).to_have_count(6)
    press(page, "This was…")
    page.get_by_role("radio", name="Ben").check()
    press(page.get_by_role("dialog"), "Confirm")
    expect(page.locator(".walk strong")).to_have_text(["Ben"] * 6)
    page.locator(".walk").last.click()
    page.get_by_label("Correct only this walk").check()
    page.locator("main [data-key^='undo-'][data-key*='/walks/']").click()
    page.get_by_role("link", name="6 walks in a row").click()
    expect(page.locator(".walk strong")).to_have_text(["Ben"] * 5 + ["Unknown walker"])
    press(page.locator("main"), "Undo")
    expect(page.locator("h1")).to_contain_text("Unknown walker")


def test_history_is_filtered_and_exported(page, house):
    house.see(walked(house.context, BEN, "attic"))
    visit(page, "History")
    page.get_by_text("Search all days").click()
    page.get_by_label("Sensor").select_option("attic")
    expect(page.locator(".walk strong")).to_have_text(["Ben"])
    with page.expect_download() as download:
        page.get_by_role("link", name="Export CSV").click()
    assert len(download.value.path().read_text().splitlines()) == 2
    page.get_by_label("Person").select_option(label=ZOE)
    expect(page.locator("main")).to_contain_text("No walks match")


def test_every_page_fits_a_phone_and_follows_the_theme(page, house):
    enrol(house.context, "W" * 100, 3)
    page.set_viewport_size({"width": 340, "height": 700})
    for name in ("Now", "Review", "History", "Sensors", "Settings", "People"):
        visit(page, name)
        assert page.evaluate("document.documentElement.scrollWidth") <= 340, name
    page.emulate_media(color_scheme="dark")
    expect(page.locator("body")).to_have_css("background-color", "rgb(15, 20, 19)")
    press(page, "Switch between light and dark")
    expect(page.locator("body")).to_have_css("background-color", "rgb(244, 245, 242)")


def test_a_person_is_renamed_and_forgotten(page, house):
    visit(page, "People")
    press(page, "Rename: Ben")
    page.get_by_role("dialog").get_by_role("textbox", name="Name").fill("=1+1")
    page.keyboard.press("Enter")
    press(page, "Forget: =1+1")
    press(page.get_by_role("dialog"), "Forget")
    expect(page.locator(".person", has_text="=1+1")).to_have_count(0)
    house.api("/people/=1+1", status=404)
