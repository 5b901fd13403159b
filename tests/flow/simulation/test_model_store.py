"""The store, with the real pip and a small wheel in a local folder for its index."""

import hashlib
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from flow.errors import MissingToolError
from flow.files import CACHE_VARIABLE
from flow.simulation import model_store
from flow.simulation.model_store import WHEEL_VARIABLE, find_models, installed_models
from pdk_sky130 import model_files

FILES = (model_files.STOCK_LIBRARY, *model_files.DEVICE_FILES, *model_files.CORNER_FILES)
ROOT = Path(model_store.__file__).parents[2]
CHILD = """
import os, sys, time, zipfile
from flow.simulation import model_store
model_store.model_files.WHEEL_SHA256 = sys.argv[1]
extract, done = zipfile.ZipFile.extract, []
def watched(*arguments):
    if len(done) == 3:
        {midway}
    done.append(extract(*arguments))
zipfile.ZipFile.extract = watched
print(len(model_store.find_models().files()), len(done))
"""


@pytest.fixture
def wheel(tmp_path, monkeypatch):
    """It asks for a Python and a package that do not exist, as neither may matter."""
    name, version = model_files.WHEEL_NAME, model_files.WHEEL_VERSION
    path = tmp_path / "index" / f"{name}-{version}-py3-none-any.whl"
    path.parent.mkdir()
    about = f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n"
    about += "Requires-Python: >=4\nRequires-Dist: not-in-this-index\n"
    with zipfile.ZipFile(path, "w") as archive:
        for each in FILES:
            archive.writestr(
                f"{model_files.WHEEL_SOURCES}/{model_files.WHEEL_MODELS}/{each}", f"* {each}"
            )
        archive.writestr(f"{model_files.WHEEL_SOURCES}/setup.py", "")
        archive.writestr(f"{name}-{version}.dist-info/METADATA", about)
        archive.writestr(f"{name}-{version}.dist-info/WHEEL", "Wheel-Version: 1.0\n")
    monkeypatch.setattr(model_files, "WHEEL_SHA256", hashlib.sha256(path.read_bytes()).hexdigest())
    monkeypatch.delenv("PDK_ROOT", raising=False)
    monkeypatch.delenv(WHEEL_VARIABLE, raising=False)
    monkeypatch.setenv(CACHE_VARIABLE, str(tmp_path / "cache of µV"))
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.setenv("PIP_FIND_LINKS", path.parent.as_uri())
    return path


def start(midway):
    command = [sys.executable, "-c", CHILD.format(midway=midway), model_files.WHEEL_SHA256]
    return subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True)


def whole(models):
    return models.files() == {name: f"* {name}".encode() for name in FILES}


def test_the_wheel_is_downloaded_once(wheel):
    assert installed_models() is None
    models = find_models()
    wheel.unlink()
    assert whole(models)
    assert find_models() == installed_models() == models
    kept = {path.suffix for path in model_store.cache_folder().rglob("*") if path.is_file()}
    assert kept <= {".spice", ".lock"}


def test_with_no_network_the_message_says_how_to_supply_the_models(wheel):
    wheel.unlink()
    with pytest.raises(MissingToolError, match=f"could not download.*PDK_ROOT.*{WHEEL_VARIABLE}"):
        find_models()
    assert installed_models() is None


def test_a_wheel_with_another_hash_is_refused(wheel, monkeypatch):
    monkeypatch.setenv(WHEEL_VARIABLE, str(wheel))
    with zipfile.ZipFile(wheel, "a") as archive:
        archive.writestr("extra", "")
    with pytest.raises(MissingToolError, match="SHA-256"):
        find_models()
    assert not list(model_store.cache_folder().rglob("*.spice"))


def test_a_named_wheel_that_is_not_there(wheel, monkeypatch):
    monkeypatch.setenv(WHEEL_VARIABLE, str(wheel.with_name("other.whl")))
    with pytest.raises(MissingToolError, match=r"other\.whl, which is not a file"):
        find_models()


def test_the_users_pdk_comes_first_if_it_is_whole(wheel, tmp_path, monkeypatch):
    monkeypatch.setenv(WHEEL_VARIABLE, str(wheel))
    monkeypatch.setenv("PDK_ROOT", str(tmp_path))
    folder = tmp_path / model_files.PDK_MODELS
    for name in FILES:
        assert "wheel" in find_models().origin
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("* the user's own")
    assert find_models().folder == folder
    own = find_models().digest
    monkeypatch.delenv("PDK_ROOT")
    assert find_models().digest != own


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(b"")])
def test_a_damaged_cache_is_mended(damage, wheel, monkeypatch):
    monkeypatch.setenv(WHEEL_VARIABLE, str(wheel))
    damage(find_models().folder / model_files.GLOBAL_FILE)
    assert installed_models() is None
    assert whole(find_models())


def test_a_run_killed_midway_leaves_nothing_that_is_trusted(wheel, monkeypatch):
    monkeypatch.setenv(WHEEL_VARIABLE, str(wheel))
    with start("print(flush=True); time.sleep(60)") as child:
        child.stdout.readline()
        child.kill()
    assert len(list(model_store.cache_folder().rglob("*.spice"))) == 3
    assert installed_models() is None
    assert whole(find_models())
    assert len(list(model_store.cache_folder().rglob("*.spice"))) == len(FILES)


def test_two_runs_at_once_unpack_once_and_both_get_it_whole(wheel, monkeypatch):
    monkeypatch.setenv(WHEEL_VARIABLE, str(wheel))
    children = [start("time.sleep(0.7)") for _ in range(2)]
    seen_and_unpacked = sorted(child.communicate(timeout=120)[0].split() for child in children)
    assert seen_and_unpacked == [[str(len(FILES)), "0"], [str(len(FILES))] * 2]
