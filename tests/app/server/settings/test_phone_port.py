import socket

from gaitid import processes
from gaitid.config.sensors import PhoneServerSettings
from gaitid.context import Context
from gaitid.server.settings.phone_port import port_changes


def test_the_first_phone_gets_another_port_only_if_the_default_is_taken(tmp_path, monkeypatch):
    with processes.registered(tmp_path, "up", failures={}):
        with socket.create_server(("127.0.0.1", 0)) as taken:
            port = taken.getsockname()[1]
            (tmp_path / "config.toml").write_text(f"phones.port = {port}")
            context = Context.load(tmp_path)
            assert port_changes(context, context.config) == {}  # The user chose it.
            monkeypatch.setattr(PhoneServerSettings, "port", port)
            assert port_changes(context, context.config)["phones", "port"] != port
        assert port_changes(context, context.config) == {}
