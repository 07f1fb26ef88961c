"""A host whose default hugepages are of 1 GiB, as many of DPDK's are."""

from harness import wait_for
from harness.guest import Card

POOL = "/sys/kernel/mm/hugepages/hugepages-{}kB/{}_hugepages"


def test_the_fib_grows_onto_pages_of_its_own_size(net):
    guest = net.guest([Card("virtio", net.host("left"))], "dpdk", port_kind="af_packet",
                      memory=4096, hugepages=1,
                      kernel_arguments="default_hugepagesz=1G hugepages=1")
    guest.write(POOL.format(2048, "nr"), 64)
    guest.dataplane_lines.append("hugepages off")
    net.start()
    guest.run("ip", "-batch", "-", input="".join(
        f"route add blackhole {20 + n // 2048}.{n // 8 % 256}.{n % 8 * 32 + 1}.1/32\n"
        for n in range(20000)))
    wait_for(lambda: guest.spate("verify", check=False).returncode == 0, "every route in the FIB")
    assert "cannot" not in guest.log("spated")
    assert int(guest.read(POOL.format(2048, "free"))) < 64
    assert int(guest.read(POOL.format(1048576, "free"))) == 1
