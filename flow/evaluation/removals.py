"""Runs of a layout with some of its parasitics taken out, and what those did to its figures."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import partial

from cells.netlist import Netlist
from flow.evaluation import parasitics
from flow.evaluation.bisection import Effects, Suspects, Trial
from flow.simulation.measure import measure
from flow.simulation.pool import Pool
from flow.spec.bench import Bench, Corner, Measurement

Testbench = Callable[[tuple[Netlist, tuple[str, ...]]], Measurement]


def held_nets(netlist: Netlist, bench: Bench) -> set[str]:
    """Those that a source holds still, under the netlist's own names."""
    return {"0", *(port for port in netlist.ports if bench.role(port) in bench.voltages)}


def _measure(bench: Bench, corner: Corner, job: tuple[Netlist, tuple[str, ...]]) -> Measurement:
    return measure(job[0], bench, corner, job[1])


@dataclass(frozen=True)
class _Thinned:
    """Runs the testbench with some suspects out. The netlists reach each worker only once."""

    testbench: Testbench
    extracted: Netlist
    lumped: Netlist
    wires: Suspects

    def __call__(self, trial: Trial) -> Measurement:
        out, names = trial
        # Only the trial of some wires needs the others, which make a run slow.
        wired = out[0].kind == "resistance" and out != self.wires
        netlist = parasitics.without(self.extracted if wired else self.lumped, out)
        return self.testbench((netlist, names))


class Removals:
    def __init__(
        self,
        extracted: Netlist,
        held: Collection[str],
        testbench: Testbench,
        views: tuple[Measurement, Measurement],
        pool: Pool,
    ) -> None:
        """`views` are the measurements of the schematic and of the layout."""
        self.schematic, self.layout = views
        self.suspects = parasitics.suspects_in(extracted, held)
        self._wires = self.suspects["resistance"]
        thinned = _Thinned(testbench, extracted, parasitics.lumped(extracted), self._wires)
        self._attempt = partial(pool.attempt, thinned)
        self._made: dict[Suspects, Measurement] = {(): self.layout}

    @classmethod
    def on_bench(
        cls,
        extracted: Netlist,
        bench: Bench,
        corner: Corner,
        views: tuple[Measurement, Measurement],
        pool: Pool,
    ) -> "Removals":
        testbench = partial(_measure, bench, corner)
        return cls(extracted, held_nets(extracted, bench), testbench, views, pool)

    def run(self, trials: Sequence[Trial]) -> None:
        """Whatever of them is not known yet."""
        due: dict[Suspects, tuple[str, ...]] = {}
        for out, names in trials:
            known = self._made.setdefault(out, Measurement(metrics={}))
            if out and (new := [n for n in names if n not in {*known.metrics, *known.unmeasured}]):
                due[out] = tuple(dict.fromkeys((*due.get(out, ()), *new)))
        runs = self._attempt(due.items())
        for (out, names), run in zip(due.items(), runs, strict=True):
            if not isinstance(run, Measurement):
                run = Measurement(metrics={}, unmeasured=dict.fromkeys(names, str(run)))
            known = self._made[out]
            self._made[out] = Measurement(
                metrics={**known.metrics, **run.metrics},
                unmeasured={**known.unmeasured, **run.unmeasured},
                phasors={**known.phasors, **run.phasors},
            )

    def without(self, suspects: Suspects) -> Measurement:
        return self._made[suspects]

    def beside(self, suspects: Suspects) -> Measurement:
        """The run that differs only in having them."""
        return self._made[() if suspects[0].kind == "resistance" else self._wires]

    def _share(self, name: str, suspects: Suspects) -> complex | None:
        absent, present = self.without(suspects), self.beside(suspects)
        if name not in self.layout.metrics:  # the change is that the figure is lost
            return (name in absent.metrics) - (name in present.metrics)
        runs = (absent, present, self.schematic, self.layout)
        if not all(name in each.metrics for each in runs):
            return None
        # A rejection or an offset is nearly linear only as a phasor.
        a, b, first, last = (each.phasors.get(name, each.metrics[name]) for each in runs)
        return (b - a) / (last - first) if last != first else None

    def effects(self, trials: Sequence[Trial]) -> list[Effects]:
        self.run(trials)
        shares = ({name: self._share(name, out) for name in names} for out, names in trials)
        return [{name: s for name, s in each.items() if s is not None} for each in shares]
