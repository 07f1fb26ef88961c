"""`spate sim` and `spate lab`, as a user runs them."""

import itertools
import json
import os
import subprocess
import tempfile

import pytest

from .programs import ROOT, program

EXAMPLES = ROOT / "deploy/topologies"


def spate(*words, status=0):
    done = subprocess.run([program("spate"), *map(str, words)], capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done


def sim(*words):
    return json.loads(spate("sim", *words, "--json").stdout)


def simulated(topology, routers, *changes):
    return {(name, route["destination"]): set(route["next_hops"])
            for name in routers for route in sim(topology, "routes", name, *changes)["routes"]}


def ip(router, *words):
    return json.loads(subprocess.check_output(["ip", "-n", router["namespace"], "-j", *words]))


def write_topology(path, links, **routers):
    """In Spate's JSON. A link is "A B COST", or that and a dictionary of further members."""
    rows = []
    for link in links:
        words, more = (link, {}) if isinstance(link, str) else link
        near, far, cost = words.split()
        rows.append({"from": near, "to": far, "cost": int(cost), **more})
    names = sorted({row[end] for row in rows for end in ("from", "to")} | set(routers))
    path.write_text(json.dumps({
        "format": "spate-topology", "version": 1, "links": rows,
        "routers": [{"name": name, **routers.get(name, {})} for name in names]}))
    return path


class Lab:
    """A lab in a run directory of its own, which is down again when the block ends."""

    def __enter__(self):
        if os.geteuid() != 0:
            pytest.skip("a lab needs root")
        self.folder = tempfile.TemporaryDirectory(prefix="spate-lab-")
        self.run_dir = f"{self.folder.name}/run"
        return self

    def __exit__(self, *problem):
        self("down")
        self.folder.cleanup()

    def __call__(self, *words, status=0):
        return spate("--run-dir", self.run_dir, "lab", *words, status=status)

    def status(self):
        return json.loads(self("status", "--json").stdout)

    def change(self, *words):
        """Makes a change, waits, and gives the time that it took and the rest."""
        return json.loads(self(*words, "--wait", "--json").stdout)["convergence"]

    def routers(self):
        return {router["name"]: router for router in self.status()["routers"]}

    def run(self, router, *command):
        return self("exec", router, "--", *command).stdout

    def ping(self, router, address):
        self("exec", router, "--host", "--", "ping", "-c1", "-w5", address)

    def kernel_hops(self):
        """{(router, destination): next hops} for what IS-IS has installed, but for the routers'
        own subnets, which Linux routes itself. IPv6's default route is "::/0"."""
        found = {}
        for (name, router), family in itertools.product(self.routers().items(), ("-4", "-6")):
            routes = ip(router, family, "route")
            own = {route["dst"] for route in routes
                   if route.get("protocol") == "kernel" and "linkdown" not in route["flags"]}
            for route in routes:
                if route.get("protocol") == "isis" and route["dst"] not in own:
                    to = "::/0" if (family, route["dst"]) == ("-6", "default") else route["dst"]
                    found[name, to] = route.get("nexthops", [route])
        return found

    def all_kernel_routes(self):
        """The same with a set of interfaces for each."""
        return {key: {hop["dev"] for hop in hops} for key, hops in self.kernel_hops().items()}

    def next_hops(self, family, default=False):
        """{(router, router): set of neighbours}, from the routes to the loopbacks. With `default`,
        a loopback that has no route of its own gets the default route's."""
        routers = self.routers()
        owners = {address["local"]: name for name, router in routers.items()
                  for link in ip(router, "address") for address in link["addr_info"]}
        routes = self.kernel_hops()
        found = {}
        for name, to in itertools.permutations(routers, 2):
            fallback = routes.get((name, "default" if family == 4 else "::/0")) if default else None
            hops = routes.get((name, routers[to]["loopback"][f"ipv{family}"]), fallback)
            if hops:
                found[name, to] = {owners[hop["gateway"]] for hop in hops}
        return found

    def check_against_simulator(self, topology, *changes):
        self("wait")
        running = [name for name, router in self.routers().items() if router["state"] == "running"]
        expected = simulated(topology, running, *changes)
        assert self.next_hops(4, default=True) == expected
        assert self.next_hops(6, default=True) == expected
