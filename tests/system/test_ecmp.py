"""Real flows over weighted paths, while one of them loses carrier."""

import contextlib
import select
import socket
from collections import Counter

import pytest

from harness import wait_for
from harness.shapes import wait_for_path

SERVICE = ("198.19.50.1", 5000)
FLOWS = 400


@pytest.mark.quick
def test_only_the_flows_of_a_path_without_carrier_move(net, fast_engine):
    router, source = net.router("r1", fast_engine), net.host("source")
    net.link(source, router)
    sinks = [net.host(name) for name in ("light", "heavy", "failing")]
    links = [net.link(sink, router, bridged=True, families=[4]) for sink in sinks]
    net.start()
    with contextlib.ExitStack() as stack:
        receivers = {}
        for sink in sinks:
            wait_for_path(sink, source)
            sink.ip(f"address add {SERVICE[0]} dev lo")
            receiver = stack.enter_context(sink.socket(socket.AF_INET, socket.SOCK_DGRAM))
            receiver.bind(SERVICE)
            receivers[receiver] = sink.name
        senders = [stack.enter_context(source.socket(socket.AF_INET, socket.SOCK_DGRAM))
                   for _ in range(FLOWS)]
        router.ip(f"route add {SERVICE[0]} " + " ".join(
            f"nexthop via {sink.address(4)} weight {weight}"
            for sink, weight in zip(sinks, [1, 3, 2])))

        def arrival(sender):
            sender.sendto(b"", SERVICE)
            ready = select.select(receivers, [], [], 1)[0]
            assert ready, "a datagram was lost"
            ready[0].recv(1)
            return receivers[ready[0]]

        def fast_paths(count):
            for receiver in receivers:
                while select.select([receiver], [], [], 0)[0]:
                    receiver.recv(1)
            before = router.forwarded_by_linux()
            paths = [arrival(sender) for sender in senders]
            # The group may have changed partway through, so a sweep counts only if it repeats.
            steady = len(set(paths)) == count and paths == [arrival(sender) for sender in senders]
            return steady and router.forwarded_by_linux() == before and paths

        first = wait_for(lambda: fast_paths(3), "three paths")
        shares = Counter(first)
        assert shares["heavy"] > 1.5 * shares["light"]

        links[2].down()
        second = wait_for(lambda: fast_paths(2), "two paths")
        assert [old != new for old, new in zip(first, second)] == [
            old == "failing" for old in first]

        links[2].up()
        assert wait_for(lambda: fast_paths(3), "three paths again") == first
