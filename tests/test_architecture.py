"""The shape of the source. The direction of its imports is import-linter's to check."""

import ast
from collections import Counter

import pytest


@pytest.fixture(scope="module")
def modules(repository):
    packages = (repository / name for name in ("flow", "cells", "pdk_sky130"))
    return {p: ast.parse(p.read_text()) for package in packages for p in package.rglob("*.py")}


def test_a_packages_front_page_defines_nothing(modules):
    pages = {path: tree for path, tree in modules.items() if path.name == "__init__.py"}
    defining = [
        path
        for path, tree in pages.items()
        if any(isinstance(node, ast.FunctionDef | ast.ClassDef) for node in ast.walk(tree))
    ]
    assert pages
    assert defining == []


def test_a_class_name_means_one_thing(modules):
    nodes = (node for tree in modules.values() for node in ast.walk(tree))
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_no_text_is_run_as_python(modules):
    nodes = (node for tree in modules.values() for node in ast.walk(tree))
    called = {getattr(node.func, "id", "") for node in nodes if isinstance(node, ast.Call)}
    assert "len" in called
    assert not called & {"eval", "exec", "compile"}
