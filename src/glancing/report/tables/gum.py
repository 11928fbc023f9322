"""A budget as a table in the terms of the GUM (JCGM 100:2008), for the pages and for LaTeX."""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from glancing.campaign.gauge import Calibration
from glancing.inference.results.budget import Budget, Input, total_of
from glancing.inference.results.pressure import Pressure
from glancing.inference.results.rates import Decay, Joint
from glancing.inference.results.values import Value, value_of
from glancing.report.words.text import percent
from glancing.stages.record import Record
from glancing.units import rounded

COVERAGE_FACTOR = 2  #: k, of the expanded uncertainty
HEADERS = ("Source", "Estimate", "Standard uncertainty", "Type", "Contribution", "Relative")
_NOT_EVALUATED = "not evaluated"
_SUBJECTS = {Decay: "the loss rate", Joint: "Γ", Pressure: "the pressure"}


class Row(NamedTuple):
    """A cell for each of the `HEADERS`, and how the row was evaluated."""

    source: str
    estimate: str
    uncertainty: str
    type: str
    contribution: str
    relative: str
    basis: str


class BudgetTable(NamedTuple):
    """The rows of the sources, and those of the combined and the expanded uncertainty."""

    subject: str
    result: str  #: as it is quoted
    rows: list[Row]
    totals: list[Row]


def _with_unit(number: str, unit: str) -> str:
    return f"{number} {unit}".strip()


def _estimate(value: float, uncertainty: float | None, unit: str) -> str:
    """To the second digit of its uncertainty."""
    if not (value and uncertainty and math.isfinite(value + uncertainty)):
        return _with_unit(f"{value:.4g}", unit)
    digits = 2 + math.floor(math.log10(abs(value))) - math.floor(math.log10(uncertainty))
    return _with_unit(rounded(value, min(max(digits, 2), 9)), unit)


def _uncertainty(value: float | None, unit: str) -> str:
    return _NOT_EVALUATED if value is None else _with_unit(rounded(value, 2), unit if value else "")


def _row(inputs: Sequence[Input], unit: str, size: float) -> Row:
    """With no quantity of its own, a source is a correction of the result by zero."""
    first = inputs[0]
    shift = None if all(each.shift is None for each in inputs) else total_of(inputs)
    estimate, uncertainty = "0", _uncertainty(shift, unit)
    if quantity := first.quantity:
        estimate, uncertainty = _estimate(*quantity), _uncertainty(*quantity[1:])
    if shift is None:
        return Row(str(first.line), estimate, _NOT_EVALUATED, first.evaluation, "", "", first.basis)
    contribution, relative = _uncertainty(shift, unit), percent(shift / size)
    return Row(
        str(first.line),
        estimate,
        uncertainty,
        first.evaluation,
        contribution,
        relative,
        first.basis,
    )


def budget_table(subject: str, value: Value, budget: Budget) -> BudgetTable:
    """The inputs of a line share a row if they are of one type and one quantity."""
    lines = [line.name for line in budget.lines]
    groups: dict[Hashable, list[Input]] = {}
    for each in sorted(budget.inputs, key=lambda each: lines.index(each.line)):
        groups.setdefault((each.line, each.evaluation, each.quantity), []).append(each)
    unit, size, total = budget.unit, value.limit or value.value or math.nan, total_of(budget.inputs)

    def total_row(name: str, estimate: str, error: float, basis: str) -> Row:
        return Row(name, estimate, "", "", _uncertainty(error, unit), percent(error / size), basis)

    relative_to = "; shares are of the limit" if value.limit else ""
    totals = [
        total_row(
            "combined",
            _estimate(value.value, total, unit),
            total,
            f"the evaluated contributions, in quadrature{relative_to}",
        ),
        total_row(f"expanded (k = {COVERAGE_FACTOR})", "", COVERAGE_FACTOR * total, "about 95%"),
    ]
    rows = [_row(inputs, unit, size) for inputs in groups.values()]
    return BudgetTable(subject, value.text(unit), rows, totals)


def record_tables(record: Record) -> list[BudgetTable]:
    """Of a dataset or a mean, from the pressure back to the loss rate."""
    return [
        budget_table(_SUBJECTS[type(result)], value_of(result), result.budget)
        for result in reversed(record.quoted)
    ]


def calibration_tables(calibration: Calibration) -> list[BudgetTable]:
    """Of the factor, and of the measured ⟨σv⟩."""
    if not (fit := calibration.fit):
        return []
    subjects = {"the calibration factor": fit.factor, "the measured ⟨σv⟩": fit.measured}
    return [
        budget_table(subject, Value.of(*each), each.budget)
        for subject, each in subjects.items()
        if each
    ]
