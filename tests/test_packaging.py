import subprocess
import sys
import zipfile

from hatchling.builders.wheel import WheelBuilder

from tests.flow.report.samples import write_layout


def test_the_wheel_holds_all_that_the_command_needs(repository, tmp_path):
    wheel = next(WheelBuilder(str(repository)).build(directory=tmp_path, versions=["standard"]))
    with zipfile.ZipFile(wheel) as archive:
        names = set(archive.namelist())
        archive.extractall(tmp_path)
    assert {name.split("/")[0] for name in names if "dist-info" not in name} == {
        "cells",
        "flow",
        "pdk_sky130",
    }
    assert {"flow/spec/spec.schema.json", "flow/spec/examples/ieeg_preamp.yaml"} < names
    command = [sys.executable, "-m", "flow.cli", "check", write_layout(tmp_path / "amp.gds")]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (1, "")
    assert "<figure>" in (tmp_path / "out/check/report.html").read_text()
