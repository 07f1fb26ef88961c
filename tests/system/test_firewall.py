"""What Linux was told to drop is dropped, and no more traffic than that needs leaves the fast path.

Linux's twin says what must come out. Each case says which paths through the router are slow."""

import itertools
from ipaddress import ip_address

import pytest
from harness.twin import PORTS, Twins, flows
from harness.twin.frames import UDP, arriving, checked_packet, udp
from harness.twin.plan import FAMILIES

PATHS = [(family, *ports) for family in FAMILIES for ports in itertools.permutations(PORTS, 2)]
DROPPED, PASSED = 5000, 5001


def paths(family=None, into=None, out=None):
    return {path for path in PATHS if family in (None, path[0])
            and path[1] in (into or path[1]).split() and path[2] in (out or path[2]).split()}


ALL, NONE = paths(), set()


def chain(family, hook, rules="", policy="accept", kind="filter", more=""):
    return (f"nft 'table {family} t {{ {more} chain c {{ type {kind} hook {hook} priority 0; "
            f"policy {policy}; {rules}; }}; }}'")


def slow_paths(twins):
    """Sends along every path: to a routed host, to the gateway itself, and to a filtered port."""
    frames = {(family, into, out): [
        *flows(family, into, out, count=1, port=DROPPED),
        *flows(family, into, out, count=1, port=PASSED),
        *flows(family, into, count=1, port=PASSED, destination=PORTS[out].address(family, 2))]
        for family, into, out in PATHS}
    slow = set(twins.send(itertools.chain(*frames.values())).slow)
    for path, own in frames.items():
        assert len(slow.intersection(own)) in (0, len(own)), f"{path} is partly slow"
    return {path for path, own in frames.items() if slow.intersection(own)}


def check(twins, cases, undo):
    for command, expected in cases:
        twins.run(command, announced=True)  # the twins wait for "spate verify", which reads Linux
        assert slow_paths(twins) == expected, command
        twins.run(undo, announced=True)
    assert slow_paths(twins) == NONE


@pytest.fixture
def twins(net, fast_engine):
    return Twins(net, fast_engine)


def test_nftables(twins):
    drop = f"udp dport {DROPPED} drop"
    check(twins, [
        (chain("inet", "forward", drop), ALL),
        (chain("inet", "forward", policy="drop"), ALL),
        (chain("ip", "prerouting", drop), paths(4)),
        (chain("ip6", "postrouting", drop), paths(6)),
        (chain("inet", "forward", "ip dscp set 10"), paths(4)),
        (chain("inet", "forward", f"iifname eth0 {drop}"), paths(into="eth0")),
        (chain("inet", "forward", f"iif != eth0 {drop}"), paths(into="eth1 eth2")),
        (chain("inet", "forward", f'iifname "et*" oif eth2 {drop}'), paths(out="eth2")),
        (chain("inet", "forward", f"iifname {{ eth0, eth2 }} {drop}"), paths(into="eth0 eth2")),
        (chain("inet", "forward", f"oifname != {{ eth0, eth2 }} {drop}"), paths(out="eth1")),
        (chain("inet", "forward", f"ip ttl set 9 iifname eth0 {drop}"), paths(4)),
        (chain("inet", "prerouting", f"oifname != eth0 {drop}"), ALL),
        (chain("inet", "forward", f"iifname @s {drop}", more="set s { type ifname; };"), ALL),
        (chain("inet", "forward", "meta nfproto ipv6 jump d",
               more=f"chain d {{ oifname eth1 {drop}; }};"), paths(6, out="eth1")),
        (chain("inet", "forward", "iifname vmap { eth0 : jump d }",
               more=f"chain d {{ {drop}; }};"), ALL),
        (chain("netdev", "ingress device eth1", drop), paths(into="eth1")),
        (chain("netdev", "ingress devices = { eth0, eth1 }", f"ip version 4 {drop}"),
         paths(4, into="eth0 eth1")),
        (chain("inet", "ingress device eth2", drop), paths(into="eth2")),
        (chain("netdev", "egress device eth2", drop), paths(out="eth2")),
        (chain("ip", "postrouting", "oifname eth1 masquerade", kind="nat"), paths(4)),
        (chain("ip6", "forward", "iifname eth0 ct state new drop"), paths(6)),
    ], "nft flush ruleset")


def test_what_costs_nothing(twins):
    bans = ", ".join(f"192.0.2.{host}" for host in range(200))
    check(twins, [(command, NONE) for command in [
        chain("inet", "input", "ct state established accept; ip saddr @bans reject; tcp dport 22 "
              "drop", more=f"set bans {{ type ipv4_addr; elements = {{ {bans} }}; }};"),
        chain("inet", "output", "udp dport 53 drop"),
        chain("ip", "output", "udp dport 53 redirect to 5353", kind="nat"),
        chain("inet", "forward"),
        chain("ip", "postrouting", kind="nat"),
        chain("inet", "forward", "counter jump d", more="chain d { counter return; };"),
        chain("inet", "forward", "iifname docker0 drop; iifname eth0 oifname wg0 drop"),
        chain("inet", "forward", policy="drop", more="flags dormant;"),
        chain("netdev", "ingress device lo", policy="drop"),
        chain("arp", "input", "arp operation 77 drop"),
        *(f"{tool} -N f2b; {tool} -A f2b -s 192.0.2.1 -j REJECT; {tool} -A INPUT -j f2b; "
          f"{tool} -t nat -S; {tool} -N user; {tool} -A user -j RETURN; {tool} -A FORWARD -j user"
          for tool in ("iptables-nft", "iptables-legacy")),
        "tc qdisc add dev eth0 clsact; tc qdisc add dev eth1 root pfifo_fast",
        "tc filter add dev eth0 ingress protocol arp u32 match u32 0 0 flowid 1",
    ]], "nft flush ruleset")


@pytest.mark.parametrize("flavour", ["nft", "legacy"])
def test_iptables(twins, flavour):
    v4, v6 = f"iptables-{flavour}", f"ip6tables-{flavour}"
    drop = f"-p udp --dport {DROPPED} -j DROP"
    check(twins, [
        (f"{v4} -A FORWARD {drop}", paths(4)),
        (f"{v6} -P FORWARD DROP", paths(6)),
        (f"{v4} -t raw -A PREROUTING -i eth1 {drop}", paths(4, into="eth1")),
        (f"{v6} -A FORWARD ! -i eth1 {drop}", paths(6, into="eth0 eth2")),
        (f"{v6} -A FORWARD -i eth+ -o eth0 {drop}", paths(6, out="eth0")),
        (f"{v4} -t mangle -A POSTROUTING -o eth2 -j TTL --ttl-set 7", paths(4, out="eth2")),
        (f"{v4} -N d; {v4} -A d -i eth2 {drop}; {v4} -A FORWARD -j d", paths(4, into="eth2")),
        (f"{v4} -A FORWARD -i eth0", paths(4, into="eth0")),
        (f"{v4} -A FORWARD -i eth0 -m conntrack --ctstate NEW {drop}", paths(4)),
        (f"{v4} -t nat -A POSTROUTING -o eth1 -j MASQUERADE", paths(4)),
    ], f"for table in filter raw mangle nat; do {v4} -t $table -F; done; {v4} -X; {v6} -F; "
       f"{v6} -P FORWARD ACCEPT")


def test_traffic_control(twins):
    mirror = "u32 match u32 0 0 action mirred egress mirror dev lo"
    check(twins, [
        (f"tc qdisc add dev eth0 ingress; tc filter add dev eth0 ingress protocol ip {mirror}",
         paths(4, into="eth0")),
        (f"tc qdisc add dev eth1 clsact; tc filter add dev eth1 egress protocol ipv6 {mirror}",
         paths(6, out="eth1")),
        (f"tc qdisc add dev eth2 ingress_block 7 clsact; tc filter add block 7 {mirror}",
         paths(into="eth2")),
        ("tc qdisc add dev eth1 root tbf rate 1gbit burst 1mb limit 1mb", paths(out="eth1")),
    ], "for port in eth0 eth1 eth2; do for qdisc in root ingress clsact; do "
       "tc qdisc del dev $port $qdisc || true; done; done")


def test_sysctls_and_ipsec(twins):
    check(twins, [
        ("sysctl -w net.ipv4.conf.eth1.rp_filter=1", paths(4, into="eth1")),
        ("sysctl -w net.ipv4.conf.all.rp_filter=2", paths(4)),
        ("sysctl -w net.ipv4.conf.eth1.route_localnet=1", paths(4, into="eth1")),
        ("sysctl -w net.ipv4.ip_forward_use_pmtu=1", paths(4)),
        ("ip xfrm policy setdefault fwd block", ALL),
        ("ip xfrm policy add src ::/0 dst ::/0 proto udp dir fwd action block", paths(6)),
    ], "sysctl -w net.ipv4.conf.eth1.rp_filter=0 net.ipv4.conf.all.rp_filter=0 "
       "net.ipv4.conf.eth1.route_localnet=0 net.ipv4.ip_forward_use_pmtu=0; "
       "ip xfrm policy setdefault fwd accept; ip xfrm policy flush")

    twins.run("sysctl -w net.ipv4.conf.eth0.rp_filter=1")
    assert not twins.send(flows(4, source=PORTS["eth2"].remote(4)[1])).out

    twins.run("sysctl -w net.ipv6.conf.eth1.mtu=1300")
    source, destination = (PORTS[port].remote(6)[1] for port in ("eth0", "eth1"))
    for size, leaves_by, share in (1300, "eth1", 1), (1301, "eth0", 0):
        outcome = twins.send([arriving("eth0", checked_packet(source, destination, UDP,
                                                              udp(1, 2, bytes(size - 48))))])
        assert ([port for port, _ in outcome.out], outcome.fast_share) == ([leaves_by], share)

    twins.run("sysctl -w net.ipv6.conf.eth0.disable_ipv6=1")
    assert not twins.send(flows(6)).out


def datagram(port, source, destination, ports):
    return [arriving(port, checked_packet(ip_address(source), ip_address(destination), UDP,
                                          udp(*ports, b"data")))]


def test_tracking_sees_replies_that_come_another_way(twins):
    twins.run(chain("inet", "forward", "iifname eth2 ct state != established drop"))
    for family in FAMILIES:
        client, server = (PORTS[port].remote(family)[1] for port in ("eth0", "eth1"))
        assert not twins.send(datagram("eth2", server, client, (7, 1000))).out
        assert twins.send(datagram("eth0", client, server, (1000, 7))).out
        assert twins.send(datagram("eth2", server, client, (7, 1000))).out


@pytest.mark.parametrize("tool", ["iptables-nft", "iptables-legacy"])
def test_flows_outlive_their_nat_rule(twins, tool):
    client, server = (PORTS[port].remote(4)[1] for port in ("eth0", "eth1"))
    twins.run(f"{tool} -A INPUT -m conntrack --ctstate INVALID -j DROP; "
              f"{tool} -t nat -A POSTROUTING -o eth1 -j MASQUERADE")
    translated = twins.send(datagram("eth0", client, server, (1000, 7))).out
    assert translated[0][1][26:30] == PORTS["eth1"].address(4).packed

    twins.run(f"{tool} -t nat -F", announced=True)
    twins.restart()
    assert twins.send(datagram("eth0", client, server, (1000, 7))).out == translated
    assert {row["kind"] for row in twins.spate.show("status")["diversions"]} == {"conntrack"}
    twins.run("conntrack -D --src-nat")
    assert slow_paths(twins) == NONE


def test_a_redirected_flow_outlives_its_rule(twins):
    client, server = (PORTS[port].remote(4)[1] for port in ("eth0", "eth1"))
    twins.run(chain("ip", "prerouting", "udp dport 7 redirect", kind="nat", more="chain i { type "
                    "filter hook input priority 0; ct state invalid drop; };"))
    refusal = twins.send(datagram("eth0", client, server, (1000, 7))).out
    assert [port for port, _ in refusal] == ["eth0"]
    twins.run("nft flush chain ip t c")
    assert twins.send(datagram("eth0", client, server, (1000, 7))).out == refusal
    twins.run("conntrack -F")
    assert slow_paths(twins) == NONE


def test_a_port_is_checked_before_its_first_packet(twins):
    twins.restart(meanwhile=chain("inet", "forward", "iifname eth0 drop"))
    assert slow_paths(twins) == paths(into="eth0")
    log = twins.spate.log("spated")
    assert "eth0: forwarded by Linux" in log and "eth1: forwarded by Linux" not in log


def test_a_huge_ruleset_is_not_read_to_its_end(net, tmp_path):
    twins = Twins(net, "xdp")
    rules = tmp_path / "rules"
    rules.write_text("".join(f"add rule ip t c iifname eth0 udp dport {port} drop\n"
                             for port in range(1, 6000)))
    check(twins, [(f"{chain('ip', 'forward')}; nft -f {rules}", paths(4))], "nft flush ruleset")
