"""Spate follows a host whose netlink is hard to read: lost, interrupted, oversized or silent."""

import contextlib
import itertools
import signal
import subprocess
import threading

import pytest

from harness import wait_for
from harness.twin import PORTS, Twins, flows
from harness.twin.plan import FAMILIES, GATEWAY

CONFIG = """\
interface e1
 ip address 198.18.1.1/24
 ipv6 address 2001:db8:1::1/64
 ip router isis CORE
exit
router isis CORE
 net 49.0001.0000.0000.0001.00
exit
"""
ADDRESSES = {"198.18.1.1", "2001:db8:1::1"}
OBJECTS = 20000


def batch(node, lines):
    node.run("ip", "-batch", "-", input="".join(line + "\n" for line in lines), timeout=240)


def add_veth(node, name):
    batch(node, [f"link add {name} type veth peer name {name}-far", f"link set {name}-far up"])


def addresses(router):
    return {each["local"] for link in router.ip_json("address show dev e1 scope global")
            for each in link["addr_info"] if each}


def wait_until_served(router):
    def is_served():
        assert not router.crashes(), router.log("spated")
        assert addresses(router) == ADDRESSES
        rows = router.show("interfaces")["interfaces"]
        assert [row["state"] for row in rows if row["name"] == "e1"] == ["up"]
        return True

    wait_for(is_served, "e1 to be up, with its addresses")
    router.spate("verify")


@pytest.fixture
def router(net):
    node = net.router("r1")
    add_veth(node, "other")
    node.ip("link set other up")
    add_veth(node, "e1")
    return node


@contextlib.contextmanager
def unheard(router):
    """What is done inside finds spated's queue of link notifications full."""
    before = router.show("counters")["rib"]["netlink_overruns"]
    router.daemons["spated"].send_signal(signal.SIGSTOP)
    try:
        batch(router, (f"link set other mtu {1400 + i % 2}" for i in range(12000)))
        yield
    finally:
        router.daemons["spated"].send_signal(signal.SIGCONT)
    wait_for(lambda: router.show("counters")["rib"]["netlink_overruns"] > before, "an overrun")


@pytest.mark.parametrize("change", ["flap", "small MTU", "recreated", "away and back"])
def test_configuration_returns_after_an_unheard_change(net, router, change):
    router.start(CONFIG)
    wait_until_served(router)
    with unheard(router):
        if change == "flap":
            batch(router, ["link set e1 down", "link set e1 up"])
        elif change == "small MTU":
            batch(router, ["link set e1 mtu 1000", "link set e1 mtu 1500"])
        elif change == "recreated":
            router.ip("link del e1")
            add_veth(router, "e1")
        else:
            elsewhere = net.host("elsewhere")
            router.ip(f"link set e1 netns {elsewhere.namespace}")
            elsewhere.ip(f"link set e1 netns {router.namespace}")
        assert "2001:db8:1::1" not in addresses(router)
    wait_until_served(router)


def test_a_link_that_was_set_down_unheard_stays_down(router):
    router.start(CONFIG)
    wait_until_served(router)
    with unheard(router):
        router.ip("link set e1 down")
    router.spate("verify")
    assert "UP" not in router.ip_json("link show e1")[0]["flags"]


def test_an_address_returns_when_ipv6_is_enabled_again(router):
    router.start(CONFIG)
    wait_until_served(router)
    router.sysctl("net/ipv6/conf/e1/disable_ipv6", 1)
    assert "2001:db8:1::1" not in addresses(router)
    router.sysctl("net/ipv6/conf/e1/disable_ipv6", 0)
    wait_until_served(router)


@contextlib.contextmanager
def churning(node, lines, per_second):
    """Another daemon, which runs `ip` commands from an endless list."""
    process = node.spawn("ip", "-batch", "-", stdin=subprocess.PIPE, bufsize=0, log="churn")
    over = threading.Event()

    def feed():
        while not over.wait(1 / per_second):
            process.stdin.write(next(lines).encode() + b"\n")

    feeder = threading.Thread(target=feed)
    feeder.start()
    try:
        yield
    finally:
        over.set()
        feeder.join()
        process.stdin.close()
    assert process.wait(120) == 0, node.log("churn")


def test_start_and_stop_while_nexthop_objects_change(router):
    router.ip("address add 198.18.9.1/24 dev other")
    router.sysctl("net/ipv4/nexthop_compat_mode", 0)
    batch(router, (f"nexthop add id {i + 1} via 198.18.9.2 dev other" for i in range(OBJECTS)))
    router.ip(f"route add 198.19.1.0/24 nhid {OBJECTS}")
    changes = (f"nexthop replace id {1 + i * 97 % (OBJECTS - 1)} via 198.18.9.{2 + i % 5} dev other"
               for i in itertools.count())
    with churning(router, changes, 1000):
        router.start(CONFIG + "ip route 198.19.2.0/24 198.18.1.2\n")
        wait_until_served(router)
        assert "198.18.9.2" in router.spate("show", "routes", "198.19.1.0/24").stdout
        assert router.next_hops("198.19.2.0/24", 196) == ["e1"]
        assert "via 198.18.1.2 " in router.ip("nexthop show protocol 187")
        assert router.stop("spated", signal.SIGINT) == 0
    assert router.ip("nexthop show protocol 187") == ""
    assert router.ip(f"nexthop show id {OBJECTS}").startswith(f"id {OBJECTS} via 198.18.9.2 ")


def test_start_while_addresses_change(router):
    batch(router, (f"address add 198.19.{i // 250}.{i % 250}/32 dev other" for i in range(4000)))
    changes = itertools.cycle(f"address {verb} 198.18.9.1/32 dev other-far"
                              for verb in ("add", "del"))
    with churning(router, changes, 2000):
        router.start(CONFIG)
        wait_for(lambda: router.crashes() or addresses(router) == ADDRESSES, "a start")
    wait_until_served(router)


def add_long_names(node, device, count):
    batch(node, (f"link property add dev {device} altname {device}-{i:0110}" for i in range(count)))


@pytest.mark.parametrize("names", [300, 480])
def test_a_link_with_many_names_hides_no_other(router, names):
    add_long_names(router, "other", names)
    router.start(CONFIG)
    wait_until_served(router)


def test_a_link_with_many_names_is_followed(router):
    router.start(CONFIG)
    wait_until_served(router)
    add_long_names(router, "e1", 300)
    batch(router, ["link set e1 down", "link set e1 up"])
    wait_until_served(router)
    assert router.show("counters")["rib"]["netlink_overruns"] == 0


def test_ports_with_many_names_take_the_fast_path(net, fast_engine):
    twins = Twins(net, fast_engine)
    for port in twins.spate.ports[:2]:
        for device in {port.name, port.device}:
            add_long_names(twins.spate, device, 300)
    for daemon in list(twins.spate.daemons):
        twins.restart(daemon)
        twins.wait_until_fast()


def test_a_blackhole_object_is_replaced_without_a_word_of_its_routes(net, fast_engine):
    twins = Twins(net, fast_engine)
    twins.run("sysctl -qw net.ipv4.nexthop_compat_mode=0", announced=True)
    direct, grouped = ({4: f"198.19.20{i}.1", 6: f"2001:db8:5{i}::1"} for i in range(2))
    for family in FAMILIES:
        twins.run(f"ip -{family} nexthop add id {family} blackhole\n"
                  f"ip nexthop add id 1{family} group {family}\n"
                  f"ip route add {direct[family]} nhid {family}\n"
                  f"ip route add {grouped[family]} nhid 1{family}")
    # Linux lists this one just as the others, but it drops whatever its object becomes.
    twins.run("ip route add blackhole 198.19.202.1 nhid 4")

    def frames():
        return [frame for each in (direct, grouped) for family in FAMILIES
                for frame in flows(family, destination=each[family], count=5)]

    for _ in range(2):
        assert twins.send(frames()).out == []
        for family in FAMILIES:
            gateway = PORTS["eth1"].address(family, GATEWAY)
            twins.run(f"ip nexthop replace id {family} via {gateway} dev eth1")
        assert len(twins.wait_until_fast(frames).out) == 20
        assert twins.send(flows(4, destination="198.19.202.1")).out == []
        for family in FAMILIES:
            twins.run(f"ip -{family} nexthop replace id {family} blackhole")
