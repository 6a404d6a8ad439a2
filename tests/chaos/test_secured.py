"""Kafka with TLS and SASL, and Redis with TLS and a password, shared by two installations."""

import asyncio
import dataclasses
import json
import subprocess

import pytest

from gaitid.runtime.ports import free_port
from gaitid_streams import admin
from gaitid_streams.connection import KafkaAddress, RedisAddress
from tests.chaos.site import CONFIG, ChaosHouse
from tests.services import Broker, Cache, Installation
from tests.shared import debian_program

KAFKA_PASSWORD, REDIS_PASSWORD = "kafka-secret-7f3a", "redis-secret-91bc"
TOKEN = "token-secret-55d0e1aa"


def make_certificate(folder, name):
    """A self-signed certificate for 127.0.0.1, and its key."""
    certificate, key = folder / f"{name}.crt", folder / f"{name}.key"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2"
    subject = ["-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1"]
    openssl = debian_program("openssl", "openssl")
    command = [openssl, *request.split(), *subject, "-out", certificate, "-keyout", key]
    subprocess.run(command, check=True, capture_output=True)
    return certificate, key


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    return make_certificate(tmp_path_factory.mktemp("tls"), "services")


@pytest.fixture(scope="module")
def secured_kafka(tmp_path_factory, certificate):
    folder = tmp_path_factory.mktemp("kafka")
    (folder / "keystore.pem").write_text("".join(path.read_text() for path in certificate))
    port = free_port()
    controller = free_port(avoid=[port])
    login = (
        "org.apache.kafka.common.security.plain.PlainLoginModule required username=gaitid "
        f'password="{KAFKA_PASSWORD}" user_gaitid="{KAFKA_PASSWORD}";'
    )
    overrides = {
        "listeners": f"SASL_SSL://127.0.0.1:{port},CONTROLLER://127.0.0.1:{controller}",
        "listener.security.protocol.map": "SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT",
        "inter.broker.listener.name": "SASL_SSL",
        "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-512",
        "sasl.mechanism.inter.broker.protocol": "PLAIN",
        "listener.name.sasl_ssl.plain.sasl.jaas.config": login,
        "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": (
            "org.apache.kafka.common.security.scram.ScramLoginModule required;"
        ),
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": "keystore.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": certificate[0],
    }
    broker = Broker(folder, port, controller, overrides=overrides)
    # Only Kafka's storage tool can give a new cluster a SCRAM user.
    *java, _, properties = broker.node.prepare()
    (folder / "data" / "meta.properties").unlink()
    user = f"--add-scram=SCRAM-SHA-512=[name=gaitid,password={KAFKA_PASSWORD}]"
    tool = ["kafka.tools.StorageTool", "format", "-c", properties, "-t", "A" * 21 + "g", user]
    subprocess.run([*java, *tool], cwd=folder, check=True, capture_output=True)
    broker.address = KafkaAddress(
        broker.node.servers,
        tls=True,
        ca_file=str(certificate[0]),
        sasl_mechanism="PLAIN",
        username="gaitid",
        password=KAFKA_PASSWORD,
    )
    with broker:
        yield broker


@pytest.fixture(scope="module")
def secured_redis(tmp_path_factory, certificate):
    port = free_port()
    overrides = {
        "port": 0,
        "tls-port": port,
        "tls-cert-file": certificate[0],
        "tls-key-file": certificate[1],
        "tls-auth-clients": "no",
    }
    # The embedded server is built without TLS.
    program = debian_program("redis-server", "redis-server")
    cache = Cache(
        tmp_path_factory.mktemp("redis"), REDIS_PASSWORD, port, overrides=overrides, program=program
    )
    cache.address = RedisAddress(
        f"rediss://127.0.0.1:{port}/0", REDIS_PASSWORD, str(certificate[0])
    )
    with cache:
        yield cache


@pytest.fixture
def settings(secured_kafka, secured_redis, certificate, tmp_path):
    """The tables that name both services. Kafka's password is in a file."""
    (tmp_path / "password").write_text(f"{KAFKA_PASSWORD}\n")
    return f"""
        [kafka]
        servers = "{secured_kafka.address.servers}"
        tls = true
        ca_file = "{certificate[0]}"
        sasl_mechanism = "SCRAM-SHA-512"
        username = "gaitid"
        password_file = "{tmp_path / "password"}"
        [redis]
        url = "{secured_redis.address.url}"
        ca_file = "{certificate[0]}"
    """


def test_two_installations_share_secured_services_and_keep_their_secrets(settings, tmp_path):
    env = {"GAITID_REDIS_PASSWORD": REDIS_PASSWORD, "GAITID_TOKEN": TOKEN, "GAITID_LOG": "debug"}
    other_homes = {"far-away": {"Eve": 1, "Fay": 3}}
    other_config = f"home = 'far-away'\n[worker]\ncount = 0\n{settings}"
    with (
        ChaosHouse(tmp_path / "one", CONFIG + settings, env=env) as site,
        ChaosHouse(tmp_path / "two", other_config, other_homes, env=env) as other,
    ):
        other.up = other.spawn("up", "--port", 0)
        site.start()
        other.wait_ready()
        with site.walking("ours") as ours, other.walking("theirs") as theirs:
            pass
        assert site.history().keys() == ours.traffic.finals.keys()
        assert other.history().keys() == theirs.traffic.finals.keys()
        for place, names in ((site, ("Eve", "Fay")), (other, ("Ada", "Ben", "Cem", "Dia"))):
            stored = b"".join(path.read_bytes() for path in place.data_dir.glob("gaitid.db*"))
            assert not any(f'"{name}"'.encode() in stored for name in names)
            assert not set(names) & {person["name"] for person in place.json("people")}

        shown = [site.run(command, "--json", check=False) for command in ("status", "doctor")]
        assert json.loads(shown[0].stdout)["ready"]
        texts = [done.stdout + done.stderr for done in shown]
        texts += [site.get("/metrics")[1], site.get("/readyz")[1]]
        site.stop()
        files = [path for path in site.folder.rglob("*") if path.is_file()]
        texts += [path.read_text(errors="replace") for path in files]
    for secret in (KAFKA_PASSWORD, REDIS_PASSWORD, TOKEN):
        assert not any(secret in text for text in texts)


def test_a_wrong_kafka_password_is_named_but_not_shown(settings, tmp_path):
    env = {"GAITID_KAFKA_PASSWORD": "mistyped-secret", "GAITID_REDIS_PASSWORD": REDIS_PASSWORD}
    with Installation(tmp_path, settings, env=env) as installation:
        done = installation.run("worker", check=False)
    assert done.returncode == 1
    assert "refuses the login" in done.stderr and "mistyped-secret" not in done.stderr


def test_a_broker_with_another_certificate_is_not_trusted(secured_kafka, tmp_path):
    stranger, _ = make_certificate(tmp_path, "stranger")
    address = dataclasses.replace(secured_kafka.address, ca_file=str(stranger))
    with pytest.raises(admin.KafkaUnavailable, match="not trusted.*ca_file"):
        asyncio.run(admin.ensure_topics(address))
