"""What a configuration leaves on a router, in a form that can be compared with a twin's."""

import re
from pathlib import Path

from .waiting import wait_for

SYSCTLS = ["ipv4/ip_forward", "ipv6/conf/all/forwarding", "ipv6/conf/*/accept_ra",
           "ipv4/conf/*/promote_secondaries", "ipv?/conf/*/ignore_routes_with_linkdown"]
STATUS = ["hostname", "engine", "forwarder", "reload_failed", "on_last_accepted",
          "restart_pending", "config_errors", "pending_changes"]


def addresses(router, device=None):
    """{(interface, address/length)}, without link-local ones."""
    links = router.ip_json(f"address show dev {device}" if device else "address show")
    return {(link["ifname"], f"{each['local']}/{each['prefixlen']}")
            for link in links for each in link["addr_info"] if each["scope"] != "link"}


def sysctls(router):
    root = Path("/proc/sys/net")
    with router.entered():
        return {str(path.relative_to(root)): int(path.read_text())
                for pattern in SYSCTLS for path in root.glob(pattern)}


def routes(router):
    return sorted((route["dst"], route.get("type", ""), route.get("protocol", ""),
                   sorted((hop.get("gateway", ""), hop.get("dev", ""))
                          for hop in route.get("nexthops", [route])))
                  for family in ("-4", "-6") for route in router.ip_json(f"{family} route")
                  if route["dst"] != "fe80::/64")


def running_config(router):
    return router.show("running-config --show-keys")["config"]


def snapshot(router):
    status = router.show("status")
    return {"addresses": addresses(router),
            "links": {link["ifname"]: (link["mtu"], "UP" in link["flags"])
                      for link in router.ip_json("link")},
            "sysctls": sysctls(router),
            "routes": routes(router),
            "running": running_config(router),
            "status": {name: status[name] for name in STATUS},
            "fast": {row["name"]: row["fast_path"]
                     for row in router.show("interfaces")["interfaces"]}}


def restart(router, name, **how):
    """Ends one daemon and waits until its successor serves."""
    ready = re.compile("is running as|ready: ")
    before = len(ready.findall(router.log(name)))
    router.stop(name, **how)
    router.start_daemon(name)
    wait_for(lambda: router.daemons[name].poll() is not None
             or len(ready.findall(router.log(name))) > before, f"the new {name}")
    assert not router.crashes()
