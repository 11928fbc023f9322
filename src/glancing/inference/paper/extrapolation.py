"""The paper's Appendix A: an exponential loss rate at each cut, extrapolated to zero depth.

F(E, t) = A(E) exp(−r(E) t) is fitted at each cut E, and then r(E) = Γ + a E + b E².
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from glancing.errors import NotApplicableError
from glancing.inference.results.measurement import Measurement
from glancing.inference.results.paper import Extrapolated, LossRates
from glancing.remarks import Code, remark

#: A shallow cut is too noisy if its rate's uncertainty is this many times the median one.
_NOISY = 3.0


class CutFit(NamedTuple):
    """A fitted decay."""

    rate: float  #: 1/s
    uncertainty: float  #: 1/s, infinite if the points do not fix the rate


def fit_exponential(time: np.ndarray, value: np.ndarray, error: np.ndarray) -> CutFit:
    """Weighted least squares for A exp(−rate t)."""
    span = np.ptp(time)
    scaled = (time - time.min()) / span

    def shape(exponent: float) -> np.ndarray:
        return np.exp(-np.clip(exponent * scaled, -50, 300)) / error

    def jacobian(x: np.ndarray) -> np.ndarray:
        return np.column_stack([shape(x[1]), -x[0] * scaled * shape(x[1])])

    start = max(
        np.geomspace(0.01, 100, 17),
        key=lambda x: shape(x) @ (value / error) / np.linalg.norm(shape(x)),
    )
    amplitude = shape(start) @ (value / error) / (shape(start) @ shape(start))
    fit = least_squares(
        lambda x: x[0] * shape(x[1]) - value / error, [amplitude, start], jacobian, method="lm"
    )
    information = abs(np.linalg.qr(jacobian(fit.x)).R[1, 1]) * span
    uncertainty = 1 / information if fit.success and information > 1e-100 else np.inf
    return CutFit(fit.x[1] / span, uncertainty)


def _intercept(cut: np.ndarray, rate: np.ndarray, error: np.ndarray) -> tuple[np.ndarray, float]:
    """A weighted polynomial in the cut, lowest power first, and the uncertainty of its constant."""
    powers = np.arange(3 if len(cut) >= 6 else 2)
    inverse = np.linalg.pinv((cut[:, None] / cut.max()) ** powers / error[:, None])
    return inverse @ (rate / error) / cut.max() ** powers, float(np.linalg.norm(inverse[0]))


def fit_extrapolated(measured: Measurement) -> Extrapolated:
    """Γ as the loss rate at zero depth."""
    time, cut = measured.hold_time, measured.cut
    value, error = measured.fraction, measured.uncertainty
    rows = []
    distinct = np.unique(cut)
    for depth in distinct:
        here = cut == depth
        if here.sum() >= 2:
            fit = fit_exponential(time[here], value[here], error[here])
            if np.isfinite(fit.uncertainty):
                rows.append((depth, fit.rate, fit.uncertainty))
    if len(rows) < 2:
        raise NotApplicableError("it needs at least two cuts that each have several hold times")
    depths, rates, errors = np.array(rows).T
    shallowest = min(int(np.argmax(errors <= _NOISY * np.median(errors))), len(rows) - 2)
    used = np.arange(len(rows)) >= shallowest
    polynomial, uncertainty = _intercept(depths[used], rates[used], errors[used])
    everything, everything_uncertainty = _intercept(depths, rates, errors)
    note = remark(
        Code.EXTRAPOLATION,
        degree=len(polynomial) - 1,
        used=used.sum(),
        cuts=len(distinct),
        noisy=shallowest,
        without_rate=len(distinct) - len(rows),
    )
    return Extrapolated(
        rate_per_s=polynomial[0],
        uncertainty_per_s=uncertainty,
        gamma_all_points_per_s=everything[0],
        uncertainty_all_points_per_s=everything_uncertainty,
        loss_rates=LossRates(
            depth=depths,
            loss_rate=rates,
            loss_rate_uncertainty=errors,
            used=used.astype(np.int8),
            polynomial=polynomial,
            polynomial_all_points=everything,
        ),
        remarks=(note,),
    )
