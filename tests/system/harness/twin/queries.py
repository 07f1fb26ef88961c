"""Reads a router's state, often. "ip netns exec" and "ip -n" wait for the kernel to remount /sys,
which would take most of a sequence's time."""

import json

from ..node import run


def ip_json(node, *lines):
    """One answer for each line."""
    with node.entered():
        text = run("ip", "-j", "-batch", "-", input="\n".join(lines)).stdout
    return [json.loads(line) for line in text.splitlines()]


def has_multipath(node):
    nexthops, routes = ip_json(node, "nexthop show", "route show table all")
    return any("group" in each or "nexthops" in each for each in nexthops + routes)


def link_states(node):
    """Asserts that Linux's work queues have caught up with carriers and IPv6 addresses."""
    routes, links = ip_json(node, "route show table all type local", "address show")
    local = {route["dst"] for route in routes}
    states = {}
    for link in links:
        name, carrier = link["ifname"], "LOWER_UP" in link["flags"]
        assert carrier == (link["operstate"] in ("UP", "UNKNOWN")), f"{name} is changing state"
        addresses = {address["local"] for address in link["addr_info"]}
        assert not carrier or {each for each in addresses if ":" in each} <= local, \
            f"{name} has tentative addresses"
        states[name] = {"up": "UP" in link["flags"], "carrier": carrier, "mtu": link["mtu"],
                        "mac": link.get("address"), "addresses": addresses if carrier else None}
    return states
