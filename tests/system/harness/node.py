"""A namespace, and what can be run in it."""

import contextlib
import ctypes
import json
import os
import signal
import socket
import subprocess

from .waiting import scaled, wait_for

CLONE_NEWNET = 0x40000000
ETH_P_ALL = 3
libc = ctypes.CDLL(None, use_errno=True)


def run(*command, check=True, timeout=60, **options):
    result = subprocess.run([str(word) for word in command], capture_output=True, text=True,
                            timeout=scaled(timeout), **options)
    assert not check or result.returncode == 0, f"{command}: {result.stdout}{result.stderr}"
    return result


def enter(namespace_file):
    if libc.setns(namespace_file.fileno(), CLONE_NEWNET) != 0:
        raise OSError(ctypes.get_errno(), "setns")


def end(process, how=signal.SIGKILL):
    """Ends a process that spawn() started, and gives its exit status."""
    if process.poll() is None:
        process.send_signal(how)
    return process.wait(timeout=scaled(20))


class Node:
    def __init__(self, name, namespace, folder):
        self.name = name
        self.namespace = namespace
        self.folder = folder
        self.ports = []
        self.processes = []
        folder.mkdir()
        self.create()

    def create(self):
        run("ip", "netns", "add", self.namespace)
        self.set_defaults()

    def set_defaults(self):
        self.sysctl("net/ipv6/conf/default/accept_dad", 0)
        self.sysctl("net/ipv6/conf/all/accept_dad", 0)
        for scope in "all", "default":  # else inherited from the machine, and a cause to divert
            self.sysctl(f"net/ipv4/conf/{scope}/rp_filter", 0)
        self.sysctl("net/ipv4/icmp_ratelimit", 0)
        self.sysctl("net/ipv6/icmp/ratelimit", 0)
        self.ip("link set lo up")

    def run(self, *command, **options):
        return run("ip", "netns", "exec", self.namespace, *command, **options)

    def spawn(self, *command, log=None, **options):
        """Starts a process that ends with the test. Its output is added to LOG.log."""
        words = [str(word) for word in command]
        with open(self.folder / f"{log or os.path.basename(words[0])}.log", "ab") as output:
            streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
            process = subprocess.Popen(["ip", "netns", "exec", self.namespace, *words],
                                       **{**streams, **options})
        self.processes.append(process)
        return process

    def log(self, name):
        return (self.folder / f"{name}.log").read_text(errors="replace")

    def ip(self, line, check=True):
        # "ip -n" would wait for the kernel to remount /sys.
        with self.entered():
            return run("ip", *line.split(), check=check).stdout

    def ip_json(self, line):
        return json.loads(self.ip("-j " + line) or "[]")

    def add_address(self, address, device):
        """Linux makes an IPv6 address usable a little later, from a work queue."""
        self.ip(f"address add {address} dev {device}")
        if ":" in address:
            local = f"-6 route show table local {address.partition('/')[0]}"
            wait_for(lambda: self.ip(local), f"{address} to be usable on {self.name}")

    @contextlib.contextmanager
    def entered(self):
        """Sockets made and /proc/sys/net files opened in this block belong to the namespace."""
        with open("/proc/thread-self/ns/net") as home, open(f"/run/netns/{self.namespace}") as ours:
            enter(ours)
            try:
                yield
            finally:
                enter(home)

    def sysctl(self, path, value):
        with self.entered(), open(f"/proc/sys/{path}", "w") as setting:
            setting.write(str(value))

    def socket(self, *arguments):
        with self.entered():
            return socket.socket(*arguments)

    def raw_socket(self, device):
        """Sends and receives whole frames."""
        raw = self.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        raw.bind((device, ETH_P_ALL))
        return raw

    def address(self, family):
        """The first port's address."""
        return self.ports[0].address(family)

    def reaches(self, address):
        return self.run("ping", "-c1", "-W0.3", address, check=False).returncode == 0

    def paths(self, prefix, protocol):
        family = "-6" if ":" in prefix else "-4"
        routes = self.ip_json(f"{family} route show exact {prefix} proto {protocol}")
        return [path for route in routes for path in route.get("nexthops", [route])]

    def next_hops(self, prefix, protocol="isis"):
        """The interfaces that the kernel's route uses, sorted; empty if it has no such route."""
        return sorted(path["dev"] for path in self.paths(prefix, protocol) if "dev" in path)

    def gateways(self, prefix, protocol="isis"):
        """Likewise its gateways, of either family. A path without one gives an empty string."""
        return sorted(path.get("gateway") or path.get("via", {}).get("host", "")
                      for path in self.paths(prefix, protocol))

    def counters(self):
        return json.loads(self.run("nstat", "-aszj").stdout)["kernel"]

    def forwarded_by_linux(self):
        counters = self.counters()
        return counters["IpForwDatagrams"] + counters["Ip6OutForwDatagrams"]

    def bypasses_linux(self, source, sink):
        """Whether pings of both families cross this node, and Linux forwards none of them."""
        before = self.forwarded_by_linux()
        reached = all(source.reaches(sink.address(family)) for family in (4, 6))
        return reached and self.forwarded_by_linux() == before

    def attach(self, port):
        """Readies a new veth end."""
        self.ports.append(port)

    def start(self):
        """A plain node runs nothing."""

    def close(self):
        for process in self.processes:
            end(process)
        run("ip", "netns", "delete", self.namespace)


class Host(Node):
    """Its default routes lead to the first router on its first link."""

    def attach(self, port):
        super().attach(port)
        for prefix in port.prefixes.values():
            self.add_address(prefix, port.name)
        routers = [peer for peer in port.link.ports if not isinstance(peer.node, Host)]
        if routers and len(self.ports) == 1:
            for family in port.prefixes:
                self.ip(f"-{family} route add default via {routers[0].address(family)}")
