"""What `meson install` gives, and the systemd units."""

import json
import os
import re
import shutil
import signal
import socket
from pathlib import Path

import pytest
from harness import program, wait_for
from harness.node import run
from harness.shapes import row, wait_for_path

BUILD = Path(program("spate")).parent
UNITS = ["spated", "spate-fwd"]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The root of the installation, and the prefix within it."""
    root = tmp_path_factory.mktemp("installed")
    run("meson", "install", "-C", BUILD, "--no-rebuild", "--destdir", root)
    [spated] = root.glob("**/bin/spated")
    return root, spated.parents[1]


def test_everything_is_installed_within_the_prefix(installed):
    root, prefix = installed
    assert all(prefix in path.parents for path in root.rglob("*") if path.is_file())
    assert sorted(path.name for path in (prefix / "bin").iterdir()) == [
        "spate", "spate-bench", "spate-fwd", "spated"]
    for name in "bash-completion/completions/spate", "doc/spate/examples/dpdk.conf":
        assert (prefix / "share" / name).is_file()


@pytest.mark.skipif(not shutil.which("man"), reason="man is not installed")
def test_manual_pages_have_no_warnings(installed):
    pages = list(installed[1].glob("share/man/*/*"))
    assert len(pages) == 5
    for page in pages:
        assert run("man", "--warnings", "-l", page).stderr == ""


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
@pytest.mark.parametrize("name", UNITS)
def test_systemd_finds_the_unit_valid_and_confined(installed, tmp_path, name):
    root, prefix = installed
    unit = tmp_path / f"{name}.service"
    unit.write_text(re.sub(r"(?m)^(Exec\w+=)", rf"\1{root}",
                           (prefix / "lib/systemd/system" / unit.name).read_text()))
    assert unit.name not in run("systemd-analyze", "verify", "--man=no", unit).stderr
    run("systemd-analyze", "security", "--offline=yes", "--threshold=40", unit)


def start_as_unit(router, name, notify_socket):
    """With the unit's capabilities and no others, as a user who is not root."""
    unit = (BUILD / "deploy" / f"{name}.service").read_text()
    names = re.search(r"AmbientCapabilities=(.*)", unit)[1].lower().split()
    capabilities = "-all," + ",".join(name.replace("cap_", "+") for name in names)
    binary = shutil.copy(program(name), router.folder)
    router.daemons[name] = router.spawn(
        "setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups", "--no-new-privs",
        f"--inh-caps={capabilities}", f"--ambient-caps={capabilities}",
        f"--bounding-set={capabilities}", binary, "-f", router.config_path, "--run-dir",
        router.run_dir, log=name,
        env={**os.environ, "NOTIFY_SOCKET": notify_socket.getsockname(), "WATCHDOG_USEC": "400000",
             "RUNTIME_DIRECTORY": str(router.run_dir)})


def assert_tables_are_read_only(process):
    """The forwarder writes only its place among the readers, and which neighbours it has used."""
    shared = re.findall(r"(?m)^(\w+)-(\w+) r(.)-s .*(?:SYSV|bpf-map)",
                        Path(f"/proc/{process}/maps").read_text())
    tables = [access for start, end, access in shared if int(end, 16) - int(start, 16) > 1 << 20]
    assert len(tables) >= 3 and set(tables) == {"-"}


def test_the_units_privileges_suffice_and_systemd_is_notified(net, engine):
    shape = row(net, engine)
    [router] = shape.routers
    router.config_path.write_text(router.config())
    router.run_dir.mkdir(mode=0o750)
    shutil.chown(router.run_dir, "nobody", "nogroup")

    def start(name):
        path = router.folder / "notify"
        path.unlink(missing_ok=True)
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
            systemd.bind(str(path))
            path.chmod(0o777)
            systemd.settimeout(30)
            start_as_unit(router, name, systemd)
            heard = []
            while b"READY=1" not in heard or heard.count(b"WATCHDOG=1") < 2:
                heard.append(systemd.recv(100))

    for name in UNITS if engine == "dpdk" else ["spated"]:
        start(name)
    wait_for_path(shape.source, shape.sink)
    assert router.stop("spated", signal.SIGUSR2) == 0
    start("spated")

    def forwards_as_configured():
        by_linux = router.forwarded_by_linux()
        assert shape.source.reaches(shape.sink.address(4))
        return (router.forwarded_by_linux() > by_linux) == (engine == "kernel")

    wait_for(forwards_as_configured, f"forwarding by {engine}")

    if engine == "dpdk":
        assert_tables_are_read_only(router.daemons["spate-fwd"].pid)
        port = router.ports.pop()
        router.reload()
        assert not router.ip(f"link show {port.name}", check=False)
        router.ports.append(port)
        router.reload()
        wait_for(forwards_as_configured, "a port that a reload has added")
    if engine == "xdp":
        assert all("tx_dropped" in port for port in router.show("counters")["ports"])

    def show_as(group):
        return run("setpriv", "--reuid=daemon", f"--regid={group}",
                   "--clear-groups", shutil.copy(program("spate"), router.folder), "--run-dir",
                   router.run_dir, "show", "status", "--json", check=False)

    assert json.loads(show_as("nogroup").stdout)["engine"] == engine
    assert "no permission" in show_as("daemon").stderr
