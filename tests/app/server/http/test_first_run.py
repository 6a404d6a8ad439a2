"""A home is set up and run from the page alone, in Chromium. The tests follow it in order."""

import contextlib
import http.server
import itertools
import json
import queue
import secrets
import threading
import time
import urllib.request

import pytest

from gaitid.runtime.ports import free_port
from gaitid_producers.simulators.acceleration import simulate_walk
from gaitid_producers.simulators.serial_port import SimulatedPort
from tests.app.server.house import ADA
from tests.app.server.http.browser import ThreadedHouse, expect, new_tab, press, visit, watched
from tests.app.server.mosquitto import PASSWORD, USER, Listener, Mosquitto
from tests.services import wait_for

STILL_SECOND = [[0.01 * (n % 3), 0.0, 9.81] for n in range(50)]


class SimulatedPhone:
    """Pushes as Sensor Logger does. It lies still between walks, which take no time."""

    def __init__(self):
        self._clock_s = time.time()
        self._messages = itertools.count()
        self._opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        self._moves = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._record)

    def start(self, url):
        self._url = url
        self._thread.start()

    def stop(self):
        self._moves.put(None)
        if self._thread.is_alive():
            self._thread.join()

    def walk(self, seconds, seed):
        samples = simulate_walk(ADA, seconds, rate_hz=50.0, seed=seed)
        self._moves.put(samples.values.tolist() + 5 * STILL_SECOND)

    def _record(self):
        rows = STILL_SECOND
        while rows:
            self._push(rows)
            try:
                rows = self._moves.get(timeout=1.0)
            except queue.Empty:
                rows = STILL_SECOND

    def _push(self, rows):
        for first in range(0, len(rows), 50):
            payload = []
            for row in rows[first : first + 50]:
                self._clock_s += 0.02
                stamp, values = int(self._clock_s * 1e9), dict(zip("xyz", row, strict=True))
                payload.append({"name": "totalacceleration", "time": stamp, "values": values})
            push = {"messageId": next(self._messages), "sessionId": "s", "deviceId": "d"}
            body = json.dumps({**push, "payload": payload}).encode()
            with contextlib.suppress(OSError):  # A change of settings restarts the producer.
                self._opener.open(self._url, body, timeout=60).close()


@pytest.fixture(scope="module")
def house(tmp_path_factory, kafka, redis):
    """Empty, but for what keeps it apart from other tests on the same machine."""
    config = f'home = "h{secrets.token_hex(4)}"\n[phones]\nport = {free_port()}\n'
    with ThreadedHouse(tmp_path_factory.mktemp("first-run"), config, kafka, redis) as made:
        yield made.start()
    assert "Traceback" not in made.log()


@pytest.fixture(scope="module")
def phone(house):
    made = SimulatedPhone()
    yield made
    made.stop()


@pytest.fixture(scope="module")
def tab(house):
    with new_tab() as page:
        page.goto(f"{house.url}/sign-in?token={house.token}")
        yield page


@pytest.fixture
def page(tab, house):
    with watched(tab, "http://127.0.0.1:", "http://localhost:", "blob:"):
        yield tab


def test_clicks_alone_lead_from_nothing_to_a_named_walk(page, house, phone):
    expect(page.locator("h1")).to_have_text("Welcome to gaitid")
    page.get_by_label("Your name").fill("Zoë")
    press(page, "Add my phone")
    expect(page.locator("[name=lan]:invalid")).to_have_count(2)
    page.get_by_label("Through my own tunnel").check()
    press(page, "Add my phone")

    code = page.get_by_role("img", name="QR code")
    expect(code).not_to_have_js_property("naturalWidth", 0)
    shown = page.get_by_role("textbox", name="address")
    first = shown.input_value()
    press(page, "New address")
    press(page.get_by_role("dialog"), "Make a new address")
    expect(shown).not_to_have_value(first)
    address = shown.input_value()
    assert address.startswith("http://127.0.0.1:") and not house.api("/settings")["phones"]["lan"]
    expect(page.locator("main")).to_contain_text("Waiting for the phone")
    phone.start(address)
    expect(page.locator("main")).to_contain_text("Receiving")

    page.reload()
    with page.expect_response(lambda r: "/enrolments/" in r.url and "listening" in r.text()):
        press(page, "Start")
    phone.walk(60.0, seed=1)
    dialog = page.get_by_role("dialog")
    expect(dialog).to_contain_text("Zoë is enrolled")
    press(dialog, "Done")

    phone.walk(15.0, seed=2)
    expect(page.locator("main")).to_contain_text("Hello, Zoë")
    page.get_by_role("link", name="See who is home").click()
    expect(page.locator(".resident")).to_contain_text("Zoë")
    # The walks of the enrolment are listed as Zoë's too, and may make one episode with this one.
    named, *_ = wait_for(lambda: [d for d in house.api("/decisions")["decisions"] if d["person"]])
    walk, episode = (page.locator(f".walk[href$='{named[k]}']") for k in ("walk_id", "episode_id"))
    walk.or_(episode).first.click()
    expect(page.locator(".why")).to_be_visible()
    if "#/episode/" in page.url:
        walk.click()
    expect(page.locator(".why")).to_contain_text("gaitid took this for Zoë.")


def test_a_placement_that_nobody_is_enrolled_for_is_not_healthy_and_is_mended(page, house):
    visit(page, "Sensors")
    card = page.locator(".sensor", has_text="zoe-phone")
    expect(card.locator(".badge")).to_have_text("Healthy")
    press(card, "Edit")
    page.get_by_label("Placement").fill("pocket")
    press(page, "Save")
    expect(card).to_contain_text("Zoë has not been enrolled with a sensor in this place (pocket)")
    wait_for(lambda: house.api("/sensors")["sensors"][0]["status"] == "ok")
    page.reload()
    expect(card.locator(".badge")).to_have_text("Needs attention")
    visit(page, "People")
    expect(page.locator(".person")).to_contain_text("Not in use")
    expect(page.locator(".person")).not_to_contain_text("Ready")
    visit(page, "Settings")
    press(page, "Keep the enrolments")
    expect(page.get_by_role("dialog")).to_contain_text("only if Zoë enrolled")
    press(page.get_by_role("dialog"), "Move the enrolments")
    expect(page.get_by_role("button", name="Keep the enrolments")).to_have_count(0)
    assert [one["placement"] for one in house.api("/people/Zo%C3%AB")["enrolments"]] == ["pocket"]


def test_a_wearable_in_a_new_place_is_offered_an_enrolment_and_takes_no_others(page, house):
    house.api("/sensors", "POST", {"id": "band", "kind": "acceleration", "placement": "ankle"}, 201)
    visit(page, "Sensors")
    card = page.locator(".sensor", has_text="band")
    expect(card.get_by_role("button", name="Enrol")).to_be_visible()
    expect(page.get_by_role("button", name="Keep the enrolments")).to_have_count(0)
    visit(page, "Now")
    expect(page.locator("main")).to_contain_text("band can name nobody")
    house.api("/sensors/band", "DELETE")


def test_a_body_tracker_is_added_and_told_how_to_connect(page, house):
    visit(page, "Settings")
    press(page, "Add a sensor")
    dialog = page.get_by_role("dialog")
    press(dialog, "body tracker")
    dialog.get_by_role("textbox", name="Name").fill("camera")
    press(dialog, "Add")
    expect(dialog).to_contain_text("gaitid produce markers --sensor camera")
    press(dialog, "Done")
    assert house.api("/sensors/camera")["kind"] == "markers"
    house.api("/sensors/camera", "DELETE")


def test_a_floor_at_a_door_is_added_changed_and_removed(page, house):
    visit(page, "Settings")
    press(page, "Add a sensor")
    dialog = page.get_by_role("dialog")
    press(dialog, "floor")
    dialog.get_by_role("textbox", name="Name").first.fill("front door")
    dialog.get_by_label("Interface").first.fill("virtual")
    dialog.get_by_label("Tiles").first.fill("6, 2")
    dialog.get_by_label("Forward leads to").fill("Hall")
    dialog.get_by_label("Backward leads to").fill("outside")
    press(dialog, "Add")
    expect(dialog.get_by_role("alert")).to_contain_text("front door")
    dialog.get_by_role("textbox", name="Name").first.fill("door")
    press(dialog, "Add")
    press(dialog, "Done")
    expect(page.locator("main")).to_contain_text("Outside ↔ Hall")
    assert house.api("/sensors/door")["settings"]["tiles"] == [6, 2]

    press(page, "Edit: door")
    dialog.get_by_label("Tiles").first.fill("")
    press(dialog, "Save")
    expect(dialog).to_have_count(0)
    door = house.api("/sensors/door")["settings"]
    assert (door["tiles"], door["interface"]) == ([12, 2], "virtual")
    press(page, "Remove: door")
    press(dialog, "Remove")
    expect(page.locator("main")).not_to_contain_text("Outside ↔ Hall")


def test_recognition_is_set_and_opening_the_network_asks_first(page, house):
    visit(page, "Settings")
    page.get_by_role("slider", name="Strictness").press("End")
    expect(page.locator(".strictness")).to_contain_text("Stricter (+3). It would have changed")
    steps = house.api("/settings/strictness")["steps"]
    assert [step["identified"] for step in steps if step["strictness"] == 0] == [1]
    assert house.api("/settings")["strictness"] == 0
    press(page.locator(".strictness"), "Save")
    wait_for(lambda: house.api("/settings")["strictness"] == 3)
    learning = page.get_by_role("switch", name="Keep learning")
    learning.click()
    expect(learning).not_to_be_checked()
    wait_for(lambda: not house.api("/settings")["learning"])
    page.get_by_role("switch", name="Let phones").click()
    expect(page.get_by_role("dialog")).to_contain_text("network that you trust")
    press(page.get_by_role("dialog"), "Cancel")
    settings = house.api("/settings")
    assert (settings["strictness"], settings["learning"]) == (3, False)
    assert not settings["phones"]["lan"]
    page.goto(f"{house.url}/#/people/{house.api('/people')['people'][0]['id']}")
    expect(page.locator("main")).to_contain_text("Learning is off in Settings")


def test_choosing_the_home_network_asks_the_server_to_open_it(page):
    """The request is answered here, since a test opens no port to the network."""
    visit(page, "Settings")
    page.route("**/api/v1/sensors", lambda route: route.fulfill(status=409, json={"error": "No."}))
    press(page, "Add a sensor")
    press(page.get_by_role("dialog"), "Phone")
    page.get_by_label("Your name").fill("Zoë")
    page.get_by_label("Over my home network").check()
    with page.expect_request(lambda request: request.method == "POST") as sent:
        press(page, "Add my phone")
    expect(page.locator("form")).to_contain_text("No.")
    page.unroute_all()
    wanted = {"id": "zoe-phone-2", "device": "phone", "owner": "Zoë", "lan": True}
    assert sent.value.post_data_json == wanted


def add_wearable(page, **typed):
    dialog = page.get_by_role("dialog")
    for label, text in typed.items():
        dialog.get_by_label(label).first.fill(text)
    press(dialog, "Add")
    return dialog


def test_a_board_shows_what_is_wrong_until_it_sends_and_enrols_its_owner(page, house, tmp_path):
    visit(page, "Settings")
    press(page, "Add a sensor")
    press(page.get_by_role("dialog"), "serial port")
    dialog = add_wearable(page, Port=str(tmp_path / "board"), Whose="Ben")
    expect(dialog).to_contain_text("There is no serial port")
    stop = threading.Event()
    with SimulatedPort(tmp_path / "board") as port:
        board = threading.Thread(target=port.rest, args=(600, stop))
        board.start()
        try:
            expect(dialog).to_contain_text("It is receiving")
            press(dialog, "Done")
            press(page, "Enrol Ben")
            expect(dialog.get_by_role("combobox")).to_have_value("wearable")
            page.goto(f"{house.url}/#/people")
            press(page, "Enrol a person")
            for name, sensor in {"ben": "wearable", "Zoë": "zoe-phone", "Cleo": ""}.items():
                dialog.get_by_role("textbox", name="Name").fill(name)
                expect(dialog.get_by_role("combobox")).to_have_value(sensor)
            press(dialog, "Cancel")
        finally:
            stop.set()
            board.join()
    house.api("/sensors/wearable", "DELETE")


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as made:
        yield made


def type_broker(dialog, broker, password):
    typed = {"Address": "127.0.0.1", "Port": broker.port, "User": USER, "Password": password}
    for label, text in typed.items():
        dialog.get_by_label(label).fill(str(text))


def test_the_broker_is_tested_saved_and_its_password_never_shown(page, broker):
    visit(page, "Settings")
    press(page, "Connect: MQTT broker")
    dialog = page.get_by_role("dialog")
    type_broker(dialog, broker, "wrong")
    press(dialog, "Test")
    expect(dialog.locator(".note.bad")).to_be_visible()
    dialog.get_by_label("Password").fill(PASSWORD)
    press(dialog, "Save")
    expect(page.locator(".badge", has_text="Connected")).to_have_text("Connected")
    press(page, "Change: MQTT broker")
    expect(dialog.get_by_label("Password")).to_have_value("")
    press(dialog, "Test")
    expect(dialog.locator(".note.good")).to_be_visible()
    press(dialog, "Disconnect")
    expect(page.get_by_role("button", name="Connect: MQTT broker")).to_be_visible()


def test_a_wearable_on_mqtt_asks_for_the_broker_first(page, house, broker):
    press(page, "Add a sensor")
    dialog = page.get_by_role("dialog")
    press(dialog, "MQTT")
    type_broker(dialog, broker, PASSWORD)
    press(dialog, "Save")
    add_wearable(page, Topic="clip")
    expect(dialog).to_contain_text("Nothing is published on clip")
    rows = [[20 * n, *row] for n, row in enumerate(3 * STILL_SECOND)]
    with Listener(broker) as wearable:
        wearable.client.publish("clip", json.dumps({"unit": "m/s2", "samples": rows}))
        expect(dialog).to_contain_text("It is receiving")
        assert wearable.devices() == {}
    press(dialog, "Done")
    house.api("/sensors/wearable", "DELETE")


@pytest.fixture
def other_site(house):
    """The origin of a page that frames the dashboard. To a browser, localhost is another site."""

    class Framing(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(f'<iframe src="{house.url}" width=900 height=600></iframe>'.encode())

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Framing) as server:
        threading.Thread(target=server.serve_forever).start()
        yield f"http://localhost:{server.server_port}"
        server.shutdown()


def sign_in(page, frame, token):
    """Gives the header with which the frame is signed in."""
    frame.get_by_label("Token").fill(token)
    with page.expect_response("**/sign-in") as answer:
        press(frame, "Sign in")
    expect(frame.locator("h1")).to_have_text(["Now"])
    return {"Authorization": f"Session {answer.value.json()['session']}"}


def test_one_origin_may_frame_the_dashboard_and_sign_in_there(page, house, other_site):
    framing = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "iframe"}
    assert house.request("/", headers=framing).status == 403
    visit(page, "Settings")
    press(page, "Change: Show this dashboard")
    page.get_by_label("Home Assistant’s address").fill(f"{other_site}/")
    press(page.get_by_role("dialog"), "Save")
    expect(page.locator("main")).to_contain_text(f"{other_site} may show it")
    policy = house.request("/", headers=framing).headers["Content-Security-Policy"]
    assert policy.endswith(f"frame-ancestors {other_site}")
    assert house.request("/api/v1/people", headers=framing).status == 403
    assert house.request("/api/v1/people", signed=False).status == 401

    page.goto(other_site)
    frame = page.frame_locator("iframe")
    frame.get_by_label("Token").fill("wrong")
    press(frame, "Sign in")
    expect(frame.get_by_role("alert")).to_contain_text("not right")
    session = sign_in(page, frame, house.token)
    expect(frame.locator(".resident")).to_contain_text("Zoë")
    house.api("/people/Zo%C3%AB", "PATCH", {"name": "Zora"})
    expect(frame.locator(".resident")).to_contain_text("Zora")
    visit(frame, "History")
    with page.expect_download() as download:
        frame.get_by_role("link", name="Export CSV").click()
    assert "Zora" in download.value.path().read_text()

    press(frame, "Sign out")
    expect(frame.get_by_label("Token")).to_be_visible()
    assert house.request("/api/v1/people", headers=session, signed=False).status == 401


def test_a_frames_session_outlasts_a_reload_but_not_the_setting(page, house, other_site):
    """On the same host, since this Chromium lets no frame of another site store anything."""
    neighbour = other_site.replace("localhost", "127.0.0.1")
    house.api("/settings", "PATCH", {"embed_origin": neighbour})
    page.goto("about:blank")
    page.context.clear_cookies()
    page.goto(neighbour)
    frame = page.frame_locator("iframe")
    session = sign_in(page, frame, house.token)
    page.reload()
    expect(frame.locator(".resident")).to_contain_text("Zora")

    page.goto("about:blank")
    assert house.request("/api/v1/people", headers=session, signed=False).status == 200
    house.api("/settings", "PATCH", {"embed_origin": None})
    assert house.request("/api/v1/people", headers=session, signed=False).status == 401
    assert house.request("/").headers["X-Frame-Options"] == "DENY"
