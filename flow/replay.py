"""A recording played through the extracted netlist of a built amplifier."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cells.noise import Reals
from flow.errors import InputError
from flow.evaluation.trim import trimmed
from flow.files import write_atomic
from flow.measure import open_folder
from flow.recordings.reader import read_leads
from flow.recordings.recording import DEFAULT_SECONDS, Excerpt, Recording
from flow.report.blocks import quantity
from flow.report.waveforms import Waveforms, leads_svg, waveforms_csv
from flow.results import Results
from flow.results.output_folder import OutputFolder
from flow.results.replayed import Replayed
from flow.simulation.array_playback import play_array
from flow.simulation.playback import DIES_FOR_HUM, Interference, Playback, die_with_most_hum, play
from flow.simulation.testbenches.settling import COARSE
from flow.spec import Spec
from flow.spec.bench import Bench
from flow.user_design import FilesToJudge

WAVEFORMS, PLOT, FIGURES = "waveforms.csv", "replay.svg", "replay.json"

_MAINS = (50.0, 60.0)
_MOST_VOLTS, _FASTEST_MAINS = 4.0, 1e3
_NEAR_RAIL = 0.05  # volts
_MAX_DIE = 2**32 - 1


def replay(
    source: Path | str,
    recording: Path | str,
    folder: Path | str,
    *,
    channel: str | None = None,
    seconds: float = DEFAULT_SECONDS,
    start: float = 0.0,
    unit: str | None = None,
    rate: float | None = None,
    offset: float = 0.0,
    offset_at: float | None = None,
    hum: float = 0.0,
    mains: float | None = None,
    setting: str | None = None,
    die: int | None = None,
    force: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Replayed:
    """Play a WFDB, EDF or CSV recording through the amplifier that `build` wrote to `source`.

    The waveforms, a plot and the figures go to `folder`. Values are in SI units, `hum` is peak to
    peak, and `die` is the seed of a die with process variation and mismatch. With hum and no
    `die`, it is the one of twenty that lets most hum through. For a cell with several
    channels, `channel` lists a lead for each, between commas.
    """
    source, path, folder = Path(source), Path(recording), Path(folder)
    output = OutputFolder(folder, (WAVEFORMS, PLOT, FIGURES), [path], force)
    output.check()
    cell, spec, bench = _read_amplifier(source, setting)
    if mains is None:
        usual = spec.measure.rejection_frequency
        mains = usual if usual in _MAINS and usual else _MAINS[0]
    leads = read_leads(Excerpt(path, channel, start, seconds, unit, rate), spec.channels)
    added = Interference(offset=offset, offset_at=offset_at, hum=hum, mains=mains)
    _check_options(added, die, leads[0])
    stored = open_folder(source)  # so the netlist is never older than the layout
    if not (netlist := stored.simulated):
        raise InputError(
            f"{source}: the layout does not match its netlist, so it cannot be simulated. "
            f"`microvolt measure {source}` says where."
        )

    with output.staged(update=True) as staging:
        if chosen := bool(hum) and die is None:
            die = die_with_most_hum(netlist, bench, spec.nominal, mains)
        corner, report = replace(spec.nominal, seed=die), progress or (lambda _done, _total: None)
        bench = trimmed(netlist, bench, corner)
        given, several, bus = [each.volts for each in leads], spec.channels > 1, None
        if several:
            played, bus = play_array(netlist, bench, corner, given, leads[0].rate, added, report)
        else:
            played = [play(netlist, bench, corner, given[0], leads[0].rate, added, report)]
        waves = list(map(_waveforms, leads, played))
        about = {"cell": cell.name, "setting": setting or "", "die": die, "recording": path.name}
        found, *others = (
            _figures(*each, added, about) for each in zip(leads, played, waves, strict=True)
        )
        clipped = max(each.clipped_seconds for each in (found, *others))
        found.notes = list(_notes(stored, leads[0], played, clipped, die if chosen else None))
        found.others = [
            each.model_copy(update={"offset": 0.0, "offset_at": None}) for each in others
        ]
        write_atomic(staging / WAVEFORMS, waveforms_csv(waves))
        write_atomic(
            staging / PLOT, leads_svg(waves, found, bus) if several else waves[0].svg(found)
        )
        write_atomic(staging / FIGURES, found.model_dump_json(indent=1) + "\n")
    return found


def _figures(
    signal: Recording,
    played: Playback,
    waves: Waveforms,
    added: Interference,
    about: Mapping[str, Any],
) -> Replayed:
    error = waves.referred - waves.recorded
    return Replayed(
        **about,
        channel=signal.channel,
        rate=signal.rate,
        start=signal.start,
        seconds=len(signal.volts) / signal.rate,
        offset=added.offset,
        offset_at=added.offset_at,
        hum=added.hum,
        mains=added.mains if added.hum else None,
        gain=20 * math.log10(played.gain),
        low_cutoff=played.band[0],
        high_cutoff=played.band[1],
        input_rms=signal.volts.std(),
        error_rms=error.std(),
        error_peak=np.abs(error).max(),
        correlation=_correlation(signal.volts, played.output),
        residual_rms=waves.residual.std(),
        noise_rms=played.noise.std() / played.gain,
        hum_rms=played.hum_rms / played.gain if added.hum else None,
        output_min=played.output.min(),
        output_max=played.output.max(),
        clipped_seconds=np.count_nonzero(played.rail_distance < _NEAR_RAIL) / signal.rate,
    )


def _read_amplifier(source: Path, setting: str | None) -> tuple[Results, Spec, Bench]:
    cell = Results.read(source)
    if not (cell.spec and cell.bench) or not cell.bench.traits.band_pass:
        raise InputError(
            f"{source}: holds no amplifier to play a recording through. Give a folder in which "
            "`microvolt build` wrote one."
        )
    if cell.schematic_only:
        raise InputError(f"{source}: holds a schematic's results, and no layout to play through.")
    if setting is None:
        return cell, cell.spec, cell.bench
    if setting not in cell.settings or not (bench := cell.settings[setting].bench):
        known = f"has only {', '.join(cell.settings)}" if cell.settings else "has no settings"
        raise InputError(f"--setting {setting}: {cell.name} {known}")
    return cell, cell.spec, bench


def _check_options(added: Interference, die: int | None, signal: Recording) -> None:
    if not (abs(added.offset) <= _MOST_VOLTS and 0 <= added.hum <= _MOST_VOLTS):
        raise InputError(
            f"--offset must be within ±{_MOST_VOLTS:g} V, and --hum 0 to {_MOST_VOLTS:g} V. "
            "Give each with its unit, such as 300mV."
        )
    if not 1 <= added.mains <= _FASTEST_MAINS:
        raise InputError(f"--mains must be 1 to {_FASTEST_MAINS:g} Hz, such as 50Hz or 60Hz")
    if added.offset_at is not None and not added.offset:
        raise InputError("--offset-at needs the size of the step. Add, say, --offset 300mV.")
    if not 0 <= (added.offset_at or 0.0) < signal.times[-1]:
        raise InputError(
            f"--offset-at must lie within the {signal.times[-1]:.3g} s that are played"
        )
    if not 0 <= (die or 0) <= _MAX_DIE:
        raise InputError(f"--die must be 0 to {_MAX_DIE}")


def _waveforms(signal: Recording, played: Playback) -> Waveforms:
    referred = (played.output - played.output.mean()) / played.gain + signal.volts.mean()
    residual = (played.output - played.noise - played.rest - played.linear) / played.gain
    return Waveforms(signal.start + signal.times, signal.volts, played.output, referred, residual)


def _correlation(first: Reals, second: Reals) -> float | None:
    return float(np.corrcoef(first, second)[0, 1]) if np.ptp(first) and np.ptp(second) else None


def _notes(
    stored: FilesToJudge,
    signal: Recording,
    played: Sequence[Playback],
    clipped: float,
    chosen_die: int | None,
) -> Iterator[str]:
    if clipped:
        yield f"The output was within 50 mV of a rail for {quantity(clipped, 's', 3)}."
    if stored.edited:
        yield f"{' and '.join(stored.edited)} changed after the verdict. `measure` gives a new one."
    elif stored.earlier and not stored.earlier.passed:
        yield f"{stored.earlier.name} did not pass its build."
    if any(each.coarse for each in played):
        yield f"The simulation fell back to {COARSE}."
    whole = signal.file_seconds
    if not whole or signal.start + (len(signal.volts) + 1) / signal.rate < whole:
        length = f"is {whole:.6g} s long" if whole else "goes on"
        yield f"The recording {length}. --start and --seconds choose the part to play."
    if chosen_die:
        yield f"Die {chosen_die} was played: of {DIES_FOR_HUM}, it lets most hum through."
