"""A program written against a release keeps working. format1/ holds what 57c2af5 offered."""

import json
import re
from pathlib import Path

import pytest

from tests.promises.interface import NAMES, describe_commands, describe_name

RELEASED = json.loads((Path(__file__).parent / "format1/interface.json").read_text())


def assert_kept(then, now):
    """All that was offered still is, and nothing new has to be given."""
    positional, defaults = then.get("positional", []), then.get("defaults", {})
    assert now.get("positional", [])[: len(positional)] == positional
    assert set(now.get("members", ())) >= set(then.get("members", ()))
    assert now.get("defaults", {}).keys() >= defaults.keys()
    for name, default in now.get("defaults", {}).items():
        if name not in defaults:
            assert default != "required", name
        elif defaults[name] != "required" and name != "format":  # test_stored.py holds the formats
            assert default == defaults[name], name


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_released_name_is_where_it_was_and_takes_what_it_took(name):
    assert_kept(RELEASED["names"][name], describe_name(name))


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_a_released_command_takes_the_flags_that_it_took(command):
    assert_kept(RELEASED["commands"][command], describe_commands()[command])


@pytest.mark.parametrize(
    "change",
    [
        {"positional": ["folder", "spec"]},
        {"defaults": {"spec": "required", "folder": "required"}},
        {"defaults": RELEASED["names"]["flow:build_cell"]["defaults"] | {"new": "required"}},
        {"defaults": RELEASED["names"]["flow:build_cell"]["defaults"] | {"signoff": "True"}},
    ],
)
def test_a_break_is_seen(change):
    then = RELEASED["names"]["flow:build_cell"]
    with pytest.raises(AssertionError):
        assert_kept(then, then | change)


def test_every_name_in_the_manual_is_under_the_promise(repository):
    table = (repository / "docs/api.md").read_text().partition("## What is public")[2]
    listed = re.findall(r"`((?:flow|cells|pdk_sky130)[\w.]*)\.(\w+)", table)
    assert len(listed) > 12
    assert {f"{module}:{name}" for module, name in listed} <= set(NAMES.split())
