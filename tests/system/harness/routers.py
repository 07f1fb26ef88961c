"""Spate and FRR routers, configured from the same text."""

import json
import shutil
import signal
from pathlib import Path

from .node import Host, Node, end, run
from .programs import program
from .waiting import NotReady, wait_for

# In FRR 10, addresses and static routes are configured through it.
HAS_MGMTD = Path("/usr/lib/frr/mgmtd").exists()
# Not every socket and file of FRR's has an option that moves it.
OWN_FOLDERS = """mkdir -p /run/frr
    for each in /run/frr /etc/frr /var/lib/frr; do [ ! -d $each ] || mount --bind "$0" $each; done
    exec "$@" """


class Router(Node):
    """Level 2 on point-to-point links, with hosts' links passive.

    Before start(), change `isis_lines`, `lines` (top level) or a port's `lines`: a later line
    overrides an earlier one. For a file of your own, pass its text to start().
    """

    def __init__(self, name, namespace, folder, number):
        super().__init__(name, namespace, folder)
        self.system_id = f"0000.0000.{number:04x}"
        self.area = "49.0001"
        self.loopbacks = {4: f"198.19.0.{number}/32", 6: f"2001:db8:ffff::{number:x}/128"}
        self.isis_lines = ["is-type level-2-only", "metric-style wide"]
        self.lines = []
        self.config_path = folder / "router.conf"
        self.daemons = {}

    def loopback(self, family):
        return self.loopbacks[family].split("/")[0]

    def port_lines(self, port):
        words = {4: "ip", 6: "ipv6"}
        lines = [f"{words[family]} address {prefix}" for family, prefix in port.prefixes.items()]
        lines += [f"{words[family]} router isis CORE" for family in port.prefixes or words]
        if all(isinstance(peer.node, Host) for peer in port.link.ports if peer is not port):
            lines.append("isis passive")
        else:
            lines += ["isis hello-interval 1", "isis hello-multiplier 5"]
        return lines + port.lines

    def config(self):
        blocks = {"router isis CORE": [*self.isis_lines, f"net {self.area}.{self.system_id}.00"],
                  "interface lo": [f"ip address {self.loopbacks[4]}",
                                   f"ipv6 address {self.loopbacks[6]}", "ip router isis CORE",
                                   "ipv6 router isis CORE", "isis passive"]}
        blocks.update({f"interface {port.name}": self.port_lines(port) for port in self.ports})
        text = [f"hostname {self.name}", *self.lines]
        for opening, lines in blocks.items():
            text += [opening, *(" " + line for line in lines), "exit"]
        return "\n".join(text) + "\n"

    def stop(self, daemon=None, how=signal.SIGKILL):
        """Ends one daemon, or all, with kill -9 unless told otherwise. Gives the last status."""
        status = None
        for name in [daemon] if daemon else list(self.daemons):
            status = end(self.daemons.pop(name), how)
        return status


class SpateRouter(Router):
    def __init__(self, name, namespace, folder, number, engine, port_kind):
        super().__init__(name, namespace, folder, number)
        self.engine = engine
        self.port_kind = port_kind
        self.dataplane_lines = []
        self.run_dir = folder / "run"

    def port_line(self, port):
        return f"port {self.port_kind} {port.device}"

    def port_lines(self, port):
        own = [self.port_line(port)] if self.engine == "dpdk" else []
        return own + super().port_lines(port)

    def config(self):
        dataplane = ["dataplane", f" engine {self.engine}", *self.dataplane_lines, "exit", ""]
        return "\n".join(dataplane) + super().config()

    def start(self, text=None):
        self.config_path.write_text(text or self.config())
        if self.engine == "dpdk":
            self.start_daemon("spate-fwd")
        self.start_daemon("spated")

    def start_daemon(self, name):
        self.daemons[name] = self.spawn(program(name), "-f", self.config_path, "--run-dir",
                                        self.run_dir)

    def spate(self, *words, **options):
        return self.run(program("spate"), "--run-dir", self.run_dir, *words, **options)

    def show(self, what):
        """The JSON document of `spate show WHAT`."""
        result = run(program("spate"), "--run-dir", self.run_dir, "show", *what.split(), "--json",
                     check=False)
        if result.returncode != 0:
            raise NotReady(result.stderr)
        return json.loads(result.stdout)

    def neighbors_up(self):
        return sorted(row["system_id"] for row in self.show("neighbors")["neighbors"]
                      if row["state"] == "up")

    def reload(self):
        """Writes the configuration again, from the fields as they now are, and applies it."""
        self.config_path.write_text(self.config())
        return self.spate("reload")

    def crashes(self):
        return [f"{name} on {self.name} ended with status {process.returncode}"
                for name, process in self.daemons.items() if process.poll() is not None]


class FrrRouter(Router):
    def __init__(self, name, namespace, folder, number):
        super().__init__(name, namespace, folder, number)
        self.isis_lines = ["lsp-gen-interval 1", "spf-interval 1", *self.isis_lines]
        self.daemon_names = ["zebra", "isisd"]
        if HAS_MGMTD:
            self.daemon_names.insert(0, "mgmtd")
        self.sysctl("net/ipv4/ip_forward", 1)
        self.sysctl("net/ipv6/conf/all/forwarding", 1)
        shutil.chown(folder, "frr", "frr")

    def start(self, text=None):
        self.config_path.write_text(text or self.config())
        for name in self.daemon_names:
            self.start_daemon(name)
        # A file is committed all at once. FRR may then wait 30 s for its second LSP, unless it
        # already had a shorter interval.
        if "isisd" in self.daemons and not text:
            self.vtysh("configure", "router isis CORE", "lsp-gen-interval 1")
        self.vtysh_file(self.config_path)

    def start_daemon(self, name):
        socket = self.folder / f"{name}.vty"
        socket.unlink(missing_ok=True)
        # vtysh keeps a hostname line to itself.
        (self.folder / f"{name}.conf").write_text(f"hostname {self.name}\n")
        self.daemons[name] = self.spawn(
            "unshare", "--mount", "sh", "-ec", OWN_FOLDERS, self.folder, f"/usr/lib/frr/{name}",
            "-P0", "--log", "stdout", log=name)
        wait_for(socket.exists, f"FRR's {name}")

    def vtysh_file(self, path):
        return run("vtysh", "--vty_socket", self.folder, "-f", path).stdout

    def vtysh(self, *commands):
        options = [word for command in commands for word in ("-c", command)]
        return run("vtysh", "--vty_socket", self.folder, *options).stdout

    def close(self):
        # FRR keeps a folder for each process, which kill -9 leaves behind.
        super().close()
        for process in self.processes:
            for name in self.daemon_names:
                shutil.rmtree(f"/var/tmp/frr/{name}.{process.pid}", ignore_errors=True)
