"""`group_by`: a file with several curves, split into a table for each.

The file is read once. Each group is then a source like any other, and the rest of the package
needs to know nothing of the split.
"""

import hashlib
import json
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import compress
from pathlib import Path
from unicodedata import normalize

import numpy as np

from glancing.errors import InputError
from glancing.inference.results.measurement import ClockKind
from glancing.reading import limits
from glancing.reading.cells import without_footer
from glancing.reading.formats.files import read_bytes
from glancing.reading.formats.table import Table
from glancing.reading.headers import snake_case, split_unit
from glancing.reading.messages import listing, quote
from glancing.reading.roles import SIGNALS, Names
from glancing.reading.roles.clock import CLOCK, clock_columns
from glancing.reading.roles.find import find_roles, open_source
from glancing.reading.roles.instrument import sample_rate
from glancing.reading.roles.request import NotUnderstoodError, Request, is_position, resolve
from glancing.reading.roles.side_by_side import curves_side_by_side
from glancing.reading.roles.variables import flatten
from glancing.reading.shots import given_for
from glancing.reading.shots.clock import Stamps, read_clock
from glancing.reading.sources import GroupOf, InMemory, Source

BY_COLUMNS = "columns"  #: as `group_by`, makes each signal column a group
_OF_COLUMNS = "group"  #: the label of such groups
_NO_VALUE = "(empty)"
_FEW = 0.25  #: a share of the shots of the stretch before; a judgement

_Part = tuple[str, Table, Names]  #: a group's value, its table, and the roles of its columns


def split(source: Source, group_by: str, request: Request) -> list[GroupOf]:
    """The groups of one file, in the order in which they first appear."""
    each_column = group_by.strip().casefold() == BY_COLUMNS
    request = replace(request, side_by_side=each_column or "," in group_by)
    table, request = _table(source, request, None if each_column else group_by)
    if not len(table):
        raise table.error("it has no rows below its header")
    if each_column:
        label, parts = _OF_COLUMNS, _by_columns(table, request, None)
    elif "," in group_by and group_by.strip() not in table.header:
        signals = [_column(table, name) for name in group_by.split(",")]
        label, parts = _OF_COLUMNS, _by_columns(table, request, signals)
    else:
        column = _column(table, group_by)
        label = table.header[column] or f"column {column + 1}"
        parts = _by_value(table, column, request)
    return [_group(source, table, label, part) for part in parts]


def _group(source: Source, whole: Table, label: str, part: _Part) -> GroupOf:
    group = GroupOf(*source)
    group.label, (group.value, group.table, group.columns) = label, part
    group.digest = _digest(group.table, group.columns, sample_rate(whole))
    return group


def split_in_time(sources: Sequence[Source], duration: float, request: Request) -> list[GroupOf]:
    """The shots of each stretch of the clock, which lasts so many s, from the first shot on.

    A last stretch with few shots joins the one before it.
    """
    files, names = [], []
    for source in sources:
        data = b"" if isinstance(source, InMemory) else read_bytes(Path(source.path))
        table, series, own = find_roles(source, data, replace(request, given=given_for(source)))
        used = [x.position for one in series for x in one.columns.values() if x.role != CLOCK]
        table, _ = without_footer(table, used)
        files.append(Stamps(table, clock_columns(table, used, own.columns), np.arange(len(table))))
        names.append(own.columns)
    clock = read_clock(files, request.units.get(CLOCK))
    if not clock or clock.kind is ClockKind.COUNT:
        lacks = "a unit of the clock in `units`" if clock else "a clock; name it in `columns`"
        raise files[0].table.error(f"`group_by` is a duration, which needs {lacks}")
    start = clock.values.min()
    stretch = (clock.values - start) // duration
    numbers, counts = np.unique(stretch, return_counts=True)
    limits.GROUPS.check(files[0].table.path, len(numbers))
    if len(numbers) > 1 and numbers[-1] - numbers[-2] == 1 and counts[-1] < _FEW * counts[-2]:
        stretch[stretch == numbers[-1]] = numbers[-2]
    by_file = np.split(stretch, np.cumsum([len(file.rows) for file in files])[:-1])
    label, groups = "timestamp" if clock.kind is ClockKind.DATE else CLOCK, []
    for source, (table, _, _), columns, own_stretch in zip(
        sources, files, names, by_file, strict=True
    ):
        for number in np.unique(own_stretch):
            value = clock.kind.text(start + number * duration)
            part = _rows_of(
                table, np.flatnonzero(own_stretch == number), f"the shots from {value} on"
            )
            groups.append((number, _group(source, table, label, (value, part, columns))))
    return [group for _, group in sorted(groups, key=lambda pair: pair[0])]


def _rows_of(table: Table, rows: np.ndarray, fact: str) -> Table:
    """Some rows. A line that was skipped goes with the row before it, or else with the first."""
    row_before = np.maximum(np.searchsorted(table.lines, list(table.skipped)) - 1, 0)
    skipped = dict(compress(table.skipped.items(), np.isin(row_before, rows)))
    return replace(table.take(rows), facts=[*table.facts, fact], skipped=skipped)


def _table(source: Source, request: Request, label: str | None) -> tuple[Table, Request]:
    """The whole file as a table. That its roles are not clear is left for each group to say."""

    def label_column(table: Table) -> int | None:
        with suppress(InputError):  # `split` says so
            return _column(table, label) if label else None
        return None

    path = Path(source.path)
    data = b"" if isinstance(source, InMemory) else read_bytes(path)
    with ExitStack() as stack:
        content = open_source(source, data, request, stack, label_column)
        if isinstance(content, Table):
            return content, replace(request, columns=resolve(content, request.columns))
        try:
            return flatten(path, content, request)
        except NotUnderstoodError as error:
            return error.table, error.request


def _column(table: Table, name: str) -> int:
    """A column by its header, with or without the unit, by its path, or by its position."""
    name, positions = name.strip(), range(len(table.header))
    spellings: list[tuple[str, Sequence[str]]] = [
        (name, table.header),
        (name.lstrip("/"), [table.full_names.get(n, "") for n in positions]),
        (snake_case(name), [snake_case(header) for header in table.header]),
        (split_unit(name)[0], [x.removesuffix("_axis_no") for x in table.names]),
    ]
    for wanted, headers in spellings:
        if wanted and headers.count(wanted) == 1:
            return headers.index(wanted)
    if is_position(name) and 0 < int(name) <= len(positions):
        return int(name) - 1
    raise table.error(
        f"`group_by` names {quote(name)}, and no single column has that name; the columns are "
        f"{listing(map(table.title, positions))}. For each signal column apart, write {BY_COLUMNS}"
    )


def _by_value(table: Table, column: int, request: Request) -> Iterator[_Part]:
    table.check_saved([column])
    cells, first_row, cell_of_row = np.unique(
        table.columns[column], return_index=True, return_inverse=True
    )
    limits.GROUPS.check(table.path, len(cells))
    if len(cells) == len(table) > 1:
        raise table.error("it differs in every row, so it makes no groups", column=column)
    written = [normalize("NFC", cell) or _NO_VALUE for cell in table.texts(column, first_row)]
    values = list(dict.fromkeys(written[index] for index in np.argsort(first_row)))
    number = {value: index for index, value in enumerate(values)}
    group_of_row = np.array([number[value] for value in written])[cell_of_row.ravel()]
    ends = np.cumsum(np.bincount(group_of_row))
    every_rows = np.split(np.argsort(group_of_row, kind="stable"), ends[:-1])
    positions = {role: x for role, x in request.columns.items() if isinstance(x, int)}
    for value, rows in zip(values, every_rows, strict=True):
        part = _rows_of(table, rows, f"the rows in which {table.title(column)} is {quote(value)}")
        yield value, replace(part, grouped_by=column), positions


def _by_columns(table: Table, request: Request, signals: list[int] | None) -> Iterator[_Part]:
    """Each of these signals, or of all."""
    curves = curves_side_by_side(table, request)
    axes = {n for roles in curves.values() for role, n in roles.items() if role not in SIGNALS}
    clock = clock_columns(table, axes, request.columns)
    curves = {label: x for label, x in curves.items() if set(clock).isdisjoint(x.values())}
    if signals:
        by_signal = {
            n: label
            for label, roles in curves.items()
            for role, n in roles.items()
            if role in SIGNALS
        }
        for position in set(signals) - set(by_signal):
            cause = "`group_by` lists signals side by side, and this is none; or name one column"
            raise table.error(f"{cause} whose values tell the curves apart", column=position)
        curves = {by_signal[n]: curves[by_signal[n]] for n in signals}
    if not curves:
        raise table.error(f"`group_by: {BY_COLUMNS}` finds no signal column.\n{table.sample()}")
    limits.GROUPS.check(table.path, len(curves))
    for label, roles in curves.items():
        kept = sorted({*roles.values(), *clock})
        part = replace(
            table,
            header=[table.header[n] for n in kept],
            columns=[table.columns[n] for n in kept],
            full_names={
                new: table.full_names.get(old) or table.header[old] or f"no. {old + 1}"
                for new, old in enumerate(kept)
            },
            copies=[(line, kept.index(n)) for line, n in table.copies if n in kept],
        )
        # A shorter curve leaves its last rows empty.
        own = table.texts(max(roles.values()))
        length = max((row + 1 for row, cell in enumerate(own) if cell), default=len(own))
        roles = roles | ({CLOCK: clock[0]} if clock else {})
        yield label, part.take(slice(length)), {role: kept.index(n) for role, n in roles.items()}


def _digest(table: Table, columns: Names, stated_rate: object) -> str:
    """The SHA-256 of all that is read of a group."""
    about = [table.header, table.facts, table.skipped, table.decimal_comma, columns, stated_rate]
    digest = hashlib.sha256(json.dumps(about).encode())
    digest.update(table.lines.astype(np.int64).tobytes())
    for cells in table.columns:
        digest.update(
            json.dumps(list(cells)).encode() if cells.dtype == object else cells.tobytes()
        )
    return digest.hexdigest()
