"""`spate web` in 1 GiB, and its calls without a browser."""

import base64
import contextlib
import http.client
import json
import socket
import subprocess
from pathlib import Path
from urllib.parse import urlsplit

from .capped import TIMEOUT, capped_command

LINES = "application/x-ndjson"


def topology(routers, links):
    """Spate's JSON for routers r0, r1 and so on, and links given as (from, to, cost)."""
    return {"format": "spate-topology", "version": 1,
            "routers": [{"name": f"r{number}"} for number in range(routers)],
            "links": [{"from": f"r{a}", "to": f"r{b}", "cost": cost} for a, b, cost in links]}


def ring(routers, steps=(1,)):
    """Each router is linked to those that are `steps` further on."""
    links = [(a, (a + step) % routers, 1) for step in steps for a in range(routers)]
    return topology(routers, links)


def upload(name, content):
    return {"name": name, "base64": base64.b64encode(content).decode()}


class Server:
    def __init__(self, process):
        self.pid = process.pid
        self.url = process.stdout.readline().split()[1]
        self.address = urlsplit(self.url).hostname, urlsplit(self.url).port

    def send(self, name, document, **headers):
        """Gives the connection, without waiting for the answer."""
        connection = http.client.HTTPConnection(*self.address, timeout=TIMEOUT)
        body = document if isinstance(document, (bytes, str)) else json.dumps(document)
        connection.request("POST", f"/api/{name}", body,
                           {"Content-Type": "application/json"} | headers)
        return connection

    def post(self, name, document):
        with contextlib.closing(self.send(name, document)) as connection:
            response = connection.getresponse()
            return response.status, json.load(response)

    def call(self, name, **members):
        status, answer = self.post(name, members)
        assert status == 200, answer
        return answer

    def refusal(self, name, document, status=400):
        """Gives the sentence, once the server has shown that it still answers."""
        got, answer = self.post(name, document)
        assert got == status, str(answer)[:500]
        self.check_answers()
        return answer["error"]

    def check_answers(self):
        path = self.call("ask", topology=ring(5), question="path", routers=["r0", "r2"])
        assert path["cost"] == 2

    def connect(self):
        return socket.create_connection(self.address, timeout=TIMEOUT)

    def workers(self):
        found = []
        for stat in Path("/proc").glob("[0-9]*/stat"):
            with contextlib.suppress(OSError):
                if int(stat.read_text().rpartition(")")[2].split()[1]) == self.pid:
                    found.append(int(stat.parent.name))
        return found

    def peak_mib(self):
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) >> 10


@contextlib.contextmanager
def capped_server(*words):
    process = subprocess.Popen(capped_command("spate", "web", "--port", "0", *words),
                               stdout=subprocess.PIPE, text=True)
    try:
        yield Server(process)
    finally:
        process.terminate()
        assert process.wait() == 0
