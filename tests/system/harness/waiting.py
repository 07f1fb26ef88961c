"""Conditions in place of sleeps."""

import time

EMULATED = 4
patience = 1  # by which time limits are multiplied: EMULATED in a guest, or while one runs


def scaled(seconds):
    return seconds * patience


class NotReady(Exception):
    """A daemon cannot answer yet. wait_for() takes it as "not yet"."""


def wait_for(condition, what, timeout=30):
    """Returns the condition's first true value. A failed assert in it also means "not yet"."""
    timeout = scaled(timeout)
    deadline = time.monotonic() + timeout
    pause = 0.01
    while True:
        try:
            last = condition()
            if last:
                return last
        except (NotReady, AssertionError) as problem:
            last = problem
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {timeout} s for {what}; last saw {last!r}")
        time.sleep(pause)
        pause = min(pause * 1.5, 0.25)


def holds(condition, what, seconds):
    """Checks that something stays true, such as an adjacency over a whole hold time."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        assert condition(), f"{what} did not hold"
        time.sleep(0.05)
