"""The overview's table of datasets."""

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.dates import date2num

from glancing.inference.results.base import Status
from glancing.inference.results.values import Value, value_of
from glancing.reading.dates import read_dates
from glancing.report.words.messages import all_warnings
from glancing.report.words.text import change_text
from glancing.stages.record import Failure, Outcome, failed, finished

_HEADERS = (
    *("Status", "Lifetime (s)", "Loss rate (1/s)", "Γ (1/s)", "published", "difference"),
    *("raw", "smoothed", "extrapolated", "Pressure (Pa)"),
)


class Cell(NamedTuple):
    """What a cell shows, and the number that it is sorted by if it has one."""

    text: str = ""
    number: float | None = None


def _cell(value: Value) -> Cell:
    return Cell(value.text(), value.limit or value.value)


def _typed(shown: str) -> Cell:
    try:
        return Cell(shown, float(shown))
    except ValueError:
        return Cell(shown)


def _results(record: Outcome) -> dict[str, Cell]:
    """A dataset's cells, by their headers."""
    if isinstance(record, Failure):
        return {"Status": Cell("failed")}
    status = "warnings" if all_warnings(record) else Status.OK.value
    cells = {"Status": Cell(Status.DOES_NOT_FIT.value if record.misfits else status)}
    if record.decay:
        rate = value_of(record.decay)
        cells |= {"Lifetime (s)": _cell(rate.inverse()), "Loss rate (1/s)": _cell(rate)}
    if record.joint:
        cells["Γ (1/s)"] = _cell(value_of(record.joint))
    cells |= {method.value: _cell(value_of(fit)) for method, fit in record.paper_rates.items()}
    if against := record.against_published:
        share = against.difference(against.quoted) / against.published.value
        cells["published"] = Cell(str(record.settings.published_gamma), against.published.value)
        cells["difference"] = Cell(change_text(share), share)
    if record.pressure:
        cells["Pressure (Pa)"] = _cell(value_of(record.pressure))
    return cells


def _free_column(outcomes: Sequence[Outcome], header: str) -> list[Cell]:
    """A user's column, which is sorted as numbers, as dates or as text."""
    cells = [_typed(str(outcome.info.get(header, ""))) for outcome in outcomes]
    filled = [cell.text for cell in cells if cell.text]
    dates = dict(zip(filled, read_dates(filled, header).values, strict=True))
    return [
        Cell(cell.text, date2num(date)) if (date := dates.get(cell.text)) else cell
        for cell in cells
    ]


def dataset_table(
    outcomes: Sequence[Outcome],
) -> tuple[list[str], list[tuple[Outcome, list[Cell]]]]:
    """The headers of the columns that are not empty, and the rows, with the failures first."""
    outcomes = [*failed(outcomes), *finished(outcomes)]
    results = [_results(outcome) for outcome in outcomes]
    columns = [(header, [row.get(header, Cell()) for row in results]) for header in _HEADERS]
    free = dict.fromkeys(header for outcome in outcomes for header in outcome.info)
    columns += [(header, _free_column(outcomes, header)) for header in free]
    columns = [(header, cells) for header, cells in columns if any(cell.text for cell in cells)]
    rows = [(outcome, [cells[row] for _, cells in columns]) for row, outcome in enumerate(outcomes)]
    return [header for header, _ in columns], rows
