"""A scripted IS-IS neighbour, which tells a router of a network that is not there.

It keeps one level-2 point-to-point adjacency up and sends the LSPs that it is given. It shares no
code with Spate, and speaks to FRR just the same.
"""

import ipaddress
import itertools
import select
import socket
import struct
import threading
import time
from pathlib import Path

ALL_ROUTERS = bytes.fromhex("09002b000005")
AREA = bytes.fromhex("03490001")
P2P_HELLO, L2_LSP = 17, 20
UP, INITIALIZING, DOWN = 0, 1, 2
FRAMES_IN_FLIGHT = 256
STALL_SECONDS = 60


def tlv(kind, value):
    return bytes([kind, len(value)]) + value


def system_bytes(number):
    return number.to_bytes(6, "big")


def fletcher(data, position):
    """The two bytes that, put at this position, make both sums zero (ISO 8473)."""
    c0, c1 = sum(data) % 255, sum(itertools.accumulate(data)) % 255
    x = ((len(data) - position - 1) * c0 - c1) % 255
    y = (c1 - (len(data) - position) * c0) % 255
    return bytes([x or 255, y or 255])


def header(kind, length):
    return bytes([0x83, length, 1, 0, kind, 1, 0, 0])


def prefix_of(router):
    """One address of 198.18.0.0/15 for each router, clear of those that the harness gives out."""
    address = int(ipaddress.ip_address("198.18.32.0")) + router
    if address >= int(ipaddress.ip_address("198.19.0.0")):
        address += 256
    return ipaddress.ip_address(address)


def received_packets(net, interface):
    rows = (line.split(":") for line in (net / "dev").read_text().splitlines()[2:])
    return next(int(counts.split()[1]) for name, counts in rows if name.strip() == interface)


def socket_backlog(net):
    """The bytes that wait in the fullest packet socket."""
    return max(int(line.split()[6]) for line in (net / "packet").read_text().splitlines()[1:])


class Graph:
    """Routers by number, which is also their system ID. Each advertises prefix_of() its number."""

    def __init__(self):
        self.metrics = {}
        self.sequences = {}

    def join(self, a, b, metric):
        self.metrics.setdefault(a, {})[b] = self.metrics.setdefault(b, {})[a] = metric

    def cut(self, a, b):
        del self.metrics[a][b], self.metrics[b][a]

    def grow(self, routers, link_count, random, metric_range=100):
        """Joins the routers into a random tree, and adds links until there are link_count."""
        for place in range(1, len(routers)):
            self.join(routers[place], routers[random.randrange(place)],
                      random.randint(1, metric_range))
        for _ in range(link_count - len(routers) + 1):
            a, b = random.sample(routers, 2)
            while b in self.metrics[a]:
                a, b = random.sample(routers, 2)
            self.join(a, b, random.randint(1, metric_range))

    def lsp(self, router, more_prefixes=()):
        """The router's next LSP."""
        self.sequences[router] = self.sequences.get(router, 0) + 1
        tlvs = tlv(1, AREA) + tlv(129, b"\xcc") + tlv(137, b"n%d" % router)
        for other, metric in self.metrics[router].items():
            tlvs += tlv(22, system_bytes(other) + b"\0" + metric.to_bytes(3, "big") + b"\0")
        for address in (prefix_of(router), *more_prefixes):
            tlvs += tlv(135, struct.pack("!IB", 0, 32) + address.packed)
        start = system_bytes(router) + struct.pack("!HI", 0, self.sequences[router])
        checksum = fletcher(start + b"\0\0\3" + tlvs, len(start))
        return (header(L2_LSP, 27) + struct.pack("!HH", 27 + len(tlvs), 1200) + start + checksum
                + b"\3" + tlvs)


class Injector:
    """Speaks as router `number` from a port. Use it in a `with` block."""

    def __init__(self, port, number):
        self.port = port
        self.number = number
        self.mac = bytes.fromhex(port.mac.replace(":", ""))
        self.socket = port.node.raw_socket(port.device)
        self.up = threading.Event()
        self.closing = threading.Event()
        self.peer = b""
        self.thread = threading.Thread(target=self.keep_adjacency)

    def __enter__(self):
        self.thread.start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.thread.join()
        self.socket.close()

    def frame(self, pdu):
        return ALL_ROUTERS + self.mac + struct.pack("!H", len(pdu) + 3) + b"\xfe\xfe\x03" + pdu

    def send(self, *frames):
        for frame in frames:
            self.socket.send(frame)

    def flood(self, frames, receiver_pid):
        """Sends as fast as the receiver reads. Nothing is sent again, so no queue may overflow."""
        net = Path(f"/proc/{receiver_pid}/net")
        interface = next(port.name for port in self.port.link.ports if port is not self.port)
        earlier = received_packets(net, interface)
        for sent in range(0, len(frames), 64):
            deadline = time.monotonic() + STALL_SECONDS
            # What waits in a DPDK port's ring has reached neither the interface nor a socket.
            while (sent - (received_packets(net, interface) - earlier) > FRAMES_IN_FLIGHT
                   or socket_backlog(net) > 1e5):
                assert time.monotonic() < deadline, f"The receiver stalled after {sent} frames."
                time.sleep(0.0001)
            self.send(*frames[sent:sent + 64])

    def send_hello(self):
        state = UP if self.up.is_set() else INITIALIZING if self.peer else DOWN
        tlvs = (tlv(1, AREA) + tlv(129, b"\xcc") + tlv(132, socket.inet_aton(self.port.address(4)))
                + tlv(240, struct.pack("!BI", state, 1) + self.peer))
        self.send(self.frame(header(P2P_HELLO, 20) + b"\2" + system_bytes(self.number)
                             + struct.pack("!HHB", 600, 20 + len(tlvs), 1) + tlvs))

    def hear(self, pdu):
        if len(pdu) < 20 or pdu[0] != 0x83 or pdu[4] != P2P_HELLO:
            return
        place, end = 20, int.from_bytes(pdu[17:19], "big")
        while place < end and pdu[place] != 240:
            place += 2 + pdu[place + 1]
        if place < end:
            self.peer = pdu[9:15] + pdu[place + 3:place + 7]
            if pdu[place + 2] == UP:
                self.up.set()
            self.send_hello()

    def keep_adjacency(self):
        """The hold time outlasts any test, so once up there is nothing more to say."""
        self.send_hello()
        while not self.closing.is_set() and not self.up.is_set():
            if select.select([self.socket], [], [], 0.1)[0]:
                self.hear(self.socket.recv(2000)[17:])
