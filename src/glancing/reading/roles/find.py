"""From a file to its table and its series of columns."""

from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from glancing.reading.formats.arrays import read_variables
from glancing.reading.formats.numbers import is_running_number
from glancing.reading.formats.rows import FindLabels, no_labels, read_table
from glancing.reading.formats.table import Table, Variable
from glancing.reading.roles import Names, Series, is_absent
from glancing.reading.roles.header_rows import join_header, stacked
from glancing.reading.roles.instrument import sample_rate
from glancing.reading.roles.request import NotUnderstoodError, Request, resolve
from glancing.reading.roles.series import find_series, is_header
from glancing.reading.roles.side_by_side import names_curves
from glancing.reading.roles.variables import flatten
from glancing.reading.sources import GroupOf, InMemory, Source


class Roles(NamedTuple):
    """A file's table, and what its columns are."""

    table: Table
    series: list[Series]
    request: Request  #: as it applies to this table, with any sample rate that the file states


def find_roles(source: Source, data: bytes, request: Request) -> Roles:
    """``data`` is the file's content, unless the source is in memory."""
    path = Path(source.path)
    with ExitStack() as stack:
        content = open_source(source, data, request, stack)
        if isinstance(source, GroupOf):
            request = replace(request, columns=_of_group(source, request))
        try:
            return _roles(path, content, request)
        except NotUnderstoodError as error:
            rate, has_unit = sample_rate(error.table)
            if has_unit and not ("hold_time" in request.roles_given or _has_times(error.table)):
                with suppress(NotUnderstoodError):
                    return _roles(path, content, replace(request, sample_rate=rate))
            raise


def _of_group(source: GroupOf, request: Request) -> Names:
    """The roles that the split has given to columns, and whatever else is asked for."""
    is_by_column = source.table.grouped_by is None
    asked = {k: x for k, x in request.columns.items() if not is_by_column or is_absent(k, {k: x})}
    return {**asked, **source.columns}


def _roles(path: Path, content: Table | list[Variable], request: Request) -> Roles:
    if isinstance(content, Table):
        table, request = content, replace(request, columns=resolve(content, request.columns))
    else:
        table, request = flatten(path, content, request)
    return Roles(table, find_series(table, request), request)


def _has_times(table: Table) -> bool:
    """Times under an unknown name know better than a stated rate, as where rows were left out."""
    columns = [table.rough_numbers(n) for n in table.varying]
    rising = [x for x in columns if (np.diff(x) > 0).all() and not is_running_number(x)]
    return bool(rising) and len(columns) > 1


def open_source(
    source: Source, data: bytes, request: Request, stack: ExitStack, labels: FindLabels = no_labels
) -> Table | list[Variable]:
    """A file's table, or its variables, which can be read until ``stack`` closes."""
    path = Path(source.path)
    if isinstance(source, GroupOf):
        return source.table
    if isinstance(source, InMemory):
        from glancing.reading.formats import memory  # a file need not wait for pandas

        if not memory.is_frame(source.data):
            return memory.dataset_variables(source.data)
        table = memory.frame_table(path, source.data)
        return stacked(table, table.above, table.header) if any(table.above) else table
    if (variables := read_variables(path, data, stack)) is not None:
        return variables
    needed = (
        "It has no rows of numbers either. Name the columns like "
        "'hold_time_s,trap_depth_mK,recapture_fraction'"
    )

    def known(cells: list[str]) -> int:
        return 2 if request.side_by_side and names_curves(cells) else is_header(cells, request)

    return read_table(
        path, known, needed, data=data, or_block=True, join_header=join_header, labels=labels
    )
