"""The shots of one file, checked and in the package's units."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from glancing.files.cells import (
    USUAL_UNITS,
    Numbers,
    read_numbers,
    rounded,
    unit_of,
    with_units_row,
    without_footer,
)
from glancing.files.columns import AXES, CUTS, ROLES, SIGNALS
from glancing.files.doubts import altered_values, ignored_columns
from glancing.files.gridded import SIGNATURES, read_gridded
from glancing.files.headers import plain
from glancing.files.layout import Series, find_series, roles_in
from glancing.files.tables import NoHeaderError, Table, parse_table
from glancing.files.text import MAX_ROWS, listing, quote, read_bytes, too_large

_BASE_UNITS = {"hold_time": "s", "trap_depth": "mK", "rf_frequency": "Hz"}
_AGREEMENT = 0.0051  # two ways to the fraction may differ by its rounding to two decimals


class Shots(NamedTuple):
    """What one file holds."""

    values: dict[str, np.ndarray]  #: "fraction", "line" and the roles that are passed on
    kind: str  #: "fractions", "voltages" or "counts"
    understood: str
    warnings: list[str]


def read_file(
    path: Path, given: Mapping[str, float], columns: Mapping[str, str], units: Mapping[str, str]
) -> Shots:
    """Read a file. ``given`` has the hold time or the cut that holds for all of it, by role."""
    table = _open(path, columns)
    series = find_series(table, columns, units, given)
    used = sorted({column.position for one in series for column in one.columns.values()})
    if len(series) * len(table.rows) > MAX_ROWS:
        raise too_large(path, f"{MAX_ROWS:,} shots")
    table, footer = without_footer(table, used)
    numbers = read_numbers(table, used)
    ignored = sorted(set(range(len(table.header))).difference(used))
    warnings = ignored_columns(table, ignored, {*series[0].columns, *series[0].fixed}, columns)

    taken: dict[int, str] = {}
    parts = [_convert(table, one, numbers, units, taken) for one in series]
    grid = _Grid(table, series, parts)
    warnings += grid.drop_incomplete()
    grid.check_ranges()
    grid.apply(given)
    kind, fraction = grid.fraction()
    spare = ("recapture_fraction", "v_mt", "v_mot")
    values = {role: array for role, array in grid.values.items() if role not in spare}
    values |= {"fraction": fraction, "line": np.array(table.lines)[grid.row]}

    word = table.row_word
    if footer:
        warnings.append(f"left out for having no numbers: {word} {listing(footer)}")
    amid = [n for n, text in table.comments.items() if n > table.lines[0] or text[1:2].isdigit()]
    if amid:
        warnings.append(f"left out as comments or repeated headers: {word} {listing(amid)}")
    if fraction.max() <= 0.015 and any("%" in text for text in taken.values()):
        warnings.append("no fraction is above 1.5%; check that they are percentages")
    warnings += altered_values(values)

    facts = [table.description, listing((taken[position] for position in used), 20)]
    facts += [f"{role} {given[role]:g} {_BASE_UNITS[role]} for the whole file" for role in given]
    if not any(role in values for role in CUTS):
        facts.append("no cut, so a lifetime at one depth")
    if ignored:
        facts.append(f"ignored {listing(map(table.title, ignored))}")
    facts.append(f"{len(table.rows):,} rows gave {fraction.size:,} shots, from {kind}")
    return Shots(values, kind, "; ".join(facts), warnings)


def _open(path: Path, columns: Mapping[str, str]) -> Table:
    data = read_bytes(path)
    if data.startswith(SIGNATURES):
        return read_gridded(path, data, columns)

    def complete(cells: list[str]) -> bool:
        roles = roles_in(cells, columns)
        return len(roles) > 1 and not roles.isdisjoint(SIGNALS)

    try:
        return with_units_row(parse_table(path, data, complete))
    except NoHeaderError:
        pass
    try:  # any known name will do, so that a later message can say what is missing
        return with_units_row(parse_table(path, data, lambda row: bool(roles_in(row, columns))))
    except NoHeaderError as error:
        raise NoHeaderError(
            f"{error}. Name the columns like 'hold_time_s,trap_depth_mK,recapture_fraction', "
            "or say which is which with the setting `columns`"
        ) from None


def _convert(
    table: Table,
    series: Series,
    numbers: Mapping[int, Numbers],
    units: Mapping[str, str],
    taken: dict[int, str],
) -> dict[str, np.ndarray]:
    """Return a series by role, in the package's units, and note in ``taken`` how it was read."""
    values = {role: np.full(len(table.rows), value) for role, value in series.fixed.items()}
    stated, sizes = {}, {}
    signal_units = {plain(c.unit or "") for r, c in series.columns.items() if ROLES[r] == "voltage"}
    for role, (position, _, header_unit, _) in series.columns.items():
        kind = ROLES[role]
        if kind == "voltage" and len(signal_units) == 1 and not {"v_mt", "v_mot"} & {*units}:
            header_unit = header_unit and "V"  # whatever unit the two share, it cancels
            if numbers[position].unit:
                header_unit = series.columns[role].unit
        unit, sizes[role] = unit_of(
            table, position, kind, [header_unit, numbers[position].unit, units.get(role)]
        )
        if unit is None and role in AXES:
            example = quote(f"{table.header[position]} ({_BASE_UNITS[role]})")
            cause = (
                f"no unit; add it to the header, as in {example}, or set `units: {{{role}: ...}}`"
            )
            raise table.error(f"{cause} ({USUAL_UNITS[kind]})", column=position)
        stated[role] = unit
        values[role] = numbers[position].values * sizes[role]
        shown = series.columns[role].unit or unit
        taken[position] = f"{table.title(position)} as {role}"
        if shown and shown != "1":
            taken[position] += f" in {'%' if kind == 'fraction' and sizes[role] < 1 else shown}"
        if role not in AXES:
            for axis, value in series.fixed.items():
                taken[position] += f" at {value:g} {_BASE_UNITS[axis]}"
    if "v_mt" in stated and bool(stated["v_mt"]) != bool(stated["v_mot"]):
        bare = series.columns["v_mot" if stated["v_mt"] else "v_mt"]
        cause = "no unit, though the other voltage has one; add it to the header, or set `units`"
        raise table.error(cause, column=bare.position)
    if "uncertainty" in stated and "uncertainty" not in units:
        position = series.columns["uncertainty"].position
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
    return values


class _Grid:
    """The values of all series, row by row, each traceable to its cell."""

    def __init__(
        self, table: Table, series: list[Series], parts: list[dict[str, np.ndarray]]
    ) -> None:
        self.table, self.series = table, series
        self.values = {
            role: rounded(np.column_stack([part[role] for part in parts]).ravel())
            for role in parts[0]
        }
        self.row, self.group = np.divmod(np.arange(len(table.rows) * len(series)), len(series))

    def refuse(self, wrong: np.ndarray, role: str, cause: str) -> None:
        """Raise an error for the first shot that is ``wrong``."""
        if wrong.any():
            shot = int(wrong.argmax())
            row, column = int(self.row[shot]), self.series[self.group[shot]].columns.get(role)
            if column is None:
                raise self.table.error(f"the {role} in the header {cause}")
            cell = quote(self.table.rows[row][column.position])
            raise self.table.error(f"{cell} {cause}", row, column.position)

    def drop_incomplete(self) -> list[str]:
        """Leave out shots with a missing value or no atoms, and say which."""
        missing = np.isnan(list(self.values.values())).any(axis=0)
        unloaded = np.zeros_like(missing)
        if "loaded" in self.values:
            unloaded = (self.values["loaded"] == 0) & ~(self.values["survived"] > 0)
        reasons = {"an empty or NaN value": missing & ~unloaded, "no atoms loaded": unloaded}
        keep = ~(missing | unloaded)
        if not keep.any():
            empty = [role for role, values in self.values.items() if np.isnan(values).all()]
            cause = f"has no {listing(empty)}" if empty else "lacks a value or has no atoms loaded"
            raise self.table.error(f"every row {cause}; fill in or remove the empty columns")
        lines = np.array(self.table.lines)[self.row]
        warnings = [
            f"{out.sum():,} of {out.size:,} shots left out for {reason}: "
            f"{self.table.row_word} {listing(np.unique(lines[out]).tolist(), 30)}"
            for reason, out in reasons.items()
            if out.any()
        ]
        self.values = {role: values[keep] for role, values in self.values.items()}
        self.row, self.group = self.row[keep], self.group[keep]
        return warnings

    def check_ranges(self) -> None:
        """Refuse values that no experiment gives."""
        fix = "correct it, or write NaN to leave the shot out"
        for role, values in self.values.items():
            if role in AXES or ROLES[role] == "count":
                self.refuse(values < 0, role, f"is negative; {fix}")
            if ROLES[role] == "count":
                cause = "is not a whole number; give counts, or a 'recapture_fraction' column"
                self.refuse(values != np.round(values), role, cause)
                self.refuse(values >= 1e12, role, f"is too large for a count; {fix}")
            if role == "v_mot":
                self.refuse(abs(values) < 1e-100, role, f"is zero, so there is no ratio; {fix}")
            if role == "uncertainty":
                cause = f"is not positive; {fix}, or set `columns: {{uncertainty: none}}`"
                self.refuse(values <= 0, role, cause)
        if "loaded" in self.values:
            more = self.values["survived"] > self.values["loaded"]
            self.refuse(more, "survived", "is more than were loaded; are the columns swapped?")

    def apply(self, given: Mapping[str, float]) -> None:
        """Add the values that hold for the whole file, unless its columns say otherwise."""
        for role, value in given.items():
            whole = np.full(self.row.size, rounded(np.array([value]))[0])
            cause = (
                f"conflicts with the {value:g} {_BASE_UNITS[role]} given for the whole file; "
                "remove one of them"
            )
            for other in CUTS if role in CUTS else [role]:
                if other in self.values:
                    self.refuse((self.values[other] != whole) | (other != role), other, cause)
            self.values[role] = whole

    def fraction(self) -> tuple[str, np.ndarray]:
        """Return the kind of data and the fraction. If there are several kinds, they must agree."""
        values, ways = self.values, {}
        if "loaded" in values:
            ways["counts"] = "survived", values["survived"] / values["loaded"]
        if "recapture_fraction" in values:
            ways["fractions"] = "recapture_fraction", values["recapture_fraction"]
        if "v_mt" in values:
            ways["voltages"] = "v_mt", values["v_mt"] / values["v_mot"]
        kind, (role, fraction) = next(iter(ways.items()))
        for other, ratio in ways.values():
            cause = f"disagrees with the {kind}; choose one of them with the setting `columns`"
            self.refuse(abs(ratio - fraction) > _AGREEMENT, other, cause)
        if kind == "voltages":
            fix = "check the units and the order of the voltages, or write NaN for a failed shot"
            cause = f"over V_MOT is far outside 0 to 1; {fix}"
        else:
            cause = (
                "is far outside 0 to 1; if these are percentages, add (%) to the header or set "
                "`units: {recapture_fraction: '%'}`; for a failed shot, write NaN"
            )
        self.refuse((fraction > 2) | (fraction < -0.5), role, cause)
        if "uncertainty" in values:
            cause = "is too large for the uncertainty of a fraction; check its unit"
            self.refuse(values["uncertainty"] > 1, "uncertainty", cause)
        return kind, rounded(fraction)
