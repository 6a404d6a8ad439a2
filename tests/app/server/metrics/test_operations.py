"""The alert rules, the Grafana dashboard and docs/metrics.md, against a running system."""

import json
import re
import subprocess

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from gaitid.runtime.ports import free_port
from gaitid_producers.simulators.serial_port import SimulatedPort
from tests.app.server.house import ADA, House, config_text, csv_bytes, enrol
from tests.services import wait_for
from tests.shared import ROOT, debian_program

ALERTS = ROOT / "deploy" / "prometheus" / "alerts.yml"
GRAFANA = ROOT / "deploy" / "grafana"
RULES = yaml.safe_load(ALERTS.read_text())["groups"][0]["rules"]
PANELS = json.loads((GRAFANA / "dashboards" / "gaitid.json").read_text())["panels"]
QUERIES = [
    re.sub(r"\$__\w+", "5m", target["expr"]) for panel in PANELS for target in panel["targets"]
]
NAME = "Wilhelmina"


@pytest.fixture(scope="module")
def page(tmp_path_factory, kafka, redis):
    """The metrics of a server, a worker and a producer, after one walk."""
    with SimulatedPort() as port:
        mqtt = f'[mqtt]\nhost = "127.0.0.1"\nport = {free_port()}'
        config = config_text(f'{mqtt}\n[sensors.clip]\nserial.port = "{port.path}"')
        with House(tmp_path_factory.mktemp("ops"), config, kafka, redis) as house:
            enrol(house.context, NAME, ADA)
            house.start().upload("/replays", {"walk.csv": csv_bytes(ADA, 10)})
            wait_for(lambda: house.api("/decisions")["decisions"], house.log)
            wanted = ("gaitid_producer_kafka_up{", "gaitid_consumer_lag{")
            wait_for(lambda: all(name in house.get("/metrics")[1] for name in wanted), house.log)
            return house.get("/metrics")[1]


def promtool(*arguments, **options):
    command = [debian_program("promtool", "prometheus"), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr


def samples(page):
    return [sample for family in text_string_to_metric_families(page) for sample in family.samples]


def test_one_port_shows_every_process_and_nobody_s_name(page):
    promtool("check", "metrics", input=page)
    assert {s.labels["process"] for s in samples(page)} == {"server", "worker-1", "producer-1"}
    assert sum(s.value for s in samples(page) if s.name == "gaitid_decisions_total") >= 1
    assert NAME not in page


def test_promtool_accepts_the_alerts_and_the_dashboard_s_queries(tmp_path):
    rules = [{"record": f"query{index}", "expr": query} for index, query in enumerate(QUERIES)]
    (tmp_path / "queries.yml").write_text(json.dumps({"groups": [{"name": "g", "rules": rules}]}))
    promtool("check", "rules", ALERTS, tmp_path / "queries.yml")


def test_every_expression_selects_series_that_are_exported(page):
    exported = samples(page)
    for query in [*QUERIES, *(rule["expr"] for rule in RULES if "up{job" not in rule["expr"])]:
        selectors = re.findall(r"\b((?:gaitid|process)_\w+)(?:\{(.*?)\})?", query)
        assert selectors, query
        for name, matchers in selectors:
            equal = dict(re.findall(r'(\w+)="(.*?)"', matchers))
            found = [s for s in exported if s.name == name and equal.items() <= s.labels.items()]
            assert found, query
            assert set(re.findall(r"by \((\w+)\)", query)) <= found[0].labels.keys(), query


def test_an_outage_fires_its_alert_and_a_lost_broker_does_not(tmp_path):
    (rule,) = (rule for rule in RULES if rule["alert"] == "GaitidNotRecognising")
    summary = "Walks are not being recognised: kafka is down."
    fired = {
        "exp_labels": {"part": "kafka", **rule["labels"]},
        "exp_annotations": {**rule["annotations"], "summary": summary},
    }
    case = {
        "interval": "1m",
        "input_series": [
            {"series": f'gaitid_part_up{{part="{part}"}}', "values": "1 0 0 0 0"}
            for part in ("kafka", "mqtt")
        ],
        "alert_rule_test": [
            {"eval_time": at, "alertname": rule["alert"], "exp_alerts": alerts}
            for at, alerts in (("1m", []), ("4m", [fired]))
        ],
    }
    (tmp_path / "test.yml").write_text(json.dumps({"rule_files": [str(ALERTS)], "tests": [case]}))
    promtool("test", "rules", tmp_path / "test.yml")


def test_the_panels_use_the_provisioned_data_source():
    provisioned = yaml.safe_load((GRAFANA / "provisioning/datasources/gaitid.yml").read_text())
    assert {p["datasource"]["uid"] for p in PANELS} == {provisioned["datasources"][0]["uid"]}


def test_the_docs_list_exactly_the_metrics_there_are(page):
    documented = re.findall(r"^\| `(gaitid_\w+)`", (ROOT / "docs" / "metrics.md").read_text(), re.M)
    assert set(documented) == set(re.findall(r"^# TYPE (gaitid_\w+)", page, re.M))
