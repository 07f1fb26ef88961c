"""Changes to what a host drops, rewrites or diverts: firewalls, tc, IPsec policies and sysctls.

None touches ARP or ND. Spate resolves gateways before they are needed, so the twins would differ in
what they had learnt by then.
"""

from dataclasses import replace

from .changes import Change, kind
from .plan import GATEWAY, PORTS

IP = {4: "ip", 6: "ip6"}


def nft_match(dice, family, hook):
    matches = [f"{IP[family]} daddr {dice.prefix(family)}",
               f"{IP[family]} saddr {dice.source_prefix(family)}", "th dport 5000", ""]
    if hook not in ("output", "postrouting", "egress"):
        matches += [f"iifname {dice.port().name}", f"iifname != {dice.port().name}"]
    if hook in ("forward", "postrouting"):
        matches.append(f"oifname {dice.port().name}")
    return "meta l4proto { tcp, udp } " + dice.choice(matches)


def nft_action(dice, family):
    return dice.pick("drop", "drop", "accept", "counter", f"{IP[family]} dscp set cs3",
                     "meta mark set 1", "ip ttl set 7" if family == 4 else "ip6 hoplimit set 7")


def nft_table(dice, table_family, chain, rules):
    """The table is made in one transaction or in several, and ends in one of several ways."""
    table = f"{table_family} t{dice.number()}"
    lines = [f"add table {table}", f"add chain {table} c {{ {chain}; }}"]
    if dice.chance(20):
        lines += [f"add chain {table} inner", f"add rule {table} c jump inner"]
    last_chain = "inner" if len(lines) > 2 else "c"
    lines += [f"add rule {table} {last_chain} {rule}" for rule in rules]
    # Such a table would go on reassembling fragments while dormant: a deliberate difference.
    tracks = "type nat" in chain or any(rule.startswith("ct ") for rule in rules)
    if dice.chance(10) and not tracks:
        lines += [f"add table {table} {{ flags dormant; }}"]
        lines += [f"add table {table}"] * dice.pick(0, 1)
    do = ("; ".join(f"nft '{line}'" for line in lines) if dice.chance(50) or "dormant" in str(lines)
          else f"nft '{'; '.join(lines)}'")
    endings = [f"nft delete table {table}"]
    endings += [] if "policy drop" in chain else [f"nft flush table {table}"]
    endings += [] if tracks else [f"nft 'add table {table} {{ flags dormant; }}'"]
    return Change(do, dice.choice(endings), brief=True)


@kind("nftables", 4)
def nft_filter(dice):
    family = dice.family()
    hook = dice.pick("prerouting", "forward", "forward", "postrouting", "input", "output")
    policy = "drop" if hook == "forward" and dice.chance(25) else "accept"
    # Linux's check of a rewritten local packet depends on the driver, and a TAP's is not a veth's.
    rules = [f"{nft_match(dice, family, hook)} "
             + ("drop" if hook == "input" else nft_action(dice, family))
             for _ in range(dice.pick(0, 1, 1, 1, 2))]
    table_family = dice.pick(IP[family], "inet")
    chain = f"type filter hook {hook} priority {dice.pick(-300, 0)}; policy {policy}"
    return nft_table(dice, table_family, chain, rules)


@kind("nftables", 2)
def nft_device(dice):
    family = dice.family()
    table_family, hook = dice.pick(("netdev", "ingress"), ("netdev", "egress"), ("inet", "ingress"))
    devices = ", ".join(dice.sample(list(PORTS), dice.pick(1, 1, 2)))
    where = f"devices = {{ {devices} }}" if "," in devices else f"device {devices}"
    return nft_table(dice, table_family, f"type filter hook {hook} {where} priority 0",
                     [f"{nft_match(dice, family, hook)} {nft_action(dice, family)}"])


def nft_test(dice, family):
    first, second = dice.sample(list(PORTS), 2)
    side, negation = dice.pick("iif", "oif"), dice.pick("", "", "!= ")
    return dice.pick(
        f"{side} {negation}{first}", f"{side}name {negation}{first}",
        f"{side}name {negation}{{ {first}, {second} }}", f"{side} {negation}{{ {first}, lo }}",
        f'{side}name {negation}"{dice.pick("eth*", "eth1*", "up*")}"', f"{side}group {negation}5",
        f'{side}name {negation}{{ "eth1*", "lo" }}', f"{side}name {negation}@ports",
        f"iifname . oifname {negation}{{ {first} . {second} }}",
        f"meta nfproto {negation}ipv{family}", f"meta protocol {negation}{IP[family]}",
        f"{IP[family]} daddr {negation}{dice.prefix(family)}", "meta mark 1", "counter")


@kind("nftables", 4)
def nft_program(dice):
    """Chains that test interfaces and call each other, from which Spate must work out what to
    divert."""
    table, chains = f"inet t{dice.number()}", ["base", "middle", "leaf"]
    hook = dice.pick("prerouting", "forward", "forward", "postrouting")
    lines = [f"add table {table}",
             f"add set {table} ports {{ type ifname; elements = {{ {dice.port().name} }}; }}",
             f"add chain {table} base {{ type filter hook {hook} priority 0; }}",
             f"add chain {table} middle", f"add chain {table} leaf"]
    for place, chain in enumerate(chains):
        calls = [f"{how} {callee}" for how in ("jump", "goto") for callee in chains[place + 1:]]
        for _ in range(dice.pick(1, 1, 2)):
            tests = {nft_test(dice, dice.family()) for _ in range(dice.pick(1, 1, 2))}
            verdict = dice.pick("udp dport 5000 drop", "udp dport 6000 drop", "accept", "return",
                                "meta mark set 1", *calls)
            lines.append(f"add rule {table} {chain} {' '.join(sorted(tests))} {verdict}")
    return Change(f"nft '{'; '.join(lines)}'", f"nft delete table {table}", brief=True)


@kind("nftables")
def nft_stateful(dice):
    return nft_table(dice, dice.pick("ip", "ip6", "inet"),
                     "type filter hook forward priority 0; policy drop",
                     ["ct state established,related accept", f"iifname {dice.port().name} accept"])


@kind("nftables")
def nft_host_firewall(dice):
    change = nft_table(dice, dice.pick("ip", "ip6", "inet"), "type filter hook input priority 0",
                       ["ct state established,related accept", "tcp dport 22 drop"])
    return replace(change, reassembles=True)


@kind("nftables", 2)
def nft_nat(dice):
    family, port = dice.family(), dice.port()
    hook, rule = dice.pick(
        ("postrouting", f"oifname {port.name} masquerade"),
        ("prerouting", f"iifname {port.name} th dport 5000 dnat to "
                       f"{dice.port().address(family, GATEWAY)}"))
    return nft_table(dice, IP[family], f"type nat hook {hook} priority 0",
                     [f"meta l4proto {{ tcp, udp }} {rule}"])


def iptables(dice, family):
    return f"{IP[family]}tables-{dice.pick('nft', 'legacy')} -w"


@kind("iptables", 5)
def iptables_rule(dice):
    family, port = dice.family(), dice.port().name
    match = "-p udp " + dice.pick(f"-d {dice.prefix(family)}", f"-s {dice.source_prefix(family)}",
                                  "--dport 5000")
    table, text = dice.pick(
        ("filter", f"FORWARD {match} -j DROP"),
        ("filter", f"FORWARD {dice.pick('-i', '-o', '! -i')} {port} "
                   f"-j {dice.pick('DROP', 'REJECT')}"),
        ("filter", f"FORWARD -i {port} -m conntrack --ctstate NEW -j DROP"),
        ("filter", f"{dice.pick('INPUT', 'OUTPUT')} {match} -j DROP"),
        ("raw", f"PREROUTING {match} -j DROP"),
        ("mangle", f"{dice.pick('PREROUTING', 'FORWARD', 'POSTROUTING')} {match} -j DSCP "
                   "--set-dscp 10"),
        ("mangle", "FORWARD -p tcp --syn -j TCPMSS --set-mss 1000"),
        ("security", f"FORWARD {match} -j DROP"),
        ("nat", f"POSTROUTING -o {port} -p udp -j MASQUERADE"))
    command = f"{iptables(dice, family)} -t {table}"
    return Change(f"{command} -A {text}", f"{command} -D {text}", brief=True)


@kind("iptables", 4)
def iptables_program(dice):
    command, own = iptables(dice, dice.family()), f"own{dice.number()}"
    names = [*PORTS, *PORTS, "eth+", "eth1+", "up+", "eth"]

    def rule(chain, *calls):
        tests = "".join(dice.maybe(50, f"{dice.pick('', '', '! ')}{side} {dice.choice(names)}")
                        for side in ("-i", "-o"))
        return f"{chain}{tests} " + dice.pick("-p udp --dport 5000 -j DROP", "-p tcp -j DROP",
                                              "-j ACCEPT", "-j RETURN", *calls)

    inner = [rule(own) for _ in range(dice.pick(1, 2))]
    outer = [rule("FORWARD", *[f"-j {own}", f"-g {own}"] * 2) for _ in range(dice.pick(1, 2))]
    do = [f"-N {own}", *(f"-A {each}" for each in inner + outer)]
    undo = [*(f"-D {each}" for each in outer), f"-F {own}", f"-X {own}"]
    return Change(*("; ".join(f"{command} {line}" for line in lines) for lines in (do, undo)),
                  brief=True)


@kind("iptables")
def iptables_policy(dice):
    command = f"{iptables(dice, dice.family())} -t {dice.pick('filter', 'mangle')} -P FORWARD"
    return Change(f"{command} DROP", f"{command} ACCEPT", brief=True)


def u32_match(dice):
    family = dice.family()
    return (f"protocol {'ip' if family == 4 else 'ipv6'} pref {dice.number()} u32 "
            f"match {IP[family]} protocol 17 0xff match {IP[family]} dst {dice.prefix(family)}")


@kind("tc", 3)
def tc_filter(dice):
    port, other = dice.sample(list(PORTS), 2)
    qdisc, where = dice.pick(("clsact", f"dev {port} ingress"), ("clsact", f"dev {port} egress"),
                             ("ingress", f"dev {port} parent ffff:"),
                             ("ingress_block 5 clsact", "block 5"))
    # The program drops frames of more than 600 bytes.
    classifier = dice.pick(
        f"{u32_match(dice)} action mirred egress {dice.pick('redirect', 'mirror')} dev {other}",
        "bpf da bytecode '4,128 0 0 0,37 0 1 600,6 0 0 2,6 0 0 0'")
    return Change(f"tc qdisc add dev {port} {qdisc} || true; tc filter add {where} {classifier}",
                  dice.pick(f"tc qdisc del dev {port} parent ffff:fff1", f"tc filter del {where}"),
                  brief=True)


@kind("tc", 2)
def tc_shaper(dice):
    """Each drops by size or by class, since what a rate drops depends on time."""
    device = f"dev {dice.port().name}"
    return Change(dice.pick(
        f"tc qdisc replace {device} root tbf rate 1gbit burst 1000 limit 1m",
        f"tc qdisc replace {device} root pfifo",
        f"tc qdisc replace {device} root handle 1: htb; "
        f"tc class add {device} parent 1: classid 1:1 htb rate 1gbit quantum 1500; "
        f"tc qdisc add {device} parent 1:1 pfifo limit 0; "
        f"tc filter add {device} parent 1: {u32_match(dice)} flowid 1:1"),
        f"tc qdisc del {device} root", brief=True)


@kind("xfrm", 5)
def ipsec_policy(dice):
    family, port = dice.family(), dice.port()
    source = dice.pick(dice.source_prefix(family), "0.0.0.0/0" if family == 4 else "::/0")
    selector = (f"src {source} dst {dice.prefix(family)} proto udp"
                f"{dice.maybe(15, f'dev {port.name}')} dir {dice.pick('fwd', 'fwd', 'out', 'in')}"
                + dice.maybe(15, dice.pick("mark 1", "if_id 1", "ptype sub")))
    template = (f"tmpl src {port.address(family)} dst {port.address(family, GATEWAY)} proto esp "
                "mode tunnel")
    action = dice.pick("action block", "action block", "action allow", template,
                       f"{template} level use")
    return Change(f"ip xfrm policy update {selector} {action}",
                  dice.pick(f"ip xfrm policy delete {selector}",
                            "ip xfrm policy flush; ip xfrm policy flush ptype sub"), brief=True)


@kind("xfrm")
def ipsec_default(dice):
    return Change("ip xfrm policy setdefault fwd block", "ip xfrm policy setdefault fwd accept",
                  brief=True)


# The name, its usual value, and the others. DEVICE stands for a port or for "all".
SYSCTLS = [
    ("ipv4.ip_forward", 1, 0), ("ipv4.conf.DEVICE.forwarding", 1, 0),
    ("ipv6.conf.DEVICE.forwarding", 1, 0), ("ipv6.conf.DEVICE.force_forwarding", 0, 1),
    ("ipv4.conf.DEVICE.rp_filter", 0, 1, 2), ("ipv4.conf.DEVICE.rp_filter", 0, 1),
    ("ipv4.conf.DEVICE.accept_local", 0, 1), ("ipv4.conf.DEVICE.route_localnet", 0, 1),
    ("ipv4.conf.DEVICE.bc_forwarding", 0, 1), ("ipv4.conf.DEVICE.proxy_arp", 0, 1),
    ("ipv4.conf.DEVICE.disable_policy", 0, 1), ("ipv6.conf.DEVICE.disable_policy", 0, 1),
    ("ipv4.conf.DEVICE.ignore_routes_with_linkdown", 1, 0),
    ("ipv6.conf.DEVICE.ignore_routes_with_linkdown", 1, 0),
    ("ipv4.conf.DEVICE.promote_secondaries", 1, 0), ("ipv6.conf.DEVICE.keep_addr_on_down", 0, 1),
    ("ipv4.ip_forward_use_pmtu", 0, 1), ("ipv4.ip_no_pmtu_disc", 0, 1),
    ("ipv4.ip_default_ttl", 64, 32), ("ipv4.nexthop_compat_mode", 1, 0),
    ("ipv6.route.skip_notify_on_dev_down", 0, 1), ("ipv4.fib_multipath_hash_policy", 0, 1),
    ("ipv6.fib_multipath_hash_policy", 0, 1), ("ipv4.fib_multipath_use_neigh", 0, 1)]
# These leave the fast path at work, and matter only when something else changes.
LASTING = ("linkdown", "promote", "keep_addr", "pmtu", "compat", "skip_notify", "multipath")


@kind("sysctls", 12)
def sysctl(dice):
    name, usual, *others = dice.choice(SYSCTLS)
    setting = f"sysctl -qew net.{name.replace('DEVICE', dice.pick('all', *PORTS))}="
    return Change(f"{setting}{dice.choice(others)}", f"{setting}{usual}",
                  brief=not any(word in name for word in LASTING))


@kind("sysctls")
def no_ipv6(dice):
    port = dice.port()
    setting = f"sysctl -qw net.ipv6.conf.{port.name}.disable_ipv6="
    return Change(f"{setting}1", f"{setting}0; {'; '.join(port.commands())}", brief=True)
