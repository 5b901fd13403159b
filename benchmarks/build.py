"""Whole runs of `microvolt build`, each against the baseline on its own cell.

    python -m benchmarks.build [EXAMPLE ...] [--seeds 100 101] [--keep FOLDER]

The seeds give plain random specs. Only the models and the device tables are cached. Run it on a
quiet machine.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks.baseline import MICROVOLT, baseline, cost_of
from benchmarks.specs import random_spec
from flow.simulation.tables import device_tables


class Budget(NamedTuple):
    baselines: float
    megabytes: float = 1500.0


PLAIN = Budget(2.5, 1000.0)
BUDGETS = {
    "ieeg_preamp": PLAIN,
    "implant_amp": Budget(25.0),
    "programmable_amp": Budget(40.0),
    "ecg_front_end": Budget(60.0),
}


def within_budget(spec: str | Path, folder: Path, budget: Budget) -> bool:
    name, cost = Path(spec).stem, cost_of([*MICROVOLT, "build", spec, "-o", folder])
    if cost.status not in (0, 1):
        print(f"{name}: the build ended in an error:\n{cost.output[-2000:]}")
        return False
    stock = baseline(folder)
    ratio, verdict = cost.seconds / stock.seconds, "; the cell FAILS" if cost.status else ""
    print(
        f"{name}: {cost}; baseline {stock}; {ratio:.1f} baselines, where the aim is "
        f"{budget.baselines:g} and {budget.megabytes:g} MB{verdict}",
        flush=True,
    )
    return not cost.status and ratio <= budget.baselines and cost.megabytes <= budget.megabytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("examples", nargs="*", default=BUDGETS, help=", ".join(BUDGETS))
    parser.add_argument("--seeds", type=int, nargs="*", default=(100, 101))
    parser.add_argument("--keep", type=Path, help="where to leave the builds")
    options = parser.parse_args()
    if unknown := set(options.examples) - BUDGETS.keys():
        parser.error(f"{unknown.pop()} has no budget")
    device_tables()
    with TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        verdicts = [within_budget(name, folder / name, BUDGETS[name]) for name in options.examples]
        for seed in options.seeds:
            spec = Path(scratch, f"random_{seed}.yaml")
            spec.write_text(random_spec(seed))
            verdicts.append(within_budget(spec, folder / spec.stem, PLAIN))
    raise SystemExit(0 if all(verdicts) else 1)


if __name__ == "__main__":
    main()
