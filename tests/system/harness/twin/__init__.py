"""A plain Linux router and a Spate router get the same host commands and the same frames, and the
same bytes must come out of the same ports.

    def test_firewall(net, fast_engine):
        twins = Twins(net, fast_engine)
        twins.run("iptables-nft -A FORWARD -p udp -j DROP")
        assert twins.send(flows(4)).fast_share == 0
        assert twins.send(flows(6)).fast_share == 1

plan.py has the ports and addresses.
"""

from .frames import flows
from .plan import PORTS
from .twins import Difference, Twins

__all__ = ["PORTS", "Difference", "Twins", "flows"]
