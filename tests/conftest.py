"""Fixtures for the real data, and the rule that under CI a skip is a failure."""

import json
import os
import tempfile
from functools import cache
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# The chapter on real portfolios takes minutes, so only the long test of its recording runs it.
os.environ["TARIFFBOOK_RECORDED"] = "1"


def pytest_configure(config):
    """Every worker, and every build that a test starts, shares one folder of executed pages."""
    if not os.environ.get("TARIFFBOOK_EXECUTED"):
        folder = tempfile.TemporaryDirectory()
        config.add_cleanup(folder.cleanup)
        os.environ["TARIFFBOOK_EXECUTED"] = folder.name


@pytest.fixture(scope="session")
def shared():
    """The folder that holds `data/` and `reference/`."""
    default = Path(__file__).resolve().parents[2] / "shared"
    folder = Path(os.environ.get("TARIFFBOOK_DATA") or default)
    if folder.name == "data" and not (folder / "data").is_dir():
        folder = folder.parent
    if not (folder / "data").is_dir():
        pytest.skip(f"no real data in {folder}; set TARIFFBOOK_DATA")
    return folder


@pytest.fixture(scope="session")
def real_data(shared):
    """Read a real portfolio by its file name."""
    read = cache(lambda name: pd.read_csv(shared / "data" / name))
    return lambda name: read(name).copy()


@pytest.fixture(scope="session")
def reference(shared):
    """Read one of R's answers by its name."""
    return lambda name: json.loads((shared / "reference" / f"{name}.json").read_text())


def _fail_if_skipped(report):
    if report.skipped and os.environ.get("TARIFFBOOK_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"A skip is a failure under TARIFFBOOK_NO_SKIPS: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_if_skipped((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_if_skipped((yield))
