"""summary.csv, with a row for each dataset and method."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from glancing.campaign.mean import Combination
from glancing.inference.model.effects import EFFECTS
from glancing.inference.results.base import Method, NoResult, StepResult, plain
from glancing.inference.results.rates import BudgetedRate
from glancing.remarks import warnings_among
from glancing.report.tables.as_json import numbers_of
from glancing.stages.record import Failure, Outcome, Record
from glancing.storage.spreadsheet import inert

_FIRST = (
    "dataset",
    "method",
    "gamma_per_s",
    "uncertainty_per_s",
    "published_gamma_per_s",
    "status",
)
_OF_FIT = (
    "loss_rate_per_s",
    "paper_uncertainty_f0_fixed_per_s",
    "bootstrap_uncertainty_per_s",
    "gamma_all_points_per_s",
    "uncertainty_all_points_per_s",
    "u_d_mK",
    "u_d_uncertainty_mK",
    "chi_square",
    "degrees_of_freedom",
    "p_value",
)
_OF_PRESSURE = (
    "pressure_Pa",
    "pressure_uncertainty_Pa",
    "density_per_m3",
    "rate_coefficient_m3_per_s",
)
_LAST = ("rate_coefficient_source", "gauge_pressure_Pa", "message")


def _of_effects(*keys: str) -> list[str]:
    return [f"{key}{x}{EFFECTS[key].suffix}" for key in keys for x in ("", "_uncertainty")]


#: Programs may count on the order of the columns, so those of further effects go to the end.
_FIRST_EFFECTS = ("heating", "two_body", "nonlinearity", "offset", "other_loss")
_OF_BUDGET = (
    "total_uncertainty_per_s",
    *_of_effects(*_FIRST_EFFECTS),
    *("low_per_s", "high_per_s", "upper_limit_per_s", "exponential_rate_per_s"),
)
_OF_MODEL = (
    "model",
    "systematic_uncertainty_per_s",
    *_of_effects(*(key for key in EFFECTS if key not in _FIRST_EFFECTS)),
    "published_difference_per_s",
)
COLUMNS = (*_FIRST, *_OF_FIT, *_OF_PRESSURE, *_LAST, *_OF_BUDGET, "upper_limit_Pa", *_OF_MODEL)


def _rows(outcome: Outcome, renamed: Mapping[str, str]) -> Iterator[dict[str, Any]]:
    shared = {"dataset": outcome.dataset}
    for key, cell in outcome.info.items():
        shared[f"info {key}" if key in COLUMNS and key not in renamed else key] = cell
    if isinstance(outcome, Failure):
        yield shared | {"status": "failed", "message": outcome.error}
        return
    stated = {}
    if published := outcome.settings.quantity("published_gamma"):
        stated["published_gamma_per_s"] = published.value
    if gauge := outcome.settings.quantity("gauge_pressure"):
        stated["gauge_pressure_Pa"] = gauge.value
    for method in outcome.methods:
        cells = _method_cells(outcome, method)
        yield shared | stated | {renamed.get(key, key): cell for key, cell in cells.items()}


def _numbers(result: StepResult, columns: Iterable[str]) -> dict[str, Any]:
    numbers = numbers_of(result)
    return {column: numbers[column] for column in columns if column in numbers}


def _method_cells(record: Record, method: Method) -> dict[str, Any]:
    """The row of `joint` has the pressure too."""
    fit = record.methods[method]
    cells = _numbers(fit, COLUMNS) | {"method": method.value, "status": fit.status.value}
    if isinstance(fit, BudgetedRate) and fit.model:
        cells["model"] = fit.model.name
    if (against := record.against_published) and method in against.steps:
        cells["published_difference_per_s"] = against.difference(method)
    if isinstance(fit, NoResult):
        remarks = [fit.reason]
    else:
        notes = fit.notes if method is Method.DECAY else []
        remarks = [*notes, *fit.warnings, *warnings_among(record.remarks)]
    if method is Method.JOINT and record.assessment:
        remarks += record.assessment.warnings
    if method is Method.JOINT and (pressure := record.pressure):
        cells |= _numbers(pressure, (*_OF_PRESSURE, "upper_limit_Pa"))
        cells["rate_coefficient_source"] = "; ".join(gas.source for gas in pressure.gases)
    return cells | {"message": " ".join(each.text for each in remarks)}


class Rows(NamedTuple):
    """A table, for a file or for a DataFrame. A row need not have every column."""

    rows: Sequence[Mapping[str, Any]]
    first: Sequence[str] = ()  #: the columns that come before any others

    @property
    def columns(self) -> list[str]:
        """In their order."""
        return list(dict.fromkeys([*self.first, *(key for row in self.rows for key in row)]))

    def csv_text(self) -> str:
        """As a file has it."""
        text, columns = io.StringIO(), self.columns
        writer = csv.writer(text)
        writer.writerow(map(inert, columns))
        writer.writerows([inert(row.get(key)) for key in columns] for row in self.rows)
        return text.getvalue()


def summary_rows(outcomes: Sequence[Outcome]) -> Rows:
    """One row per dataset and method, and one for each dataset that failed."""
    # A lab's own column that is named like one of the newer columns keeps its name.
    renamed = {key: f"fit {key}" for key in _OF_MODEL if any(key in x.info for x in outcomes)}
    rows = [row for outcome in outcomes for row in _rows(outcome, renamed)]
    return Rows(rows, [renamed.get(key, key) for key in COLUMNS])


def combined_rows(combinations: Sequence[Combination], by: str | None = None) -> Rows:
    """The same columns for each combination. χ² is that of the results' agreement."""
    rows = []
    for each in combinations:
        for row in _rows(each.record, {}):
            row["results"] = len(each.datasets)
            if agreement := each.agreements.get(row["method"]):
                row |= agreement._asdict()
            if row["method"] == Method.JOINT and (of_pressure := each.agreements.get("pressure")):
                row |= {f"pressure_{key}": x for key, x in of_pressure._asdict().items()}
            rows.append(plain(row))
    table = Rows(rows, [column for column in COLUMNS if any(column in row for row in rows)])
    return Rows([row | {"combined_by": by} for row in rows], table.columns) if by else table
