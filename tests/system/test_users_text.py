"""Whatever bytes a name holds, no output has one that a terminal would act on."""

import json
import os
import re
import shutil
import subprocess
import urllib.request

import pytest

from harness import program, wait_for
from harness.lab import sim
from harness.node import run

NASTY = "\x1b[2J\x07\x7f\x9b\u202e\"\\x41"
RAW = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e]")
SHOWS = ["status", "interfaces", "neighbors", "database detail", "routes", "bfd", "counters",
         "spf-log", "fast-reroute", "topology", "running-config", "running-config --show-keys"]


def clean(*command, **options):
    """Both outputs must be printable UTF-8, and JSON must be JSON."""
    done = subprocess.run(command, capture_output=True, timeout=60, **options)
    assert done.returncode >= 0
    assert not RAW.search((done.stdout + done.stderr).decode()), (command, done)
    if "--json" in command:
        json.loads(done.stdout)
    return done


def ask(router, *words):
    return clean("ip", "netns", "exec", router.namespace, program("spate"), "--run-dir",
                 router.run_dir, *words)


def configuration(router, hostname):
    port = router.ports[0]
    router.ip(f"link set {port.name} down")
    router.ip(f"link set {port.name} name e\x1b\x07\x7f")
    port.name = "e\x1b\x07\x7f"
    router.run("ip", "link", "add", os.fsdecode(b"other\xff\x1b"), "up", "type", "bridge")
    router.ip(f"link set {port.name} up")
    port.lines += [f"description {NASTY} {NASTY}", "isis bfd", f"isis bfd profile p{NASTY}",
                   f"isis password md5 k{NASTY}"]
    router.lines += [f"hostname {hostname}", "metrics",
                     "bfd", f" profile p{NASTY}", " exit", "exit",
                     f"key chain c{NASTY}", " key 1", f"  key-string s{NASTY}", " exit", "exit",
                     "interface gone\x1b", " ip router isis CORE", "exit"]
    return router.config().replace("CORE", f"t{NASTY}")


def test_a_router_whose_every_name_is_nasty(net, tmp_path):
    a, b = net.router("a"), net.router("b")
    net.link(a, b)
    a.config_path = a.folder / os.fsdecode(b"\x1b[31m\xff\n.conf")
    a.start(configuration(a, "a" + NASTY))
    b.start(configuration(b, "\x01" * 255))
    wait_for(lambda: a.ip(f"route show {b.loopback(4)}"), "a route")
    wait_for(lambda: len(a.show("topology")["links"]) == 2, "the link")

    for words in [f"show {what}" for what in SHOWS] + ["verify", "reload", "top --count 1"]:
        for form in [], ["--json"]:
            assert ask(a, *words.split(), *form).returncode == 0, words
    for form in [], ["--json"]:
        assert b"gone\\x1b" in ask(a, "doctor", *form).stdout.replace(b"\\\\", b"\\")
    assert a.show("status")["hostname"] == "a" + NASTY
    assert len(a.show("interfaces")["interfaces"]) == len(["lo", "e", "other", "gone"])
    (tmp_path / "export").write_bytes(ask(a, "show", "topology").stdout)
    assert sim(tmp_path / "export", "info")["links"] == 1

    with a.entered():
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        metrics = opener.open("http://127.0.0.1:9747/metrics", timeout=30).read().decode()
    assert 'hostname="a\\\\x1b[2J' in metrics and not RAW.search(metrics)

    a.config_path.write_bytes(ask(a, "show", "running-config", "--show-keys").stdout)
    assert json.loads(ask(a, "reload", "--dry-run", "--json").stdout)["changes"] == []
    a.config_path.write_text(f"hostname x{NASTY}\n")
    assert b"x\\x1b" in ask(a, "reload", "--dry-run").stdout
    a.config_path.write_text(f"{NASTY}\n")
    for form in [], ["--json"]:
        refusal = ask(a, "reload", *form)
        assert refusal.returncode == 2 and b".conf:1: " in refusal.stdout + refusal.stderr
    assert not RAW.search((a.folder / "spated.log").read_bytes().decode())
    if not shutil.which("promtool"):
        pytest.skip("promtool is not installed")
    run("promtool", "check", "metrics", input=metrics)


def test_a_host_whose_own_name_is_no_word(net):
    router = net.router("a")
    router.config_path.write_text("ip forwarding\n")
    rename = "import os, socket, sys; socket.sethostname(b'my host\\xff\\x1b'); " \
             "os.execv(sys.argv[1], sys.argv[1:])"
    router.spawn("unshare", "--uts", "/usr/bin/python3", "-c", rename, program("spated"), "-f",
                 router.config_path, "--run-dir", router.run_dir)
    assert wait_for(lambda: router.show("status"), "spated")["hostname"] == "my-host\\xff\\x1b"
    router.config_path.write_bytes(ask(router, "show", "running-config").stdout)
    assert json.loads(ask(router, "reload", "--dry-run", "--json").stdout)["changes"] == []


@pytest.mark.parametrize("content", [None, b"nonsense\x1b\n", b"\0\0\0", b"hostname a\n"])
def test_the_name_of_a_file(tmp_path, content):
    path = tmp_path / os.fsdecode(b"\x1b]0;x\x07\xc2\x9b\xff\n.conf")
    if content:
        path.write_bytes(content)
    for words in [["spate", "doctor", "-f", path], ["spate", "sim", path],
                  ["spated", "--check", "-f", path], ["spate-fwd", "--check", "-f", path]]:
        done = clean(program(words[0]), *words[1:])
        assert b"\\xff\\x0a.conf" in done.stdout + done.stderr or content == b"hostname a\n"
        if words[0] != "spate-fwd":
            clean(program(words[0]), *words[1:], "--json")
    for words in [["spated", path], ["spate", path], ["spate", "show", path],
                  ["spate", "help", path], ["spate", "--run-dir", path, "show", "status"]]:
        assert b"\\x1b]0;x" in clean(program(words[0]), *words[1:]).stderr, words
