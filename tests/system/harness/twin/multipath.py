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
    """From Linux 6.11."""
    return os.path.exists(f"/proc/sys/{SEED_SYSCTL}")


def excuse(node, causes, output_of):
    """Takes out of `causes` the frames that another path explains, up to the first that none does.
    `output_of` sends one frame to `node`, the plain twin."""
    for frame, (only_linux, only_spate) in list(causes.items()):
        # Linux must go back to its first answer too, or the repeating may have changed its mind.
        if not frame or not all(any(output_of(frame) == Counter(wanted) for _ in reseed(node))
                                for wanted in (only_spate, only_linux)):
            break
        del causes[frame]
    node.sysctl(SEED_SYSCTL, USUAL_SEED)


def reseed(node):
    for seed in OTHER_SEEDS:
        node.sysctl(SEED_SYSCTL, seed)
        yield
