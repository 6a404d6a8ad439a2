"""The package does its job when installed away from the checkout."""

import shutil
import subprocess
import sys
import sysconfig
import zipfile

import pytest

from gaitid_models.core.kinds import Kind
from tests import simulated
from tests.services import Installation, wait_for
from tests.shared import ROOT, debian_program

PACKAGES = (
    "app/gaitid",
    "models/gaitid_models",
    "producers/gaitid_producers",
    "streams/gaitid_streams",
)


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


def install(source, folder):
    """A new environment with gaitid alone installed; it borrows this one's libraries."""
    run(sys.executable, "-m", "venv", "--without-pip", folder)
    python = folder / "bin/python"
    site = run(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))").strip()
    with open(f"{site}/borrowed.pth", "w") as borrowed:
        print(sysconfig.get_path("purelib"), file=borrowed)
    offline = ("--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed")
    run(python, "-m", "pip", "install", *offline, source, cwd=folder)
    assert run(python, "-c", "import gaitid; print(gaitid.__file__)", cwd=folder).startswith(site)
    return folder / "bin/gaitid"


def borrow_compiled_kernels(folder):
    """Compiling them again would take a minute. numba knows a source by its time and size."""
    (own,) = folder.glob("lib/*/site-packages/gaitid_models")
    checkout = ROOT / "models/gaitid_models"
    for path in checkout.rglob("*"):
        copy = own / path.relative_to(checkout)
        if path.suffix == ".py":
            shutil.copystat(path, copy)
        elif path.suffix in (".nbi", ".nbc") and copy.parent.exists():
            shutil.copy(path, copy)


def test_the_wheel_holds_every_file_of_the_packages(wheel):
    expected = {
        str(path.relative_to((ROOT / package).parent))
        for package in PACKAGES
        for path in (ROOT / package).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    assert expected <= set(zipfile.ZipFile(wheel).namelist())


def test_installed_from_a_wheel_it_does_the_main_job(wheel, tmp_path, monkeypatch):
    program = install(wheel, tmp_path / "env")
    borrow_compiled_kernels(tmp_path / "env")
    monkeypatch.chdir(tmp_path)
    with Installation(tmp_path) as gaitid:
        gaitid.command = lambda *words: [program, "--data-dir", gaitid.data_dir, *map(str, words)]
        kind = Kind.ACCELERATION
        gaitid.run("enroll", "Ada", simulated.write_csv("ada.csv", simulated.enrolment(kind, 0)))
        gaitid.start()
        gaitid.run(
            "replay", "--speed", "max", simulated.write_csv("walk.csv", simulated.walk(kind, 0))
        )
        (final,) = wait_for(lambda: [d for d in gaitid.decisions() if d["final"]], "a decision")
        assert (final["person"], final["source"]) == ("Ada", "walk.csv")
        assert gaitid.get("/sign-in")[0] == 200


def test_installed_from_a_git_url_it_is_the_same_package(wheel, tmp_path):
    git, repository = debian_program("git", "git"), tmp_path / "repository"
    run(git, "init", repository)
    # The work tree as git would take it, so that an ignored file shows.
    there = (git, f"--git-dir={repository}/.git", f"--work-tree={ROOT}")
    run(*there, "add", "--all")
    run(*there, "-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m", "test")
    program = install(f"git+{repository.as_uri()}", tmp_path / "env")
    site = next(tmp_path.glob("env/lib/*/site-packages"))
    with zipfile.ZipFile(wheel) as built:
        for name in built.namelist():
            assert ".dist-info/" in name or (site / name).read_bytes() == built.read(name), name
    assert "Nobody is enrolled" in run(program, "--data-dir", tmp_path / "data", "people")
