from pathlib import Path
from typing import Annotated, Any

import typer

from flow.cli import terminal
from flow.cli.options import DEFAULT_OUTPUT, Folder, Force, flag_quantity
from flow.cli.progress import counter

_UNITS = {"seconds": "s", "start": "s", "offset_at": "s", "offset": "V", "hum": "V"}
_UNITS |= {"rate": "Hz", "mains": "Hz"}


def _text(metavar: str, meaning: str) -> Any:
    return typer.Option(metavar=metavar, help=meaning)


def _quantities(**typed: str | None) -> dict[str, Any]:
    return {
        name: flag_quantity(f"--{name.replace('_', '-')}", text, _UNITS[name])
        for name, text in typed.items()
        if text is not None
    }


def replay(
    source: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that `build` wrote.")],
    recording: Annotated[
        Path, typer.Argument(metavar="RECORDING", help="A WFDB record, or an EDF or CSV file.")
    ],
    folder: Folder = None,
    channel: Annotated[
        str | None, _text("NAME", "Or its number. For an array, several: i,ii,v1.")
    ] = None,
    seconds: Annotated[str | None, _text("S", "How much to play; by default, 10 s.")] = None,
    start: Annotated[str | None, _text("S", "Where in the recording to begin.")] = None,
    offset: Annotated[str | None, _text("VOLTS", "Between the electrodes, such as 300mV.")] = None,
    offset_at: Annotated[str | None, _text("S", "Make the offset a step, this far in.")] = None,
    hum: Annotated[str | None, _text("VOLTS", "Mains on the body, peak to peak.")] = None,
    mains: Annotated[str | None, _text("HZ", "The hum's frequency: 50Hz or 60Hz.")] = None,
    unit: Annotated[str | None, _text("UNIT", "Of the samples, such as mV or 0.5uV.")] = None,
    rate: Annotated[str | None, _text("HZ", "Of sampling, if the file lacks it.")] = None,
    setting: Annotated[str | None, _text("NAME", "One of the spec's settings.")] = None,
    die: Annotated[int | None, _text("SEED", "Draw process variation and mismatch.")] = None,
    force: Force = False,
) -> None:
    """Play a recording through a built amplifier.

    Writes the waveforms, a plot and the error against the input.
    """
    from flow.replay import PLOT
    from flow.replay import replay as run
    from flow.report.waveforms import replay_section

    folder = folder or DEFAULT_OUTPUT / f"{source.resolve().name}_replay"
    values = _quantities(seconds=seconds, start=start, rate=rate)
    values |= _quantities(offset=offset, offset_at=offset_at, hum=hum, mains=mains)
    values |= {"channel": channel, "unit": unit, "setting": setting, "die": die}
    with counter("Playing") as count:
        found = run(source, recording, folder, progress=count, force=force, **values)
    terminal.show_section(replay_section(found))
    terminal.show("", f"Plot: {folder / PLOT}")
