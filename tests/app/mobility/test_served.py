"""Bouts through Kafka to the API and the person's page, on a real `gaitid serve`."""

import time

import pytest

from tests.app.mobility.walking import PHONE, bout, message
from tests.app.server.house import ADA, config_text, enrol
from tests.app.server.http.browser import ThreadedHouse, expect, new_tab, press, watched
from tests.services import wait_for


@pytest.fixture(scope="module")
def house(tmp_path_factory, kafka, redis):
    with ThreadedHouse(
        tmp_path_factory.mktemp("days"), config_text() + PHONE, kafka, redis
    ) as made:
        made.ada = enrol(made.context, "Ada", ADA)
        made.serve()
        made.send([message(bout(made.context.home, "phone", time.time(), steps=1234))])
        wait_for(lambda: made.api("/people/Ada/mobility")["days"][0]["steps"], made.log)
        yield made
    assert "Traceback" not in made.log()


def test_the_api_gives_the_days_and_the_metrics_do_not(house):
    assert house.api(f"/people/{house.ada}/mobility")["days"][0]["cadence_spm"] == 120
    assert b",1234,617.0," in house.request("/api/v1/people/Ada/mobility.csv").body
    metrics = house.request("/metrics").body.decode()
    assert "gaitid_" in metrics and not any(w in metrics for w in ("steps", "cadence", "bout"))


@pytest.mark.parametrize(
    ("path", "method", "body", "status"),
    [
        ("/people/Eve/mobility", "GET", None, 404),
        ("/people/Ada/mobility?since=yesterday", "GET", None, 400),
        ("/people/Ada/mobility?since=2025-02-02&until=2025-02-01", "GET", None, 400),
        ("/people/Ada/mobility", "PUT", {"enabled": "no"}, 400),
    ],
)
def test_a_wrong_request_is_refused(house, path, method, body, status):
    assert house.api(path, method, body, status)["error"]


def test_the_page_opens_with_today_and_can_switch_it_off(house):
    with new_tab() as tab, watched(tab, house.url):
        tab.goto(house.url)
        tab.get_by_label("Token").fill(house.token)
        tab.keyboard.press("Enter")
        expect(tab.locator("nav")).to_be_visible()
        tab.goto(f"{house.url}#/people/{house.ada}")
        expect(tab.locator(".today")).to_contain_text("1,234")
        expect(tab.locator(".trend").first.locator(".gap")).to_have_count(27)
        press(tab, "Switch off…")
        press(tab, "Switch off and erase")
        expect(tab.get_by_text("steps and pace are not kept")).to_be_visible()
    house.api("/people/Ada/mobility.csv", status=409)
    assert house.api("/people/Ada/mobility", "PUT", {"enabled": True})["days"][0]["steps"] is None
