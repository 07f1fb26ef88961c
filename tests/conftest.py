import os

import pytest

pytest.register_assert_rewrite("harness")

from harness import Network  # noqa: E402
from harness.guest.plugin import pytest_addoption, pytest_configure  # noqa: E402, F401
from harness.skips import pytest_make_collect_report, pytest_runtest_makereport  # noqa: E402, F401


@pytest.fixture
def net():
    """An empty network. A Spate daemon that dies unasked fails the test."""
    if os.geteuid() != 0:
        pytest.skip("network namespaces need root")
    with Network() as network:
        yield network
        print(network.logs())
        assert not network.crashes()


@pytest.fixture(params=["kernel", "xdp", "dpdk"])
def engine(request):
    return request.param


@pytest.fixture(params=["xdp", "dpdk"])
def fast_engine(request):
    return request.param


@pytest.fixture(scope="module")
def chromium():
    # Only the map's tests need Selenium.
    from harness.planner import Planner
    browser = Planner()
    yield browser
    browser.driver.quit()


@pytest.fixture
def page(chromium):
    """A browser. An error in the page's script fails the test."""
    yield chromium
    problems = chromium.problems()
    chromium.driver.get("about:blank")
    assert not problems
