"""A gauge's calibration, from the datasets that have its reading."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import PurePath
from statistics import fmean
from typing import NamedTuple

from scipy import constants

from glancing.budget.calibration import GaugeFit, Point, fit_line
from glancing.budget.gauge_checks import GaugeChecks, check_line
from glancing.budget.pressure import temperature_input
from glancing.campaign.members import as_fitted, left_out, member, naming, once_each
from glancing.errors import NotApplicableError
from glancing.inference.results.budget import Input, InputQuantity, Line
from glancing.inference.results.pressure import Pressure
from glancing.reading.dates import find_column, read_dates
from glancing.remarks import Code, Remark, Remarks, remark
from glancing.scattering.universal import TEMPERATURE_EXPONENT
from glancing.stages.record import Outcome, Record, failed, finished
from glancing.units import parse_quantity

_WHOLE = "the calibration"
_SECONDS_PER_DAY = 86_400


class PointRow(NamedTuple):
    """A dataset in the table of a calibration. Its numbers are None if there is no line."""

    dataset: str
    reading_Pa: float
    net_reading_Pa: float  #: above the baseline's reading
    net_gamma_per_s: float  #: above the baseline
    baseline_per_s: float
    uncertainty_per_s: float | None = None  #: that which it has alone, with its reading's
    residual_per_s: float | None = None
    pull: float | None = None
    model_fits: bool = True


@dataclass(frozen=True)
class Calibration:
    """Γ against the gauge, for one sensor and one gas."""

    sensor: str
    gas: str  #: with its temperature
    records: Sequence[Record]
    points: Sequence[Point]  #: one for each record
    remarks: Remarks
    source: str | None = None  #: of the known ⟨σv⟩
    fit: GaugeFit | None = None
    checks: GaugeChecks | None = None
    reason: Remark | None = None  #: why there is no fit

    @property
    def name(self) -> str:
        """As in ``Rb87 + Ar near 294 K``."""
        return f"{self.sensor} + {self.gas}"

    @cached_property
    def point_rows(self) -> list[PointRow]:
        """A pull is the dataset less what the others predict, over the error of that."""
        rows = [
            PointRow(
                point.name,
                point.reading.value,
                point.reading.value - point.baseline_reading.value,
                point.net.value,
                point.baseline_per_s,
                model_fits=not record.misfits,
            )
            for point, record in zip(self.points, self.records, strict=True)
        ]
        if not self.fit:
            return rows
        line = self.fit.line
        numbers = zip(
            rows, line.errors.own, line.residuals, line.solution.as_stated.pulls, strict=True
        )
        return [
            row._replace(uncertainty_per_s=error, residual_per_s=residual, pull=pull)
            for row, error, residual, pull in numbers
        ]


def _per_pascal(pressure: Pressure) -> float:
    """Γ over the pressure, which is ⟨σv⟩ / k T."""
    return pressure.rate_coefficient_m3_per_s / (constants.k * pressure.gas_temperature_K)


def _net_inputs(record: Record, net: float) -> list[Input]:
    """Those of Γ above its baseline, in 1/s, with the temperature's and without that of ⟨σv⟩."""
    assert record.assessment and record.assessment.budget
    inputs = record.assessment.budget.inputs
    if pressure := record.pressure:
        return [x.times(_per_pascal(pressure)) for x in inputs if x.line != Line.RATE_COEFFICIENT]
    of_temperature = temperature_input(record.settings.temperature, TEMPERATURE_EXPONENT)
    return [*inputs, of_temperature.times(net)]


def _days(records: Sequence[Record]) -> list[float | None]:
    header = find_column((key for each in records for key in each.info), "date") or ""
    dates = read_dates([str(each.info.get(header, "")) for each in records], header).values
    first = next(filter(None, dates), None)
    return [(x - first).total_seconds() / _SECONDS_PER_DAY if x and first else None for x in dates]


def _baseline_of(record: Record, records: Sequence[Record]) -> Record | None:
    """The config names a baseline's dataset, and `fit` its file."""
    name = record.settings.baseline_dataset
    by_name = {each.dataset: each for each in records if each is not record}
    return by_name.get(name) or by_name.get(PurePath(name).stem) if name else None


def _point(record: Record, baseline: Record | None) -> Point:
    reading = record.settings.quantity("gauge_pressure")
    assert reading and record.joint and record.assessment
    below = record.assessment.baseline_per_s or 0.0
    net = as_fitted(record, record.joint) - below
    point = Point(record.dataset, member(record, net, _net_inputs(record, net)), reading, below)
    if baseline and (zero := baseline.settings.quantity("gauge_pressure")):
        return point._replace(baseline_name=baseline.dataset, baseline_reading=zero)
    return point


def _known_rate(pressures: Sequence[Pressure]) -> Input:
    """The mean of their ⟨σv⟩, with the largest of their errors."""
    rate = fmean(each.rate_coefficient_m3_per_s for each in pressures)
    inputs = [
        each.times(1 / (pressure.pressure_Pa or pressure.upper_limit_Pa))
        for pressure in pressures
        for each in pressure.budget.inputs
        if each.line == Line.RATE_COEFFICIENT
    ]
    worst = max(inputs, key=lambda each: (each.shift is None, abs(each.shift or 0.0)))
    assert worst.quantity
    estimate, error, unit = worst.quantity
    return worst._replace(quantity=InputQuantity(rate, error and error * rate / estimate, unit))


def _gauge_scale(records: Sequence[Record]) -> float | None:
    """One gauge has one scale, so the largest uncertainty that is stated holds for all."""
    texts = filter(None, (each.settings.gauge_uncertainty for each in records))
    return max((parse_quantity(text, "share").value for text in texts), default=None)


def _fitted(series: Calibration) -> Calibration:
    """Each reading is brought to the mean temperature and ⟨σv⟩ of the series."""
    records = series.records
    if not records:
        return replace(series, reason=remark(Code.NEEDS_TWO_READINGS))
    kelvins = [each.settings.temperature.value for each in records]
    kelvin, known = fmean(kelvins), None
    responses = [(each / kelvin) ** (TEMPERATURE_EXPONENT - 1) for each in kelvins]
    pressures = [each.pressure for each in records if each.pressure]
    if len(pressures) == len(records):
        known = _known_rate(pressures)
        assert known.quantity
        of_series = known.quantity.estimate / (constants.k * kelvin)
        responses = [_per_pascal(each) / of_series for each in pressures]
        sources = (gas.source for each in pressures for gas in each.gases)
        series = replace(series, source="; ".join(dict.fromkeys(sources)))
    points = [
        point._replace(response=response, day=day)
        for point, response, day in zip(series.points, responses, _days(records), strict=True)
    ]
    try:
        line = fit_line(points)
    except NotApplicableError as refusal:
        return replace(series, reason=refusal.args[0])
    checks = check_line(line)
    off_line = naming(Code.DATASETS_OFF_LINE, (records[index] for index in checks.off_line))
    return replace(
        series,
        points=points,
        fit=GaugeFit(line, kelvin, _gauge_scale(records), known),
        checks=checks,
        remarks=(*off_line, *checks.remarks, *series.remarks),
    )


def _has_net_gamma(record: Record) -> bool:
    return bool(record.joint and record.assessment and record.assessment.budget)


def _series(sensor: str, gas: str, own: Sequence[Record], every: Sequence[Outcome]) -> Calibration:
    records, of_repeats = once_each(list(filter(_has_net_gamma, own)), _WHOLE)
    lacking = (each for each in own if not _has_net_gamma(each))
    remarks = [
        *naming(Code.MISFITS_COMBINED, (each for each in records if each.misfits)),
        *left_out(failed(every), _WHOLE, "having failed"),
        *left_out(lacking, _WHOLE, "having no Γ above a baseline"),
        *of_repeats,
    ]
    with_results = finished(every)
    points = [_point(each, _baseline_of(each, with_results)) for each in records]
    return _fitted(Calibration(sensor, gas, records, points, tuple(remarks)))


def calibrations(outcomes: Sequence[Outcome]) -> list[Calibration]:
    """Fit Γ against the gauge, once for each sensor and gas. A baseline is no point on a line."""
    records = finished(outcomes)
    with_reading = [each for each in records if each.settings.gauge_pressure]
    baselines = {id(_baseline_of(each, records)) for each in with_reading}
    series: dict[tuple[str, str], list[Record]] = {}
    for record in with_reading:
        if id(record) not in baselines:
            settings, kelvin = record.settings, record.settings.temperature.value
            # Room temperature wanders from day to day; a change of 10 K makes a new series.
            gas = f"{settings.gas or 'gas'} near {round(kelvin - 4, -1) + 4:g} K"
            series.setdefault((settings.sensor or "sensor", gas), []).append(record)
    return [_series(*name, own, outcomes) for name, own in series.items()]
