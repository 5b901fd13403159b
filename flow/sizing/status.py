"""What a build says of its progress, and the time that it has left."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from flow.errors import InputError
from flow.results import Run
from flow.sizing.keys import DIE, Key
from flow.sizing.margins import off_scale
from flow.sizing.outcome import Outcome
from flow.spec import Spec
from flow.spec.metrics import METRICS

Progress = Callable[[str], None]

_INTERVAL = 8.0  # seconds between lines within one step


@dataclass
class Status:
    spec: Spec
    progress: Progress = lambda _: None
    time_limit: float | None = None  # in seconds
    _topology: str = ""  # the one in hand, where the flow is choosing
    _step: str = ""
    _worst: str = ""
    _spoken: float = field(default_factory=time.monotonic)

    def __post_init__(self) -> None:
        if self.time_limit is not None and not self.time_limit > 0:
            raise InputError(f"the time limit must be more than 0 seconds, not {self.time_limit:g}")
        self.deadline = time.monotonic() + (self.time_limit or math.inf)

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def turn_to(self, topology: str) -> None:
        if topology != self._topology:
            self._topology, self._worst = topology, ""

    def step(self, text: str) -> None:
        self._step = f"{self._topology}: {text}" if self._topology else text
        self._say(self._step)

    def count(self, done: int, total: int) -> None:
        self._say_if_due(f"{self._step}: {done} of {total} runs")

    def note(self, outcome: Outcome) -> None:
        """The judged margin that is nearest to its limit, or furthest past it."""
        judged = {k: m.value + m.guard for k, m in outcome.margins.items() if m.guard < math.inf}
        if judged:
            key = min(judged, key=judged.__getitem__)
            self._worst = f"{self._subject(key)} {off_scale(key, judged[key])}{self._place(key)}"
        self._say_if_due(self._step)

    def _subject(self, key: Key) -> str:
        name = METRICS[key.name].label if key.kind == "figure" else f"{key.kind} {key.name}"
        return f"{name} in {key.setting}" if key.setting else name

    def _place(self, key: Key) -> str:
        if key.corner == DIE:
            return " on its worst-case die"
        corner = self.spec.corner_list()[key.corner]
        return f" at {Run.at(corner, self.spec.supply).label}" if key.corner else ""

    def _say_if_due(self, text: str) -> None:
        if time.monotonic() - self._spoken > _INTERVAL:
            self._say(text)

    def _say(self, text: str) -> None:
        self._spoken = time.monotonic()
        self.progress(f"{text} (worst margin so far: {self._worst})" if self._worst else text)
