import sys
from collections.abc import Callable
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from tempfile import TemporaryFile
from typing import Annotated

import typer

from flow.cli import terminal
from flow.errors import MicrovoltError, MissingToolError
from flow.files import cache_folder

_PACKAGES = {"gdstk": "gdstk", "klayout": "klayout.db", "numpy": "numpy", "PySpice": "PySpice"}


class _NotDownloadedError(MissingToolError):
    """No obstacle to a build, as models that are there but damaged are."""


def doctor(
    download: Annotated[
        bool, typer.Option("--download", help="Fetch the device models now, if they are absent.")
    ] = False,
) -> None:
    """Show what is installed, and what to do about what is not."""
    from flow.physical.signoff.installation import (
        PROGRAMS,
        find_precheck,
        find_program,
        find_rule_files,
    )
    from flow.report.blocks import Cell, Mark, Section, Table

    parts: tuple[tuple[str, Callable[[], str], bool], ...] = (
        ("Python packages", _packages, True),
        ("ngspice library", _simulator, True),
        ("Cache", _cache, True),
        ("SKY130 models", lambda: _models(download), True),
        ("ngspice program", _ngspice_program, False),
        ("xschem", _xschem, False),
        *((f"Sign-off: {name}", partial(find_program, name), False) for name in PROGRAMS),
        ("Sign-off: rule files", find_rule_files, False),
        ("Tiny Tapeout's precheck", find_precheck, False),
        ("Dask", _dask, False),
    )
    rows: list[tuple[str, Cell, str]] = []
    missing: list[str] = []
    absent: list[str] = []
    for name, look, needed in parts:
        try:
            rows.append((name, Mark("ok", True), look()))
        except (MicrovoltError, ImportError, OSError) as error:
            needed &= not isinstance(error, _NotDownloadedError)
            state = Mark("MISSING", False) if needed else Mark("absent", None)
            rows.append((name, state, str(error)))
            (missing if needed else absent).append(name)
    terminal.show_section(Section("", [Table(("Part", "State", "Detail"), rows)]))
    verdict = f"Not ready to build: {', '.join(missing)}." if missing else "Ready to build."
    terminal.show("", Mark(verdict, not missing))
    lacking = [name.partition(": ")[2] for name in absent if name.startswith("Sign-off")]
    terminal.show(
        f"--signoff still needs: {', '.join(lacking)}." if lacking else "--signoff can run."
    )
    raise typer.Exit(MissingToolError.exit_status if missing else 0)


def _packages() -> str:
    from flow.results import package_versions

    for name, module in _PACKAGES.items():
        try:
            import_module(module)
        except ImportError as error:
            raise MissingToolError(f"{name} does not load ({error}). Reinstall it.") from error
    versions = {"Python": sys.version.split()[0]} | package_versions(*_PACKAGES)
    return ", ".join(f"{name} {version}" for name, version in versions.items())


def _simulator() -> str:
    from flow.simulation.ngspice import simulator

    ngspice = simulator()
    ngspice.load(["i1 0 a 1m", "r1 a 0 1k"])
    if abs(ngspice.run("op")["a"][0] - 1) > 1e-6:
        raise MissingToolError("it loads, but gets Ohm's law wrong. Reinstall it.")
    return f"version {ngspice.version}; a trial circuit solves"


def _cache() -> str:
    with TemporaryFile(dir=cache_folder()):
        return str(cache_folder())


def _models(download: bool) -> str:
    from flow.simulation.model_store import WHEEL_VARIABLE, find_models, installed_models

    if models := find_models() if download else installed_models():
        try:
            return f"{models.version} in {models.folder}"
        except MissingToolError as error:
            raise MissingToolError(f"{error}. Remove or reinstall {models.folder}.") from error
    raise _NotDownloadedError(
        "the first build downloads them through pip, as does `microvolt doctor --download`. "
        f"With no network, set PDK_ROOT or {WHEEL_VARIABLE}."
    )


def _ngspice_program() -> str:
    from flow.simulation.program import ngspice_program

    path, version = ngspice_program()
    return f"version {version} at {path}"


def _xschem() -> str:
    from flow.simulation.xschem import find_symbols, find_xschem

    return f"{find_xschem()}, with the symbols in {find_symbols()}"


def _dask() -> str:
    from flow.results.versions import package_version

    if find_spec("distributed"):
        return f"distributed {package_version('distributed')}"
    raise MissingToolError("only for --scheduler: `pip install distributed`")
