"""When each shot was taken. The order of the rows is never taken for that."""

import re
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from glancing.errors import InputError
from glancing.inference.results.measurement import ClockKind
from glancing.reading.dates import read_dates, seconds_of_day
from glancing.reading.formats.numbers import parse_cell, to_float
from glancing.reading.formats.table import Table
from glancing.reading.headers import scale
from glancing.reading.messages import quote
from glancing.reading.roles.clock import unix_unit

_HOUR, _DAY = 3600.0, 86400.0  #: s
#: By so much a clock goes back: when summer time ends, with no am or pm, and at midnight.
_STEPS_BACK = (_HOUR, _DAY / 2, _DAY)
_EPOCH = datetime(1970, 1, 1)


class Stamps(NamedTuple):
    """The cells of one file's clock."""

    table: Table
    columns: Sequence[int]  #: none if the file has no clock
    rows: np.ndarray  #: that of each shot

    @property
    def cells(self) -> list[str]:
        """For each shot. A date and a time of day are joined."""
        parts = (self.table.texts(column, self.rows) for column in self.columns)
        return [" ".join(cells) for cells in zip(*parts, strict=True)]


class Clock(NamedTuple):
    """The shots' times."""

    values: np.ndarray
    kind: ClockKind


def _of_dates(cells: Sequence[str], header: str) -> np.ndarray:
    """Where day and month are ambiguous, the shots lie closest together."""
    readings = [
        np.array([(date - _EPOCH).total_seconds() if date else np.nan for date in dates])
        for dates in read_dates(cells, header).readings
    ]
    return min(readings, key=lambda seconds: np.ptp(np.nan_to_num(seconds)))


def _of_numbers(cells: Sequence[str], unit: str | None) -> Clock:
    matches = list(map(parse_cell, cells))
    values = np.array([to_float(match["number"]) if match else np.nan for match in matches])
    values[abs(values) > 1e30] = np.nan
    unit = unit or next((match["unit"] for match in matches if match), None)
    if size := unix_unit(values):
        return Clock(size * values, ClockKind.DATE)
    if unit and (size := scale(re.sub(" since .*", "", unit), "time")):
        return Clock(size * values, ClockKind.SECONDS)
    return Clock(values, ClockKind.COUNT)


def _not_put_back(seconds: np.ndarray) -> np.ndarray:
    """Undo the steps back of a clock, if the rows are in order but for these."""
    steps = np.diff(seconds)
    back, added = np.flatnonzero(steps < 0), np.zeros(len(seconds))
    if not 0 < len(back) < len(steps) / 4:
        return seconds
    longest = 2 * steps.max()
    for row in back:
        undone = next((x for x in _STEPS_BACK if 0 <= steps[row] + x <= min(longest, x / 2)), None)
        if undone is None:
            return seconds
        added[row + 1 :] += undone
    return seconds + added


def _from_the_longest_pause(seconds: np.ndarray) -> np.ndarray:
    """Times of day. Those before the longest pause of the 24 hours are of the next day."""
    ticks = np.unique(seconds)
    start = ticks[np.diff(ticks, prepend=ticks[-1] - _DAY).argmax()]
    return seconds + _DAY * (seconds < start)


def _unreadable(files: Sequence[Stamps], shot: int) -> InputError:
    for file in files:
        if shot < len(file.rows):
            break
        shot -= len(file.rows)
    cause = f"{quote(file.cells[shot])} is no time like the others, such as 2026-03-02 22:30:11"
    return file.table.error(cause, int(file.rows[shot]), file.columns[-1])


def read_clock(files: Sequence[Stamps], unit: str | None = None) -> Clock | None:
    """The clock of all the files together, if they have one. ``unit`` is that of plain numbers."""
    having = [file for file in files if file.columns]
    if not having:
        return None
    for file in files:
        if not file.columns:
            raise file.table.error(
                f"it has no clock, though {quote(having[0].table.path.name)} has"
            )
    table, column = files[0].table, files[0].columns[0]
    cells = [cell for file in files for cell in file.cells]
    of_day = np.array([seconds_of_day(cell) for cell in cells], dtype=float)
    clocks = [Clock(of_day, ClockKind.TIME_OF_DAY), _of_numbers(cells, unit or table.unit(column))]
    if all(np.isnan(each.values).any() for each in clocks):
        clocks.insert(0, Clock(_of_dates(cells, table.header[column]), ClockKind.DATE))
    values, kind = min(clocks, key=lambda each: np.isnan(each.values).sum())
    if np.isnan(values).any():
        raise _unreadable(files, int(np.isnan(values).argmax()))
    if kind in (ClockKind.DATE, ClockKind.TIME_OF_DAY):
        values = _not_put_back(values)
    if kind is ClockKind.TIME_OF_DAY and values.max() < _DAY:
        values = _from_the_longest_pause(values)
    if kind in (ClockKind.SECONDS, ClockKind.COUNT):
        parts = np.split(values, np.cumsum([len(file.rows) for file in files])[:-1])
        starts = [part.min() for part in parts if len(part) > 1]
        if len(set(starts)) < len(starts):
            raise table.error("its clock starts anew in each file", column=column)
    return Clock(values, kind)
