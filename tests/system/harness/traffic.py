"""Traffic between test hosts, judged by what arrives."""

import hashlib
import random
import socket
import struct
import threading
import time

from .waiting import scaled

FAMILIES = {4: socket.AF_INET, 6: socket.AF_INET6}
SO_RCVBUFFORCE = 33


def send_tcp(source, sink, family, size=2_000_000):
    """Moves seeded bytes over one connection, and checks that the same bytes arrive."""
    data = random.Random(size).randbytes(size)
    with sink.socket(FAMILIES[family]) as server, source.socket(FAMILIES[family]) as client:
        server.bind((sink.address(family), 0))
        server.listen()
        client.settimeout(scaled(20))
        client.connect(server.getsockname())
        sender = threading.Thread(target=client.sendall, args=(data,))
        sender.start()
        connection, _ = server.accept()
        with connection, connection.makefile("rb") as stream:
            connection.settimeout(scaled(20))
            received = stream.read(size)
        sender.join()
    assert hashlib.sha256(received).digest() == hashlib.sha256(data).digest()


class NumberedStream:
    """Numbered UDP datagrams at a steady rate, for as long as a `with` block runs.

    Afterwards `lost` lists the numbers that never arrived, and `damaged` counts those that arrived
    with other bytes.
    """

    def __init__(self, source, sink, family, per_second=1000, most=600_000):
        self.interval = 1 / per_second
        self.most = most
        self.receiver = sink.socket(FAMILIES[family], socket.SOCK_DGRAM)
        self.receiver.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 24)
        self.receiver.bind((sink.address(family), 0))
        self.receiver.settimeout(0.3)
        self.sender = source.socket(FAMILIES[family], socket.SOCK_DGRAM)
        # Without a checksum to hide behind, damage on the way reaches the receiver.
        if family == 4:
            self.sender.setsockopt(socket.SOL_SOCKET, 11, 1)  # SO_NO_CHECK
        self.sent_at = []
        self.arrived = set()
        self.damaged = 0
        self.stopping = False
        self.threads = [threading.Thread(target=self.send), threading.Thread(target=self.receive)]

    @staticmethod
    def payload(number):
        return struct.pack("!I", number) + hashlib.sha256(struct.pack("!I", number)).digest()

    def send(self):
        target = self.receiver.getsockname()
        due = time.monotonic()
        while not self.stopping and len(self.sent_at) < self.most:
            self.sender.sendto(self.payload(len(self.sent_at)), target)
            self.sent_at.append(time.monotonic())
            due = max(due + self.interval, self.sent_at[-1])
            time.sleep(max(0, due - time.monotonic()))

    def receive(self):
        while True:
            try:
                data = self.receiver.recv(2048)
            except TimeoutError:
                if self.stopping:
                    return
                continue
            number = int.from_bytes(data[:4], "big")
            if data == self.payload(number):
                self.arrived.add(number)
            else:
                self.damaged += 1

    def flows(self, count=50, timeout=30):
        """Waits until `count` more datagrams have arrived."""
        goal = len(self.arrived) + count
        deadline = time.monotonic() + scaled(timeout)
        while len(self.arrived) < goal:
            assert time.monotonic() < deadline, f"{goal - len(self.arrived)} datagrams are missing"
            time.sleep(0.01)

    @property
    def lost(self):
        return [number for number in range(len(self.sent_at)) if number not in self.arrived]

    def __enter__(self):
        for thread in self.threads:
            thread.start()
        return self

    def __exit__(self, *_):
        self.stopping = True
        for thread in self.threads:
            thread.join()
        self.sender.close()
        self.receiver.close()
