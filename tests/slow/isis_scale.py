#!/usr/bin/python3
"""Measures IS-IS on large databases and with many neighbours. Run it as root after building.

database   A scripted neighbour floods a network to one router. A Spate router is then connected
           to that one, and learns the same network from it.
hub        One router, held to one core, with a Spate router on each of its links.
parallel   Two routers with many links between them: the CPU that one takes as they come up,
           one after another.
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "system"))

from convergence import NEIGHBOR, Trial, cpu_seconds, megabytes  # noqa: E402
from harness import Network, wait_for  # noqa: E402
from harness.injector import Injector  # noqa: E402

LIMIT = 300


def route_count(router):
    statistics = Path(f"/proc/{router.daemons['spated'].pid}/net/fib_triestat").read_text()
    return int(statistics.split("Prefixes:")[1].split()[0])


def learn(router, link, size):
    wanted = route_count(router) + size
    link.up()
    start = time.perf_counter()
    while route_count(router) < wanted:
        if time.perf_counter() - start > LIMIT:
            sys.exit(f"The database was not routed after {LIMIT} s.")
        time.sleep(size / 1e6)
    seconds = time.perf_counter() - start
    return f"{seconds:.3f} s, {megabytes(router.daemons['spated'].pid):.1f} MB"


def database(engine, size):
    name = "FRR" if engine == "frr" else "Spate"
    with Network() as net:
        first, host = net.router("first", engine), net.host("neighbor")
        feed = net.link(first, host, families=(4,))
        feed[first].lines.append("no isis passive")
        second = net.router("second")
        link = net.link(first, second, families=(4,), bridged=True)
        link.down()
        net.start()
        with Injector(feed[host], NEIGHBOR) as injector:
            wait_for(injector.up.is_set, "the adjacency")
            load = Trial(first, injector, size).load(LIMIT)
            print(f"{size} routers to {name}, from the script:",
                  "{load_seconds:.3f} s, {all_daemons_mb:.1f} MB".format(**load),
                  "({idle_mb:.1f} to {loaded_mb:.1f} in the IS-IS process)".format(**load))
            print(f"{size} routers to Spate, from {name}:", learn(second, link, size))


def hub(size, seconds):
    with Network() as net:
        center = net.router("hub")
        for number in range(size):
            net.link(center, net.router(f"spoke{number}"), families=(4,))
        center.start()
        pid = center.daemons["spated"].pid
        os.sched_setaffinity(pid, {min(os.sched_getaffinity(0))})
        for spoke in net.routers[1:]:
            spoke.start()
        wait_for(lambda: len(center.neighbors_up()) == size, "every adjacency", LIMIT)
        net.converge(families=(4,))

        used = cpu_seconds(pid)
        time.sleep(seconds)
        share = (cpu_seconds(pid) - used) / seconds
        changes = center.show("counters")["isis"]["adjacency_changes"]
        up = len(center.neighbors_up())
        print(f"{up} adjacencies up, {(changes - up) // 2} lost since the start:",
              f"{used:.2f} s of CPU to converge, then {share:.1%} of a core,",
              f"{megabytes(pid):.1f} MB")
        if changes != size:
            sys.exit("Not every adjacency stayed up.")


def parallel(size):
    with Network() as net:
        router, peer = net.router("router"), net.router("peer")
        router.run("ip", "-batch", "-", input="".join(
            f"link add p{link} type veth peer name p{link} netns {peer.namespace}\n"
            for link in range(size)))
        for each in router, peer:
            each.sysctl("net/ipv6/conf/all/disable_ipv6", 1)
            for link in range(size):
                each.lines += [f"interface p{link}", "ip router isis CORE",
                               "isis network point-to-point", "isis hello-interval 60", "exit"]
        router.start(), peer.start()
        schedule = Path(f"/proc/{router.daemons['spated'].pid}/schedstat")

        def used():
            return int(schedule.read_text().split()[0]) / 1e9

        def await_changes(rounds):
            wait_for(lambda: router.show("counters")["isis"]["adjacency_changes"] >= rounds * size,
                     "every adjacency to change", LIMIT)

        await_changes(1)
        peer.run("ip", "-batch", "-",
                 input="".join(f"link set p{link} down\n" for link in range(size)))
        await_changes(2)
        time.sleep(3)  # for Linux to announce every lost carrier
        before = used()
        with subprocess.Popen(["ip", "-n", peer.namespace, "-batch", "-"], text=True, bufsize=1,
                              stdin=subprocess.PIPE) as ip:
            for link in range(size):
                print(f"link set p{link} up", file=ip.stdin)
                time.sleep(0.005)
        await_changes(3)
        print(f"{size} adjacencies came up in {used() - before:.3f} s of CPU")


def main():
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    commands = parser.add_subparsers(dest="command", required=True)
    sizes = commands.add_parser("database")
    sizes.add_argument("routers", type=int, nargs="*", default=[10000, 30000, 100000])
    sizes.add_argument("--frr", action="store_true", help="flood to FRR instead")
    star = commands.add_parser("hub")
    star.add_argument("--spokes", type=int, default=250, choices=range(1, 254), metavar="1..253")
    star.add_argument("--seconds", type=float, default=15, help="to watch it once converged")
    links = commands.add_parser("parallel")
    links.add_argument("links", type=int, nargs="*", default=[100, 1000])
    options = parser.parse_args()
    if os.geteuid() != 0:
        sys.exit("Network namespaces need root.")
    if options.command == "hub":
        hub(options.spokes, options.seconds)
    elif options.command == "parallel":
        for size in options.links:
            parallel(size)
    elif all(10 <= size <= 100000 for size in options.routers):
        for size in options.routers:
            database("frr" if options.frr else "kernel", size)
    else:
        parser.error("a database has 10 to 100000 routers")


if __name__ == "__main__":
    main()
