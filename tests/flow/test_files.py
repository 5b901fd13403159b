import os
import subprocess
import sys
from pathlib import Path

import pytest

from flow.errors import InputError
from flow.files import cache_folder, write_atomic
from flow.results.output_folder import OutputFolder, recover
from tests.flow.kills import killed_at_each_step


def outputs(run):
    names = ("cell.gds", f"{run}.spice", f"decks/{run}.cir", "results.json", "z.lef")
    return dict.fromkeys(names, run)


def publish(folder, run="new", **options):
    with OutputFolder(Path(folder)).staged(**options) as staging:
        for name, text in outputs(run).items():
            write_atomic(staging / name, text)


def replace_file(folder):
    write_atomic(folder / "cell.gds", "new")


def visible(folder):
    names = (path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
    return {name: (folder / name).read_text() for name in names if not name.startswith(".")}


@pytest.fixture
def folder(tmp_path):
    publish(tmp_path / "out", "old")
    return tmp_path / "out"


def test_a_run_replaces_earlier_outputs_but_not_the_users_files(folder):
    (folder / "notes.txt").write_text("mine")
    (folder / "decks/old.cir").write_text("edited")
    publish(folder)
    assert visible(folder) == outputs("new") | {"notes.txt": "mine", "decks/old.cir": "edited"}


def test_an_update_keeps_the_outputs_that_it_does_not_write(folder):
    with OutputFolder(folder).staged(update=True) as staging:
        (staging / "results.json").write_text("updated")
    assert visible(folder) == outputs("old") | {"results.json": "updated"}
    publish(folder)
    assert visible(folder) == outputs("new")


@pytest.mark.parametrize("error", [InputError, KeyboardInterrupt])
def test_a_failed_run_changes_nothing(folder, error):
    with pytest.raises(error), OutputFolder(folder).staged() as staging:
        (staging / "cell.gds").write_text("half")
        raise error
    assert visible(folder) == outputs("old")


def test_killed_at_any_step_results_json_vouches_only_for_one_whole_run(folder, tmp_path):
    whole = (outputs("old"), outputs("new"))
    states = killed_at_each_step(publish, folder, tmp_path)
    assert any("results.json" not in visible(state) for state in states)
    for index, state in enumerate(states):
        assert "results.json" not in visible(state) or visible(state) in whole
        if index % 2:
            recover(state)
            assert visible(state) in whole
        publish(state, "next")
        assert visible(state) == outputs("next")


def test_killed_at_any_step_a_file_is_old_or_new(folder, tmp_path):
    states = killed_at_each_step(replace_file, folder, tmp_path)
    assert {(state / "cell.gds").read_text() for state in states} == {"old", "new"}


def test_a_second_run_on_one_folder_waits_for_the_first(folder, repository):
    script = "import sys; from tests.flow.test_files import publish; publish(sys.argv[1], 'second')"
    with OutputFolder(folder).staged() as staging:
        command = [sys.executable, "-c", script, folder]
        second = subprocess.Popen(command, cwd=repository, stderr=subprocess.PIPE, text=True)
        assert "Waiting for another run" in second.stderr.readline()
        (staging / "first.gds").write_text("first")
        assert visible(folder) == outputs("old")
    second.communicate(timeout=60)
    assert visible(folder) == outputs("second")


def test_a_link_or_a_pipe_is_written_through(tmp_path):
    (link := tmp_path / "link").symlink_to("real")
    write_atomic(link, "text")
    assert link.is_symlink()
    assert (tmp_path / "real").read_text() == "text"
    os.mkfifo(pipe := tmp_path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write_atomic(pipe, "text")
        assert reader.read() == "text"


def test_a_place_that_cannot_be_written_is_named(folder, monkeypatch):
    with pytest.raises(InputError, match="cannot be the output folder"):
        publish(folder / "cell.gds")
    (folder / "new.spice").mkdir()
    with pytest.raises(InputError, match="something is in its place"):
        publish(folder)
    assert visible(folder) == outputs("old")
    monkeypatch.setenv("MICROVOLT_CACHE", str(folder / "cell.gds"))
    with pytest.raises(InputError, match="Set MICROVOLT_CACHE"):
        cache_folder()
