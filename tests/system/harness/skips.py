"""Which skips CI accepts: those for what no installation can give, such as a newer kernel."""

import os

import pytest

LIMIT = "not on this machine: "


def limit(reason):
    """A reason to skip that holds even under SPATE_NO_SKIPS."""
    return LIMIT + reason


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    refuse_skip((yield).get_result())


@pytest.hookimpl(hookwrapper=True)
def pytest_make_collect_report():
    refuse_skip((yield).get_result())


def refuse_skip(report):
    if os.environ.get("SPATE_NO_SKIPS") and report.skipped and not hasattr(report, "wasxfail"):
        reason = report.longrepr[2]
        if LIMIT not in reason:
            report.outcome, report.longrepr = "failed", f"{reason}, which SPATE_NO_SKIPS forbids"
