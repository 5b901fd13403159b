import pytest

from flow.files import CACHE_VARIABLE
from flow.simulation.model_store import find_models
from pdk_sky130 import model_files


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """The models, and the place that they have in an empty cache."""
    models = find_models()
    monkeypatch.delenv("PDK_ROOT", raising=False)
    monkeypatch.setenv(CACHE_VARIABLE, str(tmp_path / "cache"))
    release = f"{model_files.WHEEL_NAME}-{model_files.WHEEL_VERSION}"
    return models, tmp_path / "cache" / release / model_files.WHEEL_MODELS


def test_models_that_are_not_yet_fetched_stop_no_build(microvolt, cache):
    ran = microvolt("doctor")
    assert ran.status == 0 and "Ready to build" in ran.out and "first build downloads" in ran.out


def test_damaged_models_do(microvolt, cache):
    models, folder = cache
    for name, text in (files := models.files()).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text)
    largest = max(files, key=lambda name: len(files[name]))
    (folder / largest).write_bytes(files[largest][: len(files[largest]) // 2])
    ran = microvolt("doctor")
    assert ran.status == 2 and "Not ready to build: SKY130 models" in ran.out
