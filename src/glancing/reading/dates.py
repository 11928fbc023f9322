"""A column of dates as people write them. Day and month are never swapped without a word."""

import re
import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import NamedTuple

from glancing.reading.headers import split_unit
from glancing.reading.messages import quote

_CLOCK = (
    r"(?P<hour>\d{1,2})(?P<mark>[:-])(?P<minute>\d\d)(?:(?P=mark)(?P<second>\d\d(?:[.,]\d*)?))?"
    r" ?(?P<half>[ap]m)?"
)
_TIME_OF_DAY = re.compile(rf"(?i)(?=.*:){_CLOCK}")
_NUMERIC = re.compile(
    r"(?i)(\d{1,4}) ?[./_年년-] ?(\d{1,2}) ?[./_月월-] ?(\d{1,4})[.日일]?"
    rf"(?:[ T,_]+{_CLOCK})?"
)
_ZONE_NAME = re.compile(r" [A-Z]{3,4}$")  # such as CET, which says nothing certain of the offset
_MONTH = re.compile(r"(?i)jan|feb|m[aä]r|apr|ma[yi]|ju[nl]|aug|sep|o[ck]t|nov|de[cz]")
_GERMAN = {"mär": "mar", "mai": "may", "okt": "oct", "dez": "dec"}
_NAMES = re.compile(r"(\w+_)?(date|datum|day)(_?time|_\w+)?|timestamp|дата|日期|日付")


class Dates(NamedTuple):
    """What a column's cells say."""

    values: list[datetime | None]  #: None for a cell that is no date, or an ambiguous one
    doubt: str | None
    #: All the ways to read it that fit as many cells. There are several if it is ambiguous.
    readings: list[list[datetime | None]]


def find_column(headers: Iterable[str], name: str) -> str | None:
    """The header that ``name`` means. For "date", that may also be "Run date (dd/mm/yyyy)"."""
    names = {header: split_unit(header)[0] for header in headers}
    matches = [header for header in names if header.lower() == name.lower()]
    matches += [header for header, bare_name in names.items() if bare_name == split_unit(name)[0]]
    if name.lower() == "date":
        matches += [header for header, bare_name in names.items() if _NAMES.fullmatch(bare_name)]
    return matches[0] if matches else None


def _possible_orders(cells: Sequence[str], header: str) -> list[str]:
    """The orders of day, month and year that the header and the cells allow, by preference."""
    if all(re.match(r"\d{4}", cell) for cell in cells):
        return ["ymd"]
    orders = ["dmy", "mdy", "ymd"]
    letters = re.findall(r"(?<![a-z])([dmy])\1+(?![a-z])", header.lower())  # dd/mm gives d, m
    stated = "".join(dict.fromkeys(letters))
    for order in orders:
        if len(stated) > 1 and order.startswith(stated):
            return [order]
    if any(re.match(r"\d\d?[./]", cell) for cell in cells):
        orders.remove("ymd")  # a year of two digits comes first only as in 24-01-31
    return orders


def read_dates(cells: Sequence[str], header: str = "") -> Dates:
    """Read a column. One date such as 31/01/2024, or a header with dd/mm, settles all."""
    orders = _possible_orders(cells, header)
    readings = [_in_one_zone([_read(cell, order) for cell in cells]) for order in orders]
    fewest_failures = min(reading.count(None) for reading in readings)
    best = [reading for reading in readings if reading.count(None) == fewest_failures]
    values = best[0]
    ambiguous = [row for row in range(len(cells)) if len({reading[row] for reading in best}) > 1]
    # In a date with dots, the day is taken to come first.
    if ambiguous and all(re.match(r"\d+\.", cells[row]) and values[row] for row in ambiguous):
        example = quote(cells[ambiguous[0]])
        taken = f"{values[ambiguous[0]]:%d %B %Y}"
        warning = f"day and month are ambiguous, and {example} is taken as {taken}"
    elif ambiguous:
        values = [None] * len(cells)
        warning = (
            f"day and month are ambiguous in {quote(cells[ambiguous[0]])}, so the dates are "
            "plotted as text, in the order of the rows"
        )
    elif any(values) and not all(values):
        odd = quote(cells[values.index(None)])
        warning = f"{odd} is not a date like the others, so its dataset is not plotted by date"
    else:
        return Dates(values, None, best)
    fix = "write dates like 2024-01-31, or add the order to the header, as in 'date (dd/mm/yyyy)'"
    return Dates(values, f"{warning}; {fix}", best)


def _in_one_zone(dates: list[datetime | None]) -> list[datetime | None]:
    """Dates with an offset from UTC, as the clock of the first of them shows them."""
    zone = next((date.tzinfo for date in dates if date and date.tzinfo), None)
    return [x.astimezone(zone).replace(tzinfo=None) if x and x.tzinfo else x for x in dates]


def seconds_of_day(cell: str) -> float | None:
    """A time of day with no date, such as ``22:30:11``."""
    match = _TIME_OF_DAY.fullmatch(cell)
    return _seconds(match) if match else None


def _seconds(match: re.Match[str]) -> float | None:
    """Since midnight, in a match of `_CLOCK`. None if no clock shows that."""
    hour, minute = int(match["hour"] or 0), int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "pm")
    return 3600 * hour + 60 * minute + second if hour < 24 and max(minute, second) < 60 else None


def _read(cell: str, order: str) -> datetime | None:
    cell = _ZONE_NAME.sub("", cell)
    with suppress(ValueError, OverflowError):
        if match := _NUMERIC.fullmatch(cell):
            return _from_numbers(match, order)
        if re.fullmatch(r"(19|20)\d\d-\d\d", cell):
            return datetime.fromisoformat(f"{cell}-01")
        if re.match(r"(19|20)\d\d(-|\d{4}(\D|$))", cell):
            return datetime.fromisoformat(cell)
        if len(cell) < 60 and _MONTH.search(cell) and re.search(r"\d\D+\d\d|\d{4}", cell):
            return _with_month_name(cell)
    return None


def _from_numbers(match: re.Match[str], order: str) -> datetime | None:
    """The date in a match of `_NUMERIC`. One that does not exist raises ValueError."""
    first, middle, last = match.groups()[:3]
    if len(first) > 2:
        order = "ymd"
    digits = dict(zip(order, (first, middle, last), strict=True))
    year = int(digits["y"])
    if year <= 99:
        year += 2000 if year < 69 else 1900  # as strptime reads %y
    seconds = _seconds(match)
    if seconds is None or len(digits["y"]) not in (2, 4) or not 1900 < year < 2200:
        return None
    return datetime(year, int(digits["m"]), int(digits["d"])) + timedelta(seconds=seconds)


def _with_month_name(cell: str) -> datetime | None:
    import pandas as pd

    months = "jan|feb|mar|jun|jul|" + "|".join(_GERMAN)
    short = re.sub(rf"({months})[^\W\d]*", lambda m: _GERMAN.get(m[1], m[1]), cell.lower())
    with warnings.catch_warnings(action="ignore"):
        date = pd.to_datetime(short, dayfirst=True).to_pydatetime()
    # A date with no year must not get this year's.
    return date if 1900 < date.year < 2200 and f"{date:%y}" in cell else None
