#!/usr/bin/python3
"""Measures how long traffic stops when something fails, for each engine and for FRR. Needs root."""

import argparse
import collections
import socket
import statistics
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "system"))

from harness import Network, bulk_routes, wait_for  # noqa: E402
from harness.shapes import Diamond, bfd_states, row, wait_for_path  # noqa: E402
from harness.traffic import NumberedStream  # noqa: E402

PACKETS_PER_SECOND = 5000
BFD_MILLISECONDS = 30
FASTEST_FRR = "spf-delay-ietf init-delay 0 short-delay 0 long-delay 0 holddown 0 time-to-learn 0"

# From the first packet lost to the next that arrives, so a pause of the sender counts against us.
Gap = collections.namedtuple("Gap", "milliseconds lost")


def tune(net):
    """FRR gets its fastest timers. Spate's damping would hold down a link that is cut so often."""
    for router in net.routers:
        if hasattr(router, "engine"):
            router.lines.append("no link-damping")
        else:
            router.isis_lines.append(FASTEST_FRR)


def measure_gap(shape, failure, family):
    with NumberedStream(shape.source, shape.sink, family, PACKETS_PER_SECOND) as stream:
        # A second of traffic lets every back-off from the last round run out.
        stream.flows(PACKETS_PER_SECOND)
        failure()
        stream.flows(PACKETS_PER_SECOND // 5)
    shape.wait_for_way(shape.long)
    shape.short.up()
    shape.wait_for_way(shape.short)
    lost = stream.lost
    seconds = stream.sent_at[lost[-1] + 1] - stream.sent_at[lost[0]] if lost else 0
    return Gap(1000 * seconds, len(lost))


def summary(gaps):
    times, losses = zip(*gaps)
    return (f"median {statistics.median(times):.1f} ms ({min(times):.1f} to {max(times):.1f}), "
            f"{statistics.median(losses):.0f} lost")


def carrier(net, engine, rounds, lfa=False):
    shape = Diamond(net, engine, lfa=lfa)
    tune(net)
    shape.start()
    return summary([measure_gap(shape, shape.short.down, 4) for _ in range(rounds)])


def protected(net, engine, rounds):
    return carrier(net, engine, rounds, lfa=True)


def million(net, engine, rounds):
    """As a BGP daemon would leave them, and with the sink's own among them. No packet is sent to
    the others. Nearly all flows take the short way, until it goes."""
    shape = Diamond(net, engine, lfa=True)
    tune(net)
    shape.start()
    ways = bulk_routes.via_several(4, {shape.short[shape.near]: 250, shape.long[shape.far]: 1})
    prefixes = [(4, (number << 8).to_bytes(4, "big"), 24, ways)
                for number in range(1 << 16, (1 << 16) + 1_000_000)]
    sink = (4, socket.inet_aton(shape.sink.address(4)), 32, ways)
    bulk_routes.send(shape.first, bulk_routes.batches(bulk_routes.NEW_ROUTE, [*prefixes, sink]))
    if engine != "frr":
        wait_for(lambda: shape.first.show("counters")["rib"]["ipv4_prefixes"] > len(prefixes),
                 "the FIB to hold them")

    def gap(family):
        if engine != "frr":
            shape.first.spate("verify")  # returns once the last round's routes have been reread
        return measure_gap(shape, shape.short.down, family)

    own, isis = ([gap(family) for _ in range(rounds)] for family in (4, 6))
    return f"to one of them: {summary(own)}; to a protected IS-IS route: {summary(isis)}"


def silent(net, engine, rounds):
    shape = Diamond(net, engine, bfd=BFD_MILLISECONDS)
    tune(net)
    shape.start()
    gaps = []
    for _ in range(rounds):
        wait_for(lambda: bfd_states(shape.first) == ["up"] * (2 if engine == "frr" else 4),
                 "every session")
        gaps.append(measure_gap(shape, shape.short.silence, 4))
    return summary(gaps)


def restart(net, engine, rounds):
    shape = row(net, "frr", engine, "frr")
    tune(net)
    net.start()
    net.converge()
    router = shape.routers[1]
    losses = []
    for _ in range(rounds):
        wait_for_path(shape.source, shape.sink)
        with NumberedStream(shape.source, shape.sink, 4, per_second=200, most=1000) as stream:
            stream.flows(100)
            router.stop("isisd" if engine == "frr" else "spated")
            router.start_daemon("isisd" if engine == "frr" else "spated")
            if engine == "frr":
                router.vtysh_file(router.config_path)
            wait_for(lambda: len(stream.sent_at) == stream.most, "the last packet")
        losses.append(len(stream.lost))
    return f"lost of 1,000 in 5 s: {losses}"


def main():
    failures = {each.__name__: each for each in (carrier, protected, million, silent, restart)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("failure", choices=failures)
    parser.add_argument("engines", nargs="*", default=["frr", "kernel", "xdp", "dpdk"])
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    for engine in arguments.engines:
        with Network() as net:
            result = failures[arguments.failure](net, engine, arguments.rounds)
        print(f"{arguments.failure:9} {engine:7} {result}", flush=True)


if __name__ == "__main__":
    main()
