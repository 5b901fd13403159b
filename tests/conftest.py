"""Fixtures that every package's tests share. Each skips its test where what it gives is absent."""

import os
import shutil
from pathlib import Path

import pytest

# The tests run on two cores at once, and BLAS threads would fight over them.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

SLOW_TEST_SECONDS = 3600


def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker("slow") and not item.get_closest_marker("timeout"):
            item.add_marker(pytest.mark.timeout(SLOW_TEST_SECONDS))


@pytest.fixture(scope="session")
def repository():
    return Path(__file__).parents[1]


@pytest.fixture(scope="session")
def outside(repository):
    """Other people's layouts, with the sign-off tools' verdicts in expected.json."""
    folder = repository.parent / "shared" / "outside"
    if not folder.is_dir():
        pytest.skip("../shared/outside is absent")
    return folder


@pytest.fixture(scope="session")
def signoff_tools():
    from flow.physical.signoff import missing_signoff_tools

    if missing := missing_signoff_tools():
        pytest.skip(missing[0])


@pytest.fixture(scope="session")
def precheck_tools(signoff_tools):
    from flow.physical.signoff.installation import support_tools

    return support_tools() or pytest.skip("TT_SUPPORT_TOOLS is not set")


@pytest.fixture(scope="session")
def ngspice_program():
    return shutil.which("ngspice") or pytest.skip("the ngspice program is not on PATH")


@pytest.fixture(autouse=True)
def _outside_github(monkeypatch):
    """Tests that fail a check on purpose must not annotate the job that runs them."""
    for name in ("GITHUB_ACTIONS", "GITHUB_STEP_SUMMARY", "GITHUB_WORKSPACE"):
        monkeypatch.delenv(name, raising=False)
