"""Γ against a gauge's reading, both above their baselines: Γ = offset + slope × reading.

    measured ⟨σv⟩ = slope × k_B T        calibration factor = measured ⟨σv⟩ / known ⟨σv⟩

The accuracy of the gauge's scale belongs in the first alone, since the factor measures that scale.
That of the known ⟨σv⟩ belongs in the second alone.

A reading's error counts as the slope times that in Γ, and the line goes through the readings as
the fit adjusts them (York's method). Without that, noisy readings would flatten it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import constants

from glancing.budget.least_squares import Errors, Member, Solution, of_all_results, solve
from glancing.errors import NotApplicableError
from glancing.inference.results.budget import (
    Budget,
    Input,
    InputQuantity,
    Line,
    total_of,
)
from glancing.remarks import Code, remark
from glancing.units import Quantity

_ROUNDS = 5  #: of taking the errors and the readings at the line
_SLOPE, _OFFSET = 0, 1  #: their places among the coefficients


class Point(NamedTuple):
    """One dataset."""

    name: str
    net: Member  #: Γ above its baseline, in 1/s
    reading: Quantity  #: in Pa, as the gauge shows it
    baseline_per_s: float = 0.0
    baseline_name: str = ""  #: of the baseline's dataset, if the gauge was read for that too
    baseline_reading: Quantity = Quantity(0.0)
    #: Γ per pressure here, over that of the series. It differs with the gas's temperature.
    response: float = 1.0
    day: float | None = None  #: when it was taken, in days from any origin

    @property
    def net_reading(self) -> float:
        """The reading above the baseline's, in Pa, at the temperature of the series."""
        return (self.reading.value - self.baseline_reading.value) * self.response


def _reading_inputs(point: Point, slope: float, adjusted: float) -> list[Input]:
    """In terms of Γ. A reading's error is in proportion to the reading, as that is adjusted."""
    (value, error), per_pascal = point.reading, slope * point.response
    inputs = []
    if error:
        growth = max(1 + (adjusted - point.net_reading) / (value or np.inf), 0.5)
        inputs.append(Input(Line.GAUGE_READINGS, per_pascal * error * growth, "as stated"))
    if error := point.baseline_reading.uncertainty:
        source = f"the reading of {point.baseline_name}"
        inputs.append(Input(Line.GAUGE_READINGS, per_pascal * error, "as stated", source))
    return inputs


@dataclass(frozen=True)
class GaugeLine:
    """The fitted line, with the linear problem that it solves."""

    points: Sequence[Point]
    values: np.ndarray
    design: np.ndarray
    errors: Errors  #: as they are stated
    shape: np.ndarray  #: of any further scatter, which goes with the whole Γ
    solution: Solution

    @property
    def slope(self) -> float:
        """In 1/s per Pa."""
        return float(self.solution.coefficients[_SLOPE])

    @property
    def offset(self) -> Quantity:
        """In 1/s. It is exactly zero if the line is held to that."""
        if self.design.shape[1] == 1:
            return Quantity(0.0, 0.0)
        value = float(self.solution.coefficients[_OFFSET])
        return Quantity(value, self.solution.uncertainty(_OFFSET))

    @property
    def residuals(self) -> np.ndarray:
        """Γ less the line, in 1/s."""
        return self.values - self.design @ self.solution.coefficients

    @cached_property
    def relative_inputs(self) -> list[Input]:
        """Those of the slope, over the slope."""
        inputs = self.solution.inputs(_SLOPE, [point.net for point in self.points])
        inputs = of_all_results(inputs, self.slope, "1/(s Pa)")
        return [each.times(1 / self.slope) for each in inputs]


def _design(points: Sequence[Point], readings: np.ndarray) -> np.ndarray:
    """One reading is enough if it is above a baseline's, as the line then goes through zero."""
    shown = np.array([point.net_reading / point.response for point in points])
    if np.ptp(shown) > 1e-9 * np.abs(shown).max():
        return np.column_stack([readings, np.ones(len(points))])
    if shown[0] and all(point.baseline_name for point in points):
        return readings[:, None]
    raise NotApplicableError(remark(Code.NEEDS_TWO_READINGS))


def fit_line(points: Sequence[Point]) -> GaugeLine:
    """Fit the line. It raises `NotApplicableError` if the points allow none."""
    if not points:
        raise NotApplicableError(remark(Code.NEEDS_TWO_READINGS))
    members = [point.net for point in points]
    gammas = np.array([member.value for member in members])
    baselines = np.array([point.baseline_per_s for point in points])
    readings = np.array([point.net_reading for point in points])
    of_gamma = Errors.of([member.inputs for member in members])
    design, adjusted, expected = _design(points, readings), readings, gammas
    slope = np.polyfit(readings, gammas, 1)[0] if design.shape[1] > 1 else gammas[0] / readings[0]

    for _ in range(_ROUNDS):
        design = _design(points, adjusted)
        of_readings = Errors.of(
            [_reading_inputs(x, slope, y) for x, y in zip(points, adjusted, strict=True)]
        )
        errors = of_gamma.at(members, expected, design).joined(of_readings)
        values = gammas - slope * (readings - adjusted)
        shape = np.hypot(expected + baselines, errors.own) + 1e-6 * np.abs(gammas).max()
        solution = solve(values, design, errors, shape)
        slope = solution.coefficients[_SLOPE]
        if not slope * np.abs(readings).max() > 1e-9 * np.abs(gammas).max():
            raise NotApplicableError(remark(Code.GAMMA_DOES_NOT_RISE))
        adjusted = readings + of_readings.own**2 * solution.widened.weighted_residuals / slope
        expected = _design(points, adjusted) @ solution.coefficients
    return GaugeLine(points, values, design, errors, shape, solution)


class Measurand(NamedTuple):
    """A number that follows from the slope."""

    value: float
    budget: Budget

    @classmethod
    def of(cls, value: float, relative_inputs: Sequence[Input], unit: str) -> "Measurand":
        """From inputs whose shifts are relative."""
        return cls(value, Budget.of([each.times(value) for each in relative_inputs], value, unit))

    @property
    def uncertainty(self) -> float:
        """The total of the lines that are evaluated."""
        return total_of(self.budget.inputs)


@dataclass(frozen=True)
class GaugeFit:
    """The line, and what follows from it."""

    line: GaugeLine
    kelvin: float  #: the gas's temperature
    scale: float | None  #: the relative uncertainty of the gauge's scale, if it is stated
    known: Input | None  #: that of a known ⟨σv⟩, with its quantity and a relative shift

    @cached_property
    def measured(self) -> Measurand:
        """⟨σv⟩ in m³/s, if the gauge is right."""
        scale, quantity = self.scale, InputQuantity(1.0, self.scale, "")
        basis = "set `gauge_uncertainty`" if scale is None else "as stated, for all the readings"
        of_scale = Input(Line.GAUGE_SCALE, scale, basis, quantity=quantity)
        value = self.line.slope * constants.k * self.kelvin
        return Measurand.of(value, [*self.line.relative_inputs, of_scale], "m³/s")

    @cached_property
    def factor(self) -> Measurand | None:
        """The true pressure over the reading, if ⟨σv⟩ is known."""
        if not (self.known and self.known.quantity):
            return None
        value = self.measured.value / self.known.quantity.estimate
        return Measurand.of(value, [*self.line.relative_inputs, self.known], "")

    @property
    def numbers(self) -> dict[str, float | None]:
        """By their released names. The factor has no total if that of ⟨σv⟩ is not known."""
        line, factor = self.line, self.factor
        chi_square, freedom, _ = line.solution.as_stated.agreement
        relative = total_of(line.relative_inputs)
        has_total = self.known and self.known.shift is not None
        return {
            "slope_per_s_per_Pa": line.slope,
            "slope_uncertainty_per_s_per_Pa": line.slope * relative,
            "offset_per_s": line.offset.value,
            "offset_uncertainty_per_s": line.offset.uncertainty,
            "chi_square": chi_square,
            "birge_ratio": max(1.0, (chi_square / freedom) ** 0.5) if freedom else 1.0,
            "measured_rate_coefficient_m3_per_s": self.measured.value,
            "measured_rate_coefficient_uncertainty_m3_per_s": self.measured.uncertainty,
            "calibration_factor": factor.value if factor else None,
            "calibration_factor_fit_uncertainty": factor.value * relative if factor else None,
            "calibration_factor_uncertainty": factor.uncertainty if factor and has_total else None,
        }
