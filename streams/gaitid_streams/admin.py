"""Creates the topics, keeps their settings current, and measures the workers' lag."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import ssl
from collections.abc import AsyncIterator, Iterable, Iterator
from dataclasses import dataclass

from aiokafka import AIOKafkaConsumer, TopicPartition, errors
from aiokafka.admin import AIOKafkaAdminClient, NewPartitions, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.conn import collect_hosts, create_conn

from gaitid_models.core.errors import GaitidError
from gaitid_streams import topic_policy, topics
from gaitid_streams.certificates import certificate_problem
from gaitid_streams.connection import KafkaAddress, kafka_failure

log = logging.getLogger(__name__)

_MB = 1 << 20
_HOUR_MS = 3_600_000
_CHECKPOINT_MB = 512
_REJECTED_MB = 64
_BOUTS_DAYS = 7  # Health data, which Kafka need hold only until the server has read it.
_SEGMENT_MB = 50  # The least that Confluent Cloud takes.
_SET_ON_TOPIC = 1  # The source of a config entry, in Kafka's protocol.
_REFUSED_SETTINGS = (errors.PolicyViolationError, errors.InvalidConfigurationError)
_REFUSED_LOGIN = (
    errors.AuthenticationFailedError,
    errors.SaslAuthenticationFailed,
    errors.UnsupportedSaslMechanismError,
    errors.IllegalSaslStateError,
)


class KafkaUnavailable(GaitidError):
    """Kafka does not answer now, but may later."""


@dataclass(frozen=True)
class TopicPlan:
    """`partition_mb` caps each partition. `replication` defaults to the brokers, up to 3."""

    partitions: int = 4
    samples_hours: float = 24.0
    history_days: float = 90.0
    partition_mb: float = 512.0
    replication: int | None = None
    review_days: float = 14.0

    def configs(self) -> dict[str, dict[str, str]]:
        """Kafka's settings for each topic."""
        hours, size_mb = self.samples_hours, self.partition_mb
        # Small topics have the others' segments, since managed clusters refuse small ones.
        segment = {"segment.bytes": _expiring(hours, size_mb)["segment.bytes"]}
        return {
            **{name: _expiring(hours, size_mb) for name in topics.SAMPLES.values()},
            **{
                name: _expiring(hours, max(size_mb, _CHECKPOINT_MB))
                for name in (*topics.CHECKPOINTS.values(), topics.HOME_CHECKPOINTS)
            },
            topics.REJECTED: _expiring(hours, min(size_mb, _REJECTED_MB)) | segment,
            topics.WALKS: _expiring(min(hours, 24 * self.review_days), size_mb),
            topics.HOMES: _expiring(hours, size_mb),
            topics.DECISIONS: _expiring(24 * self.history_days, size_mb),
            topics.SIGHTINGS: _expiring(24 * self.history_days, size_mb),
            topics.ALERTS: _expiring(24 * self.history_days, size_mb),
            topics.BOUTS: _expiring(24 * min(self.history_days, _BOUTS_DAYS), size_mb),
            topics.PRESENCE: {
                "cleanup.policy": "compact",
                "message.timestamp.type": "LogAppendTime",
                **segment,
                "segment.ms": str(_HOUR_MS),
                "max.compaction.lag.ms": str(_HOUR_MS),
                "delete.retention.ms": str(_HOUR_MS),
            },
        }


def _expiring(hours: float, size_mb: float) -> dict[str, str]:
    """Kafka deletes whole segments only, so a segment is a small share of either limit."""
    retention_ms, size = max(1000, round(hours * _HOUR_MS)), round(size_mb * _MB)
    return {
        "cleanup.policy": "delete",
        # By the broker's clock: a device that wakes up in 1970 must not have its frames expired.
        "message.timestamp.type": "LogAppendTime",
        "retention.ms": str(retention_ms),
        "retention.bytes": str(size),
        "segment.ms": str(min(max(retention_ms // 24, 1000), 24 * _HOUR_MS)),
        "segment.bytes": str(min(max(size // 8, _MB), _SEGMENT_MB * _MB)),
    }


async def ensure_topics(
    address: KafkaAddress,
    plan: TopicPlan | None = None,
    timeout_s: float = 60.0,
    update: bool = True,
) -> int:
    """Create or update every topic, and return the partition count that they all have.

    Any number of processes may call it at once. Partitions are added but never removed. Without
    `update`, existing topics keep their settings.
    """
    plan = plan or TopicPlan()
    configs = plan.configs()
    async with connected(address, timeout_s) as admin:
        while True:
            found = await _describe(admin, configs)
            count = max((len(parts) for parts in found.values()), default=plan.partitions)
            count = max(count, plan.partitions) if update else count
            missing = {name: config for name, config in configs.items() if name not in found}
            short = [name for name, parts in found.items() if len(parts) < count]
            if missing:
                configs |= await _create(admin, missing, count, plan.replication)
            elif short:
                with contextlib.suppress(errors.InvalidPartitionsError):  # Another was quicker.
                    await admin.create_partitions({name: NewPartitions(count) for name in short})
            elif all(part["leader"] >= 0 for parts in found.values() for part in parts):
                break
            await asyncio.sleep(0.1)
        if update and count > plan.partitions:
            log.info("The topics keep their %d partitions: Kafka cannot remove any.", count)
        wanted = {
            name: config | _in_sync(len(found[name][0]["replicas"]))
            for name, config in configs.items()
        }
        if update:
            await _update(admin, wanted)
        # A new partition has a leader a moment before the leader serves it.
        await _offsets(address, [TopicPartition(name, n) for name in found for n in range(count)])
    return count


async def sample_partitions(address: KafkaAddress, timeout_s: float = 10.0) -> int:
    """The partitions of all the sample topics together."""
    async with connected(address, timeout_s) as admin:
        return len(await _sample_partitions(admin))


async def consumer_lag(
    address: KafkaAddress, group: str = topics.WORKER_GROUP, timeout_s: float = 10.0
) -> dict[str, int]:
    """By sample topic, the frames beyond the group's committed offsets.

    Workers commit at checkpoints, so this includes frames that are processed but would be read
    again after a crash.
    """
    async with connected(address, timeout_s) as admin:
        partitions = await _sample_partitions(admin)
        if not partitions:
            return {}
        try:
            committed = await admin.list_consumer_group_offsets(group, partitions=partitions)
        except errors.GroupCoordinatorNotAvailableError:  # No group has used this cluster yet.
            committed = {}
        first, end = await _offsets(address, partitions)
    lag = dict.fromkeys((partition.topic for partition in partitions), 0)
    for partition in partitions:
        done = committed[partition].offset if partition in committed else 0
        lag[partition.topic] += max(0, end[partition] - max(done, first[partition]))
    return lag


@contextlib.asynccontextmanager
async def connected(address: KafkaAddress, timeout_s: float) -> AsyncIterator[AIOKafkaAdminClient]:
    """An admin client, with a deadline on the block and Kafka's errors turned into sentences."""
    with _in_sentences(address):
        admin = AIOKafkaAdminClient(
            client_id="gaitid-admin", request_timeout_ms=20_000, **address.client_options()
        )
        try:
            async with asyncio.timeout(timeout_s):
                try:
                    await admin.start()
                except errors.KafkaConnectionError:
                    await _raise_refusal(address)
                    raise
                yield admin
        finally:
            await admin.close()


async def _raise_refusal(address: KafkaAddress) -> None:
    """aiokafka reports a refused login or certificate as no connection, so ask once more."""
    options = address.client_options()
    hosts = collect_hosts(options.pop("bootstrap_servers"))
    for host, port, _ in hosts if address.tls or address.sasl_mechanism else ():
        try:
            (await create_conn(host, port, request_timeout_ms=3000, **options)).close()
        except (*_REFUSED_LOGIN, ssl.SSLCertVerificationError):
            raise
        except (errors.KafkaError, OSError):
            continue


@contextlib.contextmanager
def _in_sentences(address: KafkaAddress) -> Iterator[None]:
    try:
        yield
    except _REFUSED_LOGIN:
        raise GaitidError(
            f"Kafka at {address.servers} refuses the login; check username, sasl_mechanism and "
            "the password under [kafka]."
        ) from None
    except ssl.SSLCertVerificationError as error:
        # It may pass: a box that has just booted can have the wrong date.
        problem = certificate_problem(error, f"Kafka at {address.servers}", "kafka")
        raise KafkaUnavailable(problem) from None
    except (errors.TopicAuthorizationFailedError, errors.ClusterAuthorizationFailedError):
        raise GaitidError(
            f"Kafka at {address.servers} does not let this user manage the gaitid.* topics; "
            "grant it Create, Describe and DescribeConfigs on them."
        ) from None
    except _REFUSED_SETTINGS as error:
        refusal = " ".join(map(str, error.args)).rstrip(".")
        raise GaitidError(
            f"Kafka at {address.servers} refuses the topics' settings ({refusal}); "
            f"{topic_policy.remedy(refusal)}."
        ) from None
    except errors.InvalidReplicationFactorError:
        raise KafkaUnavailable(
            f"Kafka at {address.servers} has too few brokers; start the others, or lower "
            "replication under [kafka]."
        ) from None
    except (errors.KafkaError, OSError) as error:
        raise KafkaUnavailable(
            f"Kafka at {address.servers} {kafka_failure(error)}; "
            "check that it runs there, and that the settings under [kafka] fit it."
        ) from None


async def _describe(admin: AIOKafkaAdminClient, names: Iterable[str]) -> dict[str, list[dict]]:
    # Asking for a topic by name would make some clusters create it with their own defaults.
    return {
        topic["topic"]: topic["partitions"]
        for topic in await admin.describe_topics()
        if topic["topic"] in names and topic["partitions"]
    }


async def _sample_partitions(admin: AIOKafkaAdminClient) -> list[TopicPartition]:
    found = await _describe(admin, topics.SAMPLES.values())
    return [TopicPartition(name, n) for name in sorted(found) for n in range(len(found[name]))]


async def _offsets(
    address: KafkaAddress, partitions: list[TopicPartition]
) -> tuple[dict[TopicPartition, int], dict[TopicPartition, int]]:
    consumer = AIOKafkaConsumer(**address.client_options())
    try:
        await consumer.start()
        return await consumer.beginning_offsets(partitions), await consumer.end_offsets(partitions)
    finally:
        await consumer.stop()


def _in_sync(replicas: int) -> dict[str, str]:
    """A write needs two copies wherever one broker can still be lost."""
    return {"min.insync.replicas": "2" if replicas >= 3 else "1"}


async def _create(
    admin: AIOKafkaAdminClient, configs: dict[str, dict[str, str]], count: int, copies: int | None
) -> dict[str, dict[str, str]]:
    """Returns other settings to try for the topics whose settings the cluster has refused."""
    brokers = len((await admin.describe_cluster())["brokers"])
    if not brokers:
        raise errors.BrokerNotAvailableError
    copies = copies or min(3, brokers)
    response = await admin.create_topics(
        [
            NewTopic(name, count, copies, topic_configs=config | _in_sync(copies))
            for name, config in configs.items()
        ]
    )
    again = {}
    for name, code, *message in response.topic_errors:
        if not code or code == errors.TopicAlreadyExistsError.errno:
            continue
        error, reason = errors.for_code(code), str(message[0] if message else code)
        refused = issubclass(error, _REFUSED_SETTINGS)
        if not refused or not (other := topic_policy.give_way(name, configs[name], reason)):
            raise error(f"{name}: {reason}")
        again[name] = other
    return again


async def _update(admin: AIOKafkaAdminClient, wanted: dict[str, dict[str, str]]) -> None:
    changes = []
    (described,) = await admin.describe_configs(
        [ConfigResource(ConfigResourceType.TOPIC, name) for name in wanted]
    )
    for code, _, _, name, entries in described.resources:
        current = {key: value for key, value, *_ in entries}
        if code or all(current.get(key) == value for key, value in wanted[name].items()):
            continue
        # The request replaces all of a topic's settings, so it repeats an operator's own.
        own = {key: value for key, value, _, source, *_ in entries if source == _SET_ON_TOPIC}
        changes.append(ConfigResource(ConfigResourceType.TOPIC, name, own | wanted[name]))
    again = {}
    for response in await admin.alter_configs(changes) if changes else ():
        for code, message, _, name in response.resources:
            if not code:
                continue
            reason = message or errors.for_code(code).__name__
            if other := topic_policy.give_way(name, wanted[name], reason):
                again[name] = other
            else:
                log.warning("Kafka keeps the old retention of %s: %s", name, reason)
    if again:
        await _update(admin, again)
