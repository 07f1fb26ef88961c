"""Seeded walks of edits, reloads and kills, each compared with a twin that has just started.

SPATE_WALKS, SPATE_WALK_STEPS and SPATE_SEED make them more, longer or different."""

import os
import random
import signal

import pytest
from harness import Network, wait_for
from harness.settings import restart, snapshot

FIRST = int(os.environ.get("SPATE_SEED", 1))
SEEDS = range(FIRST, FIRST + int(os.environ.get("SPATE_WALKS", 2)))
STEPS = int(os.environ.get("SPATE_WALK_STEPS", 10))
PORTS = 3
# Each setting has one of these lines, or none.
TOP = [["hostname one", "hostname two"], ["no ip forwarding"], ["no ipv6 forwarding"],
       ["ip route 198.19.1.0/24 198.18.0.2", "ip route 198.19.1.0/24 198.18.1.2"],
       ["ip route 198.19.2.0/24 198.19.1.1", "ip route 198.19.2.0/24 blackhole"],
       ["ipv6 route 2001:db8:f::/48 2001:db8:1::2", "ipv6 route 2001:db8:f::/48 reject"]]
DATAPLANE = [["hash-seed 5", "hash-seed 6"], ["punt-rate 5000"]]
INTERFACE = [["mtu 1400", "mtu 2000"], ["shutdown"],
             ["ip address 198.18.{}.1/24", "ip address 198.18.{}.1/25"],
             ["ip address 198.18.{}.7/24"],
             ["ipv6 address 2001:db8:{}::1/64", "ipv6 address 2001:db8:{}::1/112"]]


class Settings:
    def __init__(self, engine, dice):
        self.engine, self.dice = engine, dice
        self.choices = {(block, index): lines for block, settings in [
            ("top", TOP), ("dataplane", DATAPLANE), *((n, INTERFACE) for n in range(PORTS))]
            for index, lines in enumerate(settings)}
        self.lines = {key: self.choose(key) for key in self.choices}
        self.ports = set(range(PORTS))

    def choose(self, key):
        lines = self.choices[key]
        return self.dice.choice(lines + [""] * (3 if len(lines) == 1 else 1))

    def edit(self):
        for key in self.dice.sample(list(self.choices), 6):
            self.lines[key] = self.choose(key)
        if self.dice.random() < 0.3:
            self.ports ^= {self.dice.randrange(1, PORTS)}

    def block(self, name):
        return [line.format(name) for (block, _), line in self.lines.items() if block == name]

    def text(self):
        lines = [*self.block("top"), "dataplane", f"engine {self.engine}", *self.block("dataplane")]
        for number in sorted(self.ports):
            port = f"port af_packet veth{number}" if self.engine == "dpdk" else ""
            lines += [f"interface eth{number}", port, *self.block(number)]
        return "\n".join(lines) + "\n"


def build(net, engine):
    """A host that is not bare: it has an address and a route of the operator's."""
    router, far = net.router("r1", engine), net.host("far")
    for _ in range(PORTS + 1):
        net.link(router, far, families=())
    router.ip(f"address add 198.18.99.1/24 dev {router.ports[-1].device}")
    router.ip("route add 198.19.99.0/24 via 198.18.99.2")
    return router


@pytest.mark.parametrize("seed", SEEDS)
def test_a_walk_ends_where_a_fresh_start_does(net, engine, seed):
    dice = random.Random(f"{engine} {seed}")
    settings = Settings(engine, dice)
    router = build(net, engine)
    router.start(settings.text())
    wait_for(lambda: router.show("status")["forwarder"] == "running", "the router")
    for _ in range(STEPS):
        settings.edit()
        wrong = dice.random() < 0.2
        router.config_path.write_text(settings.text() + "isis metrc 8\n" * wrong)
        action = dice.choice(["reload", "reload", "interrupted", *router.daemons])
        print(action, "of a wrong file" * wrong, settings.text().split("\n"))
        if action == "reload":
            assert router.spate("reload", check=False).returncode == 2 * wrong
        elif action == "interrupted":
            router.daemons["spated"].send_signal(signal.SIGHUP)
            restart(router, "spated")
        else:
            endings = [signal.SIGKILL, signal.SIGTERM] + [signal.SIGUSR2] * (action == "spated")
            restart(router, action, how=dice.choice(endings))

    router.config_path.write_text(settings.text())
    if dice.random() < 0.5:
        router.spate("reload")
    else:
        restart(router, "spated")
    for name in sorted({row["daemon"] for row in router.show("status")["pending_changes"]}):
        restart(router, name)

    with Network() as other:
        twin = build(other, engine)
        twin.start(settings.text())

        def agree():
            assert snapshot(router) == snapshot(twin)
            return twin.show("status")["forwarder"] == "running"

        wait_for(agree, "the twins to agree")
        assert router.spate("reload").stdout == "The file matches the running configuration.\n"
        wait_for(agree, "a reload to change nothing")
        router.spate("verify")
