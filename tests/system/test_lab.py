"""`spate lab` with real routers, judged by their kernels' routes and by traffic."""

import glob
import json
import os
import re
import signal
import subprocess
from pathlib import Path

import pytest

from harness import ROOT, program, public_data, wait_for
from harness.lab import EXAMPLES, Lab, sim, simulated, spate

EUROPE = EXAMPLES / "europe.txt"
# Decimal costs with a tie (A-B-C and A-C), a cost that differs by direction, and a parallel link.
AWKWARD = "A B 0.1\nB C 0.2\nA C 0.3\nC D 1.5\nD C 0.25\nB D 1.7\nD 'E\" 1\nD 'E\" 1\n"


@pytest.fixture
def lab():
    with Lab() as made:
        yield made


def ping_all(lab, source):
    for router in lab.routers().values():
        for address in router["host"].values():
            lab.ping(source, address)


def test_routes_equal_the_simulators_before_and_after_failures(lab, tmp_path):
    topology = tmp_path / "net"
    topology.write_text(AWKWARD)
    lab("up", topology, "--engine", "A=xdp", "--engine", "B=kernel", "--frr", "C")
    lab.check_against_simulator(topology)
    ping_all(lab, "A")

    lab("link", "A", "B", "down")
    lab.check_against_simulator(topology, "--cut", "A,B")
    lab("link", "B", "A", "up")
    lab("link", "C", "A", "cost", "0.125")
    cheaper = ["--link", "A,C,0.125"]
    lab.check_against_simulator(topology, *cheaper)
    lab("router", "D", "stop")
    lab.check_against_simulator(topology, *cheaper, "--down", "D")
    lab("router", "D", "start")
    lab.check_against_simulator(topology, *cheaper)
    ping_all(lab, "A")

    lab("link", "A", "C", "silent")
    assert lab.run("A", "cat", "/sys/class/net/to-C/carrier") == "1\n"
    lab.check_against_simulator(topology, *cheaper, "--cut", "A,C")
    ping_all(lab, "C")


def forwarded_by_linux(lab, router):
    ipv4 = [line.split() for line in lab.run(router, "cat", "/proc/net/snmp").splitlines()]
    ipv6 = dict(line.split() for line in lab.run(router, "cat", "/proc/net/snmp6").splitlines())
    return int(dict(zip(*ipv4[:2]))["ForwDatagrams"]) + int(ipv6["Ip6OutForwDatagrams"])


@pytest.mark.parametrize("engine", [["--engine", "xdp"], ["--port", "af_xdp"]], ids=" ".join)
def test_traffic_keeps_to_the_fast_path_on_a_link_that_started_cut(lab, tmp_path, engine):
    topology = tmp_path / "net"
    topology.write_text("A B 1\nB C 1\n")
    sim(topology, "--cut", "B,C", "--save", topology)
    lab("up", topology, *engine)
    assert "tentative" not in lab("exec", "A", "--host", "--", "ip", "address").stdout
    lab("link", "B", "C", "up")
    lab("wait")
    ping_all(lab, "A")
    for address in lab.routers()["C"]["host"].values():
        lab("exec", "A", "--host", "--", "ping", "-q", "-c100", "-i0.002", "-w10", address)
    # Only the first packets to each neighbour may wait for its address in Linux.
    assert max(forwarded_by_linux(lab, router) for router in "ABC") < 20


@pytest.mark.parametrize("name", ["matrix/ten.txt", "per-router/with-id", "zoo/Abilene.graphml"])
def test_other_formats_give_the_simulators_routes(lab, name):
    topology = public_data(f"topologies/{name}")
    lab("up", topology, "--engine", "kernel")
    lab.check_against_simulator(topology)


def test_a_router_exports_its_database_as_a_topology(lab, tmp_path):
    lab("up", EUROPE, "--engine", "kernel")
    export = tmp_path / "export"
    export.write_text(lab.run("paris", "spate", "show", "topology"))
    names = sim(EUROPE, "info")["names"]
    assert simulated(export, names) == simulated(EUROPE, names)
    assert sim(export, "info")["links"] == 8
    assert sim(export, "center")["total_cost"] == sim(EUROPE, "center")["total_cost"]


def test_half_frr_gives_the_same_routes_as_all_frr():
    topology = public_data("topologies/repetita/Abilene.graph")
    names = sim(topology, "info")["names"]
    seen = []
    for frr in (names, names[::2]):
        with Lab() as lab:
            lab("up", topology, "--engine", "kernel", *(f"--frr={name}" for name in frr))
            before = lab.all_kernel_routes()
            lab("link", "1_Chicago", "10_Indianapolis", "down")
            lab("wait")
            seen.append((before, lab.all_kernel_routes()))
    assert len(seen[0][0]) >= 4 * len(names) * (len(names) - 1)
    assert seen[0][0] != seen[0][1]
    assert seen[1] == seen[0]


def test_wait_outlasts_an_end_that_still_advertises_a_cut_link(lab, tmp_path):
    topology = tmp_path / "net"
    topology.write_text("A B 1\nB C 1\nA C 9\n")
    lab("up", topology, "--engine", "kernel", "--frr", "A",
        "--interface-line", "isis hello-multiplier 100")
    subnet = "198.18.0.8/30"
    assert lab.all_kernel_routes()["B", subnet] == {"to-A", "to-C"}

    slow = lab.routers()["A"]["pids"]["isisd"]
    os.kill(slow, signal.SIGSTOP)
    lab("link", "A", "C", "down")
    wait_for(lambda: lab.all_kernel_routes()["B", subnet] == {"to-A"}, "C's end to withdraw")
    assert subnet in lab("wait", "--timeout", 1, status=1).stderr
    os.kill(slow, signal.SIGCONT)
    lab("wait")
    assert not [route for route in lab.all_kernel_routes() if subnet in route]


def cpu_seconds(pids):
    fields = [Path(f"/proc/{pid}/stat").read_text().rsplit(")")[1].split() for pid in pids]
    return sum(int(own[11]) + int(own[12]) for own in fields) / os.sysconf("SC_CLK_TCK")


def private_mebibytes(pid):
    lines = Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("Pss:")) / 1024


def test_twenty_dpdk_routers_fit_on_two_cores(lab):
    cores = ",".join(map(str, sorted(os.sched_getaffinity(0))[:2]))
    subprocess.run(["taskset", "-c", cores, program("spate"), "--run-dir", lab.run_dir, "lab", "up",
                    EXAMPLES / "backbone.gml"], check=True)
    routers = lab.routers()
    assert [router["engine"] for router in routers.values()] == ["dpdk"] * 20
    ping_all(lab, "Lisbon")
    for name in routers:
        assert forwarded_by_linux(lab, name) <= 12

    pids = [pid for router in routers.values() for pid in router["pids"].values()]
    before = cpu_seconds(pids)
    seconds = 3
    athens = routers["Athens"]["host"]["ipv4"]
    lab("exec", "Lisbon", "--host", "--", "ping", "-c", seconds + 1, athens)
    cores_used = (cpu_seconds(pids) - before) / seconds
    memory = sum(map(private_mebibytes, pids)) / len(routers)
    print(f"twenty routers use {cores_used:.2f} cores, and {memory:.0f} MiB each")
    assert len(pids) == 40 and cores_used < 1 and memory < 100


def remains(run_dir, routers):
    """Whatever is left of a lab."""
    prefix = routers["london"]["namespace"].removesuffix("r1")
    processes = [pid for router in routers.values() for pid in router["pids"].values()
                 if os.path.exists(f"/proc/{pid}/ns/net")]
    return glob.glob(f"/run/netns/{prefix}*") + glob.glob(f"{run_dir}/lab") + processes


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_nothing_is_left_after_an_interrupted_start(lab, how):
    # With a password on one router this lab never converges, so the signal always comes in time.
    start = subprocess.Popen([program("spate"), "--run-dir", lab.run_dir, "lab", "up", EUROPE,
                              "--frr", "paris", "--interface-line", "london=isis password md5 x"])
    routers = wait_for(lambda: lab.routers()["vienna"]["pids"] and lab.routers(), "daemons")
    assert remains(lab.run_dir, routers)
    start.send_signal(how)
    assert start.wait() != 0
    if how == signal.SIGKILL:
        Path(lab.run_dir, "lab/state.json").write_text("{")
        assert "lab down" in lab("status", status=1).stderr
        lab("down")
    assert not remains(lab.run_dir, routers)


def test_mistakes_get_a_sentence_and_change_nothing(lab, tmp_path):
    wrong = tmp_path / "wrong"
    wrong.write_text("A B 1\nB C -4\n")
    assert f'{wrong}:2: the cost "-4" is negative' in lab("up", wrong, status=2).stderr
    assert '"paris"' in lab("up", EUROPE, "--frr", "pariss", status=2).stderr
    assert "isis metric" in lab("up", EUROPE, "--interface-line", "isis metrik 1", status=2).stderr
    assert "no lab is up" in lab("status", status=1).stderr
    assert not os.path.exists(lab.run_dir)

    lab("up", EUROPE, "--engine", "kernel")
    before = lab.status()
    assert "already up" in lab("up", EUROPE, status=1).stderr
    assert "no link" in lab("link", "london", "vienna", "down", status=2).stderr
    assert "do not fit" in lab("link", "london", "paris", "cost", "0.0000001", status=2).stderr
    assert "from 1 to" in lab("wait", "--timeout", 0, status=2).stderr
    assert "usage" in lab("wait", 5, status=2).stderr
    lab("exec", "london", "--", "sh", "-c", "exit 7", status=7)
    assert lab.status() == before

    os.kill(lab.routers()["paris"]["pids"]["spated"], signal.SIGKILL)
    wait_for(lambda: lab.routers()["paris"]["state"] == "failed", "the crash to show")
    lab("router", "paris", "start")
    lab.check_against_simulator(EUROPE)


def test_down_leaves_a_folder_that_is_not_a_labs(lab):
    own = Path(lab.run_dir, "lab/notes")
    own.mkdir(parents=True)
    assert str(own.parent) in lab("up", EUROPE, status=1).stderr
    assert json.loads(spate("--run-dir", lab.run_dir, "lab", "down", "--json").stdout) \
        == {"removed": False}
    assert own.exists()


def test_the_demo(lab, tmp_path):
    output = subprocess.run([ROOT / "deploy/demo"], stdout=subprocess.PIPE, text=True, check=True,
                            env=os.environ | {"TMPDIR": str(tmp_path)}).stdout
    assert re.findall(r"path  london > (\w+) > frankfurt > vienna", output) \
        == ["amsterdam"] * 2 + ["paris"] * 2
    assert output.count("5 of 5 answered") == output.count("Mbit/s") == 4
    assert re.findall(r"IPv(\d) +[\d,]+ +\d+ +\d+ +[\d.]+x +0\n", output) == ["4", "6"]
    assert "The lab is down." in output and not list(tmp_path.iterdir())
