"""Which columns of a table belong together. A long table is one series, a wide one several."""

from collections import defaultdict
from collections.abc import Container
from itertools import chain, cycle

from glancing.reading.formats.numbers import NUMERIC, is_number
from glancing.reading.formats.table import Table
from glancing.reading.headers import is_unit, scale
from glancing.reading.messages import listing, quote, setting
from glancing.reading.roles import (
    AXES,
    CUTS,
    GUESSED,
    NAMED,
    PAIRS,
    ROLES,
    SIGNALS,
    Column,
    Names,
    Series,
    is_absent,
    rivals,
    ways_among,
)
from glancing.reading.roles.clock import CLOCK, may_be_clock
from glancing.reading.roles.long import check_not_results, trials_of, with_guesses
from glancing.reading.roles.names import guess, identify, is_bookkeeping
from glancing.reading.roles.request import NotUnderstoodError, Request, is_position, naming
from glancing.reading.roles.wide import find_headings, group_columns, named_twice


def is_header(cells: list[str], request: Request) -> int:
    """2 if a row names a fraction and something beside it, 1 for less sure names, or else 0.

    A row of data, of units or of an instrument's settings is no header.
    """
    filled = [cell for cell in cells if cell]
    if all(map(is_number, filled)) or all(is_unit(cell.strip("()[]")) for cell in filled):
        return 0
    columns = request.columns
    has_positions = any(map(is_position, columns.values()))
    if all(is_position(name) or is_absent(role, columns) for role, name in columns.items()):
        columns = {role: name for role, name in columns.items() if is_absent(role, columns)}
    headings = find_headings(cells, request.columns, request.units)
    wide = [heading.column for heading in headings.values() if heading.column]
    named, unexplained = [], []
    for position, cell in enumerate(cells):
        if position in headings:
            continue
        if column := identify(position, cell, columns) or guess(position, cell, columns):
            named.append(column)
        else:
            unexplained.append(cell)
    if sum(bool(NUMERIC.fullmatch(cell)) for cell in unexplained) > 1:
        return 0  # Source, CH1, , 0.5, 0.33
    axes = {heading.axis for heading in headings.values()}
    if len(wide) == 1 and (has_positions or any(column.role in axes for column in named)):
        wide = []  # Delay, 5 ms

    signals = [column for column in (*wide, *named) if column.role in SIGNALS]
    if not signals:
        return 0
    has_several_roles = len({column.role for column in (*wide, *named)}) > 1
    has_sure_signal = any(column.rank < GUESSED for column in signals)
    time_is_given = "hold_time" in request.roles_given
    if has_sure_signal and (has_several_roles or (time_is_given and not wide)):
        return 2
    is_labelled = wide and all(is_number(cell) or is_bookkeeping(cell) for cell in filled)
    is_lone_signal = time_is_given and len(filled) == 1
    return 1 if has_several_roles or len(wide) > 1 or is_labelled or is_lone_signal else 0


def find_series(table: Table, request: Request) -> list[Series]:
    """Group the columns."""
    headings = find_headings(table.header, request.columns, request.units)
    wide = [heading.column for heading in headings.values() if heading.column]
    if wide and len(table) and table.header[0] and table.header[0] == table.row(0)[0]:
        raise NotUnderstoodError(table, "its first row is like the rows of data", {}, request)
    bare = _bare_columns(table, headings, request.columns, is_wide=bool(wide))
    _check_named_columns(table, wide, bare, request)
    if wide:
        all_series = group_columns(table, headings, bare, request.units)
    else:
        all_series = [Series({}, {})]
        bare = with_guesses(table, bare, request)
    for role, columns in bare.items():
        _share_out(table, role, columns, all_series, request)
    for series in all_series:
        _check_complete(table, series, request)
        _choose_way(table, series, request)
        if unshared := series.columns.keys() ^ all_series[0].columns.keys():
            roles = listing(sorted(unshared))
            raise table.error(f"only some groups of columns have {roles}; give all the same")
    return all_series


def _bare_columns(
    table: Table, headings: Container[int], columns: Names, is_wide: bool
) -> dict[str, list[Column]]:
    """By role, the surest of the columns that have no hold time or cut in their header."""
    bare: dict[str, list[Column]] = defaultdict(list)
    for position, header in enumerate(table.header):
        column = None if position in headings else identify(position, header, columns)
        if column is None:
            continue
        may_be_empty = is_wide or column.rank == NAMED or len(table) == 0
        if may_be_empty or not table.is_empty(position):
            bare[column.role].append(column)
    if len(times := bare.get("hold_time", [])) > 1:  # "time" may be when the shot was taken
        held = [x for x in times if x.rank == NAMED or not may_be_clock(table, x.position)]
        bare["hold_time"] = held or times
    return _surest(bare)


def _check_named_columns(
    table: Table, wide: list[Column], bare: dict[str, list[Column]], request: Request
) -> None:
    """Refuse a table that lacks a column which the user named."""
    present = {column.role for column in chain(wide, *bare.values()) if column.rank == NAMED}
    for role, name in request.columns.items():
        if not (role in present or role in request.given or is_absent(role, request.columns)):
            cause = f"no column {quote(name)}, which `columns` names for {role}"
            first_of_each = {other_role: columns[0] for other_role, columns in bare.items()}
            raise NotUnderstoodError(table, cause, first_of_each, request)


def _share_out(
    table: Table, role: str, columns: list[Column], all_series: list[Series], request: Request
) -> None:
    """Give each series its own column of this role, or all of them the same."""
    assigned = [series.columns[role] for series in all_series if role in series.columns]
    if assigned:
        raise named_twice(table, role, [columns[0], *assigned])
    is_shared = len(columns) == 1 and role in (*AXES, "v_mot", "loaded", CLOCK)
    if is_shared or len(columns) == len(all_series):
        for series, column in zip(all_series, cycle(columns)):
            series.columns[role] = column
    elif all_series[0].fixed:
        cause = "its header does not say to which hold time or cut it belongs; add that"
        raise table.error(f"{cause}, as in 'error 0.5 s'", column=columns[0].position)
    else:
        fix = f"to use the first, add {naming(table, request, '', **{role: columns[0].position})}"
        if role in (*SIGNALS, "uncertainty"):
            fix += f", or to fit each, {setting(group_by='columns')}"
        raise named_twice(table, role, columns, fix)


def _surest(bare: dict[str, list[Column]]) -> dict[str, list[Column]]:
    """Keep the columns with the surest names for each role. The two kinds of cut compete."""
    kept = {}
    for role, columns in bare.items():
        best = min(column.rank for rival in rivals(role) for column in bare.get(rival, []))
        # A vague name with a fitting unit stays a rival, until the user chooses.
        surest = [
            column
            for column in columns
            if column.rank == best or (best != NAMED and _has_unit(column))
        ]
        if surest:
            kept[role] = surest
    return kept


def _has_unit(column: Column) -> bool:
    return bool(column.unit and scale(column.unit, ROLES[column.role]))


def _check_complete(table: Table, series: Series, request: Request) -> None:
    """Check that a series has a time, at most one cut and a way to what is left."""
    by_role = series.columns
    for axis in series.fixed:
        for role in rivals(axis):
            if role in by_role:
                cause = f"other headers also give the {axis}; keep one or the other"
                raise table.error(cause, column=by_role[role].position)
    if all(role in by_role for role in CUTS):
        fix = (
            f"to use the first, add {naming(table, request, trap_depth=by_role[CUTS[0]].position)}"
        )
        raise named_twice(table, "cut", [by_role[role] for role in CUTS], fix)
    if cause := _what_is_lacking(series, request):
        if not any(table.header):
            cause = "no header row"
        raise NotUnderstoodError(table, cause, by_role, request)
    if "hold_time" in by_role and by_role["hold_time"].rank != NAMED:
        check_not_results(table, [by_role["hold_time"].position])


def _what_is_lacking(series: Series, request: Request) -> str:
    """The columns that a series lacks, for a message. It is empty if there are none."""
    lacking = []
    if "hold_time" not in {*series.columns, *series.fixed, *request.roles_given}:
        lacking.append("no hold time column")
    if not ways_among(series.columns):
        half_pairs = [
            f"{present} without {missing}"
            for first, second in PAIRS
            for present, missing in ((first, second), (second, first))
            if present in series.columns
        ]
        detail = f" ({listing(half_pairs)})" if half_pairs else ""
        lacking.append(f"no recapture fraction or signal column{detail}")
    return " and ".join(lacking)


def _choose_way(table: Table, series: Series, request: Request) -> None:
    """Keep the ways to what is left that the user named, or else all that are complete."""
    by_role = series.columns
    complete = ways_among(by_role)
    named = [way for way in complete if any(by_role[role].rank == NAMED for role in way)]
    chosen = named or complete
    trials = None
    may_have_trials = "loaded" in by_role or not series.fixed
    if may_have_trials and chosen == [("recapture_fraction",)]:
        trials = trials_of(table, by_role, request)
    for role in {*SIGNALS, "loaded", "v_mot"}.difference(*chosen):
        by_role.pop(role, None)
    if trials:
        by_role["loaded"] = trials
    # Numbers in a unit such as 1e6 or mV were measured and not counted.
    if "survived" in by_role and "v_mt" not in by_role and request.threshold is None:
        unit = by_role["loaded"].unit
        if unit and unit == by_role["survived"].unit and scale(unit, "count") is None:
            by_role["v_mot"] = by_role.pop("loaded")._replace(role="v_mot")
            by_role["v_mt"] = by_role.pop("survived")._replace(role="v_mt")
