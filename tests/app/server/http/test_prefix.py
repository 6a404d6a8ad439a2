"""The dashboard below a path of a reverse proxy, outside the Home Assistant app."""

import pytest

from gaitid.config.home import ServerSettings
from gaitid.runtime.ports import free_port
from gaitid.runtime.secret import sign_in_link
from gaitid_models.core.errors import GaitidError
from tests.app.server.house import config_text
from tests.app.server.http.browser import ThreadedHouse, expect, new_tab, press, visit, watched
from tests.home_assistant.supervisor import ADDRESS

PREFIX = "/home/Gait"


@pytest.fixture(scope="module")
def house(tmp_path_factory, kafka, redis):
    """A proxy that leaves the path as it is changes nothing, so the server stands in for it."""
    port = free_port()
    config = config_text(f'[server]\npublic_url = "http://localhost:{port}{PREFIX}/"')
    with ThreadedHouse(tmp_path_factory.mktemp("prefix"), config, kafka, redis) as made:
        made.spawn("serve", "--port", port)
        made.wait_reading()
        yield made


def test_a_browser_signs_in_and_out_and_never_leaves_the_prefix(house):
    base = house.context.config.server.public_url.rstrip("/")
    assert sign_in_link(house.context, house.url).startswith(f"{base}/sign-in?token=")
    with new_tab() as page, watched(page, base):
        page.goto(base)
        page.get_by_label("Token").fill(house.token)
        press(page, "Sign in")
        visit(page, "Settings")
        assert [cookie["path"] for cookie in page.context.cookies()] == [f"{PREFIX}/"]
        press(page, "Sign out")
        expect(page.get_by_label("Token")).to_be_visible()
        assert page.url == f"{base}/sign-in" and not page.context.cookies()


@pytest.mark.parametrize("kept", [PREFIX, ""])
def test_the_guards_hold_whether_or_not_the_proxy_strips_the_prefix(house, kept):
    assert house.request(f"{kept}/healthz", signed=False).status == 200
    assert house.request(f"{kept}/api/v1/people").status == 200
    assert house.request(f"{kept}/api/v1/people", signed=False).status == 401
    linked = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    assert house.request(f"{kept}/api/v1/people", headers=linked).status == 403
    assert house.request(f"{kept}/sign-in?token={house.token}").headers["Location"] == "./"


def test_outside_the_app_no_address_is_let_in_without_the_token(house):
    headers = {"X-Ingress-Path": "/api/hassio_ingress/x"}
    for source in ("127.0.0.1", ADDRESS):
        assert house.request("/api/v1/people", "GET", None, headers, False, source).status == 401


@pytest.mark.parametrize(
    "rest", ["/a b", "/a?b", "/a#b", "//a", "/a/../b", "/{id}", "/%41", "/api", "/static/x", "[:]"]
)
def test_a_path_that_could_not_be_served_is_refused(rest):
    with pytest.raises(GaitidError, match="public_url"):
        ServerSettings(public_url=f"https://{'' if '[' in rest else 'example.org'}{rest}")
