"""The numbers of a results folder of any release, with what each was made from.

Only the tables and ``result.json`` are read, whose columns and keys every release keeps.
"""

import csv
import json
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel

from glancing.errors import InputError
from glancing.reading.dates import find_column
from glancing.settings.config import folder_name
from glancing.settings.keys import Settings
from glancing.storage.digests import digest
from glancing.storage.spreadsheet import as_typed

Kind = Literal["dataset", "mean", "calibration"]
Row = Mapping[str, str]

GAMMA, LOSS_RATE, PRESSURE = "gamma_per_s", "loss_rate_per_s", "pressure_Pa"
FACTOR, RATE_COEFFICIENT = "calibration_factor", "measured_rate_coefficient_m3_per_s"
_OF_CALIBRATION = {
    FACTOR: "calibration_factor_uncertainty",
    RATE_COEFFICIENT: "measured_rate_coefficient_uncertainty_m3_per_s",
}
DEFAULTS = Settings().model_dump()
_PLACE = "\0"  #: a row has its file and line under this key, which no column has
_FOOTER = re.compile(rb"<footer>glancing ([\w.+-]+?),")


class Number(NamedTuple):
    """A result, with its total uncertainty. Version 0.1 has only the statistical one of a rate."""

    value: float
    total: float | None


class MadeFrom(BaseModel):
    """Digests that are stored since version 0.5, and the versions."""

    data: str | None = None
    potentials: dict[str, str] | None = None
    code: str | None = None
    versions: dict[str, str] = {}


class Provenance(BaseModel):
    """The part of a ``result.json`` that says what the results were made from."""

    digest: str | None = None
    settings: dict[str, Any] | None = None  #: those that differ from their defaults
    input_sha256: list[str] | None = None
    made_from: MadeFrom = MadeFrom()


class Item(BaseModel):
    """A dataset, a mean or a calibration."""

    kind: Kind
    name: str
    numbers: dict[str, Number] = {}
    error: str | None = None
    provenance: Provenance = Provenance()  #: of a dataset
    members: list[str] = []  #: of the others: the datasets that they draw on

    def setting(self, key: str) -> Any:
        """The value of one of a dataset's keys."""
        return (self.provenance.settings or {}).get(key, DEFAULTS.get(key))


class Snapshot(BaseModel):
    """One run."""

    items: list[Item]

    def by_name(self) -> dict[tuple[Kind, str], Item]:
        """A mean may have the name of a dataset."""
        return {(item.kind, item.name): item for item in self.items}


def beyond_defaults(settings: Mapping[str, Any]) -> dict[str, Any]:
    """So a key that a release did not have is one that it left at the default."""
    return {key: value for key, value in settings.items() if value != DEFAULTS.get(key)}


def _rows(path: Path, *columns: str) -> list[Row]:
    """The rows of one of our tables, which must have these columns."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as stream:
            reader = csv.reader(stream, strict=True)
            header = [as_typed(cell) for cell in next(reader, [])]
            if lacking := [column for column in columns if column not in header]:
                raise InputError(f"{path}: it has no column {lacking[0]!r}, as glancing's has")
            rows: list[Row] = []
            for cells in filter(None, reader):
                place = f"{path}, line {reader.line_num}"
                if len(cells) != len(header):
                    raise InputError(
                        f"{place}: it is damaged: the row is not as long as the header"
                    )
                rows.append(dict(zip(header, map(as_typed, cells), strict=True)) | {_PLACE: place})
            return rows
    except (UnicodeError, csv.Error):
        raise InputError(f"{path}: it is damaged, or is no table that glancing wrote") from None


def _number(row: Row, column: str) -> float | None:
    try:
        number = float(row.get(column) or "nan")
    except ValueError:
        raise InputError(
            f"{row[_PLACE]}: {column} is {row[column]!r}, which is no number"
        ) from None
    return number if math.isfinite(number) else None


def _numbers(row: Row, quantities: Mapping[str, tuple[str, str]]) -> dict[str, Number]:
    """``quantities`` has the column of each one's value, and that of its uncertainty."""
    return {
        quantity: Number(value, _number(row, of_error))
        for quantity, (of_value, of_error) in quantities.items()
        if (value := _number(row, of_value)) is not None
    }


def _results(rows: list[Row]) -> dict[str, Number]:
    """The numbers of one dataset or mean. Γ of one of the paper's methods has that in its name."""
    numbers: dict[str, Number] = {}
    for row in rows:
        error = next(filter(row.get, ("total_uncertainty_per_s", "uncertainty_per_s")), "")
        quantities = {
            "joint": {GAMMA: (GAMMA, error), PRESSURE: (PRESSURE, "pressure_uncertainty_Pa")},
            "decay": {LOSS_RATE: (LOSS_RATE, error)},
        }.get(row["method"], {f"{row['method']}_{GAMMA}": (GAMMA, error)})
        numbers |= _numbers(row, quantities)
    return numbers


def _by_dataset(path: Path) -> dict[str, list[Row]]:
    grouped: dict[str, list[Row]] = {}
    for row in _rows(path, "dataset", "method", "status"):
        grouped.setdefault(row["dataset"], []).append(row)
    return grouped


def _release(folder: Path) -> dict[str, str]:
    """Before version 0.5, only the pages and the netCDF files name the version."""
    page = folder / "report.html"
    found = page.is_file() and _FOOTER.search(page.read_bytes())
    return {"glancing": found[1].decode()} if found else {}


def _provenance(folder: Path, name: str, release: dict[str, str]) -> Provenance:
    """A dataset that was refused has none."""
    plain = folder_name(name)
    for own in (f"{plain}-{digest(name)[:8]}", plain):  # the first, if two differ in case alone
        if not (path := folder / own / "result.json").is_file():
            continue
        try:
            found = Provenance.model_validate(json.loads(path.read_bytes()))
        except ValueError:
            raise InputError(f"{path}: it is damaged, or glancing did not write it") from None
        found.settings = None if found.settings is None else beyond_defaults(found.settings)
        found.made_from.versions = found.made_from.versions or release
        return found
    return Provenance(made_from=MadeFrom(versions=release))


def _means(folder: Path, summary: Mapping[str, list[Row]]) -> Iterator[Item]:
    headers = list(next(iter(summary.values()))[0])
    for name, rows in _by_dataset(folder / "combined.csv").items():
        # Version 0.4 does not name the column, so there any with this value counts.
        by = find_column(headers, rows[0]["combined_by"]) if "combined_by" in rows[0] else None
        members = [
            dataset
            for dataset, (row, *_) in summary.items()
            if name in ([row[by]] if by else row.values())
        ]
        yield Item(kind="mean", name=name, numbers=_results(rows), members=members)


def _calibrations(folder: Path, datasets: list[Item]) -> Iterator[Item]:
    for row in _rows(folder / "calibration.csv", "sensor", "gas"):
        members = [
            each.name
            for each in datasets
            if each.setting("gauge_pressure")
            and row["sensor"] == (each.setting("sensor") or "sensor")
            and row["gas"].startswith(f"{each.setting('gas') or 'gas'} near")
        ]
        yield Item(
            kind="calibration",
            name=f"{row['sensor']} + {row['gas']}",
            numbers=_numbers(row, {key: (key, error) for key, error in _OF_CALIBRATION.items()}),
            error=row.get("reason") or None,
            members=members,
        )


def read_snapshot(folder: Path) -> Snapshot:
    """Read a results folder."""
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder")
    if not (folder / "summary.csv").is_file():
        raise InputError(f"{folder}: it has no summary.csv, so it is not that of a finished run")
    summary, release = _by_dataset(folder / "summary.csv"), _release(folder)
    if not summary:
        raise InputError(f"{folder / 'summary.csv'}: it is damaged: it has no dataset")
    datasets = [
        Item(
            kind="dataset",
            name=name,
            numbers=_results(rows),
            error=rows[0].get("message", "") if rows[0]["status"] == "failed" else None,
            provenance=_provenance(folder, name, release),
        )
        for name, rows in summary.items()
    ]
    items = list(datasets)
    if (folder / "combined.csv").is_file():
        items += _means(folder, summary)
    if (folder / "calibration.csv").is_file():
        items += _calibrations(folder, datasets)
    return Snapshot(items=items)
