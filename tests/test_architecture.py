"""The shape of the source. The direction of its imports is import-linter's to check."""

import ast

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
