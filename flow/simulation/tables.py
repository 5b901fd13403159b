"""Measuring the gm/Id tables on the models, once."""

import hashlib
import io
import logging
import math
import zipfile
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cells.netlist import Instance, Netlist
from cells.noise import Reals
from flow.files import cache_folder, write_atomic
from flow.simulation.library import fast_deck, models_in_use
from flow.simulation.ngspice import simulator
from flow.simulation.pool import Pool, core_count
from pdk_sky130.devices import CORE_FLAVOURS, DIFFUSION_LENGTH
from pdk_sky130.layers import NM_PER_UM
from pdk_sky130.tables import (
    BODY_VOLTAGES,
    DENSITIES,
    DRAIN_VOLTAGES,
    WIDTHS,
    DeviceTables,
    Point,
    lengths,
)

Curves = Mapping[str, Reals]  # by quantity; a row for each size, a column for each gate voltage

_METHOD = 1  # raise it when the measurements change, so that cached tables are not used
_GATE_SWEEP = (-0.5, 2.0, 0.05)
_NOISE_GATE_VOLTAGES = (-0.4, -0.1, *(step / 10 for step in range(1, 12)), 1.3, 1.6, 2.0)
_NOISE_DRAIN_VOLTAGE = 0.6  # noise and overlap are measured in saturation only, with no vsb
_NOISE_FREQUENCIES = (1.0, 100.0)
_SAVED = ("id", "gm", "gds", "gmbs", "vdsat", "cgg", "capbd")
_FLOOR = 1e-300


@cache
def device_tables() -> DeviceTables:
    axes = (_METHOD, WIDTHS, DRAIN_VOLTAGES, BODY_VOLTAGES, DENSITIES, *map(lengths, CORE_FLAVOURS))
    key = hashlib.sha256(f"{models_in_use().digest}{axes}".encode()).hexdigest()[:16]
    path = cache_folder() / f"tables-{key}.npz"
    return _read(path) or _make(path)


def _read(path: Path) -> DeviceTables | None:
    try:
        with path.open("rb") as file, np.load(file) as archive:
            return DeviceTables({model: archive[model] for model in CORE_FLAVOURS})
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None


def _make(path: Path) -> DeviceTables:
    from filelock import FileLock

    with FileLock(path.with_suffix(".lock")):
        if tables := _read(path):
            return tables
        logging.getLogger(__name__).warning("Measuring the gm/Id tables on the models, once")
        with Pool(min(core_count(), len(CORE_FLAVOURS))) as pool:
            arrays = dict(zip(CORE_FLAVOURS, pool.map(measure_table, CORE_FLAVOURS), strict=True))
        archive = io.BytesIO()
        np.savez(archive, **arrays)  # type: ignore[arg-type]
        write_atomic(path, archive.getvalue())
    return DeviceTables(arrays)


def measure_table(model: str) -> NDArray[np.float32]:
    """One transistor's array, as `DeviceTables` takes it."""
    shape = (len(WIDTHS), len(lengths(model)), len(DRAIN_VOLTAGES), len(BODY_VOLTAGES))
    table = np.empty((*shape, len(DENSITIES), len(Point._fields)), np.float32)
    for row, width in enumerate(WIDTHS):
        bench = _Bench(model, width / NM_PER_UM, [each / NM_PER_UM for each in lengths(model)])
        noise = _by_density(bench.noise())
        for (d, vds), (b, vsb) in product(enumerate(DRAIN_VOLTAGES), enumerate(BODY_VOLTAGES)):
            fields = noise | _by_density(bench.sweep(vds, vsb))
            table[row, :, d, b] = np.stack([fields[name] for name in Point._fields], axis=-1)
    return table


def _by_density(curves: Curves) -> dict[str, Reals]:
    """The curves at the table's densities, as logarithms but for vgs."""
    wanted = np.log(DENSITIES)
    logs = {k: v if k == "vgs" else np.log(np.maximum(abs(v), _FLOOR)) for k, v in curves.items()}
    fields = {name: np.empty((len(rows), len(wanted))) for name, rows in logs.items()}
    for size, density in enumerate(logs["density"]):
        # Far below threshold some models level off, and at the top mobility falls.
        end = int(density.argmax()) + 1
        start = int(np.flatnonzero(np.diff(density[:end], prepend=np.inf) <= 0)[-1])
        for name, rows in logs.items():
            fields[name][size] = np.interp(wanted, density[start:end], rows[size, start:end])
    return fields


class _Bench:
    """Fingers of one width and every length, side by side between the same sources."""

    def __init__(self, model: str, width: float, finger_lengths: Sequence[float]) -> None:
        self._sign = CORE_FLAVOURS[model].polarity
        self._width = width
        self._lengths = np.array(finger_lengths)[:, None]
        diffusion = DIFFUSION_LENGTH / NM_PER_UM
        area, perimeter = width * diffusion / 2, width + diffusion
        size = {"w": width, "ad": area, "as": area, "pd": perimeter, "ps": perimeter}
        fets = tuple(
            Instance(f"f{i}", model, ("d", f"g{i}", "0", "b"), {**size, "l": length})
            for i, length in enumerate(finger_lengths)
        )
        deck = fast_deck(Netlist(name="table", ports=(), instances=fets))
        self._names = [element.name for element in deck.elements]
        self._ngspice = simulator()
        self._ngspice.load(
            [
                *deck.lines,
                *(f"vg{i} g{i} g 0" for i in range(len(fets))),
                *("vg g 0 0", "vd d 0 0 ac 1", "vb b 0 0", "hnoise sensed 0 vd 1"),
                ".option gmin=1e-18 reltol=1e-5",
            ]
        )

    def _bias(self, **voltages: float) -> None:
        for source, voltage in voltages.items():
            self._ngspice.command(f"alter {source} dc={self._sign * voltage}")

    def _figure(self, name: str) -> list[str]:
        return [f"@{each}[{name}]" for each in self._names]

    def noise(self) -> Curves:
        self._bias(vd=_NOISE_DRAIN_VOLTAGE)
        low, high = _NOISE_FREQUENCIES
        columns = []
        for vgs in _NOISE_GATE_VOLTAGES:
            self._bias(vg=vgs)
            ac = self._ngspice.run(f"ac lin 1 {high} {high}")
            noise = self._ngspice.run(f"noise v(sensed) vd lin 2 {low} {high} 1")
            column = []
            for i, name in enumerate(self._names):
                bias = [self._ngspice.value(f"@{name}[{figure}]") for figure in ("id", "gm")]
                flicker = noise[f"onoise.{name}.1overf"] ** 2
                white = noise[f"onoise.{name}"][1] ** 2 - flicker[1]
                overlap = ac[f"vg{i}#branch"][0].imag / (2 * math.pi * high)
                column.append((*bias, white, *flicker, overlap))
            columns.append(column)
            self._ngspice.command("destroy all")
        current, gm, white, at_low, at_high, overlap = np.maximum(np.abs(columns).T, 1e-100)
        return {
            "density": current * self._lengths / self._width,
            "thermal": white / current,
            "flicker": at_low / gm**2 * self._width * self._lengths,
            "flicker_exponent": np.log(at_low / at_high) / math.log(high / low),
            "cgd_width": overlap / self._width,
        }

    def sweep(self, vds: float, vsb: float) -> Curves:
        self._bias(vd=vds, vb=-vsb)
        self._ngspice.command("delete all")
        for name in _SAVED:
            self._ngspice.command(f"save {' '.join(self._figure(name))}")
        plot = self._ngspice.run("dc vg " + " ".join(f"{self._sign * v}" for v in _GATE_SWEEP))
        current, gm, gds, gmb, vdsat, cgg, junction = (
            np.maximum(np.abs([plot[vector] for vector in self._figure(name)]), 1e-100)
            for name in _SAVED
        )
        vgs = self._sign * plot["v-sweep"]
        self._ngspice.command("destroy all")
        return {
            "density": current * self._lengths / self._width,
            "vgs": np.broadcast_to(vgs, current.shape),
            "vdsat": vdsat,
            "gm_id": gm / current,
            "gds_id": gds / current,
            "gmb_id": gmb / current,
            "cgg_area": cgg / (self._width * self._lengths),
            "cj_width": junction / self._width,
        }
