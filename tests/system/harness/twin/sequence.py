"""A seeded sequence of host changes with traffic between them, and how to play it on twins.

A step is a shell command, (method of Twins, arguments...), or a Round of traffic.
"""

import itertools
from collections import Counter
from dataclasses import dataclass

from . import filters  # noqa: F401 (registers its kinds)
from .changes import KINDS, clean_slate
from .dice import Dice
from .probes import Prober


@dataclass(frozen=True)
class Round:
    number: int
    fragments: bool = True
    unprompted: bool = False


def kinds_for(dice, seed):
    """A few, so that changes of those kinds meet often. Any four seeds in a row have them all."""
    others = sorted(set(KINDS) - {"routes"})
    return ["routes", *others[seed % 4::4], *dice.sample(others, dice.randint(0, 3))]


def make_steps(seed, rounds, only=""):
    """`only` names kinds of change, with commas between. In the end every change is undone."""
    dice = Dice(seed)
    kinds = only.split(",") if only else kinds_for(dice, seed)
    unknown = set(kinds) - set(KINDS)
    assert not unknown, f"there is no kind of change {unknown}; there are {sorted(KINDS)}"
    # One change at a time hides nothing behind another's diversion; several at once interact.
    pace = dice.pick(1, 2, 3)
    steps, in_force = [], []
    for number in range(rounds):
        steps += [change.undo for due, change in in_force if due == number]
        in_force = [(due, change) for due, change in in_force if due > number]
        for _ in range(dice.randint(1, pace)):
            change = dice.choice(KINDS[dice.choice(kinds)])(dice)
            steps.append(change.do)
            if change.undo:
                in_force.insert(0, (number + dice.randint(1, pace if change.brief else 20), change))
        steps.append(Round(number, not any(change.reassembles for _, change in in_force),
                           dice.chance(40)))
    return steps + [change.undo for _, change in in_force]


def send_round(twins, prober, step):
    """New flows, and then the answers to those that got through."""
    batches = (prober.requests(step.number, step.fragments, attempt)
               for attempt in itertools.count())
    if step.unprompted:
        requests = twins.send_unprompted(lambda: next(batches))
    else:
        requests = twins.send(next(batches))
    return requests, twins.send(prober.answers(requests.out))


def play(twins, seed, steps):
    """Raises Difference, or counts the frames that took each path and those that came out."""
    prober, counts = Prober(seed), Counter()
    for step in steps:
        if isinstance(step, str):
            twins.run(step, check=False)
        elif isinstance(step, Round):
            for outcome in send_round(twins, prober, step):
                counts.update(fast=len(outcome.fast), slow=len(outcome.slow), out=len(outcome.out))
        elif step[0] != "restart" or step[1] in twins.spate.daemons:
            getattr(twins, step[0])(*step[1:])
        elif step[3]:
            twins.run(step[3], check=False)
    return counts


def expect_recovery(twins):
    """Once the causes have gone, nothing may keep traffic off the fast path."""
    twins.run("\n".join(clean_slate()))
    twins.wait_until_fast()


def shrink(steps, fails):
    """Leaves out ever smaller runs of steps, for as long as fails(steps) holds."""
    size = len(steps) // 2
    while size:
        place = 0
        while place < len(steps):
            fewer = steps[:place] + steps[place + size:]
            if fails(fewer):
                steps = fewer
            else:
                place += size
        size //= 2
    return steps
