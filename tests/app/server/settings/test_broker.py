from gaitid.config.home import MqttSettings
from gaitid.server.settings.broker import broker_to_try


def test_spaces_that_were_pasted_round_a_host_or_a_user_are_dropped():
    broker = broker_to_try(MqttSettings(), {"host": " 127.0.0.1\n", "username": "gait "})
    assert (broker.host, broker.username) == ("127.0.0.1", "gait")
