import json
import subprocess

from tests.services import alive


def test_the_demo_names_residents_and_not_the_stranger_and_leaves_nothing_running(installation):
    demo = installation.spawn("demo", "--port", 0, "--json", stdout=subprocess.PIPE, text=True)
    walkers = {"acceleration": [], "floor": []}
    for line in demo.stdout:
        decision = json.loads(line)
        if decision["final"]:
            walkers[decision["kind"]].append(decision["person"])
        if min(map(len, walkers.values())) >= 3 or max(map(len, walkers.values())) > 5:
            break
    assert walkers["acceleration"][:2] == ["Ada", None], installation.log()
    assert walkers["floor"][:3] == ["Ben", "Cleo", None]
    assert "simulated" in installation.log()
    pids = installation.pids()
    demo.terminate()
    demo.communicate(timeout=120)
    assert demo.returncode == 0 and "Traceback" not in installation.log()
    assert len(pids) >= 6 and not any(map(alive, pids))
