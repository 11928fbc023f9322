"""A sheet with one row per dataset."""

import difflib
import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from glancing.errors import InputError
from glancing.inference.model.effects import EFFECT_OF
from glancing.inference.results.model import EXPONENTIAL, PLAIN
from glancing.reading.cells import check_marks
from glancing.reading.formats.rows import NoHeaderError, read_table
from glancing.reading.formats.table import Table
from glancing.reading.headers import is_unit, split_unit
from glancing.reading.roles.header_rows import with_units

#: A dataset has one of these.
SOURCES = ("file", "lifetime", "loss_rate")
_RATES = ("lifetime", "loss_rate")  #: the sources that are results already

_SYNONYMS = {"name": "dataset", "files": "file"}
#: These are settings when they have a unit, and otherwise only shown, as free columns are.
_IF_UNIT = {
    "gauge": "gauge_pressure",
    "gauge_reading": "gauge_pressure",
    "gauge_pressure": "gauge_pressure",
    "published": "published_gamma",
    "published_gamma": "published_gamma",
}
_BARE_NUMBER = re.compile(r"[-+.,\d()eE\s±/]*\d[-+.,\d()eE\s±/]*")
_ERROR_OF = re.compile(r"(lifetime|loss_rate)_(?:err|error|unc|uncertainty|sigma)")
#: Na is sodium, and so is NA where a species or a name may stand.
_EMPTY = re.compile(r"(?i)|#?n/a|n\.a\.|<na>|#nv|(?-i:NaN|nan|NAN|NaT)")
_NO_VALUE = re.compile(r"NA|na|[-–—?]|--")
#: These keys are everyday words, which a sheet may have long used for its own remarks. A column
#: of that name is free if it has only words, and none of these. A likeness of one is free too.
_EVERYDAY = {"offset", "heating", "two_body", "nonlinearity", "outliers", "window", "threshold"}
_EVERYDAY |= {"cooled", "lifetime", "loss_rate", "sample_rate", "knife_time", "loading_width"}
_EVERYDAY |= {"other_loss", "condensate", "same_atoms", "model", "fast_loss", "delay"}
_EVERYDAY |= {"gauge_uncertainty", "drift", "loading_drift", "curve"}
_YES_OR_NO = re.compile(r"(?i)true|false|yes|no|y|n|t|f|on|off|[01]")
_SETTING_VALUE = re.compile(r"(?i)[\[(]?[-+−.]?\d.*|fit|auto|keep|drop")
_VALUES_OF = dict.fromkeys(("cooled", "condensate", "same_atoms"), _YES_OR_NO) | {
    "model": re.compile(rf"(?i)(?:(?:{'|'.join((EXPONENTIAL, PLAIN, *EFFECT_OF))})[\s,;+]*)+"),
    "curve": re.compile("loading|decay"),
    "delay": re.compile(r"fit|0|[-+.]?\d.*s"),  # a bare number is a lab's own column
    **dict.fromkeys(("drift", "loading_drift"), re.compile(r"fit|0|.*%")),
    "gauge_uncertainty": re.compile(r".*%|0[.,]0?0?[1-9]\d*"),  # and so is a pressure
}
_TEXT_KEYS = ("dataset", "sensor", "gas", "baseline")
_DECIMAL_COMMA = re.compile(r"(^[-+]?\d+|(?<=[±(]) ?\d+|(?<=\+/-) ?\d+),(\d+)")
_MISSPELT = 0.82  #: difflib's similarity from which a name is a misspelt key; a judgement


class Sheet(NamedTuple):
    """The rows of a sheet."""

    rows: list[tuple[str, str, dict[str, Any]]]  #: each with its name, place and keys
    warnings: list[str]  #: about its code page and its columns


def _column(header: str, keys: Collection[str]) -> tuple[str, str | None]:
    """The key that a header names, and its unit."""
    plain = re.sub(r"\W+", "_", header.strip().lower())
    name, unit = (plain, None) if plain in keys else split_unit(header)
    return _SYNONYMS.get(name, name), unit


def _is_empty(cell: str, name: str, keys: Collection[str]) -> bool:
    if name in _TEXT_KEYS and cell.isalpha():
        return bool(_EMPTY.fullmatch(cell))
    no_value = cell == "NA" or (name in keys and _NO_VALUE.fullmatch(cell))
    return bool(no_value or _EMPTY.fullmatch(cell))


def _with_units_row(table: Table, keys: Collection[str]) -> Table:
    """Move a first row that has units, and neither a file nor a number, into the header."""
    if len(table) < 2:
        return table
    names = [_column(header, keys)[0] for header in table.header]
    row = ["" if _is_empty(cell, "file", keys) else cell for cell in table.row(0)]
    cells = [cell.strip("()[] ") for cell in row]
    named = dict(zip(names, cells, strict=True))
    if named.get("file") or not any(map(is_unit, cells)):
        return table
    if any(re.match(r"[-+.]?\d", cell) and not is_unit(cell) for cell in cells):
        return table
    for name, column, cell in zip(names, table.columns, row, strict=True):
        column[0] = "" if name == "dataset" else cell
    return with_units(table)


def _without_empty_columns(table: Table, keys: Collection[str]) -> Table:
    headers, columns = [], []
    for header, cells in zip(table.header, table.columns, strict=True):
        name, _ = _column(header, keys)
        if not all(_is_empty(cell, name, keys) for cell in cells):
            headers.append(header)
            columns.append(cells)
    return replace(table, header=headers, columns=columns) if columns else table


def _remarks(table: Table, keys: Collection[str]) -> set[str]:
    """The everyday keys whose columns hold remarks. A yes or no is a setting only for a switch."""
    remarks = set()
    for header, cells in zip(table.header, table.columns, strict=True):
        name, unit = _column(header, keys)
        setting_value = _VALUES_OF.get(name, _SETTING_VALUE)
        texts = [f"{cell} {unit}" if unit == "%" else cell for cell in cells]
        if name in _EVERYDAY and name in keys and not any(map(setting_value.fullmatch, texts)):
            remarks.add(name)
    return remarks


def _check_names(
    path: Path, headers: list[str], names: list[str], keys: Collection[str]
) -> Iterator[str]:
    """Refuse a column that looks like a misspelt key, or warn if that is an everyday word."""
    for header, name in zip(headers, names, strict=True):
        if name in keys and names.count(name) > 1:
            raise InputError(f"{path}: two columns give `{name}`")
        close = difflib.get_close_matches(name, set(keys) - set(_IF_UNIT), n=1, cutoff=_MISSPELT)
        # A key with its letters swapped is close too.
        close += [key for key in keys if len(key) > 3 and sorted(key) == sorted(name)]
        if not close or name in keys or _ERROR_OF.fullmatch(name):
            continue
        if close[0] in _EVERYDAY:
            yield f"the column {header!r} is only shown; to set `{close[0]}`, give it that name"
        else:
            raise InputError(
                f"{path}: the column {header!r} looks like a misspelt {close[0]!r}; correct it, "
                "or give a free column a more distinct name"
            )


def _check_rates(table: Table, names: list[str]) -> None:
    """A lifetime of 1,250 s may be either of two."""
    for column, name in enumerate(names):
        if name not in _RATES:
            continue
        numbers = [re.sub(r"[^\d.,].*", "", cell) for cell in table.columns[column]]
        check_marks(table, column, numbers, set())


def find_table(path: Path, keys: Collection[str]) -> Table:
    """The table with a column `file`, or else with one of rates."""

    def names(cells: list[str]) -> list[str]:
        return [_column(cell, keys)[0] for cell in cells if cell]

    def has_rates(cells: list[str]) -> bool:
        # A title may have the word too, among others that name no column.
        in_row = set(names(cells))
        if in_row.isdisjoint(SOURCES):
            return False
        may_be_title = all(map(str.isalpha, cells)) and in_row.isdisjoint(("dataset", "date"))
        return not may_be_title or in_row <= set(keys)

    try:
        return read_table(path, lambda cells: "file" in names(cells))
    except NoHeaderError:
        return read_table(path, has_rates, "A sheet needs a column file, lifetime or loss_rate")


def read_sheet(path: Path, keys: Collection[str]) -> Sheet:
    """Read the rows. Columns that are not keys are gathered under ``info``."""
    table = find_table(path, keys)
    table = _with_units_row(table, keys)
    table = _without_empty_columns(table, keys)
    columns = [_column(header, keys) for header in table.header]
    names = [name for name, _ in columns]
    used_names = {*keys, *_IF_UNIT, "dataset"}
    table.check_saved([column for column, name in enumerate(names) if name in used_names])
    remarks = _remarks(table, keys)
    keys = set(keys) - remarks
    warnings = [table.doubt] if table.doubt else []
    warnings += [
        f"the column `{name}` has no values of that key, and is only shown"
        for name in sorted(remarks)
    ]
    warnings += _check_names(path, table.header, names, keys)
    _check_rates(table, names)

    rows = []
    for line, cells in zip(table.lines.tolist(), table.rows, strict=True):
        place = f"{path}, line {line}"
        values = _keys_of_row(table, columns, cells, keys, place)
        if values == {"info": {}}:
            continue
        if "file" in values:
            values["file"] = [part.strip() for part in values["file"].split(";") if part.strip()]
        files = values.get("file")
        default_name = Path(files[0]).stem if files else f"line {line}"
        rows.append((values.pop("dataset", default_name), place, values))
    return Sheet(rows, [f"{path}: {warning}." for warning in warnings])


def _keys_of_row(
    table: Table,
    columns: list[tuple[str, str | None]],
    cells: list[str],
    keys: Collection[str],
    place: str,
) -> dict[str, Any]:
    """The settings in one row, as text with units, and its other cells under ``info``."""
    has_file = any(
        name == "file" and not _is_empty(cell, name, keys)
        for (name, _), cell in zip(columns, cells, strict=True)
    )
    if has_file:
        keys = set(keys) - set(_RATES)  # beside a file, an earlier result is only shown
    values: dict[str, Any] = {"info": {}}
    uncertainties = {}
    for header, (name, unit), cell in zip(table.header, columns, cells, strict=True):
        if _is_empty(cell, name, keys):
            continue
        is_bare_number = bool(_BARE_NUMBER.fullmatch(cell))
        has_decimal_comma = table.decimal_comma or (table.semicolons and name in SOURCES)
        if has_decimal_comma and name not in ("dataset", "file", "window"):
            cell = _DECIMAL_COMMA.sub(r"\1.\2", cell)
        with_unit = f"{cell} {unit}" if unit and is_bare_number else cell
        if error_of := _ERROR_OF.fullmatch(name):
            uncertainties[error_of[1]] = with_unit
        if name in _IF_UNIT and cell[0].isdigit() and (unit or not is_bare_number):
            values[_IF_UNIT[name]] = with_unit
        elif (name in keys or name == "dataset") and name not in (*_IF_UNIT, "info"):
            values[name] = with_unit
        else:
            values["info"][header] = cell
    for key in uncertainties.keys() & values.keys():
        values[key] = _with_uncertainty(key, values[key], uncertainties[key], place)
    return values


def _with_uncertainty(key: str, value: str, uncertainty: str, place: str) -> str:
    """Join "5 s" and "0.1 s" into "5 ± 0.1 s"."""
    number, _, unit = value.partition(" ")
    spread, _, spread_unit = uncertainty.partition(" ")
    if spread_unit not in ("", unit) or not _BARE_NUMBER.fullmatch(number + spread):
        raise InputError(f"{place}: give {key} and its uncertainty as numbers in one unit")
    return f"{number} ± {spread} {unit}"
