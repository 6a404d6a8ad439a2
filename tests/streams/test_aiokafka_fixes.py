import asyncio
import socket

import pytest
from aiokafka.conn import create_conn
from aiokafka.errors import KafkaConnectionError
from aiokafka.protocol.metadata import MetadataRequest

from gaitid_streams.aiokafka_fixes import new_event_loop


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
