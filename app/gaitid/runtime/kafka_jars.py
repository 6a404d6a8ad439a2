"""Kafka's Java libraries: an existing installation, or a download into the user's cache."""

from __future__ import annotations

import contextlib
import fcntl
import hashlib
import logging
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from gaitid_models.core.errors import GaitidError

KAFKA_VERSION = "4.2.0"
PINS = Path(__file__).with_suffix(".sha256")
"""Kafka, what its POM depends on at run time, and a logging back end: digest and coordinates."""

log = logging.getLogger(__name__)


class PinnedJar(NamedTuple):
    sha256: str
    group: str
    name: str
    version: str

    @property
    def file(self) -> str:
        return f"{self.name}-{self.version}.jar"

    def is_in(self, folder: Path) -> bool:
        try:
            with (folder / self.file).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest() == self.sha256
        except OSError:
            return False


def pinned_jars() -> list[PinnedJar]:
    rows = map(str.split, PINS.read_text().splitlines())
    return [PinnedJar(digest, *coordinates.split(":")) for digest, coordinates in rows]


def cache_dir() -> Path:
    """The cache that all data directories share."""
    import platformdirs

    named = os.environ.get("GAITID_CACHE_DIR")
    if named:
        return Path(named).expanduser().absolute()
    return platformdirs.user_cache_path("gaitid", appauthor=False)


def installed_jars(installation: str) -> list[Path]:
    """The libraries of an unpacked Kafka release, or of a folder of jars."""
    home = Path(installation).expanduser().absolute()
    jars = sorted((home / "libs").glob("*.jar")) or sorted(home.glob("*.jar"))
    if not any(jar.name.startswith("kafka_2.") for jar in jars):
        raise GaitidError(
            f"There is no Kafka in {home}; name the folder of an unpacked Kafka 4 release, "
            "which holds libs/."
        )
    return jars


def cached_jars() -> list[Path]:
    """The pinned Kafka's libraries, checked at every use and downloaded if one is not as pinned.

    Safe in several processes at once.
    """
    folder = cache_dir() / f"kafka-{KAFKA_VERSION}"
    if not _complete(folder):
        with _download_lock():
            if not _complete(folder):
                _download(folder)
    return sorted(folder / jar.file for jar in pinned_jars())


def _complete(folder: Path) -> bool:
    return all(jar.is_in(folder) for jar in pinned_jars())


@contextlib.contextmanager
def _download_lock() -> Iterator[None]:
    try:
        cache_dir().mkdir(parents=True, exist_ok=True)
        file = (cache_dir() / "download.lock").open("w")
    except OSError as error:
        raise GaitidError(
            f"The cache {cache_dir()} cannot be written ({error.strerror}); "
            "set GAITID_CACHE_DIR to a folder that can."
        ) from None
    with file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            print("Waiting for another gaitid to download Kafka.", file=sys.stderr, flush=True)
            fcntl.flock(file, fcntl.LOCK_EX)
        yield


def _download(folder: Path) -> None:
    print(
        f"Downloading Apache Kafka {KAFKA_VERSION} (43 MB, once) into {folder}.",
        file=sys.stderr,
        flush=True,
    )
    work = folder.with_name("download")
    jars = work / "jars"
    causes = []
    for fetch in (fetch_with_jgo, fetch_with_mvn):
        shutil.rmtree(work, ignore_errors=True)
        jars.mkdir(parents=True)
        try:
            fetch(work, jars)
            _check(jars)
        except Exception as error:  # jgo raises anything from RuntimeError to a parser's error.
            log.debug("%s failed", fetch.__name__, exc_info=True)
            causes.append(_cause(error))
            continue
        shutil.rmtree(folder, ignore_errors=True)
        jars.rename(folder)
        shutil.rmtree(work)
        return
    shutil.rmtree(work, ignore_errors=True)
    raise GaitidError(
        f"Kafka cannot be downloaded ({'; '.join(causes)}); check the network, or set "
        "GAITID_KAFKA_HOME to an unpacked Kafka 4 release, or GAITID_KAFKA to a running broker."
    )


def _cause(error: Exception) -> str:
    if type(error).__module__.startswith("requests"):
        return f"the Maven repository does not answer: {type(error).__name__}"
    return str(error).strip().partition("\n")[0][:200] or type(error).__name__


def _check(folder: Path) -> None:
    for jar in pinned_jars():
        if not jar.is_in(folder):
            raise OSError(f"{jar.file} is refused, since its SHA-256 digest is not the pinned one")


def fetch_with_jgo(work: Path, jars: Path) -> None:
    from jgo.maven import MavenContext
    from tqdm import tqdm

    mirror = os.environ.get("GAITID_MAVEN_REPOSITORY")
    maven = MavenContext(
        repo_cache=work / "repository",
        remote_repos={"mirror": mirror.rstrip("/")} if mirror else None,
        timeout=30,
    )
    interval_s = 0.2 if sys.stderr.isatty() else 5.0
    for jar in tqdm(pinned_jars(), "Kafka", unit="jar", mininterval=interval_s, leave=False):
        artifact = maven.project(jar.group, jar.name).at_version(jar.version).artifact()
        shutil.move(artifact.resolve(), jars)


def fetch_with_mvn(work: Path, jars: Path) -> None:
    """Maven knows the user's mirrors and proxies."""
    if not (mvn := shutil.which("mvn")):
        raise OSError("mvn is not installed")
    print("Trying again with mvn.", file=sys.stderr, flush=True)
    dependencies = "".join(
        f"<dependency><groupId>{group}</groupId><artifactId>{name}</artifactId>"
        f"<version>{version}</version></dependency>"
        for _, group, name, version in pinned_jars()
    )
    (work / "pom.xml").write_text(
        "<project><modelVersion>4.0.0</modelVersion><groupId>gaitid</groupId>"
        "<artifactId>kafka</artifactId><version>1</version>"
        f"<dependencies>{dependencies}</dependencies></project>"
    )
    goal = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"
    options = ["--batch-mode", "--quiet", "--strict-checksums", "-DexcludeTransitive=true"]
    done = subprocess.run(
        [mvn, *options, f"-DoutputDirectory={jars}", goal],
        cwd=work,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=1800,
    )
    if done.returncode:
        raise OSError(f"mvn: {(done.stdout or done.stderr).strip()}")
