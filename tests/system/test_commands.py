"""The spate command, as an operator uses it."""

import json
import re

import pytest
from harness import ROOT, program, wait_for
from harness.node import run
from harness.shapes import row, wait_for_path
from harness.traffic import NumberedStream


def spate(*words):
    return run(program("spate"), *words, check=False)


@pytest.mark.parametrize("words, sentence", [
    ("show nieghbors", 'did you mean "show neighbors"?'),
    ("show ip route", 'did you mean "show routes"?'),
    ("relaod", 'did you mean "reload"?'),
    ("show", "name one of these commands"),
    ("show routes a b", 'unexpected "b"; usage: spate show routes [ADDRESS]'),
    ("reload --dryrun", "usage: spate reload [--dry-run]"),
    ("top --interval 0", "0.1 to 3600 seconds"),
    ("show routes --run-dir", "a directory must follow"),
])
def test_wrong_usage(words, sentence):
    result = spate("--json", *words.split())
    assert result.returncode == 2
    assert sentence in result.stderr and sentence in json.loads(result.stdout)["error"]


def test_a_daemon_that_is_not_running(tmp_path):
    result = spate("show", "routes", "--run-dir", tmp_path)
    assert (result.returncode, result.stdout) == (1, "")
    assert result.stderr == (f"spate: spated is not running in {tmp_path}; start it, or name its "
                             "run directory with --run-dir\n")


@pytest.mark.parametrize("line, offered", [
    ("sh", ["show"]),
    ("--run-dir x show r", ["routes", "running-config"]),
    ("reload --d", ["--dry-run"]),
    ("show database ''", ["detail"]),
])
def test_bash_completion(line, offered):
    script = f"""source {ROOT}/deploy/spate.bash
                 COMP_WORDS=(spate {line}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
                 _spate {program("spate")}; echo "${{COMPREPLY[@]}}" """
    assert run("bash", "-c", script).stdout.split() == offered


def test_help_fits_a_terminal_and_narrows_to_the_command():
    assert max(map(len, spate("--help").stdout.splitlines())) <= 80
    assert re.findall(r"(?m)^  show \w+", spate("show", "fib", "--help").stdout) == ["  show fib"]


@pytest.mark.quick
def test_the_reference_is_current():
    run(ROOT / "deploy/update-reference", "--check", program("spate"))


def test_every_show_command_gives_a_table_and_json(net, engine):
    shape = row(net, engine, "kernel")
    first, second = shape.routers
    net.start()
    net.converge()
    wait_for_path(shape.source, shape.sink)
    subnet = shape.sink.ports[0].link.subnets[4]
    gateway = second.ports[0].address(4)
    expected = {
        "status": rf"engine: +{engine}\n",
        "neighbors": rf"{second.name} +{second.system_id} +eth1 +2 +up",
        "interfaces": rf"eth1 +up +1500 +{engine}.* up point-to-point L2 +10 ",
        "database": rf"{second.system_id}\.00-00 +{second.name} +0x0000",
        f"database detail {second.name}": rf"^{second.system_id}\.00-00 (?s:.*){subnet}",
        "routes": rf"{subnet} +isis +2 +20 +{gateway} on eth1",
        f"routes {shape.sink.address(4)}": rf"^Prefix.*\n{subnet} .*\n$",
        "routes 2001:db8:ffff::/48": r"^Prefix.*\n(2001:db8:ffff::.*\n)+$",
        f"routes {gateway}": rf"^Prefix.*\n{shape.links[0].subnets[4]} +connected +0 +eth1\n$",
        f"routes {first.loopback(4)}": rf"^Prefix.*\n{first.loopbacks[4]} +connected +0 +local\n$",
        "routes 192.0.2.1": r"^No route\.\n$",
        "counters": r"hellos sent: +[1-9]",
        "bfd": r"^No BFD sessions",
        "spf-log": r"Microseconds",
        "fast-reroute": r"ipv4 ",
        "topology": r'"format": "spate-topology"',
        "running-config": rf"\nhostname {first.name}\n",
    }
    if engine != "kernel":
        expected[f"fib {shape.sink.address(4)}"] = rf"{subnet} +isis +\d+ +forward +{gateway} on"
    for what, pattern in expected.items():
        text = first.spate("show", *what.split()).stdout
        assert re.search(pattern, text), f"show {what}:\n{text}"
        assert isinstance(first.show(what), dict)
    refusal = first.spate("show", "routes", "nowhere", check=False)
    assert refusal.returncode == 2 and "nowhere" in refusal.stderr
    assert first.spate("verify").stdout.startswith("No differences in ")


def test_top_shows_the_rates_of_real_traffic(net, fast_engine):
    shape = row(net, fast_engine)
    [router] = shape.routers
    net.start()
    wait_for_path(shape.source, shape.sink)

    def rates():
        top = json.loads(router.spate("top", "--json", "--interval", "0.5").stdout)
        ports = {port["interface"]: port for port in top["ports"]}
        return ports, {reason["reason"]: reason for reason in top["reasons"]}

    with NumberedStream(shape.source, shape.sink, 4, per_second=100):
        wait_for(lambda: 80 < rates()[0]["eth0"]["rx_pps"] < 120, "the rate in")
        wait_for(lambda: 80 < rates()[0]["eth1"]["tx_pps"] < 120, "the rate out")
        router.ip(f"route add blackhole {shape.sink.address(4)}/32")
        dropped = wait_for(lambda: rates()[1].get("blackhole"), "drops")
        assert dropped["action"] == "drop"
        assert re.search(r"blackhole +drop +\d", router.spate("top", "--interval", "0.2").stdout)
