"""Long computations in `spate web`: progress, cancelling, and what their failure cannot end."""

import contextlib
import json
import os
import resource
import signal
import socket
from pathlib import Path

import pytest

from harness import wait_for
from harness.web_client import LINES, capped_server, ring

# Every failure of 1,000 routers and 24,000 links, for which the server gets one core.
LONG = json.dumps({"topology": ring(1000, range(1, 25)), "question": "failures"})


@pytest.fixture
def server(tmp_path):
    with capped_server("--run-dir", tmp_path) as running:
        os.sched_setaffinity(running.pid, [max(os.sched_getaffinity(0))])
        yield running


def begin(server):
    """Gives the reply to a long computation, and its first progress."""
    reply = server.send("ask", LONG, Accept=LINES).getresponse()
    assert (reply.status, reply.getheader("Content-Type")) == (200, LINES)
    return reply, json.loads(reply.readline())["progress"]


def last_line(reply):
    return json.loads(reply.read().splitlines()[-1])


def test_progress_rises_and_leaving_cancels(server):
    reply, first = begin(server)
    assert first["title"] == "Trying every failure"
    while json.loads(reply.readline())["progress"]["percent"] == first["percent"]:
        pass
    server.check_answers()
    assert len(server.workers()) == 1
    reply.close()
    wait_for(lambda: not server.workers(), "the worker to end", timeout=10)


def test_an_answer_after_progress_is_the_plain_one(server):
    request = {"topology": ring(5000, range(1, 6)), "question": "center"}
    connection = server.send("ask", request, Accept=LINES)
    reply = connection.getresponse()
    content = reply.read()
    streamed = reply.getheader("Content-Type") == LINES
    answer = json.loads(content.splitlines()[-1])["answer"] if streamed else json.loads(content)
    # Router k of 4,999 is ceil(min(k, 5000 - k) / 5) hops away.
    assert answer["total_cost"] == sum(-(-min(k, 5000 - k) // 5) for k in range(5000))
    connection.request("GET", "/")
    assert connection.getresponse().status == 200


def test_an_old_client_that_leaves_cancels_too(server):
    connection = server.send("ask", LONG)
    wait_for(server.workers, "the worker")
    connection.close()
    wait_for(lambda: not server.workers(), "the worker to end", timeout=10)


def test_a_client_that_closes_only_its_side_is_answered(server):
    connection = server.send("start", {})
    connection.sock.shutdown(socket.SHUT_WR)
    assert json.load(connection.getresponse())["file"] is None


def test_long_work_leaves_room_for_short_work_and_waits_its_turn(server):
    replies, firsts = zip(*(begin(server) for _ in range(5)))
    progress = firsts[4]
    while progress["title"] != "Waiting for other computations":
        progress = json.loads(replies[4].readline())["progress"]
    assert len(server.workers()) == 4
    server.check_answers()
    assert "is not running" in server.refusal("live-topology", {})
    replies[0].close()
    assert json.loads(replies[4].readline())["progress"]["title"] == "Trying every failure"


def test_too_many_waiting_requests_are_refused(server):
    with contextlib.ExitStack() as stack:
        connections = [stack.enter_context(contextlib.closing(server.send("ask", LONG)))
                       for _ in range(60)]
        reply = connections[-1].getresponse()
        assert reply.status == 503 and "too many requests" in json.load(reply)["error"]
        assert 0 < len(server.workers()) <= 6
        assert "is not running" in server.post("live-topology", {})[1]["error"]
    wait_for(lambda: not server.workers(), "the workers to end")
    server.check_answers()


def test_a_crash_ends_only_its_own_request(server):
    reply, _ = begin(server)
    os.kill(server.workers()[0], signal.SIGSEGV)
    assert "ended by signal 11" in last_line(reply)["error"]
    server.check_answers()


def test_running_out_of_memory_is_named(server):
    """The cap is lowered on the running server, so this needs no input that is too large."""
    resource.prlimit(server.pid, resource.RLIMIT_AS, (100 << 20, 100 << 20))
    assert "ran out of memory" in server.refusal("ask", [{}] * 900_000, status=500)


def test_the_time_limit_ends_a_computation():
    with capped_server("--time-limit", 1) as server:
        os.sched_setaffinity(server.pid, [max(os.sched_getaffinity(0))])
        assert "longer than the limit of 1 s" in server.refusal("ask", LONG, status=500)


def test_workers_end_with_the_server():
    with capped_server() as server:
        reply, _ = begin(server)
        worker, = server.workers()
    assert not Path(f"/proc/{worker}").exists()
    reply.close()


def test_a_bare_value_is_no_request(server):
    for body in "null", "1", '"start"':
        assert "JSON object" in server.refusal("start", body)
