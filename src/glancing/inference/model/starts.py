"""Where fits start, and how the declared effects are freed."""

from dataclasses import replace

import numpy as np

from glancing.inference.model.batch import Batch
from glancing.inference.model.clouds import Cloud
from glancing.inference.model.effect import DataKind, Effect
from glancing.inference.model.effects import EFFECTS, HEATING, IDEAL, OFFSET
from glancing.inference.model.fit import ROUGH, Fit
from glancing.inference.model.forward import FreeParameter
from glancing.inference.model.known import Known
from glancing.inference.model.parameters import is_sudden, parameter_for, scales_of
from glancing.inference.model.search import best_fits, keeps_rate_positive
from glancing.inference.noise.law import Noise

#: Starts for heating in a scan of two cuts, in units of its scale.
_LADDER = (0.0, 0.08, 0.16, 0.32, 0.64, 1.28)


def first_fit(cloud: Cloud, noise: Noise, known: Known) -> Fit:
    """Start from the best of a wide range of rates, so that no local minimum traps the fit.

    The effects have their stated sizes. Those that are to be fitted are held at zero, but for the
    offset.
    """
    values = IDEAL | {key: size.value for key, size in known.stated.items()}
    for effect in known.effects:
        values |= known.forms_of(effect)[0].values
    free: tuple[FreeParameter, ...] = ()
    if OFFSET in known.fitted:
        free = (FreeParameter("offset", np.abs(noise.fraction).max()),)  # it may dwarf the signal
    elapsed = cloud.time[cloud.time > cloud.origin] - cloud.origin
    trials = [
        Fit(cloud, values | {"rate": rate}, np.zeros(cloud.size), noise, free=free).reshaped()
        for rate in np.geomspace(1e-2 / elapsed.max(), 30 / np.median(elapsed), 16)
    ]
    if any(values[key] for key in EFFECTS):  # they may make the model nonlinear in f_0
        trials = [trial.reshaped() for trial in trials]
    fit = min(trials, key=lambda trial: trial.chi_square)
    rate = FreeParameter("rate", max(fit.rate, 1 / elapsed.max()) / 4)
    return replace(fit, free=(rate, *free)).solved(ROUGH)


def _freed(fit: Fit, effect: Effect) -> Fit:
    """Refit a scan with one more effect free."""
    parameter = parameter_for(effect.size, fit)
    # With two cuts, atoms at the trap's edge can pass for heating, which makes a false minimum.
    if effect is HEATING and len(np.unique(fit.cloud.cut)) <= 2:
        starts = [fit]
        for size in _LADDER:
            starts.append(starts[-1].moved(**{effect.key: size * parameter.scale}).solved(1.0))
            if starts[-1].chi_square > 100 + 4 * fit.chi_square:
                break
        fit = min(starts, key=lambda start: start.chi_square)
    return fit.freeing(parameter).solved(ROUGH)


def _reach(best: Fit, parameter: FreeParameter) -> float:
    """How far a free effect can grow before the data excludes it at 2σ.

    Unlike the slopes at the best fit, this holds for an effect that is far from linear.
    """
    key = parameter.name
    room = parameter.high - best.values[key]
    step = min(2 * best.uncertainty(key), parameter.scale / 4, room)
    near, far, trial = 0.0, np.inf, best
    for _ in range(14):
        trial = trial.fixing(**{key: best.values[key] + step}).solved(ROUGH)
        score = np.sqrt(max(trial.chi_square - best.chi_square, 1e-12)) / best.noise.widening
        if 1.5 < score < 2.6 or (step == room and score < 2):
            break
        near, far = (step, far) if score < 2 else (near, step)
        step = min(step * np.clip(2 / score, 0.2, 3), room)
        step = step if near < step < far else (near + far) / 2
    return 2 * step / (score if score > 1.5 else 2.0)


def _with_stated_effects(fit: Fit, known: Known) -> Fit:
    """Free a size that has an uncertainty, and the companions of any effect that is there."""
    for effect in known.effects:
        size = known.stated.get(effect.key)
        if size and size.uncertainty:
            free = parameter_for(effect.size, fit)
            fit = fit.freeing(free._replace(high=max(free.high, 2 * size.value), prior=size))
        if size and any(size):
            fit = fit.freeing(*(parameter_for(each, fit) for each in effect.companions))
    return fit


def _at_best_start(fit: Fit, known: Known) -> Fit:
    """At one depth, free the fitted effects at the best sizes that the quick model finds."""
    scales = scales_of(fit)
    free = [parameter_for(x, fit, scales) for effect in known.fitted for x in effect.parameters]
    if any(each.name != "offset" and not each.prior for each in (*fit.free[1:], *free)):
        best = best_fits(Batch(fit, known, scales), [known.model])[known.model]
        fit = fit.moved(**best.values).reshaped()
    if keeps_rate_positive(known.model, known.setup.curve):
        fit = fit.freeing(fit.free[0]._replace(low=0.0))
    fit = fit.freeing(*free)
    # Rounding may have left a start just beside its bound.
    for each in fit.free:
        for bound in (each.low, each.high):
            if abs(fit.values[each.name] - bound) < 1e-9 * each.scale:
                fit = fit.moved(**{each.name: bound})
    return fit


def with_declared_effects(fit: Fit, known: Known) -> Fit:
    """Free the effects that are fitted or uncertain, and fit them with the noise."""
    fit = _with_stated_effects(fit, known)
    if known.setup.curve is DataKind.SCAN:
        for effect in reversed(known.fitted):  # the linear ones come first
            fit = _freed(fit, effect)
    else:
        fit = _at_best_start(fit, known)
    fit = fit.settled()
    for free in fit.free:
        if free.name == HEATING.key and is_sudden(HEATING.size, fit):
            # If it may be absent, its tangent says nothing: take a chord.
            distance = (free.prior and free.prior.uncertainty) or _reach(fit, free)
            if free.prior or fit.values[free.name] < distance:
                fit = fit.freeing(free._replace(probe=distance / free.scale))
    return fit
