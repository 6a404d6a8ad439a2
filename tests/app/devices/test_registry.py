"""A device takes its own code and one entry in the registry."""

import asyncio
import json
from dataclasses import dataclass
from typing import Annotated

import pytest
from msgspec import Meta

from gaitid.cli.main import main
from gaitid.context import Context
from gaitid.runtime.producers import plan_producers
from gaitid.server.http.api.devices import list_devices
from gaitid.server.settings.sensor_changes import device_changes
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import ACCELERATION
from gaitid_producers.devices.base import Reading
from gaitid_producers.devices.driver import Driver, Option
from gaitid_producers.devices.registry import DRIVERS
from gaitid_producers.simulators.acceleration import simulate_walk
from tests.producers.frames import frames_of, samples_of


@dataclass(frozen=True)
class ToySettings:
    seconds: Annotated[int, Meta(description="How long it walks.", ge=1, le=9)] = 1


class Toy:
    layout = ACCELERATION

    def __init__(self, settings):
        self.settings = settings

    def readings(self, stop):
        yield Reading(simulate_walk(0, self.settings.seconds))


class ToyDriver(Driver[ToySettings]):
    name = "toy"
    title = "Toy"
    settings = ToySettings
    options = (Option("--toy-seconds", "seconds", read=int),)

    def make(self, settings, site):
        return Toy(settings)


@pytest.fixture
def gaitid_with_toy(tmp_path, capsys):
    def run(*arguments):
        assert main(["--data-dir", str(tmp_path), *arguments, "--json"]) == 0
        return [json.loads(line) for line in capsys.readouterr().out.splitlines()]

    (tmp_path / "config.toml").write_text("[sensors.wind-up.toy]\nseconds = 4\n")
    DRIVERS.append(ToyDriver())
    yield run
    DRIVERS.pop()


def test_the_config_up_doctor_and_the_settings_page_know_it(gaitid_with_toy, tmp_path):
    context = Context.load(tmp_path)
    assert context.config.sensors["wind-up"].device_settings == ToySettings(4)
    assert plan_producers(context)[0].command[-3:] == ["produce", "--sensor", "wind-up"]
    assert "100 Hz" in gaitid_with_toy("doctor", "--sensor", "wind-up")[-1]["message"]
    offered = asyncio.run(list_devices(None)).devices[-1]
    assert (offered.name, offered.schema["properties"]["seconds"]["maximum"]) == ("toy", 9)
    with pytest.raises(GaitidError, match="settings.seconds must be from 1 to 9"):
        device_changes("new", DRIVERS[-1], None, {"seconds": 10})


def test_produce_runs_it_from_the_config_and_from_flags(gaitid_with_toy, kafka, monkeypatch):
    monkeypatch.setenv("GAITID_KAFKA", kafka.address.servers)
    assert gaitid_with_toy("produce", "--sensor", "wind-up")[0]["samples"] == 400
    gaitid_with_toy("produce", "toy", "--sensor", "spare", "--toy-seconds", "2")
    assert len(samples_of(frames_of(kafka, "spare"))) == 200
