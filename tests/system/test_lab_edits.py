"""What a user adds to a lab's routers, or changes in them by hand, and the time to converge."""

import datetime
import json
import os
import re
import signal
import subprocess
import time
from pathlib import Path

import pytest

from harness import wait_for
from harness.lab import Lab
from harness.release import release_build


@pytest.fixture
def lab():
    with Lab() as made:
        yield made


@pytest.fixture
def square(tmp_path):
    topology = tmp_path / "net"
    topology.write_text("a b 1\nb c 1\na d 2\nd c 2\n")
    return topology


def files(lab):
    return {name: Path(router["config"]) for name, router in lab.routers().items()}


def replace(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new, 1))


def metrics(lab):
    return [[end["metric"] for end in link["ends"]] for link in lab.status()["links"]]


def test_a_new_cost_changes_one_number_and_keeps_the_users_edits(lab, square, tmp_path):
    lab("up", square, "--engine", "kernel", "--frr", "b")
    a, b = files(lab)["a"], files(lab)["b"]
    replace(a, b" isis metric 1\n", b"\tisis met level-2  1 ! caf\xe9\r\nisis metric level-1 1\n")
    a.write_bytes(a.read_bytes() + b"! mine\nip route 192.0.2.0/24 blackhole")
    a.rename(tmp_path / "kept")
    a.symlink_to(tmp_path / "kept")
    a.chmod(0o600)
    b.write_text(b.read_text() + "route-map MINE permit 10\nexit\n")
    lab.run("b", "vtysh", "-c", "configure", "-c", "interface to-c", "-c", "isis metric 2")
    before = a.read_bytes(), b.read_bytes()

    lab("link", "a", "b", "cost", "7/8")
    lab.check_against_simulator(square, "--cost", "a,b,7/8", "--cost", "b,c,2/1")
    after = (before[0].replace(b"level-2  1", b"level-2  7").replace(b"level-1 1", b"level-1 7"),
             before[1].replace(b"isis metric 1", b"isis metric 8", 1))
    assert (a.read_bytes(), b.read_bytes()) == after
    assert a.is_symlink() and a.stat().st_mode & 0o777 == 0o600
    assert "blackhole 192.0.2.0/24" in lab.run("a", "ip", "route")

    # A finer cost scales every metric, those set by hand too.
    lab("link", "d", "c", "cost", "0.5")
    assert metrics(lab) == [[70, 80], [20, 10], [20, 20], [5, 5]]
    before = a.read_bytes(), b.read_bytes()
    for step in ("a stop", "a start", "b drain", "b undrain", "b stop", "b start"):
        lab("router", *step.split())
    assert (a.read_bytes(), b.read_bytes()) == before


def test_a_cost_is_set_whatever_the_file_says_or_else_nothing_changes(lab, square):
    lab("up", square, "--engine", "kernel")
    a, b = files(lab)["a"], files(lab)["b"]
    replace(a, b" isis metric 1\n", b"")
    b.write_text(b.read_text() + "int to-a\n no isis metric", encoding="utf-16")
    lab.change("link", "a", "b", "cost", 5)
    assert metrics(lab)[0] == [5, 5]

    good = b.read_text()
    b.write_text(good + "isis metrik 3\n")
    before = a.read_text(), b.read_text(), lab.status()
    line = len(before[1].splitlines())
    assert f"{b}:{line}: " in lab("link", "a", "b", "cost", 6, status=1).stderr
    assert f"{b}:{line}: " in lab("router", "b", "reload", status=1).stderr
    assert (a.read_text(), b.read_text(), lab.status()) == before

    # Only the running router can find that a key is missing, and by then its neighbour has changed.
    b.write_text(good + "interface to-c\n isis password md5 <hidden>\n")
    before = a.read_text(), b.read_text(), lab.status()
    assert 'reload of "b" failed' in lab("link", "a", "b", "cost", 6, status=1).stderr
    assert (a.read_text(), b.read_text(), lab.status()) == before


def test_wait_expects_what_was_changed_by_hand(lab, square):
    lab("up", square, "--engine", "kernel")
    replace(files(lab)["a"], b"isis metric 1", b"isis metric 9")
    lab.check_against_simulator(square)
    lab.run("a", "spate", "reload")
    lab.check_against_simulator(square, "--cost", "a,b,9/1")
    assert metrics(lab)[0] == [9, 1]

    # The time from the lab's own change would include the time that the user took.
    lab("link", "a", "b", "cost", 1)
    lab.run("d", "spate", "drain")
    told = json.loads(lab("wait", "--json").stdout)["convergence"]
    assert (told["seconds"], told["edited"]) == (None, ["d"])
    replace(files(lab)["b"], b"interface to-c\n", b"interface to-c\n shutdown\n")
    lab("router", "b", "reload")
    lab.check_against_simulator(square, "--drain", "d", "--cut", "b,c")

    # A frozen router holds up no command, and its file speaks for it.
    frozen = lab.routers()["a"]["pids"]["spated"]
    os.kill(frozen, signal.SIGSTOP)
    wait_for(lambda: ") T " in Path(f"/proc/{frozen}/stat").read_text(), "the signal")
    assert metrics(lab)[0] == [1, 1]
    assert "stopped by a signal" in lab("link", "a", "b", "cost", 2, status=1).stderr
    lab.change("router", "a", "stop")


LINES = """\
bfd
 profile fast
  detect-multiplier 7
 exit
exit
interface *
 isis bfd
 isis bfd profile fast
router isis CORE
 log-adjacency-changes
interface to-d
 description towards d
"""


def test_lines_for_one_router_or_all(lab, square, tmp_path):
    (tmp_path / "all").write_text(LINES)
    (tmp_path / "keys").write_text("key chain K\n key 1\n  key-string a=b\n")
    lab("up", square, "--engine", "kernel", "--frr", "d", "--config", tmp_path / "all",
        "--config", f"a={tmp_path}/keys", "--config-line", "b=key chain K",
        "--config-line", "b= key 1\n  key-string a=b",
        "--config-line", "a=interface to-b", "--config-line", "a= isis password key-chain K",
        "--config-line", "b=interface to-a\n isis password key-chain K",
        "--router-line", "c=lsp-mtu 1400", "--interface-line", "c=isis metric 6")
    running = {name: lab.run(name, "spate", "show", "running-config") for name in "abc"}
    running["d"] = lab.run("d", "vtysh", "-c", "show running-config")
    for text, names in {"detect-multiplier 7": "abcd", "log-adjacency-changes": "abcd",
                        "password key-chain": "ab", "towards d": "ac", "lsp-mtu": "c"}.items():
        assert [name for name in running if text in running[name]] == list(names), text
    assert metrics(lab) == [[1, 1], [1, 6], [2, 2], [2, 6]]
    wait_for(lambda: "Status: up" in lab.run("d", "vtysh", "-c", "show bfd peers"), "FRR's BFD")


def test_a_wrong_line_is_named_before_anything_is_built(lab, square, tmp_path):
    wrong = tmp_path / "wrong"
    wrong.write_text(LINES.replace(" isis bfd\n", " isis bdf\n"))
    for options, origin in [
        (["--config", wrong], f"{wrong}:7: "),
        (["--config", f"c={wrong}", "--frr", "c"], f"{wrong}:7: FRR does not know"),
        (["--interface-line", "d=isis password key-chain K"], "'isis password key-chain K': "),
        (["--config-line", "hostnam x"], "--config-line 'hostnam x': "),
        (["--router-line", "e=lsp-mtu 1400"], '"e"'),
        (["--config", tmp_path / "missing"], "missing"),
    ]:
        assert lab("up", square, *options, status=2).stderr.count(origin) == 1
        assert not os.path.exists(lab.run_dir)


def monitored_changes(output):
    stamps = re.findall(r"^\[(\S+)\].* proto isis", output, re.M)
    return [datetime.datetime.fromisoformat(stamp).timestamp() for stamp in stamps]


def test_the_time_is_that_of_the_last_route_change_whenever_it_is_asked_for(lab, square, tmp_path):
    up = json.loads(lab("up", square, "--engine", "kernel", "--json").stdout)
    assert len(up["convergence"]["routers"]) == 4

    def monitor(namespace, what, log):
        return subprocess.Popen(["chrt", "-f", "1", "ip", "-n", namespace, "-ts", "monitor", what],
                                stdout=log)

    def listeners(namespace):
        table = subprocess.check_output(["ip", "netns", "exec", namespace, "cat",
                                         "/proc/net/netlink"], text=True)
        return [line.split()[2] for line in table.splitlines()]

    routes, wires = tmp_path / "routes", tmp_path / "wires"
    with routes.open("a") as route_log, wires.open("a") as wire_log:
        monitors = {router["namespace"]: monitor(router["namespace"], "route", route_log)
                    for router in up["routers"]}
        monitors[up["wire_namespace"]] = monitor(up["wire_namespace"], "link", wire_log)
    try:
        for namespace, process in monitors.items():
            wait_for(lambda: str(process.pid) in listeners(namespace), "ip monitor")
        lab("link", "a", "b", "silent")
        wait_for(lambda: lab.next_hops(4).get(("b", "a")) == {"c"} and
                 time.time() > max(monitored_changes(routes.read_text())) + 1.5, "a late question")
        told = json.loads(lab("wait", "--json").stdout)["convergence"]
    finally:
        for process in monitors.values():
            process.terminate()
            process.wait()
    cut = datetime.datetime.fromisoformat(re.match(r"\[(\S+)\]", wires.read_text())[1]).timestamp()
    seen = max(monitored_changes(routes.read_text())) - cut
    print(f"the lab says {told['seconds']:.6f} s, and ip monitor {seen:.6f} s")
    assert told["seconds"] == pytest.approx(seen, abs=0.25)
    assert told["first_seconds"] > 2, "only the hold time of 4 s can notice"
    assert f"converged in {told['seconds']:.3f} s" in lab("wait").stdout
    assert lab.change("link", "a", "b", "silent")["route_changes"] == 0

    # Without its recorder, the lab admits that it does not know.
    (recorder,) = subprocess.check_output(["ip", "netns", "pids", up["wire_namespace"]]).split()
    lab("link", "a", "b", "up")
    os.kill(int(recorder), signal.SIGKILL)
    wait_for(lambda: not os.path.exists(f"/proc/{int(recorder)}/ns/net"), "the recorder's end")
    assert json.loads(lab("wait", "--json").stdout)["convergence"]["seconds"] is None


def test_a_lab_of_the_release_can_be_changed_and_ended(lab, tmp_path):
    topology = tmp_path / "net"
    topology.write_text("a b 1\na b 1\nb c 1.5\na c 4\nc d 1\nb d 9\n")

    def release(*words):
        return subprocess.check_output(
            [release_build() / "spate", "--run-dir", lab.run_dir, "lab", *words])

    def covers(new, old):
        if isinstance(old, dict):
            return all(covers(new[key], old[key]) for key in old)
        if isinstance(old, list):
            return len(new) == len(old) and all(map(covers, new, old))
        return new == old

    release("up", topology, "--engine", "kernel")
    release("link", "b", "d", "silent")
    assert covers(lab.status(), json.loads(release("status", "--json")))
    assert lab.change("link", "a", "b@2", "down")["route_changes"] > 0
    lab("link", "b", "d", "up")
    lab("link", "a", "c", "cost", 2)
    lab("router", "c", "drain")
    lab.check_against_simulator(topology, "--cost", "a,c,2", "--drain", "c")
    prefix = lab.status()["wire_namespace"].removesuffix("wires")
    lab("down")
    assert not list(Path("/run/netns").glob(f"{prefix}*"))
