"""Long HMAC-SHA keys, which routers prepare in two ways. The neighbour is Python's hmac."""

import hashlib
import hmac
import struct

import pytest

from harness import wait_for
from harness.injector import L2_LSP, P2P_HELLO, Graph, Injector, fletcher, prefix_of, tlv

APAD = bytes.fromhex("878fe1f3")
NEIGHBOR = 77


class Signer(Injector):
    """Signs hellos and LSPs, and hears only hellos that are signed in the same way."""

    def __init__(self, port, algorithm, key):
        super().__init__(port, NEIGHBOR)
        self.algorithm, self.key = algorithm, key
        self.pad = APAD * (hashlib.new(algorithm).digest_size // len(APAD))
        self.refused = 0

    def frame(self, pdu):
        pdu = bytearray(pdu + tlv(10, b"\3\0\1" + self.pad))
        is_lsp = pdu[4] == L2_LSP
        struct.pack_into("!H", pdu, 8 if is_lsp else 17, len(pdu))
        lifetime = pdu[10:12]
        if is_lsp:
            pdu[10:12] = pdu[24:26] = b"\0\0"
        pdu[-len(self.pad):] = hmac.digest(self.key, pdu, self.algorithm)
        if is_lsp:
            pdu[10:12], pdu[24:26] = lifetime, fletcher(pdu[12:], 12)
        return super().frame(bytes(pdu))

    def hear(self, pdu):
        if len(pdu) < 25 or pdu[0] != 0x83 or pdu[4] != P2P_HELLO:
            return
        proof = pdu[25:25 + len(self.pad)]
        if proof == hmac.digest(self.key, pdu.replace(proof, self.pad), self.algorithm):
            super().hear(pdu)
        else:
            self.refused += 1


def start(net, algorithm, secret, *key_lines):
    router, host = net.router("r1"), net.host("neighbor")
    link = net.link(router, host, ["no isis passive", "no isis hello padding",
                                   "isis hello-interval 1", "isis password key-chain K"],
                    families=(4,))
    router.lines += ["key chain K", " key 1", f"  key-string {secret}",
                     f"  cryptographic-algorithm hmac-sha-{algorithm[3:]}", *key_lines]
    router.isis_lines.append("domain-password key-chain K")
    net.start()
    wait_for(lambda: router.show("status"), "the daemon")
    return router, link[host]


def states(router):
    return [row["state"] for row in router.show("neighbors")["neighbors"]]


@pytest.mark.parametrize("algorithm, size, plain", [
    ("sha256", 64, True), ("sha256", 64, False), ("sha1", 21, True), ("sha512", 128, True)])
def test_each_form_gives_an_adjacency_and_routes(net, algorithm, size, plain):
    secret = ("0123456789abcdef" * 8)[:size]
    router, port = start(net, algorithm, secret, *(["  plain-hmac"] if plain else []))
    key = secret.encode() if plain else hashlib.new(algorithm, secret.encode()).digest()
    graph = Graph()
    graph.join(NEIGHBOR, 1, 10)
    with Signer(port, algorithm, key) as neighbor:
        wait_for(lambda: states(router) == ["up"], "the adjacency")
        neighbor.send(neighbor.frame(graph.lsp(NEIGHBOR)))
        wait_for(lambda: router.gateways(f"{prefix_of(NEIGHBOR)}/32") == [port.address(4)],
                 "its route")
        assert neighbor.refused == 0


@pytest.mark.parametrize("plain", [True, False])
def test_the_form_that_we_do_not_send_is_accepted_and_another_key_is_not(net, plain):
    secret = "0123456789abcdef" * 4
    router, port = start(net, "sha256", secret, *([] if plain else ["  plain-hmac"]))

    def key_of(text):
        return text.encode() if plain else hashlib.sha256(text.encode()).digest()

    with Signer(port, "sha256", key_of(secret[:-1] + "x")):
        wait_for(lambda: states(router) == ["down"], "a refusal")
    with Signer(port, "sha256", key_of(secret)) as neighbor:
        wait_for(lambda: states(router) == ["initializing"], "its hello to be accepted")
        wait_for(lambda: neighbor.refused, "our hello, in the other form")
