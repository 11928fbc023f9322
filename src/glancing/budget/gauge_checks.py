"""Checks of a gauge's line: its χ², a curvature, a drift with the date, and single datasets.

The last three each add a column to the design, and ask whether its coefficient differs from zero.
The most significant column is kept and the others are tried again, so that one bad dataset does
not pass for a curvature, nor a curvature for bad datasets.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtr

from glancing.budget.calibration import GaugeLine
from glancing.budget.least_squares import DISAGREE, Linear, solve
from glancing.inference.estimate.checks import FALSE_ALARM
from glancing.inference.results.budget import Line
from glancing.remarks import Code, Remark, Remarks, remark
from glancing.units import Quantity

_MOST_NAMED = 5  #: datasets that are off the line; more are scatter
#: Above this p-value the stated errors hold. Below, the scatter is estimated, and has Student's t.
_ERRORS_HOLD = 0.1
_AS_WELL = 4.0  #: two trends whose χ² differ by less, which is 2σ, fit about as well

Term = Code | int  #: a trend, or the index of one dataset


class GaugeChecks(NamedTuple):
    """A trend is None if the points cannot test it."""

    #: The factor at the highest reading over that near zero, less one.
    curvature: Quantity | None
    drift_per_day: Quantity | None  #: the relative change of the factor
    off_line: tuple[int, ...]  #: the indices of the datasets that are
    remarks: Remarks


class _Trial(NamedTuple):
    size: Quantity  #: the further column's coefficient
    chi_square: float
    p_value: float


def _trends(line: GaugeLine) -> dict[Term, np.ndarray]:
    """Their columns, for coefficients that are relative to the slope."""
    rise = line.slope * line.design[:, 0]
    trends: dict[Term, np.ndarray] = {Code.GAUGE_CURVED: rise**2 / np.abs(rise).max()}
    days = np.array([point.day for point in line.points], dtype=float)
    if np.isfinite(days).sum() > 1:  # one with no date counts as taken at the mean of the dates
        trends[Code.GAUGE_DRIFTS] = rise * np.nan_to_num(days - np.nanmean(days))
    return trends


def _tried(line: GaugeLine, design: np.ndarray, column: np.ndarray) -> _Trial | None:
    """The fit with one more column, unless the points cannot fix that."""
    wider = np.column_stack([design, column])
    lengths = np.linalg.norm(wider, axis=0)
    if not lengths.all() or np.linalg.matrix_rank(wider / lengths, 1e-7) < wider.shape[1]:
        return None
    solution = solve(line.values, wider, line.errors, line.shape)
    chi_square, freedom, p_value = solution.as_stated.agreement
    if not freedom:  # any scatter would pass for this column
        return None
    size, error = float(solution.coefficients[-1]), solution.uncertainty(-1)
    sigmas = -abs(size) / max(error, 1e-300)
    tail = ndtr(sigmas) if p_value > _ERRORS_HOLD else stdtr(freedom, sigmas)
    return _Trial(Quantity(size, error), chi_square, 2 * float(tail))


def _significant_terms(line: GaugeLine) -> dict[Term, _Trial]:
    design, count = line.design, len(line.points)
    found: dict[Term, _Trial] = {}
    while sum(isinstance(term, int) for term in found) < _MOST_NAMED:
        pulls = solve(line.values, design, line.errors, line.shape).widened.pulls
        worst = int(np.argmax(np.nan_to_num(np.abs(pulls))))
        columns = _trends(line) | {worst: np.eye(count)[worst]}
        trials = {}
        for term, column in columns.items():
            tries = count if isinstance(term, int) else 1
            trial = None if term in found else _tried(line, design, column)
            if trial and tries * trial.p_value < FALSE_ALARM:
                trials[term] = trial
        if not trials:
            break
        best = min(trials, key=lambda term: trials[term].p_value)
        for term, trial in trials.items():
            is_alike = abs(trial.chi_square - trials[best].chi_square) < _AS_WELL
            if term == best or (is_alike and isinstance(term, Code)):
                found[term] = trial
        design = np.column_stack([design, columns[best]])
    return found


def _of_chi_square(line: GaugeLine) -> list[Remark]:
    """χ² is too low only against the errors that must show as scatter."""
    chi_square, freedom, p_value = line.solution.as_stated.agreement
    if not freedom:
        return [remark(Code.LINE_UNTESTED)]
    if p_value < DISAGREE:
        share = line.solution.scatter
        return [remark(Code.GAUGE_SCATTERS, chi_square=chi_square, freedom=freedom, share=share)]
    errors = line.errors
    of_readings = [each.line == Line.GAUGE_READINGS for each in errors.columns]
    is_type_a = [each.evaluation == "A" for each in errors.columns]
    noise = errors.only(errors.is_shared | of_readings | is_type_a)
    chi_square, freedom, p_value = Linear(
        line.values, line.design, noise.own, noise.shared
    ).agreement
    if not 1 - p_value < DISAGREE:
        return []
    if not any(of_readings):
        return [remark(Code.RESULTS_TOO_ALIKE, chi_square=chi_square, freedom=freedom)]
    key = "gauge_uncertainty"
    return [remark(Code.READINGS_TOO_ALIKE, chi_square=chi_square, freedom=freedom, key=key)]


def check_line(line: GaugeLine) -> GaugeChecks:
    """What the line does not explain. The remarks leave it to the caller to name the datasets."""
    found = _significant_terms(line)
    sizes: dict[Term, Quantity] = {}
    for term, column in _trends(line).items():
        if trial := found.get(term) or _tried(line, line.design, column):
            sizes[term] = trial.size
    remarks = []
    if Code.GAUGE_CURVED in found:
        remarks.append(remark(Code.GAUGE_CURVED, percent=sizes[Code.GAUGE_CURVED].times(100)))
    if Code.GAUGE_DRIFTS in found:
        remarks.append(remark(Code.GAUGE_DRIFTS, percent=sizes[Code.GAUGE_DRIFTS].times(100)))
    return GaugeChecks(
        curvature=sizes.get(Code.GAUGE_CURVED),
        drift_per_day=sizes.get(Code.GAUGE_DRIFTS),
        off_line=tuple(term for term in found if isinstance(term, int)),
        remarks=(*remarks, *_of_chi_square(line)),
    )
