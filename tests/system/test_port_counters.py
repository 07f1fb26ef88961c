"""What a DPDK port's device counts, and how its queues share the frames."""

import signal
import socket

from harness import program, wait_for
from harness.dpdk_site import DpdkSite
from harness.node import run
from test_monitoring import fetch, samples
from test_port_reloads import counters

DATAGRAMS = 400


def send_flows(site, count):
    with site.hosts[-1].socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        for number in range(count):
            sender.sendto(b"spread", (site.hosts[0].address(4), 20000 + number))


def test_each_queue_counts_what_its_worker_took(net):
    site = DpdkSite(net, "af_packet")
    router = site.router
    router.dataplane_lines.append("workers 2")
    router.lines.append("metrics")
    site.port.lines.append("port queues 4")
    site.start()
    send_flows(site, DATAGRAMS)

    def settled():
        document = router.show("counters")
        queues = [row for row in document["queues"] if row["interface"] == "eth1"]
        assert sum(row["packets"] for row in queues) == document["ports"][1]["rx_packets"]
        assert document["ports"][1]["rx_packets"] >= DATAGRAMS
        for worker in document["workers"][:2]:
            assert worker["packets"] == sum(row["packets"] for row in document["queues"]
                                            if row["worker"] == worker["worker"])
        return queues

    queues = wait_for(settled, "the counters to add up")
    assert [(row["queue"], row["worker"]) for row in queues] == list(enumerate("0101"))
    assert all(row["packets"] > DATAGRAMS / 10 for row in queues)
    assert samples(router)['spate_port_queue_received_packets_total'
                           '{interface="eth1",queue="3",worker="1"}'] >= queues[3]["packets"]


def test_missed_frames_are_kept_when_the_port_is_opened_again(net):
    site = DpdkSite(net, "af_xdp")
    router = site.router
    site.port.lines.append("port rx-descriptors 64")
    site.start()
    router.daemons["spate-fwd"].send_signal(signal.SIGSTOP)
    send_flows(site, DATAGRAMS)
    router.daemons["spate-fwd"].send_signal(signal.SIGCONT)
    wait_for(lambda: counters(router, "eth1")["rx_missed"] >= DATAGRAMS - 128, "the losses")
    site.delete_device()
    site.wait_until_down("veth1")
    missed = counters(router, "eth1")["rx_missed"]
    assert DATAGRAMS - 128 <= missed <= DATAGRAMS
    site.create_device()
    site.wait_for_fast_path()
    assert counters(router, "eth1")["rx_missed"] == missed
    site.port.lines = ["port af_packet veth1"]
    router.reload()
    site.wait_for_fast_path()
    assert counters(router, "eth1")["rx_missed"] == missed


def test_tables_are_folded_for_a_terminal_and_not_for_a_pipe(net):
    router = DpdkSite(net, "af_packet").start().router
    for what, last_column in ("counters", "Buffers free"), ("interfaces", "Addresses"):
        titles = router.spate("show", what).stdout.splitlines()[0]
        assert len(titles) > 80 and last_column in titles
        command = f"stty cols 80; {program('spate')} --run-dir {router.run_dir} show {what}"
        shown = router.run("script", "-qec", command, "/dev/null", input="").stdout
        assert last_column in shown and max(map(len, shown.splitlines())) <= 80, shown


def test_a_drivers_statistics_come_on_request(net):
    site = DpdkSite(net, "vdev-af_packet")
    router = site.router
    router.lines.append("metrics")
    site.start()
    assert "spate_port_driver_statistic{" not in fetch(router)[1]
    assert not (router.run_dir / "forwarder.statistics").exists()

    def received():
        rows = router.show("counters eth1 --extended")["statistics"]
        return {row["name"]: row["value"] for row in rows}["rx_good_packets"]

    before = received()
    send_flows(site, 100)
    wait_for(lambda: before + 100 <= received() == counters(router, "eth1")["rx_packets"],
             "the driver to agree")
    assert "rx_good_packets" in router.spate("show", "counters", "--extended").stdout
    assert router.show("counters eth0 --extended")["statistics"] == []
    assert router.spate("show", "counters", "--extended", "eth0").stdout == "No port counters.\n"
    page = fetch(router, "GET /metrics?x=y&extended=1 HTTP/1.1")[1]
    assert 'spate_port_driver_statistic{interface="eth1",name="rx_good_packets"}' in page
    run("promtool", "check", "metrics", input=page)

    wrong = router.spate("show", "counters", "eth7", "--extended", check=False)
    assert wrong.returncode == 2 and "no port eth7" in wrong.stderr
    router.stop("spate-fwd")
    assert "not running" in router.spate("show", "counters", "--extended", check=False).stderr
    assert fetch(router, "GET /metrics?extended=1 HTTP/1.1")[0] == 200
