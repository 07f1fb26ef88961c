"""What an operator or a daemon may do to a host's routing and devices.

Each function of a kind takes the dice and gives a Change. It knows nothing of the host's state: a
command that Linux refuses only has to be refused on both twins.
"""

import signal
from collections import defaultdict
from dataclasses import dataclass
from ipaddress import ip_network

from .dice import SPARE, STATIONS, UNROUTED, remote_hosts
from .plan import FAMILIES, GATEWAY, PORTS, ROUTER, SILENT

KINDS = defaultdict(list)
TABLES = (7, 8)
NEXTHOPS, GROUPS = range(1, 6), range(11, 14)
# A device on top of a port takes this MAC address. Frames go to it whether it is there or not.
UPPER = 0x81
MTUS = (1000, 1280, 1400, 1500, 2000)


@dataclass
class Change:
    """`do` and `undo` are shell commands, or (method of Twins, arguments...). One that is `brief`
    may keep much traffic off the fast path, which would hide other faults, so it is undone soon."""

    do: object
    undo: object = None
    brief: bool = False
    reassembles: bool = False  # and diverts nothing: a deliberate difference for fragments


def kind(name, weight=1):
    def register(function):
        KINDS[name] += [function] * weight
        return function

    return register


def restore(port):
    return "; ".join(port.commands())


def path(dice, family):
    port = dice.port()
    if family == 4 and dice.chance(12):
        return f"via inet6 {dice.station(port, 6)} dev {port.name}"
    if dice.chance(8):
        return f"via {UNROUTED.address(family, dice.choice(STATIONS))} dev {port.name} onlink"
    return f"via {dice.station(port, family)} dev {port.name}"


def route_target(dice, family):
    port = dice.port()
    return dice.pick(
        *[path(dice, family)] * 5,
        *[" ".join(f"nexthop {path(dice, family)}{dice.maybe(30, 'weight 3')}"
                   for _ in range(dice.pick(2, 2, 3)))] * 2,
        f"dev {port.name}",
        f"via {port.address(family, ROUTER)}")


def route_key(dice, family):
    selector = "tos 0x10" if family == 4 else f"from {dice.source_prefix(6)}"
    return (f"{dice.prefix(family)}{dice.maybe(6, selector)}"
            + dice.maybe(35, f"metric {dice.pick(10, 2000)}")
            + dice.maybe(8, f"table {dice.pick(*TABLES, 'default')}"))


def route_options(dice, family):
    options = [f"mtu {dice.choice(MTUS)}", f"mtu lock {dice.choice(MTUS)}", "hoplimit 9",
               "proto bgp", "proto ra", f"src {dice.port().address(family)}", "advmss 1000",
               *(["realm 5"] if family == 4 else ["pref high", "pref low", "expires 3000"])]
    return dice.maybe(35, dice.choice(options))


def verb(dice):
    return dice.pick("add", "replace", "replace", "replace", "append", "append", "prepend")


@kind("routes", 6)
def route(dice):
    family = dice.family()
    key, target = route_key(dice, family), route_target(dice, family)
    return Change(f"ip -{family} route {verb(dice)} {key}{route_options(dice, family)} {target}",
                  f"ip -{family} route del {key}{dice.maybe(50, target)}")


@kind("routes", 2)
def refusing_route(dice):
    family = dice.family()
    key = route_key(dice, family)
    refusal = dice.pick("blackhole", "blackhole", "unreachable", "prohibit", "throw")
    return Change(f"ip -{family} route {verb(dice)} {refusal} {key}",
                  f"ip -{family} route del {refusal} {key}")


def sourceless_prefix(dice, family):
    host = dice.choice(remote_hosts(family))
    return ip_network((host, host.max_prefixlen - dice.pick(0, 8)), strict=False)


@kind("routes")
def route_to_silence(dice):
    """Never one of several gateways: Spate's probes would make its Linux avoid this one."""
    family = dice.family()
    text = f"{sourceless_prefix(dice, family)} metric 5 via {dice.port().address(family, SILENT)}"
    return Change(f"ip route add {text}", f"ip route del {text}")


@kind("routes")
def local_route(dice):
    """Never over a source of traffic: see the deliberate differences."""
    family = dice.family()
    prefix = sourceless_prefix(dice, family)
    text = dice.pick(f"local {prefix} dev lo", f"local {prefix} dev lo table main",
                     f"{prefix} table local {path(dice, family)}",
                     f"blackhole {prefix} table local",
                     f"{'broadcast' if family == 4 else 'anycast'} {prefix} dev {dice.port().name}",
                     f"multicast {prefix} dev {dice.port().name}")
    return Change(f"ip -{family} route add {text}", f"ip -{family} route del {text}")


@kind("routes")
def lost_routes(dice):
    family, port = dice.family(), dice.port()
    return Change(dice.pick(f"ip -{family} route del {dice.prefix(family)}",
                            f"ip -{family} route flush dev {port.name} proto boot"), restore(port))


def nexthop_command(dice, number, family):
    port = dice.port()
    target = dice.pick(*[f"via {dice.station(port, family)} dev {port.name}"] * 5, "blackhole",
                       f"dev {port.name}")
    return f"ip -{family} nexthop replace id {number} {target}"


def group_command(dice, number, members):
    weighted = "/".join(f"{member}{dice.pick('', '', ',3')}" for member in members)
    return (f"ip nexthop replace id {number} group {weighted}"
            + dice.maybe(15, "type resilient buckets 32 idle_timer 0"))


@kind("nexthops", 2)
def nexthop(dice):
    number = dice.choice(NEXTHOPS)
    return Change(nexthop_command(dice, number, dice.family()),
                  dice.pick(None, f"ip nexthop del id {number}"))


@kind("nexthops")
def nexthop_group(dice):
    number = dice.choice(GROUPS)
    return Change(group_command(dice, number, dice.sample(NEXTHOPS, dice.pick(1, 2, 3))),
                  dice.pick(None, f"ip nexthop del id {number}"))


@kind("nexthops", 3)
def route_by_nexthop(dice):
    family = dice.family()
    members = dice.sample(NEXTHOPS, dice.pick(1, 2, 3))
    commands = [nexthop_command(dice, member, dice.pick(family, family, 6)) for member in members]
    number = members[0]
    if len(members) > 1:
        number = dice.choice(GROUPS)
        commands.append(group_command(dice, number, members))
    key = route_key(dice, family)
    commands.append(f"ip -{family} route {verb(dice)} {key}{route_options(dice, family)} "
                    f"nhid {number}")
    return Change("; ".join(commands), f"ip -{family} route del {key} nhid {number}")


@kind("addresses", 3)
def address(dice):
    family, port = dice.family(), dice.port()
    length, whole = (24, 32) if family == 4 else (64, 128)
    text = dice.pick(
        f"{SPARE[port.name].address(family)}/{length}",
        f"{SPARE[port.name].address(family)}/{length}",
        f"{port.address(family, 7)}/{dice.pick(length, length + 4, whole)}",
        f"{dice.port().address(family, 7)}/{length}",
        f"{dice.choice(remote_hosts(family))}/{dice.pick(whole - 8, whole)}",
        f"{port.address(family)} peer {dice.choice(remote_hosts(family))}")
    device = dice.pick(*[port.name] * 5, "lo")
    if device == "lo":
        text = f"{dice.choice(remote_hosts(family))}/{dice.pick(whole - 8, whole)}"
    option = dice.maybe(30, dice.pick("noprefixroute", "metric 50", "preferred_lft 0"))
    return Change(f"ip address {dice.pick('add', 'replace')} {text} dev {device}{option}",
                  f"ip address del {text} dev {device}")


@kind("addresses")
def lost_address(dice):
    family, port = dice.family(), dice.port()
    return Change(dice.pick(
        f"ip address del {port.address(family)}/{port.subnet(family).prefixlen} dev {port.name}",
        f"ip -{family} address flush dev {port.name} scope global"), restore(port), brief=True)


@kind("neighbours", 4)
def neighbor(dice):
    """An entry that ages has the right MAC address, since timers would correct a wrong one."""
    family, port = dice.family(), dice.port()
    host = dice.pick(GATEWAY, *STATIONS)
    entry = f"{port.address(family, host)} dev {port.name}"
    other = dice.pick(*[port.mac(dice.randrange(0x40, 0x50))] * 4, "01:00:5e:00:00:07",
                      "ff:ff:ff:ff:ff:ff", port.mac())
    state = dice.pick(*[f"lladdr {other} nud permanent"] * 3, f"lladdr {other} nud noarp",
                      f"lladdr {port.mac(host)} nud {dice.pick('stale', 'reachable', 'probe')}",
                      f"lladdr {port.mac(host)} nud stale extern_learn", "nud failed", "managed")
    return Change(f"ip neighbour replace {entry} {state}", f"ip neighbour del {entry} || true")


@kind("neighbours")
def lost_neighbors(dice):
    return Change(f"ip neighbour flush dev {dice.port().name}{dice.maybe(50, 'nud all')} || true")


@kind("neighbours")
def proxy_neighbor(dice):
    family, port = dice.family(), dice.port()
    entry = f"proxy {dice.choice(remote_hosts(family))} dev {port.name}"
    setting = f"sysctl -qw net.ipv6.conf.all.proxy_ndp=%d net.ipv6.conf.{port.name}.proxy_ndp=%d"
    return Change(f"{setting % (1, 1)}; ip neighbour add {entry}",
                  f"{setting % (0, 0)}; ip neighbour del {entry}", brief=True)


@kind("rules", 6)
def rule(dice):
    family, table = dice.family(), dice.choice(TABLES)
    selectors = [*[f"to {dice.prefix(family)}"] * 4, f"from {dice.source_prefix(family)}",
                 f"iif {dice.port().name}", "iif lo", f"oif {dice.port().name}", "tos 0x10",
                 "fwmark 1", "fwmark 0/1", "ipproto udp", "dport 5000", "uidrange 0-0"]
    selector = " ".join({each.split()[0]: each for each in dice.sample(
        selectors, dice.pick(1, 1, 2))}.values())
    action = dice.pick(*[f"lookup {table}"] * 4, "blackhole", "prohibit", "unreachable", "nop",
                       "lookup main", "lookup main suppress_prefixlength 20", "lookup local",
                       "goto 32766", "goto 32767")
    priority = dice.pick(100, 100, 100, 40000) + dice.number()
    return Change(f"ip -{family} rule add pref {priority}{dice.maybe(12, 'not')} {selector} "
                  f"{action}; "
                  f"ip -{family} route replace default table {table} {path(dice, family)}",
                  f"ip -{family} rule del pref {priority}", brief=True)


@kind("rules")
def moved_rule(dice):
    """As VRFs and VPN clients move the standard rules."""
    command = f"ip -{dice.family()} rule"
    table, old, new = dice.pick(("local", 0, 32765), ("main", 32766, 50), ("main", 32766, 50000))
    move = f"{command} add pref %d lookup {table}; {command} del pref %d lookup {table}"
    return Change(move % (new, old), move % (old, new), brief=True)


@kind("mtus", 3)
def link_mtu(dice):
    port, mtu = dice.port(), dice.choice(MTUS)
    return Change(f"ip link set {port.name} mtu {mtu}",
                  f"ip link set {port.name} mtu 1500; {restore(port)}", brief=mtu < 1280)


@kind("sysctls")
def ipv6_mtu(dice):
    port = dice.port()
    setting = f"sysctl -qw net.ipv6.conf.{port.name}.mtu="
    return Change(f"{setting}{dice.pick(1280, 1400)}",
                  f"{setting}$(cat /sys/class/net/{port.name}/mtu)", brief=True)


@kind("devices", 2)
def link_down(dice):
    port = dice.port()
    return Change(f"ip link set {port.name} down", f"ip link set {port.name} up; {restore(port)}",
                  brief=True)


@kind("devices", 2)
def carrier(dice):
    port = dice.port()
    return Change(("set_carrier", port.name, False), ("set_carrier", port.name, True), brief=True)


@kind("devices", 2)
def link_setting(dice):
    port = dice.port()
    do, undo = dice.pick(*[(f"address {port.mac(UPPER)}", f"address {port.mac()}")] * 2,
                         ("arp off", "arp on"), ("promisc on", "promisc off"),
                         ("group 5", "group 0"), ("alias uplink", "alias ''"))
    return Change(f"ip link set {port.name} {do}", f"ip link set {port.name} {undo}", brief=True)


@kind("devices", 2)
def macvlan(dice):
    port, name = dice.port(), f"upper{dice.number()}"
    mode = dice.pick("bridge", "private", "vepa", "passthru", "source")
    commands = [f"ip link add {name} link {port.name} address {port.mac(UPPER)} type macvlan "
                f"mode {mode}", f"ip link set {name} up"]
    if mode == "source":
        commands.append(f"ip link set {name} type macvlan macaddr add {port.mac(GATEWAY)}")
    spare = SPARE[port.name]
    for family in FAMILIES:
        commands += [f"ip address add {spare.address(family)}/{spare.subnet(family).prefixlen} "
                     f"dev {name}",
                     f"ip route replace {dice.prefix(family)} via {spare.address(family, GATEWAY)} "
                     f"dev {name}"]
    return Change("; ".join(commands), f"ip link del {name}", brief=True)


@kind("devices", 2)
def bridge(dice):
    port, name = dice.port(), f"bridge{dice.number()}"
    commands = [f"ip link add {name} address {port.mac()} type bridge mcast_snooping 0",
                f"ip link set {port.name} master {name}", f"ip link set {name} up",
                f"ip address flush dev {port.name} scope global",
                restore(port).replace(port.name, name)]
    return Change("; ".join(commands), f"ip link del {name}; {restore(port)}", brief=True)


@kind("devices")
def tunnel(dice):
    """IPv4 in IPv6, which has no random ID outside. No error, with its random ID, goes inside."""
    number, port = dice.number(), dice.port()
    name = f"tunnel{number}"
    return Change(f"ip link add {name} address {UNROUTED.mac()} type vxlan id {number} "
                  f"dstport 4789 srcport 4000 4001 remote {port.address(6, GATEWAY)}; "
                  f"echo 1 >/proc/sys/net/ipv6/conf/{name}/disable_ipv6; "
                  f"ip link set {name} arp off up; "
                  f"ip route replace {sourceless_prefix(dice, 4)} dev {name}",
                  f"ip link del {name}")


@kind("restarts")
def restart(dice):
    """Something may change while the daemon is away."""
    make = dice.pick(route, refusing_route, neighbor, rule, address, link_mtu)
    meanwhile = make(dice)
    if dice.chance(30):
        meanwhile = Change(None)
    daemon, how = dice.pick(("spated", signal.SIGKILL), ("spated", signal.SIGUSR2),
                            ("spated", signal.SIGTERM), ("spate-fwd", signal.SIGKILL))
    # Linux flushes the neighbours of a TAP once more when the forwarder opens it.
    if daemon == "spate-fwd" and make is neighbor:
        meanwhile = Change(None)
    return Change(("restart", daemon, how, meanwhile.do), meanwhile.undo, meanwhile.brief)


def clean_slate():
    """What is left to do, once every change has been undone, for the twins to be as they began."""
    yield "ip nexthop flush"
    for family in FAMILIES:
        yield f"ip -{family} address flush scope global"
        yield f"ip -{family} route flush table local proto boot"
        yield f"ip -{family} route flush root {'0.0.0.0/0' if family == 4 else '::/0'}"
    for port in PORTS.values():
        # A shared block keeps its filters while any port has it.
        yield f"tc qdisc del dev {port.name} parent ffff:fff1 2>/dev/null || true"
        yield f"ip link set {port.name} down; ip link set {port.name} up; {restore(port)}"
