"""What IS-IS needs of the running daemon: its sockets, its log and its calendar."""

import time

from harness import wait_for
from harness.injector import Graph, Injector, prefix_of

NEIGHBOR = 100


def test_bad_pdus_are_counted_change_nothing_and_do_not_fill_the_log(net):
    router, host = net.router("r1"), net.host("neighbor")
    link = net.link(router, host, families=(4,))
    link[router].lines.append("no isis passive")
    net.start()
    graph = Graph()
    graph.join(1, NEIGHBOR, 10)
    with Injector(link[host], NEIGHBOR) as injector:
        wait_for(injector.up.is_set, "the adjacency")
        injector.send(injector.frame(graph.lsp(NEIGHBOR)))
        wait_for(lambda: router.gateways(f"{prefix_of(NEIGHBOR)}/32") == [host.address(4)],
                 "the route")
        newer = graph.lsp(NEIGHBOR)
        faults = {"bad_checksum": newer[:-1] + bytes([newer[-1] ^ 1]), "truncated": newer[:-1],
                  "bad_version": newer[:5] + b"\2" + newer[6:],
                  "id_length": newer[:3] + b"\7" + newer[4:],
                  "unknown_type": newer[:4] + b"\37" + newer[5:]}
        injector.send(*[injector.frame(pdu) for pdu in faults.values()] * 200)

    def counted():
        drops = router.show("counters")["isis"]["drops"]
        assert {reason: drops[reason] for reason in faults} == dict.fromkeys(faults, 200)
        return True

    wait_for(counted, "every fault under its reason")
    assert [row["sequence"] for row in router.show("database")["database"] if not row["own"]] == [1]
    assert router.gateways(f"{prefix_of(NEIGHBOR)}/32") == [host.address(4)]
    assert 0 < router.log("spated").count("dropped a frame") < 50


def test_keys_roll_over_by_the_calendar_and_no_adjacency_drops(net):
    routers = net.router("r1"), net.router("r2")
    net.link(*routers, ["isis password key-chain KEYS"])
    start = time.strftime("%H:%M:%S %b %d %Y", time.gmtime(time.time() + 4))
    for router in routers:
        router.lines += ["key chain KEYS", "key 1", "key-string old-secret",
                         "cryptographic-algorithm hmac-sha-256", "key 2", "key-string new-secret",
                         "cryptographic-algorithm hmac-sha-512", f"send-lifetime {start} infinite"]
        router.isis_lines.append("domain-password key-chain KEYS authenticate snp validate")
    net.start()
    net.converge()
    for router in routers:
        wait_for(lambda: router.spate("show", "database", "detail").stdout.count("key 2") == 2,
                 "both LSPs under the new key")
        counters = router.show("counters")["isis"]
        assert (counters["adjacency_changes"], counters["drops"]["authentication"]) == (1, 0)
        assert "secret" not in router.spate("show", "running-config").stdout + router.log("spated")
