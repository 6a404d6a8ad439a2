import json
import subprocess

from tests.services import alive, wait_for


def test_the_demo_names_residents_and_not_the_stranger_and_leaves_nothing_running(installation):
    demo = installation.spawn("demo", "--port", 0, "--json", stdout=subprocess.PIPE, text=True)
    walkers = {"acceleration": [], "floor": []}
    for line in demo.stdout:
        decision = json.loads(line)
        if decision["final"]:
            walkers[decision["kind"]].append(decision["person"])
        if min(map(len, walkers.values())) >= 4 or max(map(len, walkers.values())) > 5:
            break
    assert walkers["acceleration"][:2] == ["Ada", None], installation.log()
    assert walkers["floor"][:3] == ["Ben", "Cleo", None]
    joined = "One walk, seen by hall-floor and hip-clip: Ada"
    wait_for(lambda: joined in installation.log(), installation.log, timeout_s=60)
    assert "simulated" in installation.log()
    pids = installation.pids()
    demo.terminate()
    demo.communicate(timeout=120)
    assert demo.returncode == 0 and "Traceback" not in installation.log()
    assert len(pids) >= 6 and not any(map(alive, pids))
