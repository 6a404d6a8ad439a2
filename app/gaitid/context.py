"""A data directory with its config, and the way to the services that run on it."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from gaitid.config import Config, load_config
from gaitid_models.core.errors import GaitidError
from gaitid_streams.connection import KafkaAddress, RedisAddress

if TYPE_CHECKING:
    from gaitid.store import Store


@dataclass(frozen=True)
class Context:
    """What every command starts from. `home` is the home that it acts on."""

    data_dir: Path
    config: Config
    config_path: Path | None
    home: str

    @classmethod
    def load(
        cls,
        data_dir: str | os.PathLike[str] | None = None,
        config: str | os.PathLike[str] | None = None,
        home: str | None = None,
    ) -> Context:
        """Fill in what is not given from the environment, then from the defaults."""
        from gaitid.config.values import check_id

        folder = Path(data_dir or os.environ.get("GAITID_DATA_DIR") or _default_data_dir())
        folder = folder.expanduser().absolute()
        named = config or os.environ.get("GAITID_CONFIG")
        path = Path(named).expanduser().absolute() if named else folder / "config.toml"
        found = bool(named) or path.exists()
        settings = load_config(path) if found else Config()
        chosen = check_id("home", home) if home else settings.home
        return cls(folder, settings, path if found else None, chosen)

    @property
    def config_file(self) -> Path:
        """Where the config is, or will be once something is set."""
        return self.config_path or self.data_dir / "config.toml"

    def make_data_dir(self) -> Path:
        """Create the data directory if need be, and keep other users out of it."""
        try:
            self.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            status = self.data_dir.stat()
            # A sticky directory, such as /tmp, is shared on purpose.
            if status.st_mode & 0o077 and not status.st_mode & 0o1000:
                self.data_dir.chmod(0o700)
        except OSError as error:
            raise GaitidError(
                f"The data directory {self.data_dir} cannot be used ({error.strerror}); "
                "choose another with --data-dir."
            ) from None
        return self.data_dir

    def open_store(self) -> Store:
        """A new connection to the store, for the calling thread. Close it, or use `with`."""
        from gaitid.store import Store

        return Store(self.make_data_dir() / "gaitid.db")

    def kafka(self) -> KafkaAddress:
        """The configured Kafka, or else the one of the `up` that runs on this data directory."""
        return self.config.kafka.address() or KafkaAddress(self._of_up("kafka"))

    def redis(self) -> RedisAddress:
        return self.config.redis.address() or RedisAddress(self._of_up("redis"))

    def command(self, *arguments: str) -> list[str]:
        """The command line of another gaitid process with this data directory and config."""
        import sys

        config = ["--config", str(self.config_path)] if self.config_path else []
        return [
            sys.executable,
            "-m",
            "gaitid",
            "--data-dir",
            str(self.data_dir),
            *config,
            *arguments,
        ]

    def _of_up(self, service: str) -> str:
        from gaitid.processes import running

        for process in running(self.data_dir, "up"):
            if address := process.details.get(service):
                return str(address)
        raise GaitidError(
            f"gaitid is not running on {self.data_dir}; start it with `gaitid up`, or set "
            f"GAITID_{service.upper()} to the address of {service.capitalize()}."
        )


def ignore_configured_services() -> None:
    """Keep this process and its children, with their simulated people, off a real installation."""
    for variable in ("GAITID_KAFKA", "GAITID_REDIS", "GAITID_CONFIG"):
        os.environ.pop(variable, None)


def _default_data_dir() -> Path:
    import platformdirs

    return platformdirs.user_data_path("gaitid", appauthor=False)
