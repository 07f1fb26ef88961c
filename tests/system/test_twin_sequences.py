"""Seeded random host changes, after each of which Spate must send what Linux sends.

SPATE_SEED is the first seed and SPATE_SEEDS their number. SPATE_ROUNDS lengthens each sequence, and
SPATE_CHANGES keeps to some kinds of change, such as "routes,mtus".
"""

import os

import pytest
from harness import limit
from harness.twin import Difference, Twins, multipath
from harness.twin.sequence import expect_recovery, make_steps, play

FIRST_SEED = int(os.environ.get("SPATE_SEED", 1))
SEEDS = range(FIRST_SEED, FIRST_SEED + int(os.environ.get("SPATE_SEEDS", 4)))
ROUNDS = int(os.environ.get("SPATE_ROUNDS", 20))
CHANGES = os.environ.get("SPATE_CHANGES", "")


@pytest.mark.skipif(not multipath.has_seed(), reason=limit("judging ECMP needs Linux 6.11"))
@pytest.mark.parametrize("seed", SEEDS)
def test_random_host_changes(net, fast_engine, seed):
    steps = make_steps(seed, ROUNDS, CHANGES)
    twins = Twins(net, fast_engine, seed=seed)
    try:
        counts = play(twins, seed, steps)
        expect_recovery(twins)
    except Difference as difference:
        settings = (f"SPATE_SEED={seed} SPATE_SEEDS=1 SPATE_ROUNDS={ROUNDS}"
                    + (f" SPATE_CHANGES={CHANGES}" if CHANGES else ""))
        pytest.fail(f"{difference}\nAgain: {settings} /usr/bin/python3 -m pytest "
                    f"tests/system/test_twin_sequences.py -k {fast_engine}\n"
                    f"In fewer steps: tests/slow/shrink_twins.py {fast_engine} {seed} {ROUNDS} "
                    f"{CHANGES}",
                    pytrace=False)
    print(f"seed {seed}: {counts['fast']} frames took the fast path, {counts['slow']} went to "
          f"Linux, and {counts['out']} came out")
    assert counts["out"]
