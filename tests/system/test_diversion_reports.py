"""Spate follows Linux's filters unasked, and says everywhere what keeps traffic slow."""

import ctypes
import json
import os
import platform
import socket
import struct
import subprocess

import pytest
from harness import limit
from harness.programs import program
from harness.twin import Difference, Twins, flows
from harness.waiting import wait_for

EDGE = ("nft 'table inet edge { chain forward { type filter hook forward priority 0; "
        "iifname eth1 drop; }; }'")
SENTENCE = "eth1: forwarded by Linux, because of nftables table inet edge, chain forward"


def causes(router):
    return {(row["interface"], row["kind"]) for row in router.show("status")["diversions"]}


def reconfigure(twins, old, new):
    path = twins.spate.config_path
    path.write_text(path.read_text().replace(old, new))
    twins.spate.spate("reload")


def metrics(router):
    with router.socket() as connection:
        connection.connect(("127.0.0.1", 9100))
        connection.sendall(b"GET /metrics HTTP/1.1\r\n\r\n")
        return connection.makefile().read()


def test_every_report_names_the_cause(net, fast_engine):
    twins = Twins(net, fast_engine)
    router = twins.spate
    reconfigure(twins, "dataplane\n", "metrics port 9100\ndataplane\n")
    twins.run(EDGE)
    twins.settle()
    for words in (["show", "status"], ["doctor"], ["doctor", "-f", router.config_path],
                  ["trace", "198.19.0.1", "--in", "eth1"]):
        assert router.spate(*words, check=False).stdout.count(SENTENCE + "\n") == 1, words
    assert "cause" not in router.spate("trace", "198.19.0.1", "--in", "eth2").stdout
    rows = router.spate("show", "interfaces").stdout.splitlines()
    assert [row.split()[0] for row in rows if SENTENCE.removeprefix("eth1: ") in row] == ["eth1"]
    assert router.log("spated").count(SENTENCE) == 1
    assert ('spate_interface_diverted{interface="eth1",family="ipv6",direction="in",'
            'kind="nftables",cause="nftables table inet edge, chain forward"} 1\n'
            ) in metrics(router)

    twins.run("nft flush ruleset; tc qdisc add dev eth0 root tbf rate 1gbit burst 1mb limit 1mb")
    twins.settle()
    answer = json.loads(router.spate("trace", "198.19.0.1", "--json").stdout)
    assert (answer["action"], answer["cause"]) == (
        "punt", "eth0: forwarded by Linux, because of tc qdisc tbf (outgoing)")
    assert "eth1: nothing in Linux keeps its traffic off the fast path now" in router.log("spated")


def test_doctor_finds_rules_on_the_device_beneath_a_tap(net):
    router = net.router("r", "dpdk")
    for name in "abc":
        net.link(router, net.host(name))
    router.config_path.write_text(router.config())

    def warnings():
        report = router.spate("doctor", "-f", router.config_path, check=False).stdout
        return [line.split("fast path")[1].strip() for line in report.splitlines()
                if "which DPDK takes" in line]

    for match in "!= eth0", "{ veth0, eth0 }":
        router.run("sh", "-ec", "nft flush ruleset; " + EDGE.replace("eth1", match))
        assert not warnings(), match
    router.run("sh", "-ec", "nft flush ruleset; " + EDGE.replace("eth1", "veth0")
               + "; tc qdisc add dev veth2 root tbf rate 1gbit burst 1mb limit 1mb")
    assert warnings() == [
        f"{cause} applies to v{tap}, which DPDK takes; to have effect it must apply to {tap}"
        for cause, tap in (("nftables table inet edge, chain forward", "eth0"),
                           ("tc qdisc tbf", "eth2"))]


def test_a_name_stays_text(net):
    twins = Twins(net, "xdp")
    reconfigure(twins, "dataplane\n", "metrics port 9100\ndataplane\n")
    name = {"family": "ip", "name": 'a"\x1b[2J\n' + "é" * 100}
    twins.spate.run("nft", "-j", "-f", "-", input=json.dumps({"nftables": [
        {"table": name}, {"chain": {"family": "ip", "table": name["name"], "name": "c", "prio": 0,
                                    "type": "filter", "hook": "forward", "policy": "drop"}}]}))
    wait_for(lambda: causes(twins.spate), "the diversion")
    assert 'table ip a"\\x1b[2J\\x0aéé' in twins.spate.spate("show", "status").stdout
    assert 'table ip a\\"\\\\x1b[2J\\\\x0aéé' in metrics(twins.spate)


def test_changes_are_followed_unasked(net, fast_engine):
    router = Twins(net, fast_engine).spate
    for change, undo, kind in [
        (EDGE, "nft flush ruleset", "nftables"),
        ("iptables-legacy -A FORWARD -i eth1 -j DROP", "iptables-legacy -F", "iptables"),
        ("tc qdisc add dev eth1 root tbf rate 1gbit burst 1mb limit 1mb",
         "tc qdisc del dev eth1 root", "tc"),
        *((f"sysctl net.ipv4.conf.eth1.{name}=1", f"sysctl net.ipv4.conf.eth1.{name}=0", kind)
          for name, kind in (("rp_filter", "rp_filter"), ("route_localnet", "sysctl"))),
    ]:
        router.run("sh", "-ec", change)
        wait_for(lambda: causes(router) == {("eth1", kind)}, change)
        router.run("sh", "-ec", undo)
        wait_for(lambda: not causes(router), undo)


def test_a_table_goes_with_its_owner(net):
    """Linux announces nothing when it does."""
    router = Twins(net, "xdp").spate
    owner = router.spawn("nft", "-i", stdin=subprocess.PIPE)
    owner.stdin.write(b"add table inet t { flags owner; }\n"
                      b"add chain inet t c { type filter hook forward priority 0; policy drop; }\n")
    owner.stdin.flush()
    wait_for(lambda: causes(router), "the diversion")
    owner.communicate()
    wait_for(lambda: not causes(router), "the fast path")


def test_bans_do_not_spoil_the_reading_of_a_long_chain(net):
    router = Twins(net, "xdp").spate
    rules = "".join(f"iifname {{ wg{number}, tun0 }} drop\n" for number in range(1000))
    router.run("nft", "-f", "-", input="table ip t { chain bans { }; chain last { }; "
               "chain input { type filter hook input priority 0; jump bans; }; "
               f"chain forward {{ type filter hook forward priority 0; {rules} jump last; }}; }}")
    router.spate("verify")
    router.run("nft", "-i", input="".join(f"add rule ip t bans ip saddr 192.0.2.{host} drop\n"
                                          for host in range(200)))
    router.run("nft", "add rule ip t last iifname eth1 drop")
    wait_for(lambda: causes(router) == {("eth1", "nftables")}, "the diversion")
    assert "cannot be read" not in router.log("spated")


def test_a_whole_family_is_reported_once_for_each_port(net):
    twins = Twins(net, "xdp")
    twins.run("iptables-nft -t nat -A POSTROUTING -o eth1 -j MASQUERADE")
    twins.settle()
    assert [(row["interface"], row["direction"]) for row in twins.spate.show("status")["diversions"]
            ] == [("eth0", "in"), ("eth1", "in"), ("eth2", "in")]


def test_one_line_restores_the_bypass(net, fast_engine):
    twins = Twins(net, fast_engine, lines=["bypass-linux-filters"])
    twins.run(EDGE)
    with pytest.raises(Difference, match="Linux sent nothing"):
        twins.send(flows(4, "eth1", "eth0"))
    assert "eth1: the fast path bypasses nftables table inet edge" in twins.spate.log("spated")
    twins.run("ip -6 rule add fwmark 1 table 7")  # routing is no filter
    assert twins.send(flows(6, "eth1", "eth0")).fast_share == 0

    reconfigure(twins, "bypass-linux-filters", "")
    assert not twins.send(flows(4, "eth1", "eth0")).out


@pytest.mark.parametrize("groups", ["--groups=0", "--clear-groups"])
def test_legacy_tables_are_seen_without_root(net, groups):
    """As under systemd. Only a process outside root's group has to create the other tables."""
    router = net.router("r", "xdp")
    net.link(router, net.host("h"))
    router.run("iptables-legacy", "-P", "FORWARD", "DROP")
    router.config_path.write_text(router.config())
    router.run_dir.mkdir()
    os.chown(router.run_dir, 65534, 65534)
    powers = "+net_admin,+net_raw,+ipc_lock,+bpf,+sys_admin"
    with open(program("spated")) as spated:  # the build folder may be closed to others
        router.daemons["spated"] = router.spawn(
            "setpriv", "--reuid=65534", "--regid=65534", groups, f"--inh-caps={powers}",
            f"--ambient-caps={powers}", f"/proc/self/fd/{spated.fileno()}", "-f",
            router.config_path, "--run-dir", router.run_dir, log="spated",
            pass_fds=[spated.fileno()])
    wait_for(lambda: causes(router) == {("eth0", "iptables")}, "the diversion")
    tables = router.run("cat", "/proc/net/ip_tables_names").stdout.split()
    assert (tables == ["filter"]) == (groups == "--groups=0")


def bpf(command, attributes):
    number = {"x86_64": 321, "aarch64": 280}[platform.machine()]
    return ctypes.CDLL(None, use_errno=True).syscall(number, command, attributes, len(attributes))


def link_dropper(node, program_type, attach_type, verdict, target=0, place=b""):
    """Attaches a program that gives one verdict, for as long as the result is open."""
    code = ctypes.create_string_buffer(struct.pack("<B3xiB7x", 0xb7, verdict, 0x95))  # r0 =; exit
    licence = ctypes.create_string_buffer(b"GPL")
    loaded = bpf(5, struct.pack("IIQQ44xI", program_type, 2, ctypes.addressof(code),
                                ctypes.addressof(licence), attach_type))
    with node.entered():
        link = bpf(28, struct.pack("IIII", loaded, target, attach_type, 0) + place) \
            if loaded >= 0 else -1
    if link < 0:
        pytest.skip(limit(f"this kernel lacks the hook: {os.strerror(ctypes.get_errno())}"))
    os.close(loaded)
    return os.fdopen(link, "rb")


@pytest.mark.parametrize("hook", ["tcx ingress", "tcx egress", "netfilter"])
def test_bpf_programs(net, fast_engine, hook):
    router = Twins(net, fast_engine).spate
    ifindex = router.ip_json("link show eth1")[0]["ifindex"]
    if hook == "netfilter":
        link = link_dropper(router, 32, 45, 0, place=struct.pack("IIiI", socket.AF_INET6, 2, 1, 0))
        expected = {(port.name, "ipv6", "in") for port in router.ports}
    else:
        inward = hook == "tcx ingress"
        link = link_dropper(router, 3, 46 if inward else 47, 2, target=ifindex)
        expected = {("eth1", family, "in" if inward else "out") for family in ("ipv4", "ipv6")}
    with link:
        wait_for(lambda: {(row["interface"], row["family"], row["direction"])
                          for row in router.show("status")["diversions"]} == expected, hook)
    wait_for(lambda: not causes(router), "the fast path")
