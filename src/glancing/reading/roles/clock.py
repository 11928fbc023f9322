"""Which columns say when a shot was taken."""

import re
from collections.abc import Collection

import numpy as np

from glancing.reading.dates import read_dates, seconds_of_day
from glancing.reading.formats.numbers import is_missing
from glancing.reading.formats.table import Table, Variable
from glancing.reading.headers import scale
from glancing.reading.roles import CLEAR, Names, is_absent
from glancing.reading.roles.names import named_role

CLOCK = "clock"
#: Unix times of the years 1989 to 2096, in s. LabVIEW's, which count from 1904, are among them.
_UNIX_TIMES = (6e8, 4e9)
#: Any column of these names is a clock.
_SURE = re.compile(r"clock|(\w+_)?time_?stamp|date_?time|zeitstempel")
#: One of these is if it holds Unix times.
_LIKELY = re.compile(r"(\w+_)?(time|unix|epoch|posix|utc|date)(_?time)?(_\w+)?|t")
_HAS_TIME_OF_DAY = re.compile(r"\d:\d\d|[T_ ]\d\d-?\d\d-?\d\d")
_SAMPLE = 20  #: cells by which a column is judged
#: Where a file of one shot has its start. BLACS writes the first for labscript. ARTIQ's worker
#: writes the second when the experiment starts to run, and the third when it is built.
_STARTS = ("run time", "run_time", "start_time")


def unix_unit(values: np.ndarray) -> float | None:
    """The size in s of the unit in which these are Unix times, if they are."""
    low, high = np.nanmin(values, initial=np.inf), np.nanmax(values, initial=-np.inf)
    sizes = (1.0, 1e-3, 1e-6, 1e-9)
    return next((x for x in sizes if _UNIX_TIMES[0] < x * low <= x * high < _UNIX_TIMES[1]), None)


def _sample(table: Table, column: int) -> list[str]:
    return [cell for cell in table.texts(column, slice(_SAMPLE)) if not is_missing(cell)]


def _are_dates(table: Table, column: int) -> bool:
    cells = _sample(table, column)
    dates = read_dates(cells, table.header[column]).readings[0]
    return 2 * sum(map(bool, dates)) > len(cells)


def _are_times_of_day(table: Table, column: int) -> bool:
    cells = _sample(table, column)
    return 2 * sum(seconds_of_day(cell) is not None for cell in cells) > len(cells)


def holds_stamps(table: Table, column: int) -> bool:
    """Whether a column's cells are dates with a time of day, or Unix times under such a name."""
    name = table.names[column]
    if (_SURE.fullmatch(name) or _LIKELY.fullmatch(name)) and unix_unit(
        table.rough_numbers(column)
    ):
        return True
    return any(map(_HAS_TIME_OF_DAY.search, _sample(table, column))) and _are_dates(table, column)


def may_be_clock(table: Table, column: int) -> bool:
    """Whether a column has stamps, or times of day that are no durations."""
    late = any((seconds_of_day(cell) or 0) >= 3600 for cell in _sample(table, column))
    return late or holds_stamps(table, column)


def _is_called_clock(table: Table, column: int) -> bool:
    """A lab's clock may be a laser, whose frequency is set and so repeats."""
    unit = table.unit(column)
    differs = 2 * len(table.distinct(column)) > min(len(table), 1000)
    return bool(_SURE.fullmatch(table.names[column]) and differs and scale(unit or "s", "time"))


def clock_columns(table: Table, used: Collection[int], columns: Names) -> list[int]:
    """The clock beside the ``used`` columns: one column, or a date and a time of day."""
    if is_absent(CLOCK, columns):
        return []
    roles = (named_role(n, header, columns) for n, header in enumerate(table.header))
    named = next((position for position, role in enumerate(roles) if role == CLOCK), None)
    free = [
        n for n in range(len(table.header)) if n not in (*used, named) and not table.is_empty(n)
    ]
    stamps = [n for n in free if holds_stamps(table, n)]
    dates = [n for n in free if n not in stamps and _are_dates(table, n)]
    times = [n for n in free if _are_times_of_day(table, n)]
    if named is not None:
        if _are_times_of_day(table, named):
            return [*dates[:1], named]
        is_date = _are_dates(table, named) and not holds_stamps(table, named)
        return [named, *times[:1]] if is_date else [named]
    # A column that only says when the file was saved is the same in every row.
    stamps.sort(key=lambda n: -len(table.distinct(n)))
    if stamps and (not times or len(table.distinct(stamps[0])) > 1):
        return stamps[:1]
    times = [
        n for n in times if dates or may_be_clock(table, n) or _LIKELY.fullmatch(table.names[n])
    ]
    if times:
        return [*dates[:1], times[0]]
    return [n for n in free if _is_called_clock(table, n)][:1]


def start_of_file(every: Collection[Variable]) -> list[Variable]:
    """The variable that has the start time of a file of labscript or ARTIQ, if there is one."""
    single = {each.path: each for each in every if not (each.long_shape or each.fault)}
    return [single[x]._replace(role=CLOCK, rank=CLEAR) for x in _STARTS if x in single][:1]
