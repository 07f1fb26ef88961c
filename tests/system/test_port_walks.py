"""Seeded walks in which ports change names, devices and kinds, amid reloads and kills. Each ends
with a comparison with a twin that has just started.

SPATE_WALKS, SPATE_WALK_STEPS and SPATE_SEED make them more, longer or different."""

import random
import signal
import time

import pytest
from harness import Network, wait_for
from harness.dpdk_site import PORT_LINES
from harness.settings import restart, snapshot
from test_applying_walks import SEEDS, STEPS
from test_dpdk_undo import sysctls

NAMES = ["north", "south", "east", "west"]
DEVICES = 3


class Ports:
    """Each device is under at most one name. Its subnet goes with it."""

    def __init__(self, dice):
        self.dice, self.blocks = dice, {}
        for number in range(DEVICES):
            self.place(NAMES[number], number)

    def place(self, name, number):
        choose = self.dice.choice
        kind = choose(list(PORT_LINES))
        self.blocks[name] = number, [
            PORT_LINES[kind].format(number=number, device=f"veth{number}"),
            choose(["", "", "port rx-descriptors 256"]), choose(["", "", "mtu 1400"]),
            choose(["", "port queues 2"]) if kind == "af_packet" else "",
            f"ip address 198.18.{number + 1}.2/24", f"ipv6 address 2001:db8:{number + 1}::2/64"]

    def edit(self):
        for name in self.dice.sample(NAMES, 2):
            old, _ = self.blocks.pop(name, (None, None))
            number = self.dice.choice([None, *range(DEVICES)])
            for other in [each for each, (held, _) in self.blocks.items() if held == number]:
                del self.blocks[other]
                if old is not None:
                    self.place(other, old)
            if number is not None:
                self.place(name, number)

    def text(self):
        lines = ["hostname walker", "dataplane", "engine dpdk"]
        for name in NAMES:
            # A name that has lost its port may keep its block.
            lines += [f"interface {name}", *self.blocks[name][1]] if name in self.blocks else [
                f"interface {name}"] * (name == NAMES[0])
        return "\n".join(lines) + "\n"


def build(net):
    router = net.router("r1", "dpdk")
    hosts = [net.host(f"h{number}") for number in range(DEVICES)]
    for number, host in enumerate(hosts):
        net.link(host, router)
        router.ip(f"link set veth{number} address 02:00:00:00:00:0{number}")
    return router, hosts


def state(router):
    links = {link["ifname"]: (link["address"], link["promiscuity"], link["gro_max_size"],
                              "xdp" in link, "LOWER_UP" in link["flags"])
             for link in router.ip_json("-d link")}
    counters = router.show("counters")
    return {**snapshot(router), "details": links,
            "muted": [sysctls(router, f"veth{number}") for number in range(DEVICES)],
            "devices": {row["interface"]: row for row in counters["devices"]},
            "buffers": {row["interface"]: row["buffers"] for row in counters["ports"]}}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_walk_of_ports_ends_where_a_fresh_start_does(net, seed):
    dice = random.Random(f"ports {seed}")
    ports = Ports(dice)
    router, hosts = build(net)
    router.start(ports.text())
    wait_for(lambda: router.show("status")["forwarder"] == "running", "the router")
    for _ in range(STEPS):
        ports.edit()
        router.config_path.write_text(ports.text())
        action = dice.choice(["reload", "reload", "interrupted", "interrupted", "restart"])
        victim = dice.choice(sorted(router.daemons))
        print(action, victim, ports.text().split("\n"))
        if action == "reload":
            router.spate("reload")
            continue
        if action == "interrupted":
            router.daemons["spated"].send_signal(signal.SIGHUP)
            time.sleep(dice.random() / 10)  # chooses the moment of the kill
        restart(router, victim)
    router.spate("reload")

    with Network() as other:
        twin, _ = build(other)
        twin.start(ports.text())

        def agree():
            assert state(router) == state(twin)
            return twin.show("status")["forwarder"] == "running"

        wait_for(agree, "the twins to agree")
    router.spate("verify")
    served = [hosts[number] for number, _ in ports.blocks.values()]
    for near, far in zip(served, served[1:]):
        def is_fast():
            before = router.forwarded_by_linux()
            return near.reaches(far.address(4)) and router.forwarded_by_linux() == before

        wait_for(is_fast, f"the fast path from {near.name} to {far.name}")
