import asyncio
import socket
from types import SimpleNamespace

import pytest
from aiokafka.conn import create_conn
from aiokafka.errors import KafkaConnectionError
from aiokafka.protocol.metadata import MetadataRequest

from gaitid_streams.aiokafka_fixes import new_event_loop, space_out_fetches


@pytest.fixture
def runner():
    policy = asyncio.get_event_loop_policy()
    with asyncio.Runner(loop_factory=new_event_loop) as made:
        yield made
    asyncio.set_event_loop_policy(policy)


def test_a_connection_that_has_just_broken_gives_errors_that_aiokafka_retries_on(kafka, runner):
    async def break_and_ask():
        connection = await create_conn("127.0.0.1", kafka.node.port)
        with connection._writer.get_extra_info("socket").dup() as twin:
            twin.shutdown(socket.SHUT_WR)
        # The loop gets no turn in between, so only the failed write has shown the break.
        first = connection.send(MetadataRequest([]))
        with pytest.raises(KafkaConnectionError):
            connection.send(MetadataRequest([]))
        with pytest.raises(KafkaConnectionError):
            await first

    runner.run(break_and_ask())


def test_a_fetch_waits_for_its_own_broker_alone_and_can_be_called_off(runner):
    asked = []

    async def fetch(assignment, broker, request):
        asked.append(broker)
        return True

    async def fetch_three_times():
        fetcher = SimpleNamespace(_proc_fetch_request=fetch)
        space_out_fetches(SimpleNamespace(_fetcher=fetcher), 3600)
        assert await fetcher._proc_fetch_request(None, 1, None)
        early = asyncio.create_task(fetcher._proc_fetch_request(None, 1, None))
        assert await fetcher._proc_fetch_request(None, 2, None)
        await asyncio.sleep(0)
        early.cancel()
        assert await early is False

    runner.run(fetch_three_times())
    assert asked == [1, 2]
