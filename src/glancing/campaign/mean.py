"""One result from several: the mean of their loss rates, of their Γ and of their pressures."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from scipy import constants

from glancing.budget.inputs import Contribution, Draft, size_of
from glancing.budget.least_squares import DISAGREE, Agreement, Mean, Member, weighted_mean
from glancing.budget.pressure import pressure_fields
from glancing.campaign.members import as_fitted, left_out, member, naming, once_each
from glancing.errors import InputError
from glancing.inference.results.base import Method, NoResult
from glancing.inference.results.budget import total_of
from glancing.inference.results.pressure import Pressure
from glancing.inference.results.rates import Decay, Joint, Rate, with_lifetime
from glancing.inference.results.values import value_of
from glancing.reading.dates import find_column
from glancing.remarks import Code, Remark, remark
from glancing.settings.keys import Settings
from glancing.stages.record import Outcome, Quoted, Record, failed, finished

#: The quantities, by the names of their results in a record.
QUANTITIES = {"decay": "the loss rate", "joint": "Γ", "pressure": "the pressure"}
_OF_GAMMA = ("sensor", "gas", "gas_temperature", "baseline")
#: The keys that change each quantity at one pressure.
_DEPENDS_ON = {"decay": (*_OF_GAMMA, "hold_depth"), "joint": _OF_GAMMA, "pressure": ()}
_ALIKE = 0.02  #: the relative difference up to which two settings are one: 6 K at room temperature


@dataclass(frozen=True)
class Combination:
    """The means, in the form of one dataset's results."""

    record: Record
    agreements: Mapping[str, Agreement]  #: by the names in `QUANTITIES`
    datasets: tuple[str, ...]  #: those that count in any mean
    limits: int  #: how many of these give only a limit

    @property
    def disagrees(self) -> bool:
        """Whether the results disagree on anything that should be equal."""
        return bool(self.record.warning(Code.RESULTS_DISAGREE))


def _condition(record: Record, key: str) -> float | str | None:
    """A setting as it is compared. One that is not set differs from none."""
    settings = record.settings
    if key == "baseline":
        return record.assessment.baseline_per_s if settings.baseline and record.assessment else None
    if key == "gas":
        return (
            str(sorted((gas, x.value) for gas, x in settings.shares.items()))
            if settings.gas
            else None
        )
    if key == "sensor":
        return settings.sensor
    quantity = settings.quantity(key)
    return quantity.value if quantity else None


def _differ_in(records: Sequence[Record], key: str) -> bool:
    conditions = {_condition(each, key) for each in records} - {None}
    numbers = [each for each in conditions if isinstance(each, float)]
    return max(numbers) > (1 + _ALIKE) * min(numbers) if numbers else len(conditions) > 1


def _common(values: Iterable[float]) -> float:
    """A number that the results have alike, or else NaN."""
    first, *others = values
    return first if all(math.isclose(first, x, rel_tol=1e-3) for x in others) else math.nan


def _rate(mean: Mean, results: Sequence[Quoted], remarks: Sequence[Remark]) -> Decay | Joint:
    budget = Contribution(tuple(mean.inputs), tuple(remarks))
    statistical = Member(mean.value, mean.inputs).statistical
    rate = Draft(max(mean.value, 0.0), statistical, budget).finished()
    if joints := [each for each in results if isinstance(each, Joint)]:
        return Joint(
            **vars(replace(rate, method=Method.JOINT)),
            hold_depth_mK=_common(each.hold_depth_mK for each in joints),
            ejecting_share=_common(each.ejecting_share for each in joints),
        )
    plain = [each.exponential_rate_per_s for each in results if isinstance(each, Decay)]
    return with_lifetime(replace(rate, method=Method.DECAY), float(mean.weights @ plain))


def _pressure(mean: Mean, results: Sequence[Quoted], remarks: Sequence[Remark]) -> Pressure:
    pressures = [each for each in results if isinstance(each, Pressure)]
    pascal, total = max(mean.value, 0.0), total_of(mean.inputs)
    temperature = _common(each.gas_temperature_K for each in pressures)
    coefficient = _common(each.rate_coefficient_m3_per_s for each in pressures)
    per_pascal = 1 / (constants.k * temperature)
    return Pressure(
        remarks=tuple(remarks),
        net_gamma_per_s=pascal * per_pascal * coefficient,
        baseline_per_s=float(mean.weights @ [each.baseline_per_s for each in pressures]),
        rate_coefficient_m3_per_s=coefficient,
        rate_coefficient_uncertainty_m3_per_s=_common(
            each.rate_coefficient_uncertainty_m3_per_s for each in pressures
        ),
        gas_temperature_K=temperature,
        density_per_m3=pascal * per_pascal,
        density_uncertainty_per_m3=total * per_pascal,
        relative_uncertainty=total / size_of(pascal, mean.inputs),
        **pressure_fields(pascal, mean.inputs),
    )


def _mean(
    key: str, having: Sequence[Record], unlike: Sequence[str], remarks: Sequence[Remark]
) -> tuple[Quoted, Agreement]:
    """Of one quantity, whose results may be ``unlike`` in some keys."""
    results: list[Quoted] = [getattr(record, key) for record in having]
    members = [
        member(record, as_fitted(record, result), result.budget.inputs)
        for record, result in zip(having, results, strict=True)
    ]
    mean, quantity = weighted_mean(members, results[0].budget.unit), QUANTITIES[key]
    if unlike:
        remarks = [remark(Code.RESULTS_UNLIKE, keys=unlike, quantity=quantity), *remarks]
    elif mean.agreement.p_value < DISAGREE:
        chi_square, freedom, p_value = mean.agreement
        numbers = {"chi_square": chi_square, "freedom": freedom, "p_value": p_value}
        remarks = [remark(Code.RESULTS_DISAGREE, None, quantity=quantity, **numbers), *remarks]
    build = _pressure if key == "pressure" else _rate
    return build(mean, results, remarks), mean.agreement


def _has(record: Record, key: str) -> bool:
    return bool((result := getattr(record, key)) and value_of(result).total)


def combine(outcomes: Sequence[Outcome], name: str = "combined") -> Combination:
    """The mean of each quantity, over the results that have it with an uncertainty.

    A quantity that need not be equal in them has no mean, unless no later one has.
    """
    records, of_repeats = once_each(finished(outcomes), "the mean")
    keys = [key for key in QUANTITIES if any(_has(record, key) for record in records)]
    if not keys:
        raise InputError("there is no loss rate, Γ or pressure with an uncertainty to combine")
    means: dict[str, Quoted | NoResult] = {}
    agreements: dict[str, Agreement] = {}
    for key in keys:
        having = [record for record in records if _has(record, key)]
        unlike = [each for each in _DEPENDS_ON[key] if _differ_in(having, each)]
        if unlike and key != keys[-1]:
            reason = remark(Code.NOT_ONE_QUANTITY, keys=unlike, quantity=QUANTITIES[key])
            means[key] = NoResult(reason=reason)
            continue
        lacking = (record for record in records if not _has(record, key))
        remarks = left_out(lacking, QUANTITIES[key], "having none with an error")
        means[key], agreements[key] = _mean(key, having, unlike, remarks)

    used = [record for record in records if any(_has(record, key) for key in agreements)]
    remarks = [*left_out(failed(outcomes), "the mean", "having failed"), *of_repeats]
    remarks += naming(Code.MISFITS_COMBINED, (each for each in used if each.misfits))
    assumed = (each.warning(Code.GAS_ASSUMED) for each in used if each.pressure)
    remarks += [each for each in assumed if each][:1]
    pressure = means.get("pressure")
    record = Record(
        dataset=name,
        methods={Method(key): x for key, x in means.items() if isinstance(x, Rate | NoResult)},
        assessment=pressure if isinstance(pressure, Pressure) else None,
        remarks=tuple(remarks),
        understood=(),
        input_sha256=tuple(sha for each in used for sha in each.input_sha256),
        settings=Settings.model_validate({}),
    )
    limits = sum(any(value_of(x).limit for x in each.quoted) for each in used)
    return Combination(record, agreements, tuple(each.dataset for each in used), limits)


def combinations(outcomes: Sequence[Outcome], by: str | None) -> list[Combination]:
    """One for each value of a free column, which is its name."""
    header = by and find_column((key for each in outcomes for key in each.info), by)
    by_value: dict[str, list[Outcome]] = {}
    for each in outcomes:
        if header in each.info:
            by_value.setdefault(str(each.info[str(header)]), []).append(each)
    return [
        combine(members, value)
        for value, members in by_value.items()
        if any(value_of(x).total for record in finished(members) for x in record.quoted)
    ]
