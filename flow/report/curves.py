"""Plots of what the testbenches swept: responses, rejection, noise, waveforms and loops."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from flow.report.axes import Axis
from flow.report.blocks import Section, Table, counted, metric_label, quantity
from flow.report.conditions import used_conditions
from flow.report.plot import Plot, Series
from flow.results import PLOTTED_DIES, REACHED_BY, Results
from flow.spec.bench import Curve

_FREQUENCY = Axis("Frequency", "Hz", log=True)
_GAIN = Axis("Gain", "dB")
_PHASE = Axis("Phase", "deg")
_REJECTION = Axis("Rejection", "dB")
_DENSITY = Axis("Density, per √Hz", "V", log=True)
_RESISTANCE = Axis("Resistance, dV/dI", "Ohm", log=True)
_LONG_TIME = Axis("Time", "s", log=True)
_FROM_REST = Axis("Output, from its rest", "V")

# By a curve's name. What follows a colon in the name, a loop or a pin, completes the title.
_PLOTS = {
    "gain": ("Gain", _FREQUENCY, _GAIN),
    "phase": ("Phase", _FREQUENCY, _PHASE),
    "cmrr": ("CMRR", _FREQUENCY, _REJECTION),
    "psrr": ("PSRR", _FREQUENCY, _REJECTION),
    "input_noise": ("Input-referred noise", _FREQUENCY, _DENSITY),
    "output_noise": ("Output noise", _FREQUENCY, _DENSITY),
    "input_impedance": ("Input impedance", _FREQUENCY, Axis("Between the inputs", "Ohm", log=True)),
    "thd": (
        "THD against amplitude",
        Axis("Input, peak to peak", "V", log=True),
        Axis("THD", "%", log=True),
    ),
    "spectrum": ("Output spectrum", Axis("Frequency", "Hz"), Axis("Level, against the tone", "dB")),
    "step": ("Step response", Axis("Time", "s"), Axis("Output", "V")),
    "recovery": ("Recovery from a step", _LONG_TIME, _FROM_REST),
    "power_up": ("Power-up", _LONG_TIME, Axis("Output", "V")),
    "output_current": (
        "Transfer curve",
        Axis("Differential input", "V"),
        Axis("Output current", "A"),
    ),
    "inl": ("INL by code", Axis("Code"), Axis("INL", "LSB")),
    "dnl": ("DNL by code", Axis("Code"), Axis("DNL of the step to it", "LSB")),
    "loop_gain": ("Loop gain: {}", _FREQUENCY, _GAIN),
    "loop_phase": ("Loop phase: {}", _FREQUENCY, _PHASE),
    "resistance:voltage": (
        "Resistance against voltage",
        Axis("Voltage across it", "V"),
        _RESISTANCE,
    ),
    "resistance:tuning": ("Resistance against {}", Axis("Tuning voltage", "V"), _RESISTANCE),
    "resistance:temperature": (
        "Resistance against temperature",
        Axis("Temperature", "C"),
        _RESISTANCE,
    ),
}
_VIEWS = {"post_layout": "Post-layout", "schematic": "Schematic"}
_IN_ONE_PLOT = ("recovery", "power_up")  # whatever follows the colon
_GREEN, _BLACK = 2, 6
_SYMMETRIC = 160.0  # dB: a rejection that only the solver's rounding bounds
_NEAR_LIMIT = 2  # times a curve's largest value
_FLATTERED = "Matched devices flatter {}"
_NOTE = "Unless its legend says otherwise, a curve is of matched devices at the typical corner."


def curve_sections(results: Results) -> list[Section]:
    drawn = (name for view in _VIEWS for name in results.curves.get(view, ()))
    names = {kind if (kind := _split(name)[0]) in _IN_ONE_PLOT else name for name in drawn}
    loops = {name for name in names if name.startswith("loop")}
    places = {kind: place for place, kind in enumerate(_PLOTS)}
    others = sorted(names - loops - {"model_noise"})
    others.sort(key=lambda name: places.get(_split(name)[0], len(places)))
    by_loop = sorted(loops, key=lambda name: _split(name)[::-1])
    notes = [_NOTE] if others else []
    notes += results.explanations.curve_notes if results.explanations else []
    return [
        Section("Plots", plots=[_plot(results, name) for name in others], notes=notes),
        Section("Loops", [_margins(results)], [_plot(results, name) for name in by_loop]),
    ]


def _margins(results: Results) -> Table:
    margins = results.explanations.loop_margins if results.explanations else {}
    rows = [(loop, quantity(value, "deg", 3)) for loop, value in margins.items()]
    return Table(("Loop", "Phase margin"), rows)


def _split(name: str) -> tuple[str, str]:
    kind = next((kind for kind in _PLOTS if name.startswith(f"{kind}:")), name)
    return kind, name[len(kind) + 1 :]


def _curve(results: Results, view: str, name: str) -> Curve | None:
    return results.curves.get(view, {}).get(name)


def _main_view(results: Results) -> str:
    return "post_layout" if results.curves.get("post_layout") else "schematic"


def _plot(results: Results, name: str) -> Plot:
    kind, subject = _split(name)
    title, x, y = _PLOTS.get(kind, (name, Axis(""), Axis("")))
    series = [
        Series(label, curve.x, curve.y, "line" if view == _main_view(results) else "dashed")
        for view, label in _VIEWS.items()
        if (curve := _curve(results, view, name))
    ]
    plot = Plot(title.replace("{}", subject), x, y, series)
    return _ADJUSTMENTS[kind](results, name, plot) if kind in _ADJUSTMENTS else plot


def _limits(results: Results, name: str) -> list[float]:
    return results.metrics[name].bounds if name in results.metrics else []


def _span(results: Results, view: str, name: str, label: str) -> list[Series]:
    least, most = (_curve(results, view, f"{name}:{end}") for end in ("least", "most"))
    if not (least and most):
        return []
    return [Series(label, (*least.x, *most.x[::-1]), (*least.y, *most.y[::-1]), "area", _GREEN)]


def _over_corners(results: Results, name: str, plot: Plot) -> Plot:
    label = f"All {counted(len(results.corners), 'corner')}"
    return replace(plot, series=[*plot.series, *_span(results, "corners", name, label)])


def _linearity(results: Results, name: str, plot: Plot) -> Plot:
    series, count = [replace(plot.series[0], label="Typical die")], len(results.monte_carlo)
    caption = f"{_FLATTERED.format(metric_label(name))}: real dies have more."
    if die := _curve(results, "dies", name):
        series.append(Series("A mismatched die", die.x, die.y))
        caption = f"{_as_well(results)}."
    series += _span(results, "dies", name, f"Span of {counted(min(count, PLOTTED_DIES), 'die')}")
    # A limit far beyond the curves would flatten them.
    largest = max(abs(y) for each in series for y in each.y)
    near = [limit for limit in _limits(results, name) if limit < _NEAR_LIMIT * largest]
    return replace(plot, series=series, y_limits=[*near, *(-v for v in near)], caption=caption)


def _as_well(results: Results) -> str:
    count = len(results.monte_carlo)
    return f"{100 * REACHED_BY:g} % of {count} dies do as well as this one or better"


def _at_its_test(results: Results, name: str, plot: Plot) -> Plot:
    """A dot marks the figure, at the frequency at which it is judged."""
    metric, frequency = results.metrics.get(name), used_conditions(results).rejection_frequency
    if not (metric and frequency and metric.post_layout is not None):
        return plot
    if metric.dies and not _curve(results, "dies", name):
        return plot
    label = f"{quantity(metric.post_layout, metric.unit)} at {quantity(frequency, 'Hz', 3)}"
    dot = Series(label, [frequency], [metric.post_layout], "dots", _BLACK)
    return replace(plot, series=[dot, *plot.series], y_limits=_limits(results, name))


def _coloured(plot: Plot) -> list[Series]:
    return [replace(each, colour=index) for index, each in enumerate(plot.series)]


def _rejection(results: Results, name: str, plot: Plot) -> Plot:
    matched = [replace(each, label=f"{each.label}, matched devices") for each in _coloured(plot)]
    series = [each for each in matched if min(each.y, default=0.0) < _SYMMETRIC]
    captions = []
    if die := _curve(results, "dies", name):
        series.insert(0, Series("A mismatched die", die.x, die.y, colour=_GREEN))
        captions.append(f"{_as_well(results)}, at the test's frequency.")
    else:
        captions.append(f"{_FLATTERED.format(metric_label(name))}: real dies have less.")
    if left_out := [each.label.partition(",")[0].lower() for each in matched if each not in series]:
        views = " and the ".join(left_out).replace("post-", "")
        captions.append(f"With matched devices, nothing leaks through the {views}.")
    return _at_its_test(results, name, replace(plot, series=series, caption=" ".join(captions)))


def _impedance(results: Results, name: str, plot: Plot) -> Plot:
    return _at_its_test(results, name, replace(plot, series=_coloured(plot)))


def _noise(results: Results, name: str, plot: Plot) -> Plot:
    plot = replace(plot, band=used_conditions(results).noise_band)
    if not (models := _curve(results, _main_view(results), "model_noise")):
        return replace(plot, caption="As the PDK's models give it. The noise band is shaded.")
    open_loop = results.bench and results.bench.traits.open_loop
    return replace(
        plot,
        title=f"{plot.title}, at the physical floor",
        series=[*plot.series, Series("The models alone", models.x, models.y, "dashed", _GREEN)],
        caption=f"The output's noise over {'the gain' if open_loop else 'the peak gain'}. "
        "Its rms over the shaded band is the figure that is judged.",
    )


def _thd(results: Results, name: str, plot: Plot) -> Plot:
    return replace(
        plot,
        title=f"{plot.title}, at {quantity(float(_split(name)[1]), 'Hz', 3)}",
        series=[replace(each, style="line+dots") for each in plot.series],
        y_limits=_limits(results, "thd"),
        caption="It ends where the output clips, or finds no steady state.",
    )


def _spectrum(results: Results, _name: str, plot: Plot) -> Plot:
    level = used_conditions(results).thd_input
    title = f"{plot.title}, for {quantity(level, 'V')}pp" if level else plot.title
    return replace(plot, title=title, series=[replace(s, style="dots") for s in plot.series])


def _step(_results: Results, name: str, plot: Plot) -> Plot:
    if not (size := _split(name)[1]):
        # Each view has a pulse as long as its own speed asks, so two would not line up.
        return replace(plot, title=f"{plot.title}, as a follower", series=plot.series[:1])
    return replace(plot, title=f"Response to a pulse of {quantity(float(size), 'V')}", y=_FROM_REST)


def _several(results: Results, kind: str, plot: Plot) -> Plot:
    def series() -> Iterator[Series]:
        for name, curve in results.curves[_main_view(results)].items():
            if _split(name)[0] == kind:
                label = _split(name)[1]
                if kind == "recovery":
                    label = f"{'+' * (float(label) > 0)}{quantity(float(label), 'V')} at the input"
                yield Series(label, curve.x, curve.y)

    caption = "The supplies rise in 1 ms." if kind == "power_up" else "The input stays at its step."
    limits = _limits(results, f"{kind}_time")
    return replace(plot, series=[*series()], x_limits=limits, caption=caption)


def _tuning(results: Results, name: str, plot: Plot) -> Plot:
    if (bias := results.bias.get(_split(name)[1])) and bias.current:
        return replace(plot, x=Axis("Tuning current", "A", log=bias.current > 0))
    return plot


_ADJUSTMENTS: dict[str, Callable[[Results, str, Plot], Plot]] = {
    **dict.fromkeys(("gain", "phase"), _over_corners),
    **dict.fromkeys(("cmrr", "psrr"), _rejection),
    **dict.fromkeys(("input_noise", "output_noise"), _noise),
    **dict.fromkeys(_IN_ONE_PLOT, _several),
    **dict.fromkeys(("inl", "dnl"), _linearity),
    "input_impedance": _impedance,
    "thd": _thd,
    "spectrum": _spectrum,
    "step": _step,
    "resistance:tuning": _tuning,
}
