"""The daemons in trouble: a full run directory, a second copy, and a sudden death."""

import ctypes
import os
import signal
import subprocess
from pathlib import Path

import pytest
from harness import holds, program, wait_for
from harness.frr import live_lsps
from harness.node import run
from harness.shapes import row, wait_for_path

PIDFD_GETFD = 438


def fill(folder):
    with open(folder / "filler", "ab", buffering=0) as filler, pytest.raises(OSError) as refusal:
        for _ in range(10000):
            filler.write(bytes(4096))
    assert "No space" in str(refusal.value)


def is_fast(shape):
    router = shape.routers[0]
    before = router.forwarded_by_linux()
    return shape.source.reaches(shape.sink.address(4)) and router.forwarded_by_linux() == before


def start_fast(shape):
    shape.routers[0].start()
    wait_for(lambda: is_fast(shape), "the fast path")


def run_daemon(router, name, run_dir):
    return router.run(program(name), "-f", router.config_path, "--run-dir", run_dir, check=False,
                      timeout=20)


@pytest.fixture
def small_run_dir(net, fast_engine):
    """A router whose run directory is a small tmpfs of its own."""
    shape = row(net, fast_engine)
    folder = shape.routers[0].run_dir
    folder.mkdir()
    run("mount", "-t", "tmpfs", "-o", "size=1m", "tmpfs", folder)
    yield shape
    run("umount", "--lazy", folder)


def capture_one(shape):
    router = shape.routers[0]
    capture = router.spawn(program("spate"), "--run-dir", router.run_dir, "capture", "-c", 1, "-w",
                           router.folder / "one.pcap", "icmp", stderr=subprocess.PIPE, text=True)
    wait_for(lambda: is_fast(shape) and capture.poll() is not None, "the capture to end")
    return capture.returncode, capture.stderr.read()


def test_a_full_run_directory_stops_nothing_but_captures(small_run_dir):
    [router] = small_run_dir.routers
    start_fast(small_run_dir)
    fill(router.run_dir)

    assert router.show("counters")["forwarded"] > 0
    status, message = capture_one(small_run_dir)
    assert status == 1 and "No space left" in message and str(router.run_dir) in message
    for name in list(router.daemons):
        router.stop(name)
        router.start_daemon(name)
        wait_for(lambda: is_fast(small_run_dir) and router.show("counters").get("forwarded")
                 and router.spate("verify", check=False).returncode == 0, f"the new {name}")
        fill(router.run_dir)

    (router.run_dir / "filler").unlink()
    assert capture_one(small_run_dir)[0] == 0


def test_a_first_start_without_room_says_so(small_run_dir):
    """Each try has one page more, so every file in turn is the one that does not fit."""
    [router] = small_run_dir.routers
    router.config_path.write_text(router.config())
    name = "spate-fwd" if router.engine == "dpdk" else "spated"
    for pages in [0, 1, 2, 3, *([8] if name == "spate-fwd" else [])]:
        for leftover in router.run_dir.iterdir():
            leftover.unlink()
        fill(router.run_dir)
        os.truncate(router.run_dir / "filler", (1 << 20) - pages * 4096)
        result = run_daemon(router, name, router.run_dir)
        last = result.stderr.splitlines()[-1]
        assert result.returncode == 1 and "No space left" in last and str(router.run_dir) in last
        assert "as root" not in last


def test_a_second_daemon_in_the_namespace_is_refused(net, fast_engine):
    shape = row(net, fast_engine)
    [router] = shape.routers
    start_fast(shape)

    def hooks():
        return [link.get("xdp") for link in router.ip_json("link")]

    before = hooks()
    assert any(before)
    for name, first in router.daemons.items():
        if name == "spated":
            router.config_path.write_text("dataplane\n engine kernel\n")
        result = run_daemon(router, name, router.folder / "other")
        assert result.returncode == 1 and len(result.stderr.splitlines()) == 1
        assert f"{name} (process {first.pid}) is running in this network namespace" in result.stderr
    assert hooks() == before and is_fast(shape)

    router.stop()
    router.run_dir = router.folder / "other"
    start_fast(shape)


def test_another_user_cannot_keep_spated_from_starting(net):
    router = net.router("r1")
    router.spawn("setpriv", "--reuid=65534", "/usr/bin/python3", "-c", "import socket, time\n"
                 "name = socket.socket(socket.AF_UNIX); name.bind('\\0spate/spated')\n"
                 "name.listen(); time.sleep(120)")
    wait_for(lambda: "@spate/spated" in router.run("ss", "-xl").stdout, "the name to be taken")
    router.start()
    wait_for(lambda: router.show("status"), "the daemon")
    assert "Another user holds" in router.log("spated")


def share_status_file(process):
    """Keeps the forwarder's lock beyond its death, as a slow exit does."""
    number = next(int(link.name) for link in Path(f"/proc/{process.pid}/fd").iterdir()
                  if "forwarder.status" in os.readlink(link))
    with open(os.pidfd_open(process.pid)) as handle:
        return open(ctypes.CDLL(None).syscall(PIDFD_GETFD, handle.fileno(), number, 0))


def test_a_killed_forwarder_stays_dead(net):
    shape = row(net, "dpdk", "kernel")
    router, neighbor = shape.routers
    net.start()
    wait_for_path(shape.source, shape.sink)

    def overload():
        return router.show("status")["isis"]["overload"]

    wait_for(lambda: not overload(), "the bit to be clear")
    known = len(router.log("spated"))
    with share_status_file(router.daemons["spate-fwd"]):
        router.stop("spate-fwd", signal.SIGKILL)
        wait_for(overload, "the overload bit")
        holds(overload, "the overload bit", 1.5)
    assert live_lsps(neighbor)[2, "r1.00-00"][2]
    assert "spate-fwd is running" not in router.log("spated")[known:]

    router.start_daemon("spate-fwd")
    wait_for(lambda: not overload(), "the bit to clear")
    wait_for_path(shape.source, shape.sink)
