"""Checks of a fit that catch a wrong answer, whatever its cause.

Beside χ², most are score tests. One more parameter, with the derivative g of the model, has the
estimate g⊥·r / g⊥·g⊥ and the variance 1 / g⊥·g⊥. Here r is the whitened residual, and g⊥ the part
of g that no fitted parameter can make up for.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy.special import betainc, chdtrc, fdtrc

from glancing.inference.model.effects import DRIFTS, EFFECTS
from glancing.inference.model.fit import Fit
from glancing.inference.results.fit import Checks, Drift, EarlyAndLate, FittedEffect, ShallowAndDeep
from glancing.inference.results.measurement import NoiseKind
from glancing.remarks import Code, Remark, Remarks, remark

#: The chance that one check warns about sound data. There are up to ten.
FALSE_ALARM = 0.001
#: Neighbouring residuals are compared if the fit leaves this many degrees of freedom.
_ENOUGH_FOR_SHAPE = 4
_MOST_WANDER = 0.03  #: of a trace's height; slow residuals up to this pass for a drift of the light
_JUMP = 5.5  #: a step between two blocks of a trace, in units of the usual one
_MOST_SCATTER, _EXACT = 0.4, 1e-4  #: residuals, as shares of the signal
#: Fitted effects cannot be told from the rate if they make its uncertainty this many times larger,
#: and larger than this share of it.
_INFLATED, _LOOSE_RATE = 3.0, 0.1
_INSEPARABLE = 0.995  #: a correlation between two effects
#: A user can state only an effect's key, and not its further parameters.
_KEY_OF = {each.name: key for key, effect in EFFECTS.items() for each in effect.parameters}


def _goodness_of_fit(fit: Fit) -> tuple[float, int, float]:
    """χ² of the measured points, its freedom and its p-value.

    It allows for an estimated noise and for small counts.
    """
    noise, freedom = fit.noise, fit.freedom
    scores, loaded, precision = noise.whiten(fit.residual), noise.weight, 1 / noise.variance
    if noise.whole is not None and not noise.from_residuals:
        loaded, precision = noise.summed(loaded), noise.summed(precision)
        scores = (
            noise.summed(fit.residual / noise.variance)[loaded > 0] / precision[loaded > 0] ** 0.5
        )
        freedom -= noise.points - len(scores)
        # The differences between the parts fix the drifts.
        freedom += sum(each.name in DRIFTS and not each.prior for each in fit.free) * (
            len(scores) < noise.points
        )
    chi_square = float(scores @ scores + fit.tensions @ fit.tensions)
    if noise.correlation:
        chi_square *= noise.correlation.inflation
    if noise.from_residuals or freedom < 0.5:
        return chi_square, freedom, np.nan
    if noise.law:
        return chi_square, freedom, fdtrc(freedom, noise.law.freedom, chi_square / freedom)
    if noise.kind is NoiseKind.COUNTS:  # a χ² distribution with the binomial terms' true variance
        loaded, variance = loaded[loaded > 0], 1 / precision[loaded > 0]
        scale = max(1 + (1 / (variance * loaded**2) - 6 / loaded).mean() / 2, 1.0)
        return chi_square, freedom, chdtrc(freedom / scale, chi_square / scale)
    return chi_square, freedom, chdtrc(freedom, chi_square)


def _serial_correlation(fit: Fit) -> tuple[float | None, list[Remark]]:
    """Whether neighbouring residuals are too alike, which takes no knowledge of the noise's size.

    This is Durbin and Watson's ratio, with a beta distribution of the exact mean and variance.
    """
    counted = fit.noise.weight > 0
    span, scores = fit.linearised.span[counted], fit.noise.whiten(fit.residual)[counted]
    count, freedom = len(scores), len(scores) - (span**2).sum()
    if freedom < _ENOUGH_FOR_SHAPE:
        return None, []
    steps = np.diff(span, axis=0)
    inner, outer = steps.T @ steps, np.diff(steps, axis=0, prepend=0, append=0)
    mean = (2 * (count - 1) - np.trace(inner)) / freedom / 4
    trace_of_square = 6 * count - 8 - 2 * (outer**2).sum() + (inner**2).sum()
    variance = 2 * (trace_of_square / 16 - freedom * mean**2) / (freedom * (freedom + 2))
    size, ratio = mean * (1 - mean) / variance - 1, (np.diff(scores) ** 2).sum() / (scores @ scores)
    chance = betainc(mean * size, (1 - mean) * size, ratio / 4)
    warning = remark(Code.RESIDUALS_CORRELATED, correlation=1 - ratio / 2, p_value=chance)
    return chance, [warning] if chance < FALSE_ALARM else []


def _trace_shape(fit: Fit) -> tuple[float, list[Remark]]:
    """The correlation time in s. The noise may be correlated, but may not wander far or jump."""
    correlation = fit.noise.correlation
    assert correlation
    seconds = correlation.blocks * np.ptp(fit.cloud.time) / (len(fit.model) - 1)
    steps = np.abs(np.diff(fit.noise.whiten(fit.residual)))
    worst = int(np.argmax(steps))
    bent = fit.residual.std() > _MOST_WANDER * np.ptp(fit.model)
    if bent and correlation.slow > 1 - 20 * FALSE_ALARM:
        return seconds, [remark(Code.TRACE_WANDERS)]
    if not seconds:  # the noise is white
        return seconds, []
    if steps[worst] > _JUMP * np.sqrt(np.mean(steps**2)):
        return seconds, [remark(Code.TRACE_JUMPS, time_s=fit.cloud.time[worst])]
    if np.isnan(seconds):
        return seconds, [remark(Code.NOISE_FLICKERS)]
    return seconds, [remark(Code.NOISE_CORRELATED, time_s=seconds)]


def _scatter(fit: Fit) -> list[Remark]:
    """Residuals that are this large beside the signal itself are a wrong shape, and not noise."""
    top = np.abs(fit.model).max()
    share = float(np.sqrt(fit.noise.law.variance(top)) / top) if fit.noise.law else 0.0
    return [remark(Code.RESIDUALS_TOO_LARGE, share=share)] if share > _MOST_SCATTER else []


def _late_part(fit: Fit) -> np.ndarray:
    """The model's derivative for a rate that acts only after the middle hold time."""
    time, times = fit.cloud.time, np.unique(fit.cloud.time)
    late = np.maximum(time - times[(len(times) - 1) // 2], 0)
    return fit.jacobian[:, 0] * late / np.maximum(time - fit.cloud.origin, 1e-300)


def _deep_part(fit: Fit) -> np.ndarray:
    """The same for a rate that acts only at the deeper cuts."""
    derivative = fit.jacobian[:, 0]
    cuts, column = np.unique(fit.cloud.cut, return_inverse=True)
    # Halve the cuts by their information on Γ: a count would put them all on the plateau.
    information = np.cumsum(np.bincount(column, np.abs(fit.linearised.influence * derivative)))
    middle = min(int(np.searchsorted(information, information[-1] / 2)), len(cuts) - 2)
    return np.where(column > middle, derivative, 0.0)


def _split_rate(
    fit: Fit, column: np.ndarray, code: Code, rate_name: str
) -> tuple[tuple[float, float, float], list[Remark]]:
    """Let the second half of the data have its own rate, and see whether it wants to.

    Return the two rates, and the uncertainty of their difference.
    """
    influence = fit.linearised.influence
    difference, error = fit.linearised.test(column, fit.residual)
    first = fit.rate - difference * (influence @ column) / (influence @ fit.jacobian[:, 0])
    second, sigmas = first + difference, abs(difference) / error
    warning = remark(code, rate=rate_name, first=first, second=second, sigmas=sigmas)
    failed = fit.noise.chance(sigmas) < FALSE_ALARM
    return (first, second, error * fit.noise.widening), [warning] if failed else []


def _shifted_hold_time(fit: Fit) -> tuple[Drift | None, list[Remark]]:
    """Look for a factor common to one hold time, as when the loaded atom number drifts."""

    def column_at(time: float) -> np.ndarray:
        return np.where(fit.cloud.time == time, fit.model, 0.0)

    times, counts = np.unique(
        np.unique([fit.cloud.time, np.nan_to_num(fit.cloud.cut)], axis=1)[0], return_counts=True
    )
    drifts = [
        Drift(*fit.linearised.test(column_at(time), fit.residual), time)
        for time in times[counts > 1][:200]
    ]
    drifts = [drift for drift in drifts if np.isfinite(drift.size)]
    if not drifts:
        return None, []
    worst = max(drifts, key=lambda drift: abs(drift.size / drift.uncertainty))
    if fit.noise.chance(worst.size / worst.uncertainty) >= FALSE_ALARM / len(drifts):
        return worst, []
    warning = remark(
        Code.HOLD_TIME_SHIFTED,
        time_s=worst.at_s,
        percent=(100 * worst.size, 100 * worst.uncertainty),
        rate_shift=-worst.size * (fit.linearised.influence @ column_at(worst.at_s)),
    )
    return worst, [warning]


def check_fit(fit: Fit, rate_name: str) -> tuple[Checks, Remarks]:
    """Run every check that the data allows."""
    remarks, shape_p_value, correlation_time = [], None, None
    chi_square, freedom, p_value = _goodness_of_fit(fit)
    if p_value < FALSE_ALARM:
        remarks.append(
            remark(
                Code.CHI_SQUARE_TOO_HIGH,
                chi_square=chi_square,
                freedom=freedom,
                p_value=p_value,
            )
        )
    exact = np.abs(fit.residual[fit.noise.weight > 0]).max() < _EXACT * np.abs(fit.model).max()
    if fit.noise.from_residuals and not exact:
        if fit.noise.correlation:
            correlation_time, of_shape = _trace_shape(fit)
        else:
            shape_p_value, of_shape = _serial_correlation(fit)
        remarks += of_shape + _scatter(fit)
    by_time, of_times = _split_rate(fit, _late_part(fit), Code.RATE_CHANGES_WITH_TIME, rate_name)
    by_cut, of_cuts = _split_rate(fit, _deep_part(fit), Code.RATE_CHANGES_WITH_CUT, rate_name)
    drift, of_drift = _shifted_hold_time(fit)
    checks = Checks(
        chi_square=chi_square,
        degrees_of_freedom=freedom,
        p_value=p_value,
        shape_p_value=shape_p_value,
        correlation_time_s=correlation_time,
        by_time=EarlyAndLate(*by_time),
        by_cut=ShallowAndDeep(*by_cut),
        drift=drift,
    )
    return checks, (*remarks, *of_times, *of_cuts, *of_drift)


def fitted_effects(
    fit: Fit, keys: Sequence[str], rate_name: str
) -> tuple[tuple[FittedEffect, ...], Remarks]:
    """The effects that are fitted, and a warning where the data cannot tell them apart."""
    effects = tuple(
        FittedEffect(key, fit.values[key], fit.uncertainty(key), fit.correlation(key))
        for key in keys
    )
    remarks = []
    others = [p.name for p in fit.free[1:] if not p.prior]
    alone = fit.fixing(**{name: fit.values[name] for name in others})
    if keys and fit.statistical > max(_INFLATED * alone.statistical, _LOOSE_RATE * fit.rate):
        blamed = [name for name in others if abs(fit.correlation(name)) > 0.5] or others
        blamed = list(dict.fromkeys(_KEY_OF[name] for name in blamed if name in _KEY_OF)) or [*keys]
        factor = fit.statistical / alone.statistical
        remarks.append(remark(Code.EFFECT_LIKE_RATE, keys=blamed, rate=rate_name, factor=factor))
    for pair in combinations(keys, 2):
        if abs(fit.correlation(*pair)) > _INSEPARABLE:
            remarks.append(remark(Code.EFFECTS_ALIKE, keys=list(pair)))
    return effects, tuple(remarks)
