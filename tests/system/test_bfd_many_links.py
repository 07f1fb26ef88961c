"""Hundreds of BFD sessions fail together."""

import signal
import time

from harness import wait_for
from harness.shapes import BFD_LINES, enable_bfd

LINKS = 300
INTERVAL = 1  # second


def join_in_parallel(spate, peer):
    """Permanent neighbour entries, since Linux limits the others for the whole host."""
    macs = {spate: "02:00:00:00:00:01", peer: "02:00:00:00:00:02"}
    spate.run("ip", "-batch", "-", input="".join(
        f"link add p{link} address {macs[spate]} type veth "
        f"peer name p{link} address {macs[peer]} netns {peer.namespace}\n"
        for link in range(1, LINKS)))
    for place, (router, other) in enumerate([(spate, peer), (peer, spate)]):
        router.sysctl("net/ipv6/conf/all/disable_ipv6", 1)
        commands = []
        for link in range(1, LINKS):
            ends = [f"198.18.{100 + link // 100}.{link % 100 * 2 + end}" for end in (0, 1)]
            commands += [f"link set p{link} up",
                         f"neighbour add {ends[1 - place]} lladdr {macs[other]} dev p{link}"]
            router.lines += [f"interface p{link}", f"ip address {ends[place]}/31",
                             "ip router isis CORE", "isis network point-to-point",
                             "isis hello-multiplier 100", *BFD_LINES, "exit"]
        router.run("ip", "-batch", "-", input="\n".join(commands))


def started_pair(net):
    """eth0 has no BFD, and is the link that lasts."""
    spate, peer = net.router("spate"), net.router("peer")
    net.link(spate, peer, ["isis hello-multiplier 100"], families=(4,))
    join_in_parallel(spate, peer)
    for router in spate, peer:
        enable_bfd(router, 1000 * INTERVAL)
    net.start()

    def sessions_up():
        return sum(row["state"] == "up" for row in spate.show("bfd")["sessions"])

    wait_for(lambda: sessions_up() == LINKS - 1, "every session", timeout=120)
    wait_for(lambda: len(spate.neighbors_up()) == LINKS, "every adjacency")
    wait_for(lambda: len(spate.next_hops(peer.loopbacks[4])) > 1, "equal paths")
    return spate, peer


def nexthop_objects(router):
    return {each["id"] for each in router.ip_json("nexthop show")}


def test_failures_that_come_together_are_handled_as_one(net):
    """Each rewriting of a nexthop group makes Linux wait for a grace period."""
    spate, peer = started_pair(net)
    wait_for(lambda: spate.show("status")["isis"]["synchronized"], "the start to be over")
    objects, before = nexthop_objects(spate), spate.show("counters")

    # Asleep through the detection time, it finds all the failures at once on any machine.
    for router in peer, spate:
        router.daemons["spated"].send_signal(signal.SIGSTOP)
    time.sleep(3 * INTERVAL)
    spate.daemons["spated"].send_signal(signal.SIGCONT)
    wait_for(lambda: len(spate.neighbors_up()) == 1, "all adjacencies but one to go")
    wait_for(lambda: spate.next_hops(peer.loopbacks[4]) == ["eth0"], "the route to follow")

    after = spate.show("counters")
    assert after["bfd"]["failures"] - before["bfd"]["failures"] == LINKS - 1
    # The objects that fell out of use are deleted a second or two later, which may be by now.
    deleted = len(objects - nexthop_objects(spate))
    assert 0 < after["rib"]["kernel_writes"] - before["rib"]["kernel_writes"] < 20 + deleted
