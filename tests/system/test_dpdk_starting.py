"""Whatever keeps spate-fwd from starting gets one sentence, with the cause and the fix."""

import re

import pytest
from harness import limit, program, wait_for


@pytest.fixture
def router(net):
    router = net.router("r1", "dpdk")
    net.link(net.host("host"), router)
    return router


def refusal(router, *before, status=1):
    router.config_path.write_text(router.config())
    result = router.run(*before, program("spate-fwd"), "-f", router.config_path, "--run-dir",
                        router.run_dir, check=False)
    assert (result.returncode, len(result.stderr.splitlines())) == (status, 1), result.stderr
    return result.stderr


@pytest.mark.parametrize("settings, port_lines, sentence", [
    (["cpus 1000"], [], r'CPU 1000 does not exist.*choose "cpus" from 0'),
    (["hugepages on", "memory 1000000"], [], r"too few hugepages.*add \d+ pages.*nr_hugepages"),
    (["memory 16"], [], r'no memory for \d+ buffers.*raise "memory"'),
    ([], ["port af_packet missing0"], r"eth0: there is no device missing0.*ip link"),
    ([], ["port af_xdp lo"], r"lo is not an Ethernet device"),
    ([], ["port pci 0000:fe:1f.7"], r"there is no PCI device 0000:fe:1f.7.*spate card list"),
    ([], ["port vdev net_nonesuch0"], r"no Ethernet device in net_nonesuch0.*check the port line"),
    ([], ["port queues 4"], r'veth0 has 1 usable queue, not 4; lower "port queues"'),
    ([], ["port vdev net_af_packet0,iface=veth0", "port queues 4"], r"has 1 receive queue, not 4"),
    ([], ["port rx-descriptors 1000"], r'power of two, not 1000; change "port rx-descriptors"'),
    ([], ["mtu 9000"], r"an MTU of 9000 is more than.*af_xdp.*use 3400 or less"),
])
def test_an_impossible_setting(router, settings, port_lines, sentence):
    router.dataplane_lines += settings
    router.ports[0].lines += port_lines
    assert re.search(sentence, refusal(router))
    assert not router.ip("link show eth0", check=False)


def test_queues_that_would_go_unserved(router):
    if router.run("ethtool", "-L", "veth0", "rx", "2", check=False).returncode != 0:
        pytest.skip(limit("this kernel's veth has one queue"))
    router.run(*re.search(r'run "(.*)"', refusal(router))[1].split())
    router.start()
    wait_for(lambda: "ready" in router.log("spate-fwd"), "the fix to work")


def test_a_name_that_is_taken(router):
    router.ip("link add eth0 type bridge")
    assert "eth0 exists and is not a TAP" in refusal(router)


def test_a_missing_privilege(router):
    assert "CAP_NET_ADMIN" in refusal(router, "setpriv", "--bounding-set=-net_admin")


def test_another_engine(router):
    router.engine = "kernel"
    assert 'put "engine dpdk"' in refusal(router, status=2)


def test_a_second_forwarder(router):
    router.start()
    wait_for(lambda: "ready" in router.log("spate-fwd"), "the first forwarder")
    assert f"process {router.daemons['spate-fwd'].pid}" in refusal(router)
