"""Builds that leave parts out, made where what those parts need cannot be found."""

import json
import os
import shutil
from pathlib import Path

import pytest
from harness import ROOT, wait_for
from harness.node import run
from harness.shapes import row, wait_for_path

pytestmark = [pytest.mark.timeout(900),
              pytest.mark.skipif(os.geteuid() != 0, reason="hiding files needs root")]
TOPOLOGY = ROOT / "deploy/topologies/europe.txt"
ABSENT = {"xdp": ["dpdk", "web"], "dpdk": ["bpf", "web"], "kernel": ["dpdk", "bpf", "web"]}
HIDE = """for each in $0; do
              if [ -d $each ]; then mount -t tmpfs none $each; else mount --bind /dev/null $each; fi
          done; exec "$@" """


def needed_by(part):
    if part == "dpdk":
        return [*run("pkg-config", "--path", "libdpdk", "libxdp").stdout.split(),
                "/usr/include/dpdk", "/usr/include/xdp"]
    names = {"bpf": ["clang", "bpftool"], "web": ["npm", "node"]}[part]
    folders = [*os.get_exec_path(), "/usr/sbin", *Path("/usr/lib/linux-tools").glob("*")]
    return {os.path.realpath(path) for name in names for folder in folders
            if (path := shutil.which(name, path=folder))}


def without(parts, *command, **options):
    hidden = " ".join(path for part in parts for path in needed_by(part))
    return run("unshare", "--mount", "sh", "-ec", HIDE, hidden, *command, timeout=800, **options)


@pytest.fixture(scope="module")
def installations(tmp_path_factory):
    """The prefix of each engine's smallest build. One folder builds them all, to save time."""
    folder = tmp_path_factory.mktemp("options")
    build = folder / "build"
    for engine, absent in ABSENT.items():
        choices = [f"-D{part}={'disabled' if part in absent else 'enabled'}"
                   for part in ABSENT["kernel"]]
        again = ["--reconfigure"] if build.exists() else []
        without(absent, "meson", "setup", *again, build, ROOT, "--prefix=/usr", "-Doptimization=0",
                "-Ddebug=false", "-Dtests=false", *choices)
        without(absent, "meson", "install", "-C", build, "--destdir", folder / engine)
    yield {engine: folder / engine / "usr" for engine in ABSENT}
    shutil.rmtree(folder)


def refusal(prefix, name, *words):
    result = run(prefix / "bin" / name, *words, check=False)
    return result.returncode, result.stderr


@pytest.mark.parametrize("part, need", [("dpdk", "libdpdk"), ("bpf", "clang"), ("web", "npm")])
def test_the_default_is_every_part_and_names_what_is_missing(tmp_path, part, need):
    result = without([part], "meson", "setup", tmp_path, ROOT, check=False)
    assert result.returncode != 0
    assert f"{need} is missing" in result.stdout and f"-D{part}=disabled" in result.stdout


def test_the_engine_that_is_left_forwards(net, engine, installations, monkeypatch):
    monkeypatch.setenv("SPATE_BUILD", str(installations[engine] / "bin"))
    shape = row(net, engine)
    [router] = shape.routers
    net.start()
    wait_for_path(shape.source, shape.sink)

    def forwards_as_configured():
        by_linux = router.forwarded_by_linux()
        assert shape.source.reaches(shape.sink.address(4))
        return (router.forwarded_by_linux() > by_linux) == (engine == "kernel")

    wait_for(forwards_as_configured, f"forwarding by {engine}")


def test_nothing_of_dpdk_is_installed_or_linked_without_it(engine, installations):
    prefix = installations[engine]
    expected = ["spate-fwd", "spate-fwd.8", "spate-fwd.service"] if engine == "dpdk" else []
    assert sorted(path.name for path in prefix.rglob("spate-fwd*")) == expected
    libraries = run("ldd", *(prefix / "bin").iterdir()).stdout
    assert ("librte_" in libraries) == ("libxdp" in libraries) == (engine == "dpdk")


@pytest.mark.parametrize("built, asked, part", [("xdp", "dpdk", "dpdk"), ("dpdk", "xdp", "bpf")])
def test_an_absent_engine_is_refused_wherever_it_is_asked_for(installations, tmp_path, built, asked,
                                                              part):
    config = tmp_path / "spate.conf"
    config.write_text(f"hostname r1\ndataplane\n engine {asked}\n")
    run_dir = ["--run-dir", tmp_path / "run"]
    for command, place in [
            (["spated", "-f", config, "--check"], f"{config}:3: "),
            (["spated", "-f", config, *run_dir], f"{config}:3: "),
            (["spate", "doctor", "-f", config], f"{config}:3: "),
            (["spate", *run_dir, "lab", "up", TOPOLOGY, "--engine", asked], ""),
            (["spate", *run_dir, "lab", "up", TOPOLOGY, "--engine", f"paris={asked}"], ""),
            *((["spate-bench", name], "")
              for name in {"dpdk": ["lookup", "update", "forward"], "xdp": ["xdp"]}[asked])]:
        status, said = refusal(installations[built], *command)
        assert status == 2 and f"{place}this Spate was built without" in said, command
        assert f"-D{part}=enabled" in said


def test_the_map_and_capture_say_that_they_are_absent(installations, tmp_path):
    prefix = installations["kernel"]
    status, said = refusal(prefix, "spate", "web", TOPOLOGY)
    assert status == 2 and "built without the web map" in said
    status, said = refusal(prefix, "spate", "--run-dir", tmp_path, "capture", "-w", "/dev/null")
    assert status == 1 and "built without the XDP program" in said


@pytest.mark.parametrize("built", ["xdp", "kernel"])
def test_a_lab_takes_the_fastest_engine_that_there_is(installations, tmp_path, built):
    (tmp_path / "pair.txt").write_text("a b 10\n")
    lab = [installations[built] / "bin/spate", "--run-dir", tmp_path / "run", "lab"]
    try:
        status = json.loads(run(*lab, "up", tmp_path / "pair.txt", "--no-wait", "--json").stdout)
    finally:
        run(*lab, "down", check=False)
    assert [router["engine"] for router in status["routers"]] == [built, built]
