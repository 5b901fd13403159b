"""A draft of a small OTA, as `build` leaves it."""

import shutil

import pytest

from flow.spec import Target
from tests.flow.stored import small_ota, store


@pytest.fixture(scope="session")
def pristine(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built")
    targets = {
        "offset": Target(max=4e-4),  # about half of the dies miss it
        "unity_gain_frequency": Target(min=1e5, typical=True),
        "power": Target(max=1e-5),
        "area": Target(max=1e5),
    }
    assert store(folder, *small_ota(), targets=targets, draft=True).passed
    return folder


@pytest.fixture
def built(pristine, tmp_path):
    return shutil.copytree(pristine, tmp_path / "a cell")
