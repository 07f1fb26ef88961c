"""The harness for guests."""

import os
import signal
import subprocess
import sys
from xml.etree import ElementTree

import pytest
import test_end_to_end
from harness import ROOT, wait_for
from harness.guest import Card, GuestFailed
from harness.guest.machine import obstacle

pytestmark = pytest.mark.timeout(1200)

TESTS = """
import os
import pytest
from harness import limit

pytestmark = pytest.mark.guest

def test_passes():
    assert os.uname().release.startswith("6.12.") and os.environ["SPATE_WORD"] == "given"
    open("written", "w").close()

def test_fails():
    print("its own output")
    assert 1 + 1 == 3

def test_lacks_a_program():
    pytest.skip("tshark is not installed")

def test_meets_a_limit():
    pytest.skip(limit("no such card"))

@pytest.mark.timeout(0.1)
def test_hangs():
    os.read(os.pipe()[0], 1)

def test_panics():
    with open("/proc/sysrq-trigger", "w") as trigger:
        trigger.write("c")

def test_follows_a_panic():
    assert not os.path.exists("written")
"""


def test_each_test_in_a_guest_is_reported_outside(tmp_path):
    if reason := obstacle():
        pytest.skip(reason)
    (tmp_path / "pytest.ini").write_text("[pytest]\nmarkers = guest\njunit_logging = all\n")
    (tmp_path / "conftest.py").write_text((ROOT / "tests/conftest.py").read_text())
    (tmp_path / "test_a.py").write_text(TESTS)
    (tmp_path / "test_b.py").write_text("def test_stays_outside(): open('outside', 'w').close()\n")
    result = subprocess.run([sys.executable, "-m", "pytest", "--junit-xml=report.xml"], text=True,
                            cwd=tmp_path, capture_output=True,
                            env={**os.environ, "PYTHONPATH": ROOT / "tests/system",
                                 "SPATE_NO_SKIPS": "1", "SPATE_WORD": "given"})
    assert result.returncode == 1, result.stdout + result.stderr
    cases = {case.get("name"): ElementTree.tostring(case, "unicode")
             for case in ElementTree.parse(tmp_path / "report.xml").iter("testcase")}
    for name, words in {"test_fails": ["<failure", "1 + 1", "its own output"],
                        "test_lacks_a_program": ["<failure", "SPATE_NO_SKIPS forbids"],
                        "test_meets_a_limit": ["<skipped", "no such card"],
                        "test_hangs": ["<failure", "Timeout", "0.4"],
                        "test_panics": ["<failure", "Kernel panic"]}.items():
        assert all(word in cases[name] for word in words), cases[name]
    assert "4 failed, 3 passed, 1 skipped" in result.stdout
    assert (tmp_path / "outside").exists() and not (tmp_path / "written").exists()


def test_a_guest_has_its_hardware_and_reports_its_end(net):
    first = Card("virtio", net.host("a"), queues=4, numa_node=1)
    second = Card("virtio-legacy", net.host("b"))
    third = Card("virtio", net.host("c"), beside=second)
    guest = net.guest([first, second, third], cpus=4, threads=2, numa=2)
    assert guest.read("/sys/devices/system/cpu/cpu3/topology/thread_siblings_list") == "2-3\n"
    assert guest.read(f"/sys/bus/pci/devices/{first.address}/numa_node") == "1\n"
    assert third.address in guest.listdir(
        f"/sys/bus/pci/devices/{second.address}/iommu_group/devices")

    guest.unplug(first)
    assert "eth0" not in guest.listdir("/sys/class/net")
    guest.replug(first)
    assert "rx-3" in guest.listdir("/sys/class/net/eth0/queues")
    for card in guest.cards:
        guest.add_address(card.port.prefixes[4], card.port.name)
        wait_for(lambda: card.host.reaches(card.port.address(4)), f"an answer by {card.id}")

    result = guest.sh("cat; echo err >&2; exit 3", input="in", check=False)
    assert (result.returncode, result.stdout, result.stderr) == (3, "in", "err\n")
    with pytest.raises(subprocess.TimeoutExpired):
        guest.run("sleep", 100, timeout=0.1)
    process = guest.spawn("sh", "-c", "echo begun; exec sleep 1000")
    wait_for(lambda: guest.log("sh") == "begun\n", "the log")
    process.terminate()
    assert process.wait() == -signal.SIGTERM
    with pytest.raises(GuestFailed, match="Kernel panic"):
        wait_for(lambda: guest.write("/proc/sysrq-trigger", "c"), "nothing")


@pytest.mark.guest
def test_isis_and_traffic_inside_a_guest(net, engine):
    test_end_to_end.test_ping_traceroute_and_tcp_cross_in_both_families(net, engine)
