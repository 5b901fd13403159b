"""Plain decks that repeat our measurements in the `ngspice` program with the stock library.

They share the stimulus with the fast testbenches, but ngspice works out each figure itself.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from cells.netlist import Netlist
from flow.errors import InputError
from flow.simulation.channels.views import first_channel
from flow.simulation.library import models_in_use
from flow.simulation.ngspice import SETTINGS
from flow.simulation.renaming import for_testbench
from flow.simulation.testbenches import recovery, scripts, stimulus, time_scripts
from flow.simulation.testbenches.catalog import TESTBENCHES
from flow.simulation.testbenches.probes import cut_loops
from flow.simulation.testbenches.simulation import starting_voltages
from flow.spec.bench import Bench, Corner, Measurement
from pdk_sky130.corners import library_section

_TYPICAL = Corner()
_CELL = "xcell"
_RENAMED_FILE = "cell.inc"  # the user's circuit or one channel, under the stimulus's names
_MARK = "microvolt_settings"
_SETTINGS = (*SETTINGS, _MARK)
# Rounding in the stock models moves a tera-ohm node by a millivolt, so it converges no closer.
_TERA_OHM_OPTIONS = ".option reltol=1e-3 vntol=1e-3 itl1=1000"
_TERA_OHM_CUTOFF = 10.0  # Hz


@dataclass(frozen=True)
class _Writer:
    netlist: Netlist
    bench: Bench
    measured: Measurement
    corner: Corner
    netlist_file: str

    def voltages(self, card: str, volts: Mapping[str, float], ports: Sequence[str]) -> list[str]:
        live = (each for each in self.netlist.instances if len(set(each.nets)) > 1)
        chosen = starting_voltages((net for each in live for net in each.nets), volts, self.bench)
        return [
            f"{card} v({node if node in ports else f'{_CELL}.{node}'})={voltage:.12g}"
            for node, voltage in chosen.items()
        ]

    def deck(
        self,
        name: str,
        lines: Sequence[str],
        script: Sequence[str],
        cut: Netlist | None = None,
        ramp: float | None = None,
    ) -> tuple[str, str]:
        """A deck's file name and text. `cut` is an altered cell, to be written out in it."""
        cell, corner, file = cut or self.netlist, self.corner, f"{name}.spice"
        section = library_section(corner.process, corner.resistors, corner.capacitors)
        tera_ohm = self.bench.traits.band_pass and not name.startswith(("thd", "im3"))
        tera_ohm &= self.measured.metrics.get("low_cutoff", 0.0) < _TERA_OHM_CUTOFF
        defines = " ".join(f"--define={setting}" for setting in _SETTINGS)
        text = [
            f"* {cell.name}: {name.replace('_', ' ')}. Run it with `ngspice -b {file}`.",
            f'.lib "{models_in_use().stock_library}" {section}',
            cut.spice() if cut else f'.include "{self.netlist_file}"',
            f"{_CELL} {' '.join(cell.ports)} {cell.name}",
            *stimulus.bias(self.bench, corner, ramp),
            *lines,
            f".temp {corner.temperature:g}",
            f"{stimulus.OPTIONS} wnflag=1",
            *([_TERA_OHM_OPTIONS] if tera_ohm else []),
            *self.voltages(".nodeset", {} if ramp else self.measured.nodes, cell.ports),
            ".control",
            "* From another folder ngspice reads another .spiceinit, so it starts again with none.",
            f"if $?{_MARK} = 0",
            "  cd $inputdir",
            f"  shell $program --no-spiceinit {defines} -b {file}",
            "else",
            "  unset sqrnoise units",  # which an installation's own `spinit` may set
            "  optran 1 1 1 0 0 0",
            *(f"  {line}" for line in script),
            "end",
            "if $?batchmode",
            "  quit",
            "end",
            ".endc",
            ".end",
        ]
        return file, "\n".join(text) + "\n"

    def decks(self) -> Iterator[tuple[str, str]]:
        ports, bench, measured = self.netlist.ports, self.bench, self.measured
        testbench = TESTBENCHES[bench.kind]
        signals = testbench.signals(ports, bench)
        yield self.deck("small_signal", signals, [*testbench.script(bench, self.corner, measured)])
        if measured.loops:
            cut, probes = cut_loops(self.netlist, bench.loops)
            ends = (node for probe in probes for at in probe.cuts for node in (at.wire, at.gate))
            cut = replace(cut, ports=tuple(dict.fromkeys((*ports, *ends))))
            joins = [line for probe in probes for line in probe.lines()]
            yield self.deck("loops", [*signals, *joins], scripts.loops(probes), cut)
        for metric, tones in measured.tones.items():
            lines = [
                *stimulus.amplifier(ports, bench, stimulus.waveform(tones)),
                "* Where the summing nodes come to rest under this signal, after minutes.",
                *self.voltages(".ic", tones.start, ports),
            ]
            yield self.deck(metric, lines, scripts.distortion(tones))
        for metric in filter(measured.metrics.__contains__, recovery.METRICS):
            causes = recovery.upsets(metric, bench.conditions.electrode_offset)
            lines, script = time_scripts.deck(metric, causes, ports, bench, measured)
            yield self.deck(metric, lines, script, ramp=causes[0].ramp)
        if step := measured.step:
            lines = stimulus.ota(ports, bench, stimulus.steps(step))
            yield self.deck("slew_rate", lines, scripts.slew_rate(step))
        if (peak := measured.metrics.get("linear_range")) and measured.signed_offset is not None:
            lines = stimulus.clamped_ota(ports, bench, -measured.signed_offset)
            yield self.deck("linear_range", lines, scripts.third_harmonic(peak))


def stock_decks(
    netlist: Netlist,
    bench: Bench,
    measurement: Measurement,
    netlist_file: str,
    corner: Corner = _TYPICAL,
) -> dict[str, str]:
    """The text of each file of `testbenches/`, for the figures that `measurement` holds.

    `netlist_file` is the path of the netlist's SPICE file from that folder.
    """
    if bench.kind == "custom":
        return {}
    if corner.seed is not None:
        raise InputError("A stock deck cannot repeat one Monte Carlo run.")
    if '"' in netlist_file or not netlist_file.isprintable():
        raise InputError(f"ngspice cannot include a file named {netlist_file!r}.")
    renamed, files = for_testbench(first_channel(netlist, bench), bench), {}
    if renamed.netlist is not netlist:
        netlist_file = _RENAMED_FILE
        files[netlist_file] = renamed.netlist.spice()
        nodes = {renamed.names.get(net, net): volts for net, volts in measurement.nodes.items()}
        measurement = replace(measurement, nodes=nodes)
    files |= _Writer(renamed.netlist, renamed.bench, measurement, corner, netlist_file).decks()
    return files | {".spiceinit": "".join(f"set {setting}\n" for setting in _SETTINGS)}
