"""Runs the tests marked `guest`, or all with --guest, inside a guest.

They come last, and share one boot. A second pytest runs them there with this same plugin, and
leaves each test's reports in the shared folder, from where the first passes them on as its own. If
the guest dies, the test that it was running fails, and the others get a new guest.
"""

import os
import pickle
import shutil
import sys
import tempfile
import time
from pathlib import Path

import pytest

from .. import waiting
from .machine import INSIDE, GuestFailed, Machine, obstacle

BATCH = "SPATE_GUEST_BATCH"  # the shared folder, in the environment of the pytest inside
START_SECONDS = 600  # for that pytest to start, or to report a test that has run out of time
PASSED_ON = ("SPATE_", "UBSAN_", "ASAN_", "PYTHONPATH", "LANG", "LC_", "PATH", "HOME")


def pytest_addoption(parser):
    parser.addoption("--guest", action="store_true",
                     help="run the chosen tests on Debian's 6.12 kernel, under QEMU")


def pytest_configure(config):
    if BATCH in os.environ:
        # A pytest that a test starts is no part of the batch.
        config.pluginmanager.register(Inside(config, Path(os.environ.pop(BATCH))))
    if INSIDE:
        waiting.patience = waiting.EMULATED
    else:
        config.pluginmanager.register(Outside(config))


def time_limit(item):
    """In seconds, under emulation; 0 for none."""
    marker = item.get_closest_marker("timeout")
    given = marker.args[0] if marker else item.config.getoption("timeout")
    if given is None:
        given = item.config.getini("timeout") or 0
    return float(given) * waiting.EMULATED


def set_time_limit(item, seconds):
    item.add_marker(pytest.mark.timeout(seconds), append=False)


class Inside:
    def __init__(self, config, folder):
        self.config, self.folder = config, folder
        self.limits = pickle.loads((folder / "tests").read_bytes())
        self.numbers = {name: number for number, name in enumerate(self.limits)}
        self.reports = []

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, items):
        found = {item.nodeid: item for item in items}
        items[:] = [found[name] for name in self.limits if name in found]
        for item in items:
            set_time_limit(item, self.limits[item.nodeid])
        for name in self.limits.keys() - found.keys():
            self.leave(name, [])

    def pytest_runtest_logreport(self, report):
        self.reports.append(self.config.hook.pytest_report_to_serializable(config=self.config,
                                                                           report=report))

    def pytest_runtest_logfinish(self, nodeid):
        self.leave(nodeid, self.reports)
        self.reports = []

    def leave(self, name, reports):
        (self.folder / "partial").write_bytes(pickle.dumps(reports))
        (self.folder / "partial").rename(self.folder / str(self.numbers[name]))


class Batch:
    """One boot, and the pytest in it. `limits` has the time limit of each test, by its ID."""

    def __init__(self, limits):
        self.limits = limits
        self.folder = Path(tempfile.mkdtemp(prefix="spate-guest-"))
        self.machine = Machine(memory=4096, iommu=False)

    def start(self, config, files):
        (self.folder / "tests").write_bytes(pickle.dumps(self.limits))
        self.machine.boot(self.folder)
        environment = {name: value for name, value in os.environ.items()
                       if name.startswith(PASSED_ON)}
        environment.update({BATCH: str(self.folder), "SPATE_IN_GUEST": "1",
                            "PATH": f"{environment['PATH']}:/usr/sbin",
                            "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"})
        words = ["sh", "-c", 'ip link set lo up && cd "$0" && exec "$@"',
                 config.invocation_params.dir, sys.executable, "-m", "pytest",
                 "-p", "pytest_timeout", "-c", config.inipath, "--rootdir", config.rootpath,
                 "--continue-on-collection-errors", "-q", f"--tb={config.option.tbstyle}", *files]
        self.pid = self.machine.call("spawn", list(map(str, words)), environment,
                                     str(self.folder / "pytest.log"))

    def reports(self, name):
        """Waits for the test's end."""
        path = self.folder / str(list(self.limits).index(name))
        deadline = time.monotonic() + (self.limits[name] or float("inf")) + START_SECONDS
        try:
            while not path.exists():
                status = self.machine.call("wait", self.pid, 0.5)
                if status is not None:
                    self.machine.fail(f"lost its pytest, with status {status}:\n{self.log()}")
                if time.monotonic() > deadline:
                    self.machine.fail("did not finish the test")
        except GuestFailed:
            if not path.exists():  # else a later test met the failure, and will be told again
                raise
        return pickle.loads(path.read_bytes())

    def log(self):
        return (self.folder / "pytest.log").read_text(errors="replace")[-4000:]

    def close(self):
        self.machine.close()
        shutil.rmtree(self.folder)


class Outside:
    def __init__(self, config):
        self.config = config
        self.pending = {}  # each item that is still to be reported, and its time limit
        self.batch = None

    @pytest.hookimpl(hookwrapper=True, tryfirst=True)
    def pytest_collection_modifyitems(self, items):
        yield
        chosen = [item for item in items
                  if self.config.option.guest or item.get_closest_marker("guest")]
        if chosen and (reason := obstacle()):
            for item in chosen:
                item.add_marker(pytest.mark.skip(reason=reason))
            return
        self.pending = {item: time_limit(item) for item in chosen}
        items.sort(key=self.pending.__contains__)
        for item in chosen:
            set_time_limit(item, 0)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_protocol(self, item):
        if item not in self.pending:
            return None
        item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
        for report in self.reports(item):
            item.ihook.pytest_runtest_logreport(report=report)
        item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)
        del self.pending[item]
        return True

    def reports(self, item):
        try:
            if not self.batch:
                self.batch = Batch({each.nodeid: limit for each, limit in self.pending.items()})
                self.batch.start(self.config, dict.fromkeys(each.path for each in self.pending))
            reports = [self.config.hook.pytest_report_from_serializable(config=self.config,
                                                                        data=data)
                       for data in self.batch.reports(item.nodeid)]
            if reports:
                return reports
            problem = f"the guest's pytest did not collect this test:\n{self.batch.log()}"
        except GuestFailed as failure:
            problem = str(failure)
            self.close()
        return [pytest.TestReport(item.nodeid, item.location, {}, "failed", problem, "call")]

    def close(self):
        if self.batch:
            self.batch.close()
        self.batch = None

    def pytest_sessionfinish(self):
        self.close()
