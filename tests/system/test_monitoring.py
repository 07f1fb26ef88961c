"""Metrics, and clients that misbehave on the router's two sockets."""

import contextlib
import json
import random
import re
import shutil
import socket

import pytest
from harness import holds, wait_for
from harness.node import run
from harness.shapes import row, wait_for_path

PORT = 9747


def connect(router, port=PORT, address="127.0.0.1"):
    client = router.socket()
    client.settimeout(20)
    if client.connect_ex((address, port)) == 0:
        return client
    client.close()
    return None


def fetch(router, request="GET /metrics HTTP/1.1", port=PORT):
    with connect(router, port) as client, client.makefile("rb") as stream:
        client.sendall(f"{request}\r\nHost: localhost\r\n\r\n".encode())
        head, body = stream.read().decode().split("\r\n\r\n")
    return int(head.split()[1]), body


def samples(router):
    lines = fetch(router)[1].splitlines()
    pairs = [line.rsplit(" ", 1) for line in lines if not line.startswith("#")]
    assert len(dict(pairs)) == len(pairs)
    return {name: float(value) for name, value in pairs}


def test_metrics_count_what_happened(net, fast_engine):
    if not shutil.which("promtool"):
        pytest.skip("promtool is not installed")
    shape = row(net, fast_engine, "kernel")
    first, second = shape.routers
    first.lines += ["metrics", "ip route 198.18.99.0/24 blackhole"]
    net.start()
    net.converge()
    wait_for_path(shape.source, shape.sink)
    before = samples(first)
    shape.source.run("ping", "-c5", "-i0.01", shape.sink.address(4))
    shape.source.run("ping", "-c3", "-i0.01", "-W0.1", "198.18.99.1", check=False)
    after = samples(first)
    growth = {name: after[name] - before.get(name, 0) for name in after}
    assert growth["spate_forwarded_packets_total"] == 10
    assert growth['spate_dropped_packets_total{reason="blackhole"}'] == 3
    assert growth['spate_port_received_packets_total{interface="eth0"}'] >= 8
    assert after["spate_isis_adjacencies"] == after["spate_forwarder_up"] == 1
    assert after["spate_isis_lsps"] == 2 and after["spate_overloaded"] == 0
    assert after['spate_fib_prefixes{family="ipv4"}'] >= 5 and after["spate_spf_seconds_total"] > 0
    if fast_engine == "dpdk":
        assert 0 < growth['spate_worker_busy_seconds_total{worker="0"}'] < 0.1
    run("promtool", "check", "metrics", input=fetch(first)[1])


def test_metrics_are_off_then_on_loopback_only(net):
    shape = row(net, "kernel")
    [router] = shape.routers
    net.start()
    wait_for(lambda: router.show("status"), "spated")
    assert not connect(router)
    router.lines = ["metrics"]
    router.reload()
    assert fetch(router)[0] == 200 and not connect(router, address=router.address(4))
    assert fetch(router, "GET /other HTTP/1.1")[0] == 404
    assert fetch(router, "POST /metrics HTTP/1.1")[0] == 405

    with router.socket() as squatter:
        squatter.bind(("127.0.0.1", 9100))
        squatter.listen()
        router.config_path.write_text(router.config() + "metrics port 9100\nhostname other\n")
        refusal = router.spate("reload", check=False)
    assert refusal.returncode == 1 and "Address already in use" in refusal.stderr
    assert fetch(router)[0] == 200 and router.show("status")["hostname"] == router.name
    router.spate("reload")
    assert fetch(router, port=9100)[0] == 200 and not connect(router)


def test_a_neighbors_hostname_stays_text(net):
    first, second = net.router("r1"), net.router("r2")
    net.link(first, second)
    first.lines.append("metrics")
    second.lines.append('hostname <b>"},\\$(id)\x9b2J\u202e')
    net.start()
    wait_for(lambda: first.show("neighbors")["neighbors"][:1] and
             "<b>" in (first.show("neighbors")["neighbors"][0]["hostname"] or ""), "the hostname")
    for what in "neighbors", "database", "database detail", "topology", "spf-log":
        for options in [], ["--json"]:
            text = first.spate("show", *what.split(), *options).stdout
            assert text.replace("\n", "").isprintable()
    name = first.show("neighbors")["neighbors"][0]["hostname"]
    [label] = re.findall(r'adjacency_up\{.*hostname=("(?:[^"\\]|\\.)*")', fetch(first)[1])
    assert json.loads(label) == name and name.startswith('<b>"},\\$(id)')


def control_client(router):
    client = socket.socket(socket.AF_UNIX)
    client.connect(str(router.run_dir / "control.sock"))
    return client


def test_bad_clients_and_long_answers_do_not_delay_routing(net, tmp_path):
    first, second = net.router("r1"), net.router("r2")
    net.link(first, second, lines=["isis hello-multiplier 3"])
    first.lines.append("metrics")
    net.start()
    net.converge()
    count = 20_000
    (tmp_path / "routes").write_text("".join(
        f"route add blackhole 198.18.{16 + (n >> 8)}.{n & 255}/32\n" for n in range(count)))
    first.run("ip", "-batch", tmp_path / "routes")
    wait_for(lambda: first.show("status")["ipv4_prefixes"] >= count, "the routes")
    changes = second.show("counters")["isis"]["adjacency_changes"]

    with contextlib.ExitStack() as clients:
        rubbish = random.Random(1).randbytes(20000)
        never_read = b'{"version": 1, "command": "show routes"}\n'
        for _ in range(40):
            for request in b"", b"GET /metr", rubbish, never_read:
                for client in control_client(first), connect(first):
                    with contextlib.suppress(ConnectionError):
                        clients.enter_context(client).sendall(request)
        second.ip("address add 198.19.250.1/32 dev lo")
        wait_for(lambda: first.gateways("198.19.250.1/32") == [second.address(4)], "a new route")
        assert first.spate("show", "routes").stdout.count(" blackhole") == count
        assert fetch(first)[0] == 200
        holds(lambda: second.neighbors_up(), "the adjacency", 3.5)
    assert second.show("counters")["isis"]["adjacency_changes"] == changes
