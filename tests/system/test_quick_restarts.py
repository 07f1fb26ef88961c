"""When the forwarder dies all ports lose carrier at once, and spated hears of them one by one."""

import signal

from harness import wait_for


def test_no_write_is_refused_while_the_forwarder_comes_and_goes(net):
    router = net.router("r1", "dpdk", "af_packet")
    peers = [net.router("r2"), net.router("r3")]
    for peer in peers:
        net.link(router, peer, lines=["isis fast-reroute lfa"])
    net.link(*peers)
    net.start()

    # Each port is the other's backup, so the first loss moves a group to a port that is gone too.
    def is_routed():
        return all(router.next_hops(prefix) == [port.name] and
                   router.show(f"routes {prefix}")["routes"][0].get("backups")
                   for peer, port in zip(peers, router.ports) for prefix in peer.loopbacks.values())

    for _ in range(3):
        wait_for(is_routed, "routes with backups", 60)
        router.daemons["spated"].send_signal(signal.SIGSTOP)
        router.stop("spate-fwd")
        wait_for(lambda: not any("LOWER_UP" in router.ip(f"link show {port.name}")
                                 for port in router.ports), "no carrier")
        router.daemons["spated"].send_signal(signal.SIGCONT)
        router.start_daemon("spate-fwd")
    wait_for(is_routed, "routes with backups", 60)
    router.spate("verify")
    assert "Linux refuses" not in router.log("spated")
