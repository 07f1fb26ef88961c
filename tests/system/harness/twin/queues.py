"""Where a router's Linux may hold a packet back: qdiscs and unresolved neighbours. They are asked
after every burst, which leaves no time to start "ip" or "tc"."""

import socket
import struct

NLMSG_ERROR, NLMSG_DONE, RTM_DELNEIGH, RTM_GETNEIGH, RTM_GETQDISC = 2, 3, 29, 30, 38
NLM_F_REQUEST, NLM_F_ACK, NLM_F_DUMP = 1, 4, 0x300
NDMSG_SIZE, TCMSG_SIZE = 12, 20
NUD_INCOMPLETE = 1
TCA_STATS = 3


def attributes(data):
    while data:
        length, kind = struct.unpack_from("HH", data)
        yield kind, data[4:length]
        data = data[length + -length % 4:]


class Queues:
    def __init__(self, node):
        self.socket = node.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)

    def ask(self, kind, flags, body):
        """The bodies of the answers."""
        self.socket.send(struct.pack("IHH8x", 16 + len(body), kind, NLM_F_REQUEST | flags) + body)
        bodies = []
        while True:
            part = self.socket.recv(65536)
            while part:
                length, kind = struct.unpack_from("IH", part)
                if kind in (NLMSG_ERROR, NLMSG_DONE):
                    return bodies
                bodies.append(part[16:length])
                part = part[length:]

    def qdiscs_are_empty(self):
        return not any(struct.unpack_from("28xI", value)[0]  # tc_stats.qlen
                       for body in self.ask(RTM_GETQDISC, NLM_F_DUMP, bytes(TCMSG_SIZE))
                       for kind, value in attributes(body[TCMSG_SIZE:]) if kind == TCA_STATS)

    def fail_neighbors(self):
        """Gives up on the unresolved ones, as Linux would in three seconds, so that it sends its
        errors now."""
        for body in self.ask(RTM_GETNEIGH, NLM_F_DUMP, bytes(NDMSG_SIZE)):
            if struct.unpack_from("8xH", body)[0] == NUD_INCOMPLETE:
                self.ask(RTM_DELNEIGH, NLM_F_ACK, body)
