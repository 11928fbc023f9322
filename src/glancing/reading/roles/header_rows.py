"""Headers that are not one row: with a row of units, in two rows, or down the first column."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from glancing.reading.formats.numbers import is_missing, is_number, mostly_numbers, to_float
from glancing.reading.formats.table import Table
from glancing.reading.headers import is_unit, plain, scale
from glancing.reading.messages import quote
from glancing.reading.roles.instrument import axis_units, start_and_increment, start_in_header
from glancing.reading.roles.names import identify, role_of
from glancing.reading.roles.wide import read_heading

# The limits on a table that has a row for each quantity. They are judgements.
_MOST_QUANTITIES = 4  #: rows below the first
_FEWEST_CELLS = 6  #: in a row
_LONE_ROW = 20  #: a single row must have more values than this

_BRACKETS = "()[] "
#: In a header, a channel's number and a value with its unit are names.
_NUMERIC_NAME = re.compile(r"[1-8]|.*[^\W\d]")


def with_units(table: Table) -> Table:
    """Move the first row, which holds units, into the header."""
    header = list(table.header)
    for column, unit in enumerate(cell.strip(_BRACKETS) for cell in table.row(0)):
        stated = table.unit(column)
        if unit and not stated:
            header[column] += f" ({unit})"
        elif stated and unit not in ("", "-") and plain(unit) != plain(stated):
            cause = f"the unit {quote(unit)} is not that of the header; make the two agree"
            raise table.error(cause, 0, column)
    return replace(table.take(slice(1, None)), header=header)


def _over_numbers(table: Table, cells: Sequence[str]) -> list[str]:
    """The cells of the columns that have numbers below the first row, if any do."""
    kept = [
        cell
        for position, cell in enumerate(cells)
        if any(map(is_number, table.texts(position, slice(1, 30))))
    ]
    return kept or list(cells)


def with_units_row(table: Table) -> Table:
    """Move a row of units, if one follows the header, into the header."""
    cells = _over_numbers(table, table.row(0)) if len(table) else []
    units = [cell.strip(_BRACKETS) for cell in cells]
    named = [unit for unit in units if unit and scale(unit, "count") is None]
    if any(map(is_unit, named)) and not any(map(is_number, named)):
        return with_units(table)
    return table


def _has_role(header: str) -> bool:
    heading = read_heading(0, header, {})
    wide = heading and heading.axis and heading.column
    return bool(wide or role_of(header))


def _understood(table: Table) -> int:
    """How many different names with a role the columns of numbers have."""
    return sum(map(_has_role, set(_over_numbers(table, table.header))))


def stacked(table: Table, upper: Sequence[str], lower: Sequence[str]) -> Table:
    """Name each column by its two names together, or else by the one that has a role."""
    header = []
    full_names = {}
    group = ""  # the last name in the upper row
    for position, cells in enumerate(zip(upper, lower, strict=True)):
        # A name may span the columns to its right, and pandas fills the gaps with its own.
        top, bottom = (re.sub(r"^Unnamed: \d+_level_\d+$", "", cell) for cell in cells)
        group = top or group
        if not bottom:
            header.append(top)
        elif top and (is_unit(bottom) or bottom[0] in "(["):
            header.append(f"{top} ({bottom.strip(_BRACKETS)})")
        else:
            both = f"{group} {bottom}".strip()
            full_names[position] = both
            # The mean of a quantity is that quantity, but its width or its std is not.
            names = [both, top if bottom.lower() in ("mean", "avg", "value") else "", bottom]
            header.append(next(filter(_has_role, names), bottom))
    return replace(table, header=header, full_names=full_names)


def _with_row_above(table: Table) -> Table:
    """Join the row above a header that has gaps, a name twice, only units or no known name."""
    width = len(table.header)
    above = list(table.above[:width]) + [""] * (width - len(table.above))
    lower = _over_numbers(table, table.header)
    upper = _over_numbers(table, above)
    unit_count = sum(is_unit(cell.strip(_BRACKETS)) for cell in lower)
    only_units = 2 * unit_count >= len(lower) and not any(identify(0, cell, {}) for cell in lower)
    has_gap = any(not cell and _has_role(name) for cell, name in zip(lower, upper, strict=True))
    has_name_twice = any(cell and lower.count(cell) > 1 for cell in lower)
    is_incomplete = only_units or has_gap or has_name_twice or not _understood(table)
    if not (is_incomplete and any(upper)):
        return table
    if any(is_number(cell) and not _NUMERIC_NAME.fullmatch(cell) for cell in upper):
        return table
    joined = stacked(table, above, table.header)
    gain = _understood(joined) - _understood(table)
    return joined if gain > 0 or (gain == 0 and only_units) else table


def _transposed(table: Table) -> Table | None:
    """A table with a row for each quantity, rising hold times first, turned into columns."""
    if len(table) > _MOST_QUANTITIES or len(table.header) < _FEWEST_CELLS:
        return None
    rows = [table.header, *table.rows] if any(table.header) else table.rows
    if any(is_number(row[0]) for row in rows):
        names = [""] * len(rows)
        first_cell = 1
    else:  # each row starts with its name
        names = [row[0] for row in rows]
        rows = [row[1:] for row in rows]
        first_cell = 2
    columns = [np.array(row, dtype=object) for row in rows]
    lines = first_cell + np.arange(len(rows[0]))
    transposed = replace(table, header=names, columns=columns, lines=lines, copies=())
    times = transposed.rough_numbers(0)
    times = times[[not is_missing(cell) for cell in rows[0][: times.size]]]
    if len(rows) == 1:  # a signal with no times
        is_data = times.size > _LONE_ROW
    else:
        is_data = bool((np.diff(times) >= 0).all()) and np.unique(times).size > 3
    if is_data and np.isfinite(times).all():
        facts = [*table.facts, "a row for each quantity"]
        return replace(transposed, row_word="cell", skipped={}, facts=facts)
    return None


def _with_scope_names(table: Table) -> Table:
    """Name the two columns of a table with no header, if an oscilloscope states their units."""
    units = axis_units(table)
    if not units or len(table.varying) != 2:
        return table
    time_unit, signal_unit = units
    time_column, signal_column = table.varying
    header = [""] * len(table.header)
    header[time_column] = f"time ({time_unit})"
    header[signal_column] = f"signal ({signal_unit})"
    return replace(table, header=header)


def join_header(table: Table) -> Table:
    """Take the rows above and below the header into it, where they belong to it."""
    if len(table) and (transposed := _transposed(table)):
        return transposed
    if not any(table.header):
        return _with_scope_names(table)
    if not len(table):
        return table
    if clock := start_in_header(table.header):
        return _with_stated_times(table, *clock)
    return _with_scope_units(_with_scope_times(_with_rows_below(_with_row_above(table))))


def _with_scope_units(table: Table) -> Table:
    """Give the times and the channels the units that an oscilloscope states above them."""
    units = axis_units(table)
    if not units or not re.fullmatch("t|time", table.names[0]) or table.unit(0):
        return table
    time_unit, signal_unit = units
    channels = [
        f"{name} ({signal_unit})" if re.fullmatch(r"(?i)ch\d", name) else name
        for name in table.header[1:]
    ]
    return replace(table, header=[f"{table.header[0]} ({time_unit})", *channels])


def _times_fact(start: float, increment: float) -> str:
    return f"times from {start:g} s in steps of {increment:g} s, as it states"


def _with_stated_times(table: Table, start: float, increment: float) -> Table:
    """Put the times before the channels, in place of the header's two cells that state them."""
    channels = [n for n, name in enumerate(table.header) if "=" not in name]
    names = [re.sub(r"(?<=\d)(m?V|A)$", r" (\1)", table.header[n]) for n in channels]
    times = start + increment * np.arange(len(table))
    return replace(
        table,
        header=["time (s)", *names],
        columns=[times, *(table.columns[n] for n in channels)],
        facts=[*table.facts, _times_fact(start, increment)],
    )


def _with_scope_times(table: Table) -> Table:
    """Turn the samples' numbers into times, if the header has a start and an increment in s."""
    samples = table.rough_numbers(0)
    is_numbered = samples.size > 1 and (samples == samples[0] + np.arange(samples.size)).all()
    if not (is_numbered and (clock := start_and_increment(table))):
        return table
    start, increment = clock
    numbers = np.array([to_float(cell) if is_number(cell) else np.nan for cell in table.texts(0)])
    names = ["" if table.is_empty(n) else name for n, name in enumerate(table.header)]
    return replace(
        table,
        header=["time (s)", *names[1:]],
        columns=[start + increment * numbers, *table.columns[1:]],
        full_names={n: name for n, name in table.full_names.items() if n},
        facts=[*table.facts, _times_fact(start, increment)],
    )


def _with_rows_below(table: Table) -> Table:
    """Take up to three rows into the header: names, units and comments, as Origin writes them."""
    had_units = False
    for _ in range(3):
        shorter = with_units_row(table)
        if shorter is not table:
            table = shorter
            had_units = True
            continue
        cells = _over_numbers(table, table.row(0)) if len(table) > 1 else []
        if all(map(is_missing, cells)) or any(is_number(c) or mostly_numbers(c) for c in cells):
            break
        joined = table if had_units else stacked(table, table.header, table.row(0))
        if _understood(joined) < _understood(table):
            break
        table = joined.take(slice(1, None))
    return table
