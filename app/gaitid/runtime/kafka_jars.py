"""Kafka's Java libraries: an existing installation, or a download into the user's cache."""

from __future__ import annotations

import contextlib
import fcntl
import logging
import os
import shutil
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path

from gaitid_models.errors import GaitidError

KAFKA_VERSION = "4.2.0"
# Kafka's POM fixes the version of each of its dependencies. It brings no logging back end.
COORDINATES = (
    ("org.apache.kafka", "kafka_2.13", KAFKA_VERSION),
    ("org.slf4j", "slf4j-simple", "1.7.36"),
)

log = logging.getLogger(__name__)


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
    """The pinned Kafka's libraries, downloaded on first use. Safe in several processes at once."""
    folder = cache_dir() / f"kafka-{KAFKA_VERSION}"
    if not _complete(folder):
        with _download_lock():
            if not _complete(folder):
                _download(folder)
    return sorted(folder.glob("*.jar"))


def _complete(folder: Path) -> bool:
    """Cache cleaners delete single files, so the folder alone proves nothing."""
    try:
        listed = (folder / "contents.txt").read_text()
        return listed == _contents(folder)
    except (OSError, UnicodeError):
        return False


def _contents(folder: Path) -> str:
    return "".join(f"{jar.name} {jar.stat().st_size}\n" for jar in sorted(folder.glob("*.jar")))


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
        (jars / "contents.txt").write_text(_contents(jars))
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
    for jar in installed_jars(str(folder)):
        with zipfile.ZipFile(jar) as archive:
            if archive.testzip() is not None:
                raise OSError(f"{jar.name} arrived damaged")


def fetch_with_jgo(work: Path, jars: Path) -> None:
    from jgo.maven import Dependency, MavenContext
    from tqdm import tqdm

    mirror = os.environ.get("GAITID_MAVEN_REPOSITORY")
    maven = MavenContext(
        repo_cache=work / "repository",
        remote_repos={"mirror": mirror.rstrip("/")} if mirror else None,
        timeout=30,
    )
    wanted = [
        Dependency(maven.project(group, name).at_version(version).artifact())
        for group, name, version in COORDINATES
    ]
    direct, indirect = maven.resolver.resolve(wanted)
    needed = [d for d in direct + indirect if d.scope in (None, "compile", "runtime")]
    interval_s = 0.2 if sys.stderr.isatty() else 5.0
    for dependency in tqdm(needed, "Kafka", unit="jar", mininterval=interval_s, leave=False):
        shutil.move(dependency.artifact.resolve(), jars)


def fetch_with_mvn(work: Path, jars: Path) -> None:
    """Maven knows the user's mirrors and proxies."""
    if not (mvn := shutil.which("mvn")):
        raise OSError("mvn is not installed")
    print("Trying again with mvn.", file=sys.stderr, flush=True)
    dependencies = "".join(
        f"<dependency><groupId>{group}</groupId><artifactId>{name}</artifactId>"
        f"<version>{version}</version></dependency>"
        for group, name, version in COORDINATES
    )
    (work / "pom.xml").write_text(
        "<project><modelVersion>4.0.0</modelVersion><groupId>gaitid</groupId>"
        "<artifactId>kafka</artifactId><version>1</version>"
        f"<dependencies>{dependencies}</dependencies></project>"
    )
    goal = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"
    options = ["--batch-mode", "--quiet", "--strict-checksums", "-DincludeScope=runtime"]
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
