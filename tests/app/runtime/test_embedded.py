import functools
import hashlib
import http.server
import threading
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from redis import AuthenticationError, Redis

from gaitid.config.loader import build
from gaitid.config.services import KafkaSettings, RedisSettings, RetentionSettings, WorkerSettings
from gaitid.runtime import kafka_jars
from gaitid.runtime.kafka import find_java
from gaitid_models.core.errors import GaitidError
from gaitid_streams import topics
from tests.services import Broker, Cache


def test_the_services_listen_on_loopback_only(kafka, redis):
    for service in (kafka, redis):
        sockets = psutil.Process(service.child.process.pid).net_connections()
        assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}


def test_redis_wants_its_password_and_keeps_nothing_on_disk(redis):
    with Redis("127.0.0.1", redis.node.port) as stranger, pytest.raises(AuthenticationError):
        stranger.ping()
    with redis.client() as client:
        assert client.config_get("save") == {"save": ""}
        assert client.config_get("appendonly") == {"appendonly": "no"}
    assert redis.node.password not in " ".join(redis.child.command)
    assert (redis.node.folder / "redis.conf").stat().st_mode & 0o077 == 0


def test_an_existing_installation_runs_in_an_awkward_folder_and_locale(tmp_path, monkeypatch):
    monkeypatch.setenv("LC_ALL", "xx_XX.UTF-8")
    with Cache(tmp_path / "Zoë's cache") as cache:
        cache.wipe()
    libs = tmp_path / "kafka" / "libs"
    libs.mkdir(parents=True)
    for jar in kafka_jars.cached_jars():
        (libs / jar.name).symlink_to(jar)
    with Broker(tmp_path / "Zoë's data, 2", installation=str(libs.parent)) as broker:
        assert broker.read(topics.DECISIONS) == []
    with pytest.raises(GaitidError, match="There is no Kafka in"):
        kafka_jars.installed_jars(str(tmp_path))


def test_a_wrong_java_is_named(monkeypatch):
    monkeypatch.setenv("GAITID_JAVA", "true")
    with pytest.raises(GaitidError, match="Java 17 or newer, and true is not one"):
        find_java()


@pytest.fixture
def repository(tmp_path, monkeypatch):
    """A Maven repository on loopback with stand-ins for the jars, and an empty cache."""
    root, asked = tmp_path / "repository", []
    pins = []
    for _, group, name, version in kafka_jars.pinned_jars()[:2]:
        folder = root.joinpath(*group.split("."), name, version)
        folder.mkdir(parents=True)
        (folder / f"{name}-{version}.jar").write_text(name)
        pins.append(f"{hashlib.sha256(name.encode()).hexdigest()}  {group}:{name}:{version}\n")
    monkeypatch.setattr(kafka_jars, "PINS", tmp_path / "pins")
    kafka_jars.PINS.write_text("".join(pins))

    class Handler(http.server.SimpleHTTPRequestHandler):
        def log_message(self, *_):
            asked.append(self.path)

    handler = functools.partial(Handler, directory=root)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        monkeypatch.setenv("GAITID_MAVEN_REPOSITORY", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setenv("GAITID_CACHE_DIR", str(tmp_path / "cache"))
        monkeypatch.setenv("PATH", "")
        yield root, asked
        server.shutdown()


def test_first_starts_at_once_share_one_download_and_a_lost_jar_comes_back(repository):
    _, asked = repository
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: kafka_jars.cached_jars(), range(4)))
    assert all(jars == results[0] for jars in results)
    assert len(results[0]) == sum(path.endswith(".jar") for path in asked) == 2
    results[0][1].unlink()
    assert kafka_jars.cached_jars() == results[0]


def test_a_cached_jar_that_was_changed_is_replaced_and_a_stray_one_never_run(repository):
    jars = kafka_jars.cached_jars()
    sound = jars[0].read_bytes()
    jars[0].write_bytes(sound[::-1])
    assert kafka_jars.cached_jars() == jars and jars[0].read_bytes() == sound
    jars[0].with_name("stray.jar").write_bytes(sound)
    assert kafka_jars.cached_jars() == jars


def test_a_download_with_another_digest_is_refused_whatever_the_repository_says(repository):
    root, _ = repository
    jar = next(root.rglob("*.jar"))
    jar.write_bytes(b"another")
    jar.with_suffix(".jar.sha1").write_text(hashlib.sha1(b"another").hexdigest())
    with pytest.raises(GaitidError, match=f"{jar.name} is refused.*SHA-256.*GAITID_KAFKA_HOME"):
        kafka_jars.cached_jars()
    assert not list(kafka_jars.cache_dir().rglob("*.jar"))


def test_the_pins_are_of_the_named_kafka():
    ours = {jar.version for jar in kafka_jars.pinned_jars() if jar.group == "org.apache.kafka"}
    assert ours == {kafka_jars.KAFKA_VERSION}


@pytest.mark.parametrize(
    ("settings", "table", "complaint"),
    [
        (KafkaSettings, {"partitions": 0}, "partitions must be from 1"),
        (KafkaSettings, {"servers": "host:port"}, "write host:port"),
        (KafkaSettings, {"servers": "me:hunter2@host:9092"}, "write host:port"),
        (KafkaSettings, {"ca_file": "ca.pem"}, "tls = true"),
        (KafkaSettings, {"username": "me"}, "set both"),
        (KafkaSettings, {"servers": "h", "username": "u", "sasl_mechanism": "plain"}, "password"),
        (RedisSettings, {"url": "http://:hunter2@host"}, "write redis://"),
        (RedisSettings, {"url": "redis://:hunter2@host:port"}, "write redis://"),
        (RedisSettings, {"url": "host:6379", "ca_file": "ca.pem"}, "rediss://"),
        (RetentionSettings, {"samples_hours": -1}, "samples_hours must be from"),
        (WorkerSettings, {"checkpoint_s": 0}, "checkpoint_s must be from"),
    ],
)
def test_bad_settings_are_named_without_their_secrets(settings, table, complaint):
    with pytest.raises(GaitidError, match=complaint) as caught:
        build(settings, table).address()
    assert "hunter2" not in str(caught.value)


def test_addresses_may_be_written_loosely(monkeypatch):
    monkeypatch.setenv("GAITID_KAFKA", " kafka://a:1, PLAINTEXT://[::1]:2,")
    assert KafkaSettings(servers="other:9092").address().servers == "a:1,[::1]:2"
    assert RedisSettings(url="cache:6379").address().url == "redis://cache:6379"
