"""Places a top sheet: amplifiers from left to right, each with the network about it."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace

from flow.report.schematic.chains import Chain, chains_of, room_for, stacked
from flow.report.schematic.drawing import PlacedSymbol
from flow.report.schematic.elements import Element
from flow.report.schematic.shapes import DOWN, LEFT, STEP, UP, Point, Rectangle, snap_up
from flow.report.schematic.symbols import BUFFER, GATE
from flow.report.schematic.wiring import Placement, Surroundings

_GAP = 8


@dataclass
class _Stage:
    """Chains run from left to right, and go by the input or output that they touch."""

    amplifier: Element
    inputs: dict[str, list[Chain]] = field(default_factory=dict)
    feedback: dict[str, list[Chain]] = field(default_factory=dict)
    loads: list[Chain] = field(default_factory=list)
    series: dict[str, list[Chain]] = field(default_factory=dict)
    upside_down: bool = False

    def pins(self, prefix: str) -> dict[str, str]:
        return {pin: net for pin, net in self.amplifier.nets.items() if pin.startswith(prefix)}


class SignalPathPlacer:
    def __init__(
        self, amplifiers: Sequence[Element], others: Sequence[Element], around: Surroundings
    ):
        self.around, self.stages = around, [_Stage(each) for each in amplifiers]
        self.path = {net for each in amplifiers for net in each.nets.values()}
        self.path |= {*around.inputs, *around.outputs}
        stops = {*self.path, *around.ports, *around.rails.nets}
        self.left_over = [
            each
            for chain in chains_of(others, stops)
            if not self._attach(chain)
            for each in chain.elements
        ]
        for later, stage in zip(self.stages[::-1], self.stages[-2::-1], strict=False):
            upper = "inp" if later.upside_down else "inn"
            sources = {chain.ends[0] for chain in later.inputs.get(upper, ())}
            sources.add(later.amplifier.nets.get(upper, ""))
            stage.upside_down = stage.amplifier.nets.get("outn") in sources

    def _attach(self, chain: Chain) -> bool:
        for index, stage in enumerate(self.stages):
            onward = {net for each in self.stages[index:] for net in each.pins("out").values()}
            earlier = {net for each in self.stages[:index] for net in each.pins("out").values()}
            for pin, net in stage.pins("in").items():
                if net in chain.ends and net not in earlier | onward:
                    far = chain.starting_at(net).ends[1]
                    if far in earlier or far in self.around.inputs:
                        stage.inputs.setdefault(pin, []).append(chain.starting_at(far))
                    else:
                        stage.feedback.setdefault(pin, []).append(chain.starting_at(net))
                    return True
        for stage in self.stages:
            for pin, net in stage.pins("out").items():
                if net in chain.ends:
                    chain = chain.starting_at(net)
                    if len(chain.elements) == 1 and chain.ends[1] not in self.path:
                        stage.loads.append(chain)
                    else:
                        stage.series.setdefault(pin, []).append(chain)
                    return True
        return False

    def placement(self, slack: int) -> Placement:
        placed: list[PlacedSymbol] = []
        apart: dict[tuple[Element, str], Hashable] = {}
        driver: list[PlacedSymbol] = []
        for stage in self.stages:
            own = self._lay(stage, slack)
            follows = stage.amplifier.symbol is BUFFER and driver
            if follows:
                own = _in_line(own, driver[0])
            if driver:
                x = snap_up(self._box(driver).right - self._box(own).left) + (1 + slack) * STEP
                own = [each.shifted(x) for each in own]
            if not follows:  # the buffers of two outputs stand one over the other
                driver = own
            placed += own
            for each in own:
                for pin, net in each.element.nets.items():
                    if pin == GATE:
                        apart[each.element, pin] = each.element
                    elif net not in self.path and net not in self.around.rails.nets:
                        apart[each.element, pin] = (stage.amplifier, each.y > 0)
        return Placement(placed, apart)

    def _labelled(self, placed: Sequence[Element]) -> set[str]:
        return {each.gate for each in placed if each.gate} | set(self.around.rails.nets)

    def _box(self, placed: Sequence[PlacedSymbol]) -> Rectangle:
        labelled = self._labelled([each.element for each in placed])
        return Rectangle.around(room_for(each, labelled) for each in placed)

    def _stack(self, chains: Sequence[Chain], y: int, way: Point, slack: int) -> list[PlacedSymbol]:
        labelled = self._labelled([each for chain in chains for each in chain.elements])
        return stacked(chains, y, way, labelled, _GAP + slack * STEP)

    def _lay(self, stage: _Stage, slack: int) -> list[PlacedSymbol]:
        turned, gap = stage.upside_down, (2 + slack) * STEP
        side = UP if stage.amplifier.symbol is BUFFER else (0, 0)  # no caption fits in a buffer
        amplifier = PlacedSymbol(
            stage.amplifier, turns=2 * turned, mirrored=turned, caption_side=side
        )
        heights = {pin: each.point[1] for pin, each in amplifier.terminals.items()}
        core = [amplifier]
        for pin, chains in stage.feedback.items():
            way = DOWN if heights[pin] > 0 else UP
            own = self._stack(chains, 0, way, slack)
            box = self._box(own)
            shift = snap_up(
                amplifier.body.bottom + gap / 2 + (box.bottom if way == UP else -box.top)
            )
            core += [each.shifted(0, way[1] * shift) for each in own]
        placed, edge = list(core), self._box(core).left - gap
        for pin, chains in stage.inputs.items():
            own = self._stack(chains, heights[pin], DOWN if heights[pin] > 0 else UP, slack)
            placed += _aligned(own, chains, -snap_up(-edge))
        edge = self._box(core).right + gap
        for chain in stage.loads:
            (element,) = chain.elements
            top = UP if element.ends[0] == chain.ends[0] else DOWN
            load = PlacedSymbol.facing(element, (0, max(heights.values()) + 3 * STEP), top, LEFT)
            placed.append(load.shifted(snap_up(edge - self._box([load]).left)))
            edge = self._box(placed[-1:]).right + slack * STEP + _GAP
        for pin, chains in stage.series.items():
            own = self._stack(chains, heights[pin], DOWN if heights[pin] > 0 else UP, slack)
            placed += [each.shifted(snap_up(edge + gap - self._box(own).left)) for each in own]
        return placed


def _in_line(buffer: Sequence[PlacedSymbol], driver: PlacedSymbol) -> list[PlacedSymbol]:
    """At the height of the output that it follows."""
    symbol, *network = buffer
    net = symbol.element.nets["inp"]
    y = next((each.point[1] for each in driver.terminals.values() if each.net == net), 0)
    symbol = replace(symbol, caption_side=DOWN if y > 0 else UP)
    return [each.shifted(0, y) for each in (symbol, *network)]


def _aligned(
    placed: Sequence[PlacedSymbol], chains: Sequence[Chain], right: int
) -> list[PlacedSymbol]:
    """With every chain's right end at one x."""
    at = {each.element: each for each in placed}
    return [
        at[each].shifted(right - snap_up(at[chain.elements[-1]].bounds.right))
        for chain in chains
        for each in chain.elements
    ]
