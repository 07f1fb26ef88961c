"""The limits of `spate web`, in 1 GiB: a clear refusal past each, and an answer just below it."""

import contextlib
import gzip
import json
import select
import socket
import threading

import pytest

from harness import wait_for
from harness.capped import refused
from harness.web_client import capped_server, ring, topology, upload

MIB = 1 << 20
HEAD = (b"POST /api/start HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
        b"Content-Length: %d\r\n\r\n")


@pytest.fixture
def server():
    with capped_server() as running:
        yield running


def is_closed(connection):
    """For a connection that has been sent nothing to read."""
    return bool(select.select([connection], [], [], 0)[0])


def test_size_of_a_request(server):
    assert server.post("start", b"{}".ljust(16 * MIB))[0] == 200
    with server.connect() as connection:
        connection.sendall(HEAD % (16 * MIB + 1))
        assert connection.recv(100).startswith(b"HTTP/1.1 413")
    server.check_answers()


def test_values_in_a_request(server):
    """Empty objects cost the most for their size, and more so under a name."""
    assert server.post("start", {f"{n:x}": {} for n in range(999_999)})[0] == 200
    assert "the limit is 1000000" in server.refusal("start", [{}] * 1_000_000)
    full = b'{"topology":{"routers":[' + b"{}," * (16 * MIB // 3 - 20) + b"{}]}}"
    assert "the limit is 1000000" in server.refusal("ask", full)
    assert server.peak_mib() < 100


def test_nesting_of_a_request(server):
    assert server.post("start", "[" * 32 + "]" * 32)[0] == 200
    assert "line 2: the JSON is nested deeper than the limit of 32" in server.refusal(
        "start", "\n" + "[" * 33 + "]" * 33)


def test_size_of_the_map(server):
    largest = ring(5000, range(1, 6))
    opened = server.call("open", files=[upload("a.json", json.dumps(largest).encode())])["topology"]
    assert (len(opened["routers"]), len(opened["links"])) == (5000, 25000)
    table = server.call("ask", topology=opened, question="routes", routers=["r0"])
    assert len(table["routes"]) == 4999
    assert "has 5001 and 25000" in server.refusal(
        "change", {"topology": opened, "kind": "add-router", "routers": ["new"]})
    assert "has 5000 and 25001" in server.refusal(
        "change", {"topology": opened, "kind": "link", "routers": ["r0", "r99"], "costs": ["1"]})
    for too_large in ring(5001), topology(2, [(0, 1, 1)] * 25001):
        files = [upload("a.json", json.dumps(too_large).encode())]
        assert "up to 5000 routers and 25000 links" in server.refusal("open", {"files": files})
        assert "up to 5000" in server.refusal("ask", {"topology": too_large, "question": "info"})


def test_a_file_on_the_command_line_is_held_to_the_same(tmp_path):
    (tmp_path / "a.json").write_text(json.dumps(ring(5001)))
    assert "up to 5000 routers" in refused("spate", "web", "--port", 0, tmp_path / "a.json")


def test_routers_for_failures(server):
    star = topology(1000, [(0, spoke, 1) for spoke in range(1, 1000)])
    assert len(server.call("ask", topology=star, question="failures")["failures"]) == 1000 + 999
    assert "above 1000 routers" in server.refusal(
        "ask", {"topology": ring(1001), "question": "failures"})


def test_an_upload_that_expands(server):
    head = b'{"format":"spate-topology","version":1,"routers":['
    routers = gzip.compress(head + b"{}," * (21 * MIB) + b"{}]}")
    assert 'a.gz:1: router 1 has no "name"' in server.refusal(
        "open", {"files": [upload("a.gz", routers)]})
    spaces = gzip.compress(b" " * (64 * MIB + 1))
    assert "limit" in server.refusal("open", {"files": [upload("a.gz", spaces)]})
    largest = json.dumps(ring(3)).encode().ljust(server.call("start")["limits"]["upload_bytes"])
    assert len(server.call("open", files=[upload("a.json", largest)])["topology"]["links"]) == 3


def wide_routes(width):
    """A request whose answer names `width` next hops of 250 bytes for each of `width` routers."""
    hub = width + 1
    plan = topology(2 * width + 2, [link for n in range(1, hub)
                                    for link in ((0, n, 1), (n, hub, 1), (hub, hub + n, 1))])
    text = json.dumps({"topology": plan, "question": "routes", "routers": ["r0"]})
    for number in range(1, hub):
        text = text.replace(f'"r{number}"', f'"{number:0250}"')
    return text


def test_size_of_an_answer(server):
    status, answer = server.post("ask", wide_routes(300))
    assert status == 200 and len(answer["routes"][-1]["next_hops"]) == 300
    assert "larger than the limit of 64 MiB" in server.refusal("ask", wide_routes(600), status=500)
    assert server.peak_mib() < 150


def test_answers_that_nobody_reads_do_not_pile_up(server):
    request = wide_routes(400)
    with contextlib.ExitStack() as stack:
        for _ in range(12):
            connection = stack.enter_context(contextlib.closing(server.send("ask", request)))
            assert int(connection.sock.recv(999).split(b"Length: ")[1].split()[0]) > 38 * MIB
        server.check_answers()
    assert server.peak_mib() < 350


def test_bodies_that_never_end_do_not_pile_up(server):
    with contextlib.ExitStack() as stack:
        for _ in range(70):
            connection = stack.enter_context(server.connect())
            connection.sendall(HEAD % (16 * MIB) + b"{}".ljust(16 * MIB - 1))
        server.check_answers()
        connection.sendall(b" ")
        assert connection.recv(100).startswith(b"HTTP/1.1 200")
    assert server.peak_mib() < 300


def test_silent_connections_make_way(server):
    with contextlib.ExitStack() as stack:
        connections = [stack.enter_context(server.connect()) for _ in range(127)]
        server.check_answers()
        assert not any(map(is_closed, connections))
        connections += [stack.enter_context(server.connect()) for _ in range(200)]
        server.check_answers()
        wait_for(lambda: sum(map(is_closed, connections)) >= 327 - 128, "the oldest to close", 10)
        assert not any(map(is_closed, connections[-100:]))


@contextlib.contextmanager
def router_that_says(folder, piece):
    """A control socket that answers one request by repeating the piece."""
    def answer():
        with contextlib.suppress(OSError), listener.accept()[0] as connection:
            connection.recv(1000)
            connection.sendall(b'{"list":"routers"}\n')
            for _ in range(2000 * MIB // len(piece)):
                connection.sendall(piece)

    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(folder / "control.sock"))
        listener.listen()
        thread = threading.Thread(target=answer, daemon=True)
        thread.start()
        yield
        thread.join()


@pytest.mark.parametrize("piece", [
    b" " * MIB,
    b'{"row":[' + b"{}," * 3_000_000 + b"{}]}\n",
    b'{"row":[' + b"{}," * 1000 + b"{}]}\n",
], ids=["no end of line", "one large row", "no end of rows"])
def test_size_of_the_routers_answer(piece, tmp_path):
    with router_that_says(tmp_path, piece), capped_server("--run-dir", tmp_path) as server:
        assert "larger than the limit of 64 MiB or 2000000 values" in server.refusal(
            "live-topology", {})
