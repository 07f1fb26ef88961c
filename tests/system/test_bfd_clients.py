"""IS-IS and a static route share one BFD session."""

import signal

from harness import holds, wait_for
from harness.shapes import BFD_LINES, enable_bfd

PREFIX = "198.18.200.0/24"


def session(router):
    """The only one, or an empty row."""
    rows = router.show("bfd")["sessions"]
    assert len(rows) <= 1
    return rows[0] if rows else {}


def test_a_session_is_shared_and_ends_with_its_last_client(net):
    near, far = net.router("near"), net.router("far")
    link = net.link(near, far, BFD_LINES, families=(4,))
    enable_bfd(far, 500)
    enable_bfd(near, 2000)
    route = f"ip route {PREFIX} {link[far].address(4)} bfd profile quicker"
    near.lines += ["bfd", " profile quicker", "  transmit-interval 700", "  receive-interval 5000",
                   " exit", "exit", route]
    net.start()

    def is_up(clients, transmit, detection):
        row = session(near)
        return [row.get(name) for name in ("state", "clients", "transmit_ms", "detection_ms")] \
            == ["up", clients, transmit, detection]

    wait_for(lambda: is_up(["static", "isis"], 700, 6000), "the quickest timers of both clients")
    wait_for(lambda: near.ip_json(f"route show {PREFIX}"), "the static route")
    assert {"Clients", "static", "isis"} <= set(near.spate("show", "bfd").stdout.split())
    discriminator = session(near)["local_discriminator"]

    near.stop("spated", signal.SIGUSR2)
    near.start_daemon("spated")
    holds(lambda: near.ip_json(f"route show {PREFIX}"), "the route across a restart", 1)
    wait_for(lambda: is_up(["static", "isis"], 700, 6000), "the session to resume")

    near.lines.remove(route)
    near.reload()
    wait_for(lambda: is_up(["isis"], 2000, 6000), "the timers of IS-IS alone")
    assert session(near)["local_discriminator"] == discriminator
    assert far.show("bfd")["counters"]["failures"] == 0

    link[near].lines.append("no isis bfd")
    near.reload()
    assert session(near) == {}
