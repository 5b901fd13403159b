"""Reads results.json of format 1, which microvolt 0.1.0 and 0.2.0 wrote, as format 2."""

from collections.abc import Iterator
from typing import Any

from flow.spec.metrics import FORMER_NAMES
from flow.spec.model import both

Data = dict[str, Any]

_OF_THE_MODELS = {"noise": "model_noise", "nef": "model_nef", "pef": "model_pef"}
_LIMITS = ("min", "max", "typical")
_IDLE = 1e-4  # of the largest current: such a transistor is off, and was never held to a region


def from_format_1(data: Data) -> Data:
    """Changes `data` in place. The figures called `noise` and `nef` were the models' own."""
    data |= {"format": 2, "earlier_format": 1}
    if not (spec := data.get("spec")):
        return data
    # One that failed at its corners or on its dies is not excused as a draft.
    asked = bool(spec.get("corners")), "yield" in spec.get("targets", {})
    data["draft"] = not any(asked) or (not all(asked) and bool(data.get("passed")))
    for targets in (spec.get("targets", {}), *spec.get("settings", {}).values()):
        _rename_targets(targets)
    for former, name in FORMER_NAMES.items():
        if former in (published := spec.get("published", {}).get("values", {})):
            published[name] = published.pop(former)
    parts = data, *data.get("settings", {}).values()
    for part in parts:
        part["metrics"] = _metrics(part.get("metrics", {}))
    for holder, key in _figures(data):
        holder[key] = {_renamed(name): value for name, value in holder[key].items()}
    if "judged" in (share := data.get("monte_carlo_yield", {})):
        share["judged"] = list(map(_renamed, share["judged"]))
    for bench in filter(None, (part.get("bench") for part in parts)):
        if bench["kind"] in ("amplifier", "ota"):
            bench["saturated"] = _saturated(data.get("explanations", {}).get("devices", []))
    return data


def _renamed(figure: str) -> str:
    setting, dot, name = figure.rpartition(".")
    return setting + dot + (_OF_THE_MODELS | FORMER_NAMES).get(name, name)


def _rename_targets(targets: Data) -> None:
    for former, name in FORMER_NAMES.items():
        if target := targets.pop(former, None):
            targets[name] = both(targets.get(name) or target, target)


def _metrics(metrics: Data) -> Data:
    """A target or a paper's figure stays with its name, and so is now held to the floor."""
    found = {_renamed(name): metric for name, metric in metrics.items()}
    for name, own in _OF_THE_MODELS.items():
        if own in found:
            floor = found.setdefault(name, {"unit": found[own]["unit"]})
            limits = {key: found[own].pop(key) for key in _LIMITS if key in found[own]}
            if held := [each for each in (limits, floor) if each.keys() & {"min", "max"}]:
                floor |= {key: value for key, value in both(*held).items() if value}
            if "published" in found[own]:
                floor["published"] = found[own].pop("published")
    if (nef := found.get("model_nef", {}).get("post_layout")) and "pef" in found:
        floor, pef = found["nef"].get("post_layout"), found["model_pef"].get("post_layout")
        found["pef"]["post_layout"] = floor and pef and pef * (floor / nef) ** 2
    return found


def _figures(data: Data) -> Iterator[tuple[Data, str]]:
    """Each place that holds values by the name of their figure."""
    why = data.get("explanations", {})
    runs = (run for kind in ("corners", "monte_carlo", "rounds") for run in data.get(kind, ()))
    places = [
        *((run, key) for run in runs for key in ("metrics", "unmeasured")),
        (why, "layout_cost"),
        (why, "spreads"),
        (why.get("well_diodes", {}), "metrics_without"),
    ]
    return ((holder, key) for holder, key in places if key in holder)


def _saturated(devices: list[Data]) -> list[str] | None:
    """The format did not list those that must be, so take those that were."""
    most = max((each.get("current", 0.0) for each in devices), default=0.0)
    working = (each for each in devices if each.get("current", 0.0) > _IDLE * most)
    return [each["name"] for each in working if each.get("region", "").startswith("sat")] or None
