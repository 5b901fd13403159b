"""A spec as the sizer sees it: a request for a cell, its unknowns, and its testbench."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from cells import catalog
from cells.design import Design, declarations, describe
from cells.request import DistortionTest, Request
from cells.units import DRAWN_GRID, Folding
from cells.variables import Choice, Declaration, DesignError, Variable
from flow.errors import InputError
from flow.simulation.tables import device_tables
from flow.simulation.testbenches.distortion import DEFAULT_INPUT
from flow.simulation.testbenches.recovery import DEFAULT_OFFSET
from flow.sizing.keys import NOMINAL, Key, figure
from flow.sizing.margins import Margin
from flow.sizing.space import Candidate, Space
from flow.spec import Spec, Target
from flow.spec.bench import Bench, FeedbackResistor, Trim
from flow.spec.metrics import BETWEEN_CHANNELS, MAIN, figure_name, split_name
from flow.spec.trim import tuning_pin

_AREA_WEIGHT = 0.5  # in the cost: 1 % of power is worth 2 % of area
_BUDGETED_AREA_WEIGHT = 0.25  # a spec that sets area aside means it to be used
_SETTING_POWER_WEIGHT = 0.05
_RELAXED_WEIGHT = 2.5
# Near clipping, distortion is so steep that at that price it would still buy itself some gain.
_DISTORTION_WEIGHT = 0.3


def _relaxed_weight(key: Key) -> float:
    """A figure that cannot hold everywhere is to hold on the typical die, at least."""
    if key.is_distortion:
        return _DISTORTION_WEIGHT
    return _RELAXED_WEIGHT if key.corner == NOMINAL else _RELAXED_WEIGHT / 5


def _noise_past_band(spec: Spec) -> bool:
    band, cutoff = spec.measure.noise_band, spec.targets.get("high_cutoff", Target()).min
    efficiency = not {"nef", "pef"}.isdisjoint(spec.targets)
    return spec.traits.band_pass and (efficiency or bool(band and cutoff and band[1] > cutoff))


def _gain_steps(targets: Mapping[str, Mapping[str, Target]]) -> dict[str, int]:
    """How many input capacitors each state switches in. One with no gain takes the main state's."""
    gains = {state: own.get("gain") or targets[MAIN].get("gain") for state, own in targets.items()}
    aims = {state: (gain.min or gain.max or 0.0) if gain else 0.0 for state, gain in gains.items()}
    levels = sorted(set(aims.values()))
    return {state: levels.index(aim) for state, aim in aims.items()}


@dataclass(frozen=True)
class Problem:
    spec: Spec
    relaxed: tuple[Key, ...] = ()  # targets that are to give way to the others
    cost_weight: float = 1.0  # beside the margins

    @property
    def varies(self) -> bool:
        """Whether more than the typical die at the nominal corner is judged."""
        return not self.spec.draft

    @cached_property
    def _sized_values(self) -> dict[str, dict[str, float]]:
        """By state."""
        found: dict[str, dict[str, float]] = {}
        for key, value in self.spec.sized.values.items() if self.spec.sized else ():
            state, name = split_name(key)
            found.setdefault(state, {})[name] = value
        return found

    def check(self) -> None:
        """Refuse a value that the cell would ignore, and a search with nothing to aim at."""
        spec = self.spec
        controls = {MAIN: self.declarations, **self.start().settings}
        for state, values in self._sized_values.items():
            for name, value in values.items():
                if name not in controls.get(state, ()) or not self.declarations[name].allows(value):
                    raise InputError(
                        f"{spec.name}: sized.values: the cell cannot have "
                        f"{figure_name(state, name)} at {value:g}. Remove it."
                    )
        if unused := sorted(set(self.request.fixed) - self.variables_in_use()):
            raise InputError(
                f"{spec.name}: fixed {unused[0]} has no effect on this form of the cell. "
                "Remove it, or fix the choice that it belongs to."
            )
        if spec.trim:
            self.benches(self.describe(self.start()))
        if spec.traits.amplifies and not (spec.targets or spec.settings):
            free = [each.name for _, each in self.unknowns(self.start())[0].axes]
            if free:
                raise InputError(
                    f"{spec.name}: the spec has no targets to size {', '.join(free)} by. "
                    "Add `targets`, or give these under `fixed`."
                )

    @cached_property
    def request(self) -> Request:
        spec, fixed = self.spec, dict(self.spec.fixed)
        for number, stage in enumerate(spec.stages, 1):
            fixed |= {catalog.staged(number, name): value for name, value in stage.fixed.items()}
        fixed |= self._sized_values.get(MAIN, {})
        parts = spec.parts
        return Request(
            name=spec.name,
            cell=spec.cell,
            otas=tuple(each.ota for each in parts if each.ota),
            pseudo_resistors=tuple(each.pseudo_resistor for each in parts if each.pseudo_resistor),
            differential=spec.output == "differential",
            supply=spec.supply,
            load=spec.load,
            load_resistance=spec.load_resistance,
            electrode=spec.electrode,
            electrode_offset=spec.measure.electrode_offset or DEFAULT_OFFSET,
            reset=spec.reset,
            internal_bias=spec.bias == "internal",
            buffer=spec.buffer,
            channels=spec.channels,
            shared_reference=spec.shared_reference,
            multiplexer=spec.multiplexer,
            between_channels={
                k: v for k in BETWEEN_CHANNELS if (v := spec.targets.get(k, Target()).max)
            },
            recovers=spec.recovers,
            rejection_frequency=spec.measure.rejection_frequency,
            least_cmrr=spec.targets.get("cmrr", Target()).min if self.varies else None,
            noise_band=spec.measure.noise_band,
            noise_past_band=_noise_past_band(spec),
            tones=DistortionTest(
                spec.measure.thd_input or DEFAULT_INPUT,
                spec.measure.thd_frequency,
                max(spec.measure.im3_tones or (0.0,)),
            ),
            slews="slew_rate" in spec.targets,
            unit=spec.unit or 0.0,
            capacitors=spec.capacitors,
            shared_top=bool(spec.bits),
            switched=spec.switched,
            tuned=frozenset(name for own in spec.settings.values() for name in own).union(
                spec.trim
            ),
            trimmed=frozenset(spec.trim),
            gain_steps=_gain_steps(self.targets),
            hottest=max(corner.temperature for corner in spec.corner_list()),
            cornered=len(spec.corner_list()) > 1,
            fixed=fixed,
        )

    @cached_property
    def declarations(self) -> dict[str, Declaration]:
        return declarations(self.request)

    @cached_property
    def targets(self) -> dict[str, Mapping[str, Target]]:
        """By state. A greatest width and height together limit the area."""
        spec, main = self.spec, dict(self.spec.targets_by_setting[MAIN])
        if spec.max_width and spec.max_height:
            room = round(spec.max_width * spec.max_height * 1e12, 6)  # um^2
            area = main.get("area", Target())
            main["area"] = replace(area, max=min(area.max or room, room))
        states = {**spec.targets_by_setting, MAIN: main}.items()
        return {s: {k: v for k, v in own.items() if k not in BETWEEN_CHANNELS} for s, own in states}

    def start(self) -> Candidate:
        values: dict[str, float | str] = {
            name: each.start(self.spec.supply)
            if isinstance(each, Choice)
            else min(max(each.start * self.spec.supply**each.of_supply, each.low), each.high)
            for name, each in self.declarations.items()
        }
        counts = self.spec.sized.counts if self.spec.sized else {}
        return self.with_settings(Candidate({**values, **self.request.fixed}, counts=counts))

    def with_settings(self, candidate: Candidate) -> Candidate:
        """Each setting's controls set out from the main state's."""
        settings = {
            state: {
                name: self._sized_values.get(state, {}).get(name, candidate.values[name])
                for name, each in self.declarations.items()
                if isinstance(each, Variable) and targets.keys() & set(each.controls)
            }
            for state, targets in self.spec.settings.items()
        }
        return replace(candidate, settings=settings)

    def describe(
        self, candidate: Candidate, *, held: bool = False, drawn: bool = False
    ) -> dict[str, Design]:
        """By state. Unless `drawn`, sizes are off the grid, for smooth finite differences."""
        folding = Folding(candidate.counts, held, DRAWN_GRID if drawn else 1)
        try:
            tables = device_tables()
            return describe(self.request, tables, candidate.values, folding, candidate.settings)
        except DesignError as error:
            raise InputError(f"{self.spec.name}: {error}") from error

    def variables_in_use(self) -> set[str]:
        """With the user's choices and widths. No other size bears on it, or is taken as fixed."""
        fixed = self.request.fixed.items()
        choices = {k: v for k, v in fixed if isinstance(v, str) or k.endswith("_width")}
        request, start = replace(self.request, fixed=choices), self.start()
        designs = describe(request, device_tables(), start.values, None, start.settings)
        return designs[MAIN].contents.used

    def unknowns(self, candidate: Candidate) -> tuple[Space, list[Choice]]:
        """What the cell's description reads, and the user has not fixed."""
        contents = self.describe(candidate)[MAIN].contents
        declared = {k: each for k, each in self.declarations.items() if k in contents.used}
        free = [each for name, each in declared.items() if name not in self.request.fixed]
        variables = (each for each in free if isinstance(each, Variable))
        axes = [(MAIN, replace(v, low=contents.floors.get(v.name, v.low))) for v in variables]
        for state, controls in candidate.settings.items():
            open_ones = (k for k in controls if k not in self._sized_values.get(state, ()))
            axes += [(state, v) for k in open_ones if isinstance(v := declared.get(k), Variable)]
        space = Space(axes, keeps_counts=bool(self.spec.sized))
        choices = (each for each in free if isinstance(each, Choice) and each.searched)
        return space, [each for each in choices if not (each.added and self.spec.sized)]

    def cost(self, figures: Mapping[Key, float]) -> float:
        """What is left once the targets are met is spent on less power and area."""
        budgeted = "area" in self.targets[MAIN]
        weights = {figure("power", state): _SETTING_POWER_WEIGHT for state in self.spec.settings}
        weights |= {
            figure("power"): 1.0,
            figure("area"): _BUDGETED_AREA_WEIGHT if budgeted else _AREA_WEIGHT,
        }
        known = (w * math.log(figures[k]) for k, w in weights.items() if figures.get(k, 0) > 0)
        return self.cost_weight * sum(known)

    def weighed(self, margins: dict[Key, Margin]) -> dict[Key, Margin]:
        """With a relaxed target worth no more than a little power."""
        if not self.relaxed:
            return margins
        relaxed = {
            name: each._replace(weight=_relaxed_weight(name), yields=True)
            for name, each in margins.items()
            if name.subject in self.relaxed
        }
        return margins | relaxed

    def benches(self, designs: Mapping[str, Design]) -> dict[str, Bench]:
        """By state."""
        spec, found = self.spec, {state: self.bench(each) for state, each in designs.items()}
        main = {**found[MAIN].voltages, **found[MAIN].currents}
        pins = {name: pin for name in spec.trim if (pin := tuning_pin(name, main))}
        if lacking := [name for name in spec.trim if name not in pins]:
            raise InputError(f"{spec.name}: trim: this form has no pin that tunes {lacking[0]}.")
        for state, bench in found.items() if pins else ():
            kept = {} if spec.is_tuned_in(state) else main
            levels = {pin: level for pin, level in kept.items() if level != bench.level(pin)}
            trim = Trim(pins=pins, temperature=spec.temperature, levels=levels)
            found[state] = replace(bench, trim=trim)
        return found

    def bench(self, design: Design) -> Bench:
        contents, resistor = design.contents, design.outline.pseudo_resistor
        bench = Bench(
            kind=self.spec.kind,
            voltages={"vdd": self.spec.supply, "vss": 0.0, **contents.pin_voltages},
            currents=contents.pin_currents,
            logic_ports=tuple(contents.logic_pins),
            load=self.spec.load if self.spec.traits.amplifies else 0.0,
            load_resistance=self.spec.load_resistance,
            electrode=self.spec.electrode,
            common_mode=design.outline.common_mode,
            conditions=self.spec.measure,
            loops=design.circuit.loops,
            saturated=tuple(each.fet.name for each in contents.transistors if each.saturated),
            ratios=self.spec.capacitors,
            shared_top=self.request.shared_top,
            node_guess=contents.volts,
            pseudo_resistor=None
            if resistor is None
            else FeedbackResistor(resistance=resistor.resistance, transistors=resistor.transistors),
        )
        return bench.for_channels(self.spec.channels, self.spec.shared_reference)
