#!/usr/bin/python3
"""Cuts a failing sequence of tests/system/test_twin_sequences.py down to the steps that matter."""

import argparse
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "system"))

from harness import Network  # noqa: E402
from harness.twin import Difference, Twins  # noqa: E402
from harness.twin.sequence import make_steps, play, shrink  # noqa: E402


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("engine", choices=["xdp", "dpdk"])
    parser.add_argument("seed", type=int)
    parser.add_argument("rounds", type=int)
    parser.add_argument("kinds", nargs="?", default="")
    arguments = parser.parse_args()
    differences = []

    def fails(steps):
        with Network() as net:
            twins = Twins(net, arguments.engine, seed=arguments.seed)
            remaining = iter(steps)
            try:
                play(twins, arguments.seed, remaining)
            except Difference as difference:
                del steps[len(steps) - len(list(remaining)):]
                differences.append(difference)
                print(f"{len(steps)} steps still differ", file=sys.stderr)
                return True
        return False

    steps = make_steps(arguments.seed, arguments.rounds, arguments.kinds)
    if not fails(steps):
        sys.exit("The twins agree throughout this sequence.")
    shrink(steps, fails)
    print(differences[-1])


if __name__ == "__main__":
    main()
