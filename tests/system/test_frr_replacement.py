"""Spate takes an FRR router's place, with the configuration that FRR itself prints."""

import json
import signal

from harness import program, wait_for
from harness.frr import set_levels, wait_for_route
from harness.routers import HAS_MGMTD


def routes_of(router):
    """{prefix: (metric, next hops)} of the IS-IS routes that FRR has installed."""
    return {prefix: (route["metric"], sorted((hop["interfaceName"], hop["ip"])
                                             for hop in route["nexthops"]))
            for word in ("ip", "ipv6")
            for prefix, routes in json.loads(router.vtysh(f"show {word} route isis json")).items()
            for route in routes if route.get("installed")}


def test_a_neighbor_has_the_same_routes_and_metrics_afterwards(net):
    subject, witness, far = (net.router(name, "frr") for name in ("subject", "witness", "far"))
    uplink = net.link(subject, witness, ["isis password md5 hello-key", "isis metric 7"])
    lan = net.lan(subject, far, lines=["isis circuit-type level-1", "isis metric level-1 30"])
    stub = net.link(subject, net.host("stub"))
    outside = net.link(subject, net.host("outside"))
    set_levels(subject, "level-1-2")
    set_levels(witness, "level-1-2")
    set_levels(far, "level-1")
    for router in net.routers:
        router.isis_lines.append("area-password md5 area-key authenticate snp validate")
    uplink[subject].lines += ["description to the core", "no isis hello padding"]
    lan[subject].lines += ["isis priority 100", "isis csnp-interval 5"]
    stub[subject].lines += ["isis metric 500", "ip address 198.18.33.1/24"]
    outside[subject].lines += ["no isis passive", "no ip router isis CORE",
                               "no ipv6 router isis CORE"]
    subject.daemon_names.append("staticd")
    subject.lines += ["router-id 198.19.0.1", "ip route 198.18.100.0/24 198.18.4.2",
                      "ip route 198.18.101.0/24 blackhole",
                      "ipv6 route 2001:db8:100::/48 2001:db8:4::2"]
    subject.isis_lines += [
        "net 49.0002.0000.0000.0001.00", "lsp-mtu 1400", "max-lsp-lifetime 2000",
        "lsp-refresh-interval 1500", "log-adjacency-changes", "purge-originator",
        "redistribute ipv4 static level-2 metric 40", "redistribute ipv6 static level-1 metric 50",
        "redistribute ipv4 connected level-2 metric 60",
        "default-information originate ipv4 level-2 always metric 70"]
    net.start()

    expected = {"0.0.0.0/0": 77, "198.18.100.0/24": 47, "198.18.101.0/24": 47,
                "2001:db8:100::/48": 57, outside.subnets[4]: 67, "198.18.33.0/24": 507,
                far.loopbacks[4]: 47, far.loopbacks[6]: 47}

    def complete():
        routes = routes_of(witness)
        assert {prefix: routes.get(prefix, [None])[0] for prefix in expected} == expected
        return routes

    before = wait_for(complete, "the routes through FRR")
    subject.config_path.write_text(subject.vtysh("show running-config").split("configuration:")[1])
    subject.stop(how=signal.SIGTERM)
    if HAS_MGMTD:
        # FRR 10.3 leaves some routes in zebra that its isisd no longer has.
        witness.stop(how=signal.SIGTERM)
        witness.start()
    wait_for(lambda: not routes_of(witness), "the routes to go with FRR")
    subject.spawn(program("spated"), "-f", subject.config_path, "--run-dir", subject.folder / "run")

    def same():
        assert routes_of(witness) == before
        return True

    wait_for(same, "the same routes through Spate")
    wait_for_route(far, witness.loopbacks[4], "eth0")
    wait_for(lambda: witness.reaches(far.loopback(4)), "a path across")
