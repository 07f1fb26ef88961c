"""What the lines of FRR 9 and 10 do to a running router."""

import socket

import pytest
from harness import wait_for
from harness.frr import reconfigure, wait_for_route

SPARE = "198.18.200.0/24"


def hello_sizes(link, listener, sender, count):
    """The lengths of the next hellos that one end receives from the other."""
    source = bytes.fromhex(link[sender].mac.replace(":", ""))
    sizes = []
    with listener.raw_socket(link[listener].name) as raw:
        raw.settimeout(20)
        while len(sizes) < count:
            frame = raw.recv(2000)
            if frame[6:12] == source and frame[14:18] == b"\xfe\xfe\x03\x83" and \
                    frame[21] in (15, 16, 17):
                sizes.append(len(frame))
    return sizes


@pytest.mark.parametrize("kind", ["link", "lan"])
def test_hellos_are_padded_only_until_the_adjacency_is_up(net, kind):
    spate, frr = net.router("spate"), net.router("frr", "frr")
    link = getattr(net, kind)(spate, frr)
    link[spate].lines.append("isis hello padding during-adjacency-formation")
    spate.start()
    assert hello_sizes(link, frr, spate, 2) == [1514, 1514]
    frr.start()
    wait_for(spate.neighbors_up, "the adjacency")
    assert max(hello_sizes(link, frr, spate, 2)) < 300
    frr.stop("isisd")
    wait_for(lambda: not spate.neighbors_up(), "its end")
    assert hello_sizes(link, frr, spate, 1) == [1514]


def test_high_metrics_make_a_router_the_last_resort(net):
    frr, middle, far = net.router("frr", "frr"), net.router("middle"), net.router("far")
    net.link(frr, middle)
    net.link(middle, far)
    direct = net.link(frr, far, lines=["isis metric 5000"])
    net.start()
    wait_for_route(frr, far.loopbacks[4], "eth0")
    reconfigure(middle, None, "advertise-high-metrics")
    wait_for_route(frr, far.loopbacks[4], "eth1")
    wait_for_route(far, frr.loopbacks[4], "eth1")
    direct.down()
    wait_for_route(frr, far.loopbacks[4], "eth0")
    wait_for_route(far, frr.loopbacks[4], "eth0")
    wait_for_route(middle, frr.loopbacks[4], "eth0")


def test_only_passive_subnets_are_advertised(net):
    frr, middle, far = net.router("frr", "frr"), net.router("middle"), net.router("far")
    net.link(frr, middle)
    net.link(middle, far)[middle].lines.append("ip address 198.18.200.1/24")
    net.link(middle, net.host("host"))[middle].lines.append("ip address 198.18.201.1/24")
    net.start()
    wait_for_route(frr, SPARE, "eth0")
    reconfigure(middle, None, "advertise-passive-only")
    wait_for_route(frr, SPARE)
    for prefix in "198.18.201.0/24", middle.loopbacks[4], far.loopbacks[4]:
        wait_for_route(frr, prefix, "eth0")


def test_a_static_route_resolves_through_the_default_only_if_allowed(net):
    spate, host = net.router("spate"), net.host("host")
    link = net.link(spate, host)
    spate.lines += [f"ip route 0.0.0.0/0 {link[host].address(4)}", f"ip route {SPARE} 198.18.99.1"]
    net.start()
    wait_for(lambda: spate.gateways("0.0.0.0/0", 196) == [host.address(4)], "the default route")
    assert not spate.next_hops(SPARE, 196)
    for line, wanted in ("", [host.address(4)]), ("no ", []):
        spate.lines.append(line + "ip nht resolve-via-default")
        spate.reload()
        wait_for(lambda: spate.gateways(SPARE, 196) == wanted, f"the gateways {wanted}")


def test_an_ipv4_route_through_an_ipv6_gateway(net):
    spate, host = net.router("spate"), net.host("host")
    link = net.link(spate, host)
    spate.lines.append(f"ip route {SPARE} {link[host].address(6)}")
    net.start()
    wait_for(lambda: spate.gateways(SPARE, 196) == [host.address(6)], "the route")
    host.ip("address add 198.18.200.1/32 dev lo")
    with host.socket(socket.AF_INET, socket.SOCK_DGRAM) as sink, \
            spate.socket(socket.AF_INET, socket.SOCK_DGRAM) as source:
        sink.bind(("198.18.200.1", 4000))
        sink.settimeout(20)
        source.sendto(b"hello", ("198.18.200.1", 4000))
        assert sink.recv(100) == b"hello"


def test_a_pdu_from_a_stranger_is_logged_if_asked(net):
    spate, host = net.router("spate"), net.host("host")
    link = net.link(spate, host)
    link[spate].lines.append("no isis passive")
    spate.isis_lines.append("log-pdu-drops")
    net.start()
    psnp = bytes.fromhex("fefe03 83110100 1b010000 0011 00000000009900")
    frame = bytes.fromhex(f"0180c2000015 020000000099 {len(psnp):04x}") + psnp
    with host.raw_socket(link[host].name) as raw:
        wait_for(lambda: raw.send(frame) and "info: IS-IS: dropped a frame from 02:00:00:00:00:99"
                 in spate.log("spated"), "the log line")
