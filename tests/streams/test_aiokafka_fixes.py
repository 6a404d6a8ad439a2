import asyncio
import socket

import pytest
from aiokafka.client import AIOKafkaClient
from aiokafka.errors import KafkaError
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
        client = AIOKafkaClient(**kafka.address.client_options())
        await client.bootstrap()
        node = client.get_random_node()
        assert await client.ready(node)
        for connection in client._conns.values():
            with connection._writer.get_extra_info("socket").dup() as twin:
                twin.shutdown(socket.SHUT_WR)

        async def ask(turns):
            for _ in range(turns):
                await asyncio.sleep(0)
            return await client.send(node, MetadataRequest([]))

        answers = await asyncio.gather(*map(ask, range(8)), return_exceptions=True)
        errors = {type(answer) for answer in answers if isinstance(answer, Exception)}
        assert errors and all(issubclass(e, KafkaError) and e.retriable for e in errors), errors
        assert (await client.send(node, MetadataRequest([]))).brokers
        await client.close()

    runner.run(break_and_ask())
