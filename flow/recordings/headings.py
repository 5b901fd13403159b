"""What the lines above a table say: each column's name and unit, and the sampling rate."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from flow.recordings.recording import volts_in
from flow.recordings.table import EITHER_MARK, SPACES, NumberTable, is_time

SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "microsecond", "microseconds"), 1e-6),
    "ns": 1e-9,
    "min": 60.0,
}
_TIME = re.compile(r"t|(.*[ _])?(time(stamp)?s?|elapsed|zeit|temps|tiempo)([ _].*)?", re.I)
_COUNTER = re.compile(
    r"#|n|no\.?|nseq|(sample|row|frame)[ _]?(#|no\.?|number|index)|index|idx|counter", re.I
)
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^)\]]*)[)\]]")
_LAST_WORD = re.compile(r"(.*?)([\s_/,.-]*)((?:(?<![a-z])[mnuμ][ _])?[^\s_/,.-]+)", re.I)
_UNIT_KEY = r"(?:unit\w*|unidad\w*|einheit)"
_RATE_KEY = r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|fs)"
_HERTZ = r"(?-i:([kKM]?))(?:hz|hertz|sps|s(?:amples?|a)?/s\w*)"
_RATE = re.compile(
    rf"[\s_]*(?:[(\[]?{_HERTZ}[)\]]?)?[\s\"':=,;|]*"
    rf"(?:(\d+(?:[ ']\d{{3}})*(?:[.,]\d+)?(?:e[+-]?\d+)?) ?{_HERTZ}\b"
    r"|(\d+(?:\.\d+)?(?:e[+-]?\d+)?)(?![\w.]| +[^\s:=]+(?:\s|$)|,\d))",
    re.I,
)


@dataclass(frozen=True)
class Heading:
    place: int
    heading: str
    name: str
    unit: str
    holds_times: bool

    @property
    def counts_rows(self) -> bool:
        return not self.unit and bool(_COUNTER.fullmatch(self.name))


def _is_unit(word: str) -> bool:
    return bool(volts_in(word)) or word.lower() in SECONDS


def name_and_unit(heading: str) -> tuple[str, str]:
    """From `ecg (mV)`, `ecg [mV]`, `ecg_mV`, `ecg / mV` or `mV`."""
    if match := _BRACKETED.fullmatch(heading):
        return match[1] or heading, match[2].strip()
    if (match := _LAST_WORD.fullmatch(heading)) and _is_unit(match[3]):
        name, unit = match[1].removesuffix(" in"), match[3]
        lead = unit.upper() == "V" and "/" not in match[2] and name == match[1]  # an ECG's
        amount = re.search(r"[\s:=±][\d.,]+$", name)  # as in `Range 5 mV`
        if not (lead or amount):
            return name or heading, unit
    return heading, ""


def stated_unit(titles: Sequence[str]) -> str:
    """From a title such as `Unit: µV`."""
    lines = (re.fullmatch(rf"\W*{_UNIT_KEY}\W+(\w+)\W*", line, re.I) for line in titles)
    return next((match[1] for match in lines if match and volts_in(match[1])), "")


def stated_rates(titles: Sequence[str]) -> set[float]:
    """From titles such as `Sampling rate: 360 Hz`. One that can be read two ways is left out."""
    rates = set()
    for line in titles:
        for key in re.finditer(_RATE_KEY, line, re.I):
            match = _RATE.match(line, key.end())
            if match and not EITHER_MARK.fullmatch(number := match[2] or match[4]):
                prefix = {"": 1.0, "k": 1e3, "m": 1e6}[(match[3] or match[1] or "").lower()]
                rates.add(float(re.sub("[ ']", "", number).replace(",", ".")) * prefix)
    return rates


def _holds_units(cells: Sequence[str]) -> bool:
    if any(_TIME.fullmatch(c) or (name_and_unit(c)[1] and not _is_unit(c)) for c in cells):
        return False
    return any(_is_unit(cell) and cell.upper() != "V" for cell in cells) or cells.count("V") > 1


def _headings(table: NumberTable) -> tuple[list[str], list[str]]:
    """The last line above the numbers holds their headings, or their units below those."""
    if listed := re.search(r'"column": ?\[(.*?)\]', "".join(table.titles)):  # by OpenSignals
        names = re.findall(r'"(.*?)"', listed[1])
        return names if len(names) == table.width else [], []
    none: list[str] = []
    *_, upper, last = [none, none, *table.above]
    fitting = range(table.columns[-1] + 1, table.width + 1 if table.separator == SPACES else 2**20)
    if (
        len(last) not in fitting
        or stated_unit(table.titles[-1:])
        or stated_rates(table.titles[-1:])
    ):
        return [], []
    units = [cell.strip("()[] ") for cell in last]
    if len(upper) in fitting and _holds_units(units):
        return upper, units
    return last, []


def columns_of(table: NumberTable) -> list[Heading]:
    """Those that hold numbers, or that a unit of voltage says should."""
    headings, units = (dict(enumerate(row)) for row in _headings(table))
    found = []
    for place in range(max(table.width, len(headings))):
        heading = headings.get(place, "")
        name, unit = name_and_unit(heading)
        unit = unit or units.get(place, "")
        cells = [row.cell(place) for row in table.first_rows[-3:]]
        if place in table.columns or volts_in(unit) or re.match(r"[(+-]?\.?\d", cells[0]):
            timed = _TIME.fullmatch(name) or unit.lower() in SECONDS or is_time(cells[0])
            times = bool(timed) and not volts_in(unit)
            found.append(Heading(place, heading, name or f"column {place + 1}", unit, times))
    return found
