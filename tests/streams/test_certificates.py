"""A CA from the usual openssl recipe, under the strict checks of Python 3.13."""

import asyncio
import re
import socket
import ssl
import subprocess

import pytest
from redis import RedisError

from gaitid.runtime.ports import free_port
from gaitid_producers.transport.broker import BrokerAddress, broker_problem
from gaitid_streams import admin, gallery_cache
from gaitid_streams.connection import KafkaAddress, RedisAddress
from gaitid_streams.redis_primary import redis_problem
from tests.services import Cache
from tests.shared import debian_program

KEY = "-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ca")
    (folder / "names").write_text("subjectAltName=IP:127.0.0.1")
    for command in (
        f"req -x509 {KEY} -subj /CN=home -out ca.crt -keyout ca.key",
        f"req {KEY} -subj /CN=server -out server.csr -keyout server.key",
        "x509 -req -in server.csr -CA ca.crt -CAkey ca.key -extfile names -out server.crt",
    ):
        openssl = debian_program("openssl", "openssl")
        subprocess.run([openssl, *command.split()], cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture(autouse=True)
def as_on_python_3_13(monkeypatch):
    create = ssl.create_default_context

    def strict(*arguments, **options):
        context = create(*arguments, **options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", strict)


@pytest.fixture(scope="module")
def port(folder):
    """A Redis with TLS. For the other clients, its handshake is all that matters."""
    port = free_port()
    files = {"tls-cert-file": folder / "server.crt", "tls-key-file": folder / "server.key"}
    overrides = {"port": 0, "tls-port": port, "tls-auth-clients": "no"} | files
    program = debian_program("redis-server", "redis-server")
    with Cache(folder, "secret", port, overrides=overrides, program=program):
        yield port


def probed(address):
    async def probe():
        async with gallery_cache.connect(address) as client:
            await gallery_cache.GalleryCache(client).probe()

    try:
        return asyncio.run(probe())
    except RedisError as error:
        return redis_problem(address, error)


def test_a_named_ca_is_trusted(folder, port):
    ca_file = str(folder / "ca.crt")
    address = RedisAddress(f"rediss://127.0.0.1:{port}", "secret", ca_file)
    assert probed(address) is None
    with gallery_cache.connect_blocking(address) as client:
        assert client.ping()
    context = KafkaAddress("", tls=True, ca_file=ca_file).ssl_context()
    with socket.create_connection(("127.0.0.1", port)) as link:
        context.wrap_socket(link, server_hostname="127.0.0.1").close()


@pytest.mark.parametrize(
    ("in_system_store", "host", "remedy"),
    [
        (True, "127.0.0.1", "since Python 3.13 .* as ca_file under"),
        (False, "127.0.0.1", "set ca_file under"),
        (None, "localhost", "host name that the certificate lists"),
    ],
)
def test_every_service_says_what_to_do(folder, port, monkeypatch, in_system_store, host, remedy):
    if in_system_store:
        monkeypatch.setenv("SSL_CERT_FILE", str(folder / "ca.crt"))
    ca_file = str(folder / "ca.crt") if in_system_store is None else None
    with pytest.raises(admin.KafkaUnavailable, match=remedy):
        asyncio.run(admin.ensure_topics(KafkaAddress(f"{host}:{port}", True, ca_file)))
    assert re.search(remedy, probed(RedisAddress(f"rediss://{host}:{port}", None, ca_file)))
    assert re.search(remedy, broker_problem(BrokerAddress(host, port, tls=True, ca_file=ca_file)))
