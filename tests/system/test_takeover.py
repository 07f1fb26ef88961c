"""A restarted spated finds its own among equal groups, and writes nothing."""

from harness import bulk_routes, wait_for

LARGE_TABLE = 60000


def test_a_restart_beside_a_large_table_writes_nothing(net):
    """IS-IS resumes before the table has been read."""
    router, peer = net.router("r1"), net.router("r2")
    far = net.link(router, peer)[peer]
    router.lines += [f"ip route 198.19.50.0/24 {far.address(4)}",
                     f"ip route 198.19.51.0/24 {far.address(6)}",
                     f"ipv6 route 2001:db8:50::/64 {far.address(6)}"]
    net.start()
    net.converge()
    way = bulk_routes.via(4, far)
    bulk_routes.send(router, bulk_routes.batches(bulk_routes.NEW_ROUTE, [
        (4, bytes([100, 64, *divmod(number, 256)]), 32, way) for number in range(LARGE_TABLE)]))
    wait_for(lambda: "nhid" not in router.ip("route show proto isis"), "routes without groups")

    def has_taken_over():
        counters = router.show("counters")["rib"]
        return (router.show("status")["isis"]["synchronized"] and not counters["pending_routes"] and
                counters["ipv4_prefixes"] > LARGE_TABLE and counters["own_routes"] == own_routes)

    own_routes = router.show("counters")["rib"]["own_routes"]
    router.stop("spated")
    router.start_daemon("spated")
    wait_for(has_taken_over, "the new process to take over")
    router.spate("verify")
    assert router.show("counters")["rib"]["kernel_writes"] == 0
