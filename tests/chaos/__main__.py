"""Strike a running gaitid with random faults at random points, and check that nothing is lost.

python -m tests.chaos [--rounds N] [--seed N] [FAULT ...]
"""

import argparse
import logging
import random
import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

from tests.chaos.faults import FAULTS, KILLS, learn_through_a_kill
from tests.chaos.site import ChaosHouse

RECOVERY_S = 30.0


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.chaos", description=__doc__)
    parser.add_argument("faults", nargs="*", metavar="FAULT", help=", ".join(FAULTS))
    parser.add_argument("--rounds", type=int, default=4 * len(FAULTS))
    parser.add_argument("--seed", type=int, default=random.randrange(10**6))
    args = parser.parse_args()
    if unknown := set(args.faults) - set(FAULTS):
        parser.error(f"there is no fault {unknown.pop()!r}")

    logging.disable(logging.ERROR)  # This process's clients report every outage that it causes.
    folder = Path(tempfile.mkdtemp(prefix="gaitid-chaos-"))
    print(f"Seed {args.seed}, simulated walks. After a failure, the logs stay in {folder}.")
    chance, names, took = random.Random(args.seed), [], {}
    with ChaosHouse(folder) as site:
        site.start().set_up_on_the_page()
        for number in range(1, args.rounds + 1):
            if not names:
                learn_through_a_kill(site, chance)
                names = chance.sample(args.faults or list(FAULTS), len(args.faults or FAULTS))
            name = names.pop()
            print(f"{number:>4} {name:<15}", end="", flush=True)
            with site.walking(chance.random(), share=chance.uniform(0.2, 0.5)) as feed:
                began = time.time()
                FAULTS[name](site, feed, chance)
            took.setdefault(name, []).append(site.settled_at - began)
            print(f"{len(feed.traffic.finals)} decisions, all stored after {took[name][-1]:.1f} s")
    shutil.rmtree(folder)

    print(f"\nNothing was lost or changed.\n{'fault':<16}rounds  median s  worst s")
    for name, times in sorted(took.items()):
        print(f"{name:<16}{len(times):>6}{statistics.median(times):>10.1f}{max(times):>9.1f}")
    slow = [name for name in KILLS if max(took.get(name, [0])) > RECOVERY_S]
    return f"Recovery took over {RECOVERY_S:g} s: {', '.join(slow)}." if slow else 0


if __name__ == "__main__":
    sys.exit(main())
