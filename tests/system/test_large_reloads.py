"""A reload of thousands of addresses or interfaces leaves the router's other work its turns."""

import json
import os

import pytest
from harness.node import run
from harness.programs import program
from harness.settings import addresses

# Linux walks all the routes for each address that goes, so 4000 take a quarter of a minute.
COUNT = int(os.environ.get("SPATE_RELOAD_SIZE", 1500))


@pytest.fixture
def pair(net):
    """The hold time is 5 seconds."""
    first, second = net.router("r1"), net.router("r2")
    net.link(first, second)
    return first, second


def batch(router, lines):
    run("ip", "-n", router.namespace, "-batch", "-", input="\n".join(lines), timeout=300)


def reload_and_look_meanwhile(router, count):
    """Gives count() from before and after each request that spated answered meanwhile."""
    router.config_path.write_text(router.config())
    with open(router.folder / "answer.json", "w+") as answer:
        reload = router.spawn(program("spate"), "--run-dir", router.run_dir, "reload", "--json",
                              stdout=answer)
        seen = []
        while reload.poll() is None:
            before = count()
            router.show("neighbors")
            seen.append((before, count()))
        answer.seek(0)
        assert reload.returncode == 0 and json.load(answer)["applied"]
    return seen


def assert_sliced(seen):
    """A whole request was served while the work was neither unstarted nor finished."""
    assert any(0 < before < COUNT and 0 < after < COUNT for before, after in seen), seen


def adjacency_changes(router):
    return router.show("counters")["isis"]["adjacency_changes"]


def test_removing_many_ipv6_addresses(net, pair):
    first, second = pair
    first.ip("link add many up type bridge")
    first.lines += ["interface many"]
    net.start()
    net.converge()
    first.lines += [f"ipv6 address 2001:db8:9:{number:x}::1/64" for number in range(COUNT)]
    before = adjacency_changes(second)
    first.config_path.write_text(first.config())
    first.spate("reload", timeout=300)
    assert len(addresses(first, "many")) == COUNT

    del first.lines[1:]
    seen = reload_and_look_meanwhile(first, lambda: len(addresses(first, "many")))
    assert_sliced(seen)
    assert not addresses(first, "many")
    assert adjacency_changes(second) == before


def test_adding_many_interfaces(net, pair):
    first, second = pair
    first.sysctl("net/ipv6/conf/default/disable_ipv6", 1)
    batch(first, [f"link add a{number} group 7 type veth peer name b{number} group 7"
                  for number in range(COUNT // 2)])
    net.start()
    net.converge()
    before = adjacency_changes(second)
    for number in range(COUNT):
        first.lines += [f"interface {'ab'[number % 2]}{number // 2}",
                        f"ip address 100.64.{number >> 8}.{number & 255}/32"]

    def count():
        return first.ip("-4 route show table local root 100.64.0.0/16").count("\n")

    assert_sliced(reload_and_look_meanwhile(first, count))
    assert count() == COUNT
    assert adjacency_changes(second) == before
