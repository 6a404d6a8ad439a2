"""Alerts on real, uncut recordings, with each person in turn as the sensor's owner."""

import pytest

from studies import alerts
from tests.accuracy import dataset


def figures(name):
    found = alerts.figures(list(alerts.turns(dataset(name))))
    return dict(zip(alerts.COLUMNS[2:], found, strict=True))


def test_seven_hours_of_desk_work_and_housework_raise_no_alert():
    assert figures("free-home")["Who raise any"] == 0


@pytest.mark.parametrize("name", ["shin-long", "pocket-days-long"])
def test_strangers_raise_an_alert_within_two_minutes_and_owners_seldom_do(name):
    found = figures(name)
    assert found["Who raise any"] <= found["Owners"] / 7 and found["Most by one"] <= 1
    assert found["Raise one, %"] >= 70
