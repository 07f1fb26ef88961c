"""Random ports, addresses and prefixes, so few that changes meet each other and the traffic."""

import random
from ipaddress import ip_address, ip_network

from .plan import FAMILIES, GATEWAY, PORTS, SILENT, PortPlan

STATIONS = (GATEWAY, 3, 4)
UNROUTED = PortPlan(4)
# Each port's second subnet, which it has only after a change.
SPARE = {name: PortPlan(port.number + 10) for name, port in PORTS.items()}
EVERYTHING = {4: ("0.0.0.0/0", "198.18.0.0/15"), 6: ("::/0", "2001:db8::/32")}
# On either side of the FIB's strides.
LENGTHS = {4: (18, 20, 24, 24, 25, 30, 32), 6: (40, 44, 48, 64, 64, 65, 120, 128)}


def remote_hosts(family):
    return [port.remote(family)[place] for port in (*PORTS.values(), UNROUTED)
            for place in (0x105, 0x185, 0x1205)]


def attached_hosts(family):
    return ([port.address(family, host) for port in PORTS.values() for host in (*STATIONS, SILENT)]
            + [port.address(family, GATEWAY) for port in SPARE.values()])


HOSTS = {family: remote_hosts(family) + attached_hosts(family) for family in FAMILIES}


class Dice(random.Random):
    def __init__(self, seed):
        super().__init__(seed)
        self.serial = 0
        self.prefixes = {family: [] for family in FAMILIES}

    def chance(self, percent):
        return self.randrange(100) < percent

    def maybe(self, percent, text):
        return f" {text}" if self.chance(percent) else ""

    def pick(self, *options):
        return self.choice(options)

    def number(self):
        """A new one each time, for a name or a priority."""
        self.serial += 1
        return self.serial

    def family(self):
        return self.choice(FAMILIES)

    def port(self):
        return self.choice(list(PORTS.values()))

    def prefix(self, family):
        """Often one that was given before."""
        known = self.prefixes[family]
        if known and self.chance(60):
            return self.choice(known[-4:])
        if self.chance(12):
            known.append(ip_network(self.choice(EVERYTHING[family])))
        else:
            known.append(ip_network((self.choice(HOSTS[family]), self.choice(LENGTHS[family])),
                                    strict=False))
        return known[-1]

    def source_prefix(self, family):
        return self.port().remote(family)

    def station(self, port, family):
        if family == 6 and self.chance(20):
            return ip_address(f"fe80::{self.choice(STATIONS)}")
        return (SPARE[port.name] if self.chance(8) else port).address(family, self.choice(STATIONS))
