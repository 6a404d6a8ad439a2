"""Episodes and their alert through a real server, which is killed on the way."""

import json

import pytest

from gaitid_streams import topics
from tests.app.server.house import ADA, BEN, STRANGER, House, config_text, enrol, in_a_row, walked
from tests.app.server.ingest.test_alerts import CLEARLY_UNKNOWN
from tests.services import wait_for


@pytest.fixture(scope="module")
def house(tmp_path_factory, kafka, redis):
    with House(tmp_path_factory.mktemp("alerts"), config_text(), kafka, redis) as made:
        enrol(made.context, "Ada", ADA)
        enrol(made.context, "Ben", BEN)
        yield made.serve()
    assert "Traceback" not in made.log()


def stranger(house, sensor):
    return in_a_row(walked(house.context, STRANGER, sensor, **CLEARLY_UNKNOWN), 8)


def test_no_alert_is_repeated_after_a_kill_nor_lost(house, kafka):
    def published():
        alerts = (json.loads(record.value) for record in kafka.read(topics.ALERTS))
        return [alert for alert in alerts if alert["home"] == house.context.home]

    walks = stranger(house, "kitchen")
    house.see(*walks[:5])
    (alert,) = wait_for(published, house.log)
    assert house.api("/alerts")["alerts"] == [alert]

    house.kill("server")
    house.server.wait()
    with house.context.open_store() as store:  # As if it had died before Kafka's answer.
        store.database.query("UPDATE alerts SET published = 0")
    house.send([one for walk in (*walks, *stranger(house, "study")) for one in walk.messages()])
    house.serve()
    wait_for(lambda: len(published()) > 1, house.log)
    assert [one["sensor"] for one in published()] == ["kitchen", "study"]


def test_episodes_are_listed_reviewed_and_corrected(house):
    walks = in_a_row(walked(house.context, ADA, "belt", owner="Ada", basis="owner"), 3)
    path = f"/episodes/{house.see(*walks).id}"
    found = house.api(path)
    assert (found["episode"]["id"], len(found["walks"])) == (walks[0].id, 3)
    assert all(walk["probably"] for walk in found["walks"])
    assert house.api("/review/episodes")["probable"] == [found["episode"]]
    assert found["episode"] in house.api(f"/timeline?since={walks[0].decision.start}")["episodes"]

    paged, cursor = [], ""
    while cursor is not None:
        page = house.api(f"/episodes?limit=1&cursor={cursor}")
        paged, cursor = paged + page["episodes"], page["next"]
    assert paged == house.api("/episodes")["episodes"]

    waiting = house.api("/status")["episodes_to_review"]
    assert house.api(f"{path}/reject", "POST", {"person": "Ada"})["walker"] is None
    assert house.api("/status")["episodes_to_review"] == waiting + 1
    assert house.api(f"{path}/confirm", "POST", {"person": "Ben"})["confirmed"]
    assert house.api(f"{path}/dismiss", "POST")["dismissed"]
    assert house.api(f"{path}/undo", "POST") == found["episode"]
    house.api("/episodes/none", status=404)
    house.api("/timeline?since=10&until=5", status=400)
