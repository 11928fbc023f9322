"""Datasets as the members of a mean or of a gauge's line: which of them count, and with what."""

from collections.abc import Hashable, Iterable, Sequence

from scipy import constants

from glancing.budget.least_squares import Member
from glancing.errors import quote
from glancing.inference.results.budget import Input
from glancing.inference.results.pressure import Pressure
from glancing.inference.results.rates import BudgetedRate
from glancing.inference.results.values import value_of
from glancing.reading.messages import listing
from glancing.remarks import Code, Remark, remark
from glancing.stages.record import Outcome, Quoted, Record

#: See `Member`. The variance of counts goes with the atoms that are lost, and a loading curve
#: fixes its rate to a share.
_POWERS = {Code.NOISE_FROM_COUNTS: 0.5, Code.LOADING_CURVE: 1.0}
_MOST_NAMED = 5  #: datasets in one sentence


def as_fitted(record: Record, result: Quoted) -> float:
    """A result is never below zero, but the fit behind it may be."""
    if value := value_of(result).value:
        return value
    if isinstance(result, Pressure) and record.joint:
        net = as_fitted(record, record.joint) - result.baseline_per_s
        return min(
            net * constants.k * result.gas_temperature_K / result.rate_coefficient_m3_per_s, 0
        )
    assert isinstance(result, BudgetedRate)
    for fit in (result, record.decay):
        first = fit.model.parameters[0] if fit and fit.model and fit.model.parameters else None
        if fit and first and first.name == fit.rate_name:
            return min(first.value, 0.0) * result.uncertainty_per_s / fit.uncertainty_per_s
    return 0.0


def member(record: Record, value: float, inputs: Sequence[Input]) -> Member:
    """One of a record's numbers."""
    remarks = (*record.remarks, *(record.decay.remarks if record.decay else ()))
    codes = {each.code for each in remarks}
    return Member(value, inputs, next((x for code, x in _POWERS.items() if code in codes), None))


def identity(record: Record) -> Hashable:
    """It is equal for the same data. Stated rates have few digits, so all else must match too."""
    if record.points_digest:
        return record.points_digest
    if record.is_stated:
        return record.settings.model_dump_json(), str(record.info)
    read_with = record.settings.model_dump_json(include={"columns", "window"})
    return record.input_sha256 or record.token, record.group, read_with


def repeats(records: Sequence[Record]) -> dict[int, Record]:
    """For the index of each record that has an earlier one's data again, that earlier one."""
    first: dict[Hashable, int] = {}
    origins = [first.setdefault(identity(each), index) for index, each in enumerate(records)]
    return {index: records[origin] for index, origin in enumerate(origins) if origin != index}


def once_each(records: Sequence[Record], whole: str) -> tuple[list[Record], list[Remark]]:
    """Without the repeats, whose errors would not average down; and the remark on these."""
    again = repeats(records)
    kept = [each for index, each in enumerate(records) if index not in again]
    return kept, left_out([records[index] for index in again], whole, "being the same data again")


def repeat_warnings(records: Sequence[Record]) -> list[Remark]:
    """One warning that names the repeats in a run, if there are any."""
    pairs = [
        f"{quote(records[index].dataset)} as {quote(origin.dataset)}"
        for index, origin in repeats(records).items()
    ]
    names = listing(pairs, _MOST_NAMED)
    return [remark(Code.SAME_DATA_AGAIN, names=names, count=len(pairs))] if pairs else []


def naming(code: Code, outcomes: Iterable[Outcome], **values: str) -> list[Remark]:
    """A remark that names these datasets, if there are any."""
    datasets = [each.dataset for each in outcomes]
    names = {"names": listing(map(quote, datasets), _MOST_NAMED), "count": len(datasets)}
    return [Remark(code, values | names | {"datasets": datasets})] if datasets else []


def left_out(outcomes: Iterable[Outcome], whole: str, cause: str) -> list[Remark]:
    """The remark that these datasets do not count, if there are any."""
    return naming(Code.RESULTS_LEFT_OUT, outcomes, quantity=whole, cause=cause)
