"""Keeps the two routers in step, and compares what they send."""

import re
import signal
import time
from collections import Counter
from dataclasses import dataclass

from ..node import Node, run
from ..programs import program
from ..waiting import holds, wait_for
from . import chance, multipath, peers, report
from .frames import flows
from .plan import FAMILIES, PORTS
from .queries import has_multipath, link_states
from .rig import Rig

NOTICE_SECONDS = 2  # what Spate promises for a change that Linux does not announce
UNPROMPTED_PATIENCE = 15  # no test of speed
UNPROMPTED_PAUSE = 0.2
UNANNOUNCED = re.compile(r"sysctl|/proc/sys|tables-legacy")

# What spated sets whenever it starts: see docs/routes.md.
SPATED_SETTINGS = [
    "sysctl -qw net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1",
    "sysctl -qw net.ipv4.nexthop_compat_mode=1",
    *(f"sysctl -qew net.ipv4.conf.{port}.promote_secondaries=1 "
      f"net.ipv4.conf.{port}.ignore_routes_with_linkdown=1 "
      f"net.ipv6.conf.{port}.ignore_routes_with_linkdown=1; ip link set {port} up"
      for port in PORTS)]


class Difference(Exception):
    """The twins disagree. Not an AssertionError, which wait_for() would take as "not yet"."""


@dataclass
class Outcome:
    """Frames are (port, bytes)."""

    out: list  # what Spate sent, which Linux did too or would on another equal-cost path
    fast: list  # the frames that Spate forwarded or dropped without Linux
    slow: list  # those that it left to Linux

    @property
    def fast_share(self):
        """Of the frames that arrived: one sent to a port that is down counts for neither path."""
        return len(self.fast) / (len(self.fast) + len(self.slow))


class Twins:
    """`linux` and `spate` are the routers' nodes. `lines` go into the dataplane block, and `seed`
    only into reports."""

    def __init__(self, net, engine, port_kind="af_xdp", lines=(), seed=None):
        number = len(net.routers)
        self.linux = net.add(Node, f"linux{number}")
        self.spate = net.router(f"spate{number}", engine, port_kind)
        self.rigs = [Rig(net, self.linux), Rig(net, self.spate)]
        self.title = f"engine {engine}" + ("" if seed is None else f", seed {seed}")
        self.history = []
        self.noticed_by = 0
        self.is_settled = False

        config = ["dataplane", f"engine {engine}", "punt-rate 1000000", *lines]
        for port in self.spate.ports:
            config += [f"interface {port.name}"]
            config += [f"port {port_kind} {port.device}"] if engine == "dpdk" else []
        self.spate.start("\n".join(config) + "\n")
        self.follow_spated()
        self.run("\n".join(line for port in PORTS.values() for line in port.commands()))
        self.history.clear()
        self.wait_until_fast()

    def run(self, command, check=True, announced=None):
        """Runs shell commands on both routers, and gives whether they succeeded.

        Unless the change is `announced`, Spate has NOTICE_SECONDS to follow it. By default that
        holds for sysctls and legacy iptables."""
        self.note(command)
        linux, spate = (rig.router.run("sh", "-ec", command, check=False) for rig in self.rigs)
        if linux.returncode != spate.returncode:
            raise self.difference(f"The last command gave {linux.returncode} {linux.stderr!r} on "
                                  f"Linux and {spate.returncode} {spate.stderr!r} on Spate.")
        assert not check or linux.returncode == 0, f"{command}: {linux.stderr}"
        if linux.returncode != 0:
            self.history[-1] += "  # failed"
        if announced is False or announced is None and UNANNOUNCED.search(command):
            self.noticed_by = time.monotonic() + NOTICE_SECONDS
        return linux.returncode == 0

    def set_carrier(self, port, carrier):
        self.note(f"# {port} {'gains' if carrier else 'loses'} carrier")
        for rig in self.rigs:
            rig.outside.ip(f"link set {port} {'up' if carrier else 'down'}")

    def restart(self, daemon="spated", how=signal.SIGKILL, meanwhile=None):
        """Restarts a daemon of Spate's, and does to Linux what that does to Spate's host.
        `meanwhile` is a command to run while the daemon is away."""
        self.settle()
        self.note(f"# {daemon} gets {how.name}")
        self.spate.stop(daemon, how)
        # The TAPs lose carrier with the forwarder, and so their nexthop objects and neighbours.
        flapping = self.rigs[0].running_ports() if daemon == "spate-fwd" else []
        for port in flapping:
            self.rigs[0].outside.ip(f"link set {port} down")
        if flapping:
            wait_for(lambda: not any(rig.running_ports() for rig in self.rigs), "no carrier")
        if meanwhile:
            self.run(meanwhile, check=False, announced=daemon == "spated" or None)
        self.note(f"# {daemon} starts")
        self.spate.start_daemon(daemon)
        for port in flapping:
            self.rigs[0].outside.ip(f"link set {port} up")
        if daemon == "spated":
            self.follow_spated()
        else:
            wait_for(lambda: self.spate.show("status")["forwarder"] == "running", "the forwarder")

    def send(self, frames):
        """Sends each (port, frame) to both routers. Raises Difference unless the same comes out."""
        frames = [(port, bytes(frame)) for port, frame in frames]
        self.settle()
        if time.monotonic() < self.noticed_by:
            try:
                return self.compare(frames)
            except Difference:
                holds(lambda: not self.spate.crashes(), "Spate", self.noticed_by - time.monotonic())
                self.verify()
        return self.compare(frames)

    def send_unprompted(self, make_frames):
        """Sends make_frames() until the twins agree. send() begins with "spate verify", which has
        Spate read Linux afresh; here it must notice the changes by itself."""
        self.wait(self.hosts_agree, "the same links and addresses on both")
        deadline = time.monotonic() + UNPROMPTED_PATIENCE
        while True:
            is_last = time.monotonic() > deadline
            try:
                return self.compare(make_frames())
            except Difference as difference:
                if is_last:
                    raise Difference(f"{difference}\nUnprompted, Spate had "
                                     f"{UNPROMPTED_PATIENCE} s to follow.") from None
            time.sleep(UNPROMPTED_PAUSE)

    def wait_until_fast(self, make_frames=None):
        """Sends make_frames() until all take the fast path; by default, flows of both families
        from each port to the next. The twins must agree meanwhile too."""
        def all_round():
            names = list(PORTS)
            return [frame for family in FAMILIES for into, out in zip(names, names[1:] + names)
                    for frame in flows(family, into, out, count=2)]

        def is_fast():
            outcome = self.send((make_frames or all_round)())
            assert not outcome.slow, f"left to Linux: {[port for port, _ in outcome.slow]}"
            return outcome.fast and outcome

        return self.wait(is_fast, "the fast path")

    def compare(self, frames):
        linux, spate = (rig.exchange(frames) for rig in self.rigs)
        sent_identities = set().union(*(chance.identities(frame) for _, frame in frames))

        def output(seen):
            return Counter((port, chance.without_chance(frame, sent_identities))
                           for port, frame in seen.out)

        expected, got = output(linux), output(spate)
        slow = Counter(frames) & Counter(spate.by_linux)
        fast = list(((Counter(frames) & Counter(linux.by_linux)) - slow).elements())
        causes = report.find_causes(frames, expected - got, got - expected)
        # When an error leaves by the neighbour that has just failed, Linux drops the rest of that
        # neighbour's queue unanswered. Which frames those are depends on the order of the punts.
        for frame, (only_linux, only_spate) in list(causes.items()):
            if frame in slow and [peers.is_host_unreachable(each)
                                  for _, each in only_linux + only_spate] == [True]:
                del causes[frame]
        if causes and multipath.has_seed() and has_multipath(self.linux):
            multipath.excuse(self.linux, causes,
                             lambda frame: output(self.rigs[0].exchange([frame])))
        if causes:
            raise self.difference(report.explain(frames, causes, slow))
        return Outcome(list(got.elements()), fast, list(slow.elements()))

    def note(self, event):
        self.history.append(event)
        self.is_settled = False

    def difference(self, text):
        return Difference("\n".join([f"The twins differ ({self.title}), after:",
                                     *(f"    {line}" for line in self.history), text]))

    def wait(self, condition, what):
        try:
            return wait_for(condition, what)
        except AssertionError as problem:
            raise self.difference(str(problem)) from None

    def follow_spated(self):
        self.linux.run("sh", "-ec", "\n".join(SPATED_SETTINGS))
        wait_for(lambda: all(row["state"] != "missing"
                             for row in self.spate.show("interfaces")["interfaces"]), "the ports")
        self.settle()

    def settle(self):
        """Waits until both kernels have finished with the changes, and Spate has read them."""
        if self.is_settled:
            return
        self.wait(self.hosts_agree, "the same links and addresses on both")
        self.verify()
        for rig in self.rigs:
            rig.exchange([])  # what a change released belongs to no frame
        self.is_settled = True

    def verify(self):
        result = run(program("spate"), "--run-dir", self.spate.run_dir, "verify", check=False)
        if result.returncode != 0:
            raise self.difference(f"spate verify says: {result.stdout}{result.stderr}")

    def hosts_agree(self):
        linux, spate = link_states(self.linux), link_states(self.spate)
        for name, state in linux.items():
            assert spate.get(name) == state, f"{name}: Linux {state}, Spate {spate.get(name)}"
        for port in self.spate.ports:
            assert spate[port.device]["mtu"] == spate[port.name]["mtu"], "DPDK has not followed"
        return True
