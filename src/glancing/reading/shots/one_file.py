"""The shots of one file, in the package's units."""

import hashlib
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from glancing.errors import InputError
from glancing.inference.results.measurement import Axis
from glancing.reading import limits
from glancing.reading.cells import Numbers, read_numbers, rounded, unit_of, without_footer
from glancing.reading.formats.files import read_bytes
from glancing.reading.formats.numbers import mostly_numbers
from glancing.reading.formats.separators import COMMENT
from glancing.reading.formats.table import Table
from glancing.reading.headers import USUAL_UNITS, is_unit, plain, same_unit, scale
from glancing.reading.messages import listing, quote, setting
from glancing.reading.roles import AXES, BASE_UNITS, CUTS, ROLES, Series
from glancing.reading.roles.clock import CLOCK, clock_columns
from glancing.reading.roles.find import find_roles
from glancing.reading.roles.ignored import ignored_columns
from glancing.reading.roles.request import Request
from glancing.reading.shots.advice import GUESSED_UNIT, likely_units
from glancing.reading.shots.checks import ShotList
from glancing.reading.shots.mixed_curves import mixed_curves
from glancing.reading.sources import GroupOf, InMemory, Source
from glancing.remarks import Code, Remark, remark


def read_file(source: Source, asked: Request) -> ShotList:
    """Read a file's shots that are complete."""
    data = b"" if isinstance(source, InMemory | GroupOf) else read_bytes(Path(source.path))
    table, series, request = find_roles(source, data, asked)
    for one in series:  # its cells need not be numbers
        one.columns.pop(CLOCK, None)
    used = {column.position: role for one in series for role, column in one.columns.items()}
    clock = clock_columns(table, used, request.columns)
    limits.SHOTS.check(table.path, len(series) * len(table))
    table.check_saved(used)
    table, footer = without_footer(table, sorted(used))
    for position, role in used.items():  # spare the wait for a file that its first rows rule out
        if role in CUTS:
            cuts = rounded(table.rough_numbers(position))
            limits.CUTS.check(table.path, np.unique(cuts[~np.isnan(cuts)]).size)
    numbers = read_numbers(table, sorted(used), [n for n in used if ROLES[used[n]] == "count"])
    ignored = [n for n in range(len(table.header)) if n not in used and not table.is_empty(n)]
    ignored = [n for n in ignored if n != table.grouped_by and n not in clock]
    warnings = ignored_columns(table, ignored, series[0], request)

    taken: dict[int, str] = {}
    converted = [_convert(table, one, numbers, request, taken) for one in series]
    parts, units = zip(*converted, strict=True)
    if not all(same_unit(unit, units[0]) for unit in units):
        raise table.error("its signals differ in their units; give all in one")
    shots = ShotList(table, series, parts, request, units[0])
    shots.facts += [listing((taken[position] for position in sorted(used)), 5), *table.facts]
    shots.clock = clock
    for role in series[0].columns.keys() & set(AXES):
        position = series[0].columns[role].position
        stated = table.unit(position) or numbers[position].unit or request.units.get(role)
        size = scale(series[0].columns[role].unit or stated or "", ROLES[role])
        if size and table.header[position]:
            shots.axes[role] = Axis(table.header[position], size)
    shots.sha256 = hashlib.sha256(data).hexdigest() if data else None
    if isinstance(source, GroupOf):
        shots.sha256 = source.digest
    is_sampled = bool(request.sample_rate) and "hold_time" not in {*shots.values, *request.given}
    if request.sample_rate:
        _add_times(shots, request.sample_rate, from_file=not asked.sample_rate)
    if column := series[0].columns.get("recapture_fraction"):
        largest = np.nanmax(shots.values["recapture_fraction"], initial=0)
        if largest <= 0.015 and (numbers[column.position].values > 2 * largest).any():
            shots.remarks.append(remark(Code.MAY_NOT_BE_PERCENT))
    shots.drop_copies()
    shots.drop_incomplete()
    shots.apply_given()
    mixed = mixed_curves(shots, ignored, is_sampled)
    if mixed:  # that says more of this column than any other warning
        warnings = ignored_columns(
            table, [n for n in ignored if n not in mixed], series[0], request
        )
    shots.remarks[:0] = [*mixed.values(), *warnings]
    if titles := [*map(table.title, ignored), *(each.title for each in table.unread)]:
        shots.facts.append(f"ignored {listing(titles, 4)}")
    shots.remarks += _left_out(table, footer, request.sample_rate != asked.sample_rate)
    return shots


def _add_times(shots: ShotList, rate: float, from_file: bool) -> None:
    """Take the rows for even samples."""
    if "hold_time" in {*shots.values, *shots.request.given}:
        shots.remarks.append(remark(Code.SAMPLE_RATE_UNUSED))
        return
    shots.values["hold_time"], lines = rounded(shots.row / rate), shots.table.lines
    fact = f"sampled at {rate:g} Hz"
    shots.facts.append(f"{fact}, as the file states" if from_file else fact)
    gaps = np.diff(lines) != np.diff(lines[:2])
    if gaps.any():
        place = f"{shots.table.row_word} {lines[1:][gaps][0]}"
        shots.remarks.append(remark(Code.GAP_IN_SAMPLES, place=place))


def _left_out(table: Table, footer: list[int], has_settings: bool) -> list[Remark]:
    """Warn of lines that may be data. Numbers above the header are none if they are settings."""
    warnings, word = [], table.row_word
    if footer:
        warnings.append(remark(Code.FOOTER_LEFT_OUT, places=f"{word} {listing(footer)}"))
    above = {n for n, line in table.skipped.items() if mostly_numbers(line) and not has_settings}
    if amid := [n for n in table.skipped if n > table.lines[0] or n in above]:
        warnings.append(remark(Code.LINES_LEFT_OUT, places=f"{word} {listing(amid)}"))
    lone = table.top[0] if table.lines[0] == 2 and not (any(table.header) or amid) else ""
    if re.search(r"[,;|\t] *[-+]?\d", lone) and not COMMENT.match(lone):
        warnings.append(remark(Code.FIRST_LINE_LEFT_OUT, place=f"{word} 1"))
    counts_columns = table.row(0) == [str(n) for n in range(len(table.header))]
    # 0,1 may well be data, so only what is written otherwise below it is doubted.
    unlike = len(table) > 1 and (len(table.header) > 2 or table.row(1)[0] in ("0", "0.0"))
    if counts_columns and unlike and not any(table.header):
        warnings.append(remark(Code.ROW_MAY_NUMBER_COLUMNS, place=f"{word} {table.lines[0]}"))
    return warnings


def _convert(
    table: Table,
    series: Series,
    numbers: Mapping[int, Numbers],
    request: Request,
    taken: dict[int, str],
) -> tuple[dict[str, np.ndarray], str]:
    """Return a series by role, in the package's units, and the unit of its signal.

    Note in ``taken`` how it was read.
    """
    units = request.units
    values = {role: np.full(len(table), value) for role, value in series.fixed.items()}
    stated, sizes = {}, {}
    volts = {
        plain(column.unit or numbers[column.position].unit or units.get(role, ""))
        for role, column in series.columns.items()
        if ROLES[role] == "voltage"
    }
    for role, (position, _, header_unit, rank) in series.columns.items():
        kind = "signal" if role == "uncertainty" and "signal" in series.columns else ROLES[role]
        in_header = bool(header_unit)
        if kind == "voltage" and len(volts) == 1 and header_unit and not is_unit(header_unit):
            header_unit = None  # such as "a.u.": the two share it, so it cancels
        if kind == "count" and request.threshold is not None:
            header_unit = None  # the threshold is in the same unit
        unit, sizes[role] = unit_of(
            table, position, kind, [header_unit, numbers[position].unit, units.get(role)]
        )
        if unit is None and role in AXES:
            raise _no_unit(table, series, role, request)
        stated[role] = unit
        values[role] = numbers[position].values * sizes[role]
        taken[position] = table.title(position)
        if rank != 1:  # its header is not the role's own name
            taken[position] += f" as {role}"
        if unit not in (None, "1") and not in_header:
            taken[position] += f" in {unit}"
        if role not in AXES:
            for axis, value in series.fixed.items():
                taken[position] += f" at {value:g} {BASE_UNITS[axis]}"
    if "v_mt" in stated and bool(stated["v_mt"]) != bool(stated["v_mot"]):
        bare = series.columns["v_mot" if stated["v_mt"] else "v_mt"]
        cause = "no unit, though the other voltage has one; add it to the header, or set `units`"
        raise table.error(cause, column=bare.position)
    if "uncertainty" in stated:
        position = series.columns["uncertainty"].position
        if "signal" in stated:
            values["uncertainty"] *= _in_signal_unit(table, position, stated)
        elif "uncertainty" not in units:
            _check_percent(table, position, stated, sizes)
    unit = stated.get("signal") or ""
    return values, "" if unit in ("1", "-") else unit


def _no_unit(table: Table, series: Series, role: str, request: Request) -> InputError:
    """The error for a hold time or a cut with no unit. It asks about the likeliest one."""
    at = {each: column.position for each, column in series.columns.items()}
    lacking = {role: BASE_UNITS[role]} | likely_units(table, at, request)
    fix = (
        f"if it is {lacking[role]}, add {setting(units={**request.units, **lacking})}, or "
        f"write it in the header ({USUAL_UNITS[ROLES[role]]}). {GUESSED_UNIT[:-1]}"
    )
    values = np.nan_to_num(table.rough_numbers(at[role]))
    # Taken as days they are whole milliseconds, and taken as seconds not even whole nanoseconds.
    in_days = not (rounded(values * 86_400_000) % 1).any() and (rounded(values * 1e9) % 1).any()
    if role == "hold_time" and in_days and values.max() < 0.05:
        fix = "these look like days, as a workbook keeps durations; format them as [h]:mm:ss"
    return table.error(f"no unit; {fix}.\n{table.sample()}", column=at[role])


def _in_signal_unit(table: Table, position: int, stated: Mapping[str, str | None]) -> float:
    """The size of the uncertainty's unit in that of the signal, which it has if it states none."""
    own, signal = stated["uncertainty"], stated["signal"] or ""
    if not own or same_unit(own, signal):
        return 1.0
    if (size := scale(own, "voltage")) and (other := scale(signal, "voltage")):
        return size / other
    cause = f"its unit {quote(own)} is not the signal's; give absolute uncertainties in that unit"
    raise table.error(f"{cause}, or set `uncertainty: none` in `columns`", column=position)


def _check_percent(
    table: Table, position: int, stated: Mapping[str, str | None], sizes: Mapping[str, float]
) -> None:
    in_percent = sizes.get("recapture_fraction", 1) < 1
    if in_percent and not stated["uncertainty"]:
        cause = "no unit, though the fraction is in %; add (%) or (1) to its header"
        raise table.error(f"{cause}, or set `units`", column=position)
    if not in_percent and sizes["uncertainty"] < 1:
        raise table.error(
            "it is in % but the fraction is not, so it may be relative; give absolute "
            "uncertainties, or confirm percentage points with `units: {uncertainty: '%'}`",
            column=position,
        )
