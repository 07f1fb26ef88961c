"""Builds small networks of namespaces around the programs under test.

    def test_forwards(net, engine):
        left, right = net.host("left"), net.host("right")
        router = net.router("r1", engine)
        net.link(left, router), net.link(router, right)
        net.start()
        wait_for(lambda: left.reaches(right.address(4)), "a path")

Addresses come from 198.18.0.0/15 and 2001:db8::/32, and no namespace has a way out.
"""

from .network import Network
from .programs import ROOT, program, public_data
from .skips import limit
from .waiting import holds, wait_for

__all__ = ["ROOT", "Network", "holds", "limit", "program", "public_data", "wait_for"]
