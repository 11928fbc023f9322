"""What an instrument's settings state, above the data or beside it."""

import re
from collections.abc import Sequence
from itertools import pairwise

from glancing.reading.formats.numbers import MAYBE_THOUSANDS, NUMBER, to_float
from glancing.reading.formats.table import Table
from glancing.reading.headers import scale

_HERTZ = r"(?-i:[kKMG]?)(?:Hz|S(?:a|amples)?/s(?:ec)?|sps)"
_SECONDS = r"[mµμun]?s(?:ec|econds)?"
#: A sample rate or a sample interval. A name that may mean something else, such as the rate of a
#: loading, must stand alone.
_SAMPLING = re.compile(
    r"(?i)(?:(?:^|[,;|\t])[#% ]*(?:(?P<rate>rate|fs)|dt|delta ?[tx]|increment)|time ?step"
    r"|samp(?:le|ling|\.)? ?(?:(?P<sample_rate>rate|freq(?:uency|\.)?)|interval|period))"
    rf"[^\w-]*(?P<unit_before>{_HERTZ}|{_SECONDS})?"
    rf"[^\w.-]+(?P<number>{NUMBER})(?![.,]?\d| \d{{3}})[ ,;|\t]*"
    rf"(?:(?P<unit_after>{_HERTZ}|{_SECONDS})\b)?"
)
_BETWEEN_CELLS = re.compile(r"\s*[,;|\t]\s*|\s\s+|(?<=[\d)\]]) (?![(\[])")


def _settings(table: Table) -> list[str]:
    """Each setting as a line of its name and its value."""
    data_lines = () if table.inventory else table.lines[:5]
    above = [line[:1000] for number, line in enumerate(table.top, 1) if number not in data_lines]
    # A row of names may stand over a row of their values.
    rows = [_BETWEEN_CELLS.split(line.strip()) for line in above]
    paired = []
    for names, values in pairwise(rows):
        if len(names) == len(values):
            paired += [f"{name} {value}" for name, value in zip(names, values, strict=True)]
    beside = ["\t".join(row[:3]) for row in table.take(slice(30)).rows if row[0][:1].isalpha()]
    return [line.replace("_", " ") for line in (*above, *paired, *beside)]


def sample_rate(table: Table) -> tuple[float | None, bool]:
    """The stated rate in Hz, and whether it has a unit. One with none is taken in Hz or in s."""
    with_unit: set[float] = set()
    without_unit: set[float] = set()
    for line in _settings(table):
        match = _SAMPLING.search(line)
        if not match:
            continue
        number = match["number"]
        if MAYBE_THOUSANDS.fullmatch(number) and ("," in number or table.decimal_comma):
            continue
        unit = match["unit_before"] or match["unit_after"] or ""
        is_rate = match["rate"] or match["sample_rate"]
        if is_rate:
            in_hertz = re.sub(r"(?i)s\w*/s\w*|sps", "Hz", unit)  # kS/s is kHz
            unit_size = scale(in_hertz or "Hz", "frequency")
        else:
            unit_size = scale(unit or "s", "time")
        if not unit_size:
            continue
        value = unit_size * to_float(number)
        if 1e-12 < value < 1e12:
            rate = value if is_rate else 1 / value
            rates = with_unit if unit else without_unit
            rates.add(float(f"{rate:.9g}"))  # so that a rate and its interval agree
    stated = with_unit or without_unit
    if len(stated) != 1:
        return None, False
    return min(stated), bool(with_unit)


def axis_units(table: Table) -> tuple[str, str] | None:
    """The units of time and signal, as Tektronix's oscilloscopes state them."""
    text = "\n".join(_settings(table))
    time, signal = (re.search(rf"{way} Units\W+(\w+)", text) for way in ("Horizontal", "Vertical"))
    return (time[1], signal[1]) if time and signal and scale(time[1], "time") else None


def start_and_increment(table: Table) -> tuple[float, float] | None:
    """The first time and the step in s, as Rigol's oscilloscopes state them in two rows."""
    rows = [re.split(r"\s*[,;\t]\s*", line.strip().casefold()) for line in table.top]
    for names, values in pairwise(rows):
        stated = dict(zip(names, values, strict=False))
        cells = [stated.get(name, "") for name in ("start", "increment")]
        if all(re.fullmatch(f"[-+]?{NUMBER}", cell) for cell in cells) and to_float(cells[1]) > 0:
            return to_float(cells[0]), to_float(cells[1])
    return None


def start_in_header(header: Sequence[str]) -> tuple[float, float] | None:
    """The same, as Rigol's later ones state it: ``CH1V, t0 = -1.0, tInc = 0.02``."""
    stated = (re.fullmatch(rf"(?i)(t0|tinc) ?= ?([-+]?{NUMBER}) ?s?", cell) for cell in header)
    numbers = {match[1].lower(): to_float(match[2]) for match in stated if match}
    return (numbers["t0"], numbers["tinc"]) if len(numbers) == 2 and numbers["tinc"] > 0 else None
