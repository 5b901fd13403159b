from dataclasses import replace

import pytest
from filelock import FileLock

from flow import build_cell, load_spec, open_cell


@pytest.fixture(scope="session")
def ieeg(tmp_path_factory, worker_id):
    """Built once for all of the test run's processes."""
    base = tmp_path_factory.getbasetemp()
    folder = (base if worker_id == "master" else base.parent) / "ieeg"
    draft = replace(load_spec("ieeg_preamp"), draft=True, trim=())
    with FileLock(f"{folder}.lock"):
        return open_cell(folder) if folder.exists() else build_cell(draft, folder)
