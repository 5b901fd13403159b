"""The public interface as plain data. Run at a release, this prints what later ones must keep."""

import inspect
import json
import pkgutil

import typer

from flow.cli.app import COMMANDS

NAMES = """
flow:build_cell flow:open_cell flow:BuiltCell flow:load_spec flow:parse_spec flow:Spec flow:Results
flow:InputError flow:MicrovoltError flow:MissingToolError flow:SimulationError
flow.measure:measure flow.measure:measure_spec
flow.characterize:characterize flow.sweep:sweep flow.extract:extract
flow.replay:replay
flow.own_circuit:lay_out flow.export.tinytapeout:export_tinytapeout
cells:Circuit cells:Fet cells:Capacitor cells:Resistor cells.layout:draw
pdk_sky130:FLAVOURS pdk_sky130:mim_capacitance
"""


def _default(value):
    return repr(value) if isinstance(value, str | int | float | tuple | None) else "other"


def describe_name(name):
    found = pkgutil.resolve_name(name)
    if not callable(found):
        return {"members": sorted(found)}
    if inspect.isclass(found) and issubclass(found, Exception):
        return {"members": [each.__name__ for each in found.__mro__]}
    if hasattr(found, "model_rebuild"):  # or its signature is empty until it is first used
        found.model_rebuild()
    parameters = inspect.signature(found).parameters.values()
    named = [each for each in parameters if each.kind is not each.VAR_KEYWORD]
    own = vars(found) if inspect.isclass(found) else ()
    return {
        "positional": [each.name for each in named if each.kind is not each.KEYWORD_ONLY],
        "defaults": {
            each.name: "required" if each.default is each.empty else _default(each.default)
            for each in named
        },
        "members": sorted(each for each in own if not each.startswith(("_", "model_"))),
    }


def describe_commands():
    app = typer.Typer(add_completion=False)
    for command in COMMANDS:
        app.command(command.__name__.rstrip("_"))(command)
    return {
        name: {
            "positional": [p.name for p in command.params if p.param_type_name == "argument"],
            "defaults": {
                flag: "required" if each.required else _default(each.default)
                for each in command.params
                for flag in (*each.opts, *each.secondary_opts)
            },
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


if __name__ == "__main__":
    names = {name: describe_name(name) for name in NAMES.split()}
    print(json.dumps({"names": names, "commands": describe_commands()}, indent=1))
