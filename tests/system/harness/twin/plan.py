"""The ports and addresses that both twins begin with.

    Port  The router                    Its gateway  Routed through that gateway
    eth0  198.18.1.1  2001:db8:1::1     .2  ::2      198.19.0.0/18    2001:db8:100::/40
    eth1  198.18.2.1  2001:db8:2::1     .2  ::2      198.19.64.0/18   2001:db8:200::/40
    eth2  198.18.3.1  2001:db8:3::1     .2  ::2      198.19.128.0/18  2001:db8:300::/40
"""

from dataclasses import dataclass
from ipaddress import ip_network

FAMILIES = (4, 6)
ROUTER, GATEWAY = 1, 2
SILENT = 99  # the host on each subnet that answers no ARP or neighbour solicitation


@dataclass(frozen=True)
class PortPlan:
    number: int

    @property
    def name(self):
        return f"eth{self.number - 1}"

    def mac(self, host=ROUTER):
        return f"02:00:00:00:{self.number:02x}:{host:02x}"

    def subnet(self, family):
        return ip_network(f"198.18.{self.number}.0/24" if family == 4
                          else f"2001:db8:{self.number}::/64")

    def address(self, family, host=ROUTER):
        return self.subnet(family)[host]

    def remote(self, family):
        return ip_network(f"198.19.{64 * (self.number - 1)}.0/18" if family == 4
                          else f"2001:db8:{self.number}00::/40")

    def commands(self):
        """Gives the port its addresses and routes, whether it has them or not."""
        for family in FAMILIES:
            yield (f"ip address replace {self.address(family)}/{self.subnet(family).prefixlen} "
                   f"dev {self.name}")
            yield (f"ip route replace {self.remote(family)} via {self.address(family, GATEWAY)} "
                   f"dev {self.name}")


PORTS = {port.name: port for port in map(PortPlan, (1, 2, 3))}
