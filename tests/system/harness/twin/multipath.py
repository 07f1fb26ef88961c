"""Spate hashes flows in its own way, so it may take another of a route's equal-cost paths.

Linux judges that too: what Spate sent must be what Linux sends under some seed of its own hash.
"""

import os
from collections import Counter

SEED_SYSCTL = "net/ipv4/fib_multipath_hash_seed"
USUAL_SEED = 1
# A path with a tenth of the weight is missed once in ten million times.
OTHER_SEEDS = range(2, 156)


def has_seed():
    return os.path.exists(f"/proc/sys/{SEED_SYSCTL}")


def is_in_use(node):
    """False too before Linux 6.11, whose seed cannot be set."""
    if not has_seed():
        return False
    return "group" in node.ip("nexthop show") or any(
        "nexthop" in node.ip(f"-{family} route show table all") for family in (4, 6))


def excuse(node, output_of, fast, only_linux, only_spate):
    """Takes out of the two Counters what another path explains. `output_of` sends one frame to
    `node`, the plain twin. Only the `fast` frames are tried: Spate's Linux hashes as its twin does."""
    for usual, frame in sorted(((output_of(frame), frame) for frame in fast),
                               key=lambda pair: not pair[0]):
        if not usual <= only_linux or not usual and not only_spate:
            continue
        seen = []
        for seed in OTHER_SEEDS:
            node.sysctl(SEED_SYSCTL, seed)
            seen.append(output_of(frame))
            if seen[-1] and seen[-1] <= only_spate:
                break
        node.sysctl(SEED_SYSCTL, USUAL_SEED)
        if seen[-1] <= only_spate or Counter() in seen:
            only_linux -= usual
            only_spate -= seen[-1]
        elif usual:
            return
