"""The Home Assistant app in Chromium, in the sidebar's frame, behind a stand-in Supervisor."""

import secrets
import sys

import pytest

from gaitid.runtime.ports import free_port
from tests.app.server.http.browser import ThreadedHouse, expect, new_tab, press, visit, watched
from tests.app.server.http.test_first_run import SimulatedPhone
from tests.app.server.mosquitto import PASSWORD, USER, Listener, Mosquitto
from tests.home_assistant.supervisor import ADDRESS, Supervisor


class App(ThreadedHouse):
    def start_under(self, supervisor):
        """As the app's image does."""
        self.env |= {"SUPERVISOR_TOKEN": supervisor.token, "GAITID_DATA_DIR": str(self.data_dir)}
        self.command = lambda *words: [sys.executable, "-m", *words]
        self.up = self.spawn("gaitid.runtime.home_assistant_app", *supervisor.app_arguments)
        del self.command
        self.wait_ready()
        return self


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with Mosquitto(tmp_path_factory.mktemp("mosquitto")) as made:
        yield made


@pytest.fixture(scope="module")
def supervisor(broker):
    with Supervisor(free_port()) as made:
        made.offer_broker(broker.port, USER, PASSWORD)
        yield made


@pytest.fixture(scope="module")
def app(tmp_path_factory, kafka, redis, supervisor):
    config = f'home = "h{secrets.token_hex(4)}"\n[phones]\nport = {free_port()}\n'
    with App(tmp_path_factory.mktemp("app"), config, kafka, redis) as made:
        yield made.start_under(supervisor)
        assert made.stop() == 0
    assert "Traceback" not in made.log() and made.token not in made.log()


@pytest.fixture
def phone():
    made = SimulatedPhone()
    yield made
    made.stop()


def test_the_sidebar_leads_from_nothing_to_a_name_without_a_token(app, supervisor, broker, phone):
    panel = f"{supervisor.url}/sidebar"
    with new_tab() as page, watched(page, panel, f"{supervisor.url}{supervisor.prefix}/"):
        page.goto(panel)
        frame = page.frame_locator("iframe")
        frame.get_by_label("Your name").fill("Zoë")
        frame.get_by_label("Through my own tunnel").check()
        press(frame, "Add my phone")
        expect(frame.get_by_role("img", name="QR code")).not_to_have_js_property("naturalWidth", 0)
        phone.start(frame.get_by_role("textbox", name="address").input_value())
        expect(frame.locator("main")).to_contain_text("Receiving")

        with page.expect_response(lambda r: "/enrolments/" in r.url and "listening" in r.text()):
            press(frame, "Start")
        phone.walk(60.0, seed=1)
        expect(frame.get_by_role("dialog")).to_contain_text("Zoë is enrolled")
        press(frame.get_by_role("dialog"), "Done")
        phone.walk(15.0, seed=2)
        expect(frame.locator("main")).to_contain_text("Hello, Zoë")

        for name in ("Now", "Review", "People", "Sensors", "Settings"):
            visit(frame, name)
        expect(frame.locator("main")).to_contain_text("Connected")
        expect(frame.get_by_role("button", name="Sign out")).to_have_count(0)
        visit(frame, "History")
        with page.expect_download() as download:
            frame.get_by_role("link", name="Export CSV").click()
        assert "Zoë" in download.value.path().read_text()
    with Listener(broker) as listener:
        listener.device("Zoë")


def test_forged_headers_get_nobody_in(app, supervisor):
    forged = {
        "X-Ingress-Path": supervisor.prefix,
        "X-Forwarded-For": ADDRESS,
        "X-Real-IP": ADDRESS,
        "Forwarded": f"for={ADDRESS}",
        "X-Remote-User-Id": "0" * 32,
        "X-Hass-Source": "core.ingress",
        "Cookie": f"ingress_session={supervisor.session}",
    }
    for source in ("127.0.0.1", "127.0.0.3"):
        for path in ("/", "/static/main.js", "/api/v1/people", "/api/v1/events"):
            answer = app.request(path, headers=forged, signed=False, source=source)
            assert answer.status == 401, (source, path)
            assert "frame-ancestors 'none'" in answer.headers["Content-Security-Policy"]
    named = forged | {"Host": "home.example.org"}
    assert app.request("/api/v1/people", headers=named).status == 403
    assert app.request("/api/v1/people", headers=named, signed=False, source=ADDRESS).status == 200
    assert app.request("/api/v1/people", signed=False, source=ADDRESS).status == 401


def test_another_site_cannot_use_a_signed_in_users_ingress(app, supervisor):
    def change_from(origin):
        passed_on = {"X-Ingress-Path": supervisor.prefix, "X-Forwarded-Host": "home.example.org"}
        headers = passed_on | {"Origin": origin}
        return app.request("/api/v1/settings", "PATCH", "{}", headers, False, ADDRESS).status

    assert change_from("https://home.example.org") == 200
    assert change_from("https://other.example.org") == 403
