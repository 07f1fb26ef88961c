"""spate reload, SIGHUP and show running-config."""

import json
import signal

import pytest
from harness import wait_for
from harness.shapes import row, wait_for_path
from harness.traffic import NumberedStream


@pytest.fixture
def pair(net):
    first, second = net.router("r1"), net.router("r2")
    net.link(first, second, lines=["isis password md5 swordfish"])
    net.start()
    net.converge()
    return first, second


def running(router, *options):
    return router.spate("show", "running-config", *options).stdout


def adjacency_changes(*routers):
    return [router.show("counters")["isis"]["adjacency_changes"] for router in routers]


def metric(router, address):
    return router.show(f"routes {address}")["routes"][0]["metric"]


@pytest.mark.quick
def test_reload_applies_the_difference_and_disturbs_nothing(net, engine):
    shape = row(net, engine, "kernel")
    first, second = shape.routers
    net.start()
    net.converge()
    wait_for_path(shape.source, shape.sink)
    before = adjacency_changes(first, second)
    with NumberedStream(shape.source, shape.sink, 4) as stream:
        stream.flows()
        first.ports[1].lines += ["isis metric 33", "isis hello-interval 2",
                                 "ip address 198.18.77.1/24"]
        first.lines += ["hostname renamed", "ip route 198.18.88.0/24 blackhole"]
        first.isis_lines += ["redistribute ipv4 static level-2", "lsp-refresh-interval 600"]
        assert "+ interface eth1: isis metric 33\n" in first.reload().stdout
        wait_for(lambda: metric(first, second.loopback(4)) == 43, "the new metric")
        for prefix in "198.18.77.0/24", "198.18.88.0/24":
            wait_for(lambda: second.gateways(prefix) == [first.ports[1].address(4)], prefix)
        wait_for(lambda: second.show("neighbors")["neighbors"][0]["hostname"] == "renamed",
                 "the name")

        first.ports[1].lines.remove("ip address 198.18.77.1/24")
        first.lines.clear()
        first.reload()
        for prefix in "198.18.77.0/24", "198.18.88.0/24":
            wait_for(lambda: not second.next_hops(prefix), f"{prefix} to go")
        stream.flows()
    assert not stream.lost
    assert adjacency_changes(first, second) == before
    assert first.spate("reload").stdout == "The file matches the running configuration.\n"


def test_changes_that_end_an_adjacency_can_be_undone(pair):
    first, second = pair
    for lines in ["interface eth0\n shutdown", "interface eth0\n isis passive",
                  "no interface eth0\nno interface lo\nno router isis CORE"]:
        first.config_path.write_text(first.config() + lines)
        first.spate("reload")
        wait_for(lambda: not first.next_hops(second.loopbacks[4]), f"the effect of {lines!r}")
        first.reload()
        wait_for(lambda: first.reaches(second.loopback(4)), f"the undoing of {lines!r}")


def test_a_dry_run_changes_nothing_and_sighup_applies(pair):
    first, second = pair
    before = running(first)
    first.ports[0].lines.append("isis metric 7")
    first.config_path.write_text(first.config())
    answer = json.loads(first.spate("reload", "--dry-run", "--json").stdout)
    assert answer["changes"] == [{"change": "add", "block": "interface eth0",
                                  "line": "isis metric 7", "needs_restart": False}]
    assert not answer["applied"] and running(first) == before
    first.daemons["spated"].send_signal(signal.SIGHUP)
    wait_for(lambda: metric(first, second.loopback(4)) == 17, "the new metric")


def test_a_wrong_file_changes_nothing(pair):
    first, second = pair
    before = running(first, "--show-keys")
    good = first.config() + "interface eth0\n isis metric 7\n"
    first.config_path.write_text(good + " isis metrc 8\nrouter ospf\n")
    result = first.spate("reload", check=False)
    end = good.count("\n")
    assert result.returncode == 2
    assert [line.split(": ")[0] for line in result.stderr.splitlines()] == [
        f"{first.config_path}:{end + 1}", f"{first.config_path}:{end + 2}"]
    first.daemons["spated"].send_signal(signal.SIGHUP)
    wait_for(lambda: first.log("spated").count("isis metric\"?") == 2, "the errors in the log")
    first.config_path.unlink()
    assert "No such file" in first.spate("reload", check=False).stderr
    assert running(first, "--show-keys") == before and metric(first, second.loopback(4)) == 20


def test_a_setting_that_needs_a_restart_is_named_and_waits(pair):
    first, second = pair
    first.dataplane_lines.append("engine xdp")
    first.ports[0].lines.append("isis metric 7")
    assert "+ dataplane: engine xdp  (needs a restart)\n" in first.reload().stdout
    wait_for(lambda: metric(first, second.loopback(4)) == 17, "the rest of the file")
    assert first.show("status")["engine"] == "kernel" and "xdp" not in running(first)
    assert "needs a restart" in first.spate("reload").stdout


def test_the_running_config_loads_again_with_its_keys_hidden(pair):
    first, _ = pair
    hidden = running(first)
    assert "md5 <hidden>" in hidden and "md5 swordfish" in running(first, "--show-keys")
    first.config_path.write_text(hidden)
    assert first.spate("reload").stdout == "The file matches the running configuration.\n"
    first.config_path.write_text(hidden + "log-level debug\n")
    first.spate("reload")
    assert "md5 swordfish" in running(first, "--show-keys")
    assert "swordfish" not in first.log("spated")

    first.stop()
    first.start(hidden)
    assert "md5 swordfish" in wait_for(lambda: running(first, "--show-keys"), "a restart")

    first.stop()
    (first.run_dir / "accepted.conf").unlink()
    first.start(hidden)
    assert first.daemons.pop("spated").wait(timeout=20) == 2
    assert "write the key itself" in first.log("spated")
