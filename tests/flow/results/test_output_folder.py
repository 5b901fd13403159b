"""A run replaces only what microvolt wrote, and loses neither the user's files nor its own."""

import json
import shutil

import pytest

from flow.errors import InputError
from flow.files import write_atomic
from flow.results import Results
from flow.results.output_folder import OutputFile, OutputFolder, altered_outputs, recover
from tests.flow.kills import killed_at_each_step
from tests.flow.test_files import visible

NAMES = ("cell.gds", "cell.sch", "decks/ac.cir")


def publish(folder, run="new", names=NAMES, meanwhile=lambda: None, **options):
    with OutputFolder(folder, (*names, "results.json"), **options).staged() as staging:
        for name in names:
            write_atomic(staging / name, f"{run}\n")
        Results(name=run).write(staging)
        meanwhile()


def refused():
    raise AssertionError("the work was begun")


@pytest.fixture
def folder(tmp_path):
    publish(tmp_path / "out", "old")
    return tmp_path / "out"


@pytest.fixture
def copy(folder):
    shutil.rmtree(folder / ".microvolt")
    return folder


def test_a_users_files_are_named_before_any_work_and_no_trace_is_left(tmp_path):
    (tmp_path / "cell.sch").write_text("mine")
    (tmp_path / "cell.gds").symlink_to("not yet there")
    with pytest.raises(InputError, match=r"(?s)--force.*by microvolt: cell.gds, cell.sch$"):
        publish(tmp_path, meanwhile=refused)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["cell.gds", "cell.sch"]
    publish(tmp_path, force=True)
    assert (tmp_path / "cell.sch").read_text() == "new\n"


@pytest.mark.parametrize("name", [*NAMES, "results.json"])
@pytest.mark.parametrize("where", ["folder", "copy"])
def test_an_edited_output_is_not_replaced(name, where, request):
    folder = request.getfixturevalue(where)
    (folder / name).write_text((folder / name).read_text().replace("old", "mine", 1))
    before = visible(folder)
    with pytest.raises(InputError, match=f"Edited since microvolt wrote it: {name}$"):
        publish(folder, meanwhile=refused)
    assert visible(folder) == before
    assert altered_outputs(folder, before) == [name]


def test_a_clone_with_windows_line_ends_is_replaced_and_tidied(copy):
    for name in visible(copy):
        (copy / name).write_bytes((copy / name).read_bytes().replace(b"\n", b"\r\n"))
    publish(copy, names=NAMES[:1])
    assert visible(copy).keys() == {"cell.gds", "results.json"}
    assert Results.read(copy) == Results(name="new")


def test_outputs_that_git_pulled_over_ones_own_are_not_edits(folder, tmp_path):
    publish(tmp_path / "theirs", "theirs")
    shutil.copytree(
        tmp_path / "theirs", folder, ignore=shutil.ignore_patterns(".*"), dirs_exist_ok=True
    )
    publish(folder)
    assert (folder / "cell.gds").read_text() == "new\n"


def _as_an_earlier_release_wrote_it(folder):
    results = json.loads((folder / "results.json").read_text())
    del results["outputs"]
    (folder / "results.json").write_text(json.dumps(results))


def test_an_old_copy_is_refused_a_new_build_and_kept_when_updated_in_place(copy, caplog):
    _as_an_earlier_release_wrote_it(copy)
    with pytest.raises(InputError, match="Not on record"):
        publish(copy, meanwhile=refused)
    for name in NAMES[1:]:  # the second is still on no record after the first run
        with OutputFolder(copy, [name], based_on="cell.gds").staged(update=True) as staging:
            write_atomic(staging / name, "new")
        (kept,) = copy.glob(f".microvolt/replaced*/{name}")
        assert (kept.read_text(), (copy / name).read_text()) == ("old\n", "new")
    assert "are kept in" in caplog.text


def test_an_input_is_neither_replaced_nor_removed_even_by_force(folder, tmp_path):
    (link := tmp_path / "link").symlink_to(folder / "cell.sch")
    with pytest.raises(InputError, match=r"An input of this run: cell\.sch") as error:
        publish(folder, inputs=[link], force=True, meanwhile=refused)
    assert "--force" not in str(error.value)
    publish(folder, names=NAMES[:1], inputs=[link], force=True)
    assert visible(folder).keys() == {"cell.gds", "cell.sch", "results.json"}


def test_a_file_saved_during_the_run_stays_and_so_does_the_run(folder):
    before = visible(folder) | {"cell.sch": "mine"}
    for aside in ("unpublished", "unpublished2"):
        (folder / "cell.sch").write_text("old\n")
        with pytest.raises(InputError, match=f"(?s)files are in .*{aside}.*cell.sch"):
            publish(folder, meanwhile=lambda: (folder / "cell.sch").write_text("mine"))
        assert visible(folder) == before
        assert Results.read(folder / ".microvolt" / aside).name == "new"
        assert visible(folder / ".microvolt" / aside).keys() == before.keys()


def publish_fewer(folder):
    publish(folder, names=NAMES[:2])


def test_files_edited_after_a_kill_survive_its_recovery(folder, tmp_path):
    states = killed_at_each_step(publish_fewer, folder, tmp_path)
    for state in states:
        for name in NAMES:
            write_atomic(state / name, "mine")
        recover(state)
        assert [(state / name).read_text() for name in NAMES] == ["mine"] * 3
    assert any(visible(state).get("cell.gds.new") == "new\n" for state in states)


def test_a_record_cannot_reach_outside_its_folder(folder, tmp_path):
    (tmp_path / "theirs").write_text("old\n")
    plan = json.loads((folder / ".microvolt/plan.json").read_text())
    plan["outputs"]["../theirs"] = plan["outputs"]["cell.gds"]
    (folder / ".microvolt/plan.json").write_text(json.dumps(plan))
    publish(folder)
    assert (tmp_path / "theirs").exists()


def test_a_netlist_on_its_own_is_replaced_until_it_is_edited(tmp_path):
    file = OutputFile(tmp_path / "cell.pex.spice")
    file.path.touch()
    for text in ("* first\n", "* second\n"):
        file.check()
        file.write(text)
    assert list(tmp_path.iterdir()) == [file.path]
    written = file.path.read_text()
    for edited in (written.replace("second", "mine"), written + "R1 a b 1\n"):
        file.path.write_text(edited)
        with pytest.raises(InputError, match="--force"):
            file.check()
    with pytest.raises(InputError, match=r"is in .*cell.pex.spice.new"):
        file.write("* third\n")
    assert file.path.read_text() == edited
    assert (tmp_path / "cell.pex.spice.new").read_text().startswith("* third\n")
