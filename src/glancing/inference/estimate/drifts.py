"""What the clock shows: which drifts the data has, and any stretch that no drift explains.

With x the clock, a shot reads (1 + a x) F(E, t) at the rate Γ (1 + d x). Where the same points are
taken early and late, a and d hardly change the error of Γ. Freeing one by mistake then costs
nothing, so these two are decided first, and at a lower price than other effects.
"""

from dataclasses import replace
from itertools import chain, combinations

import numpy as np
from scipy.special import stdtr

from glancing.inference.estimate.checks import FALSE_ALARM
from glancing.inference.estimate.named_fit import NamedFit
from glancing.inference.estimate.selection import PENALTY, Comparison, batch_at, singles
from glancing.inference.model.effects import DRIFTS, EFFECTS
from glancing.inference.model.fit import Fit
from glancing.inference.model.known import Known
from glancing.inference.model.parameters import parameter_for
from glancing.inference.results.measurement import Measurement, NoiseKind, weights_of
from glancing.remarks import Code, Remarks, remark

#: The price of a drift. By the χ² distribution, steady data gets each with a chance of 0.4%.
_PRICE = 8.3
#: A drift is inseparable from the rate if freeing it makes that error this many times larger.
_INSEPARABLE = 1.5
#: A stretch starts and ends at one of so many times, and has at least so many shots.
_EDGES, _FEWEST_SHOTS = 80, 3
_LEAST_VARIANCE = 20.0  #: of the atoms that survive in a stretch, for it to be nearly normal
_ALONE = 3.0  #: a shot that is this many σ off while its neighbours are not is no stretch


def inseparable(fit: Fit, known: Known) -> list[str]:
    """The keys of the drifts that the order of the shots does not tell from the rate."""
    keys = [x.key for x in known.effects if x.drifts and x.key not in known.stated]
    steady, found = fit.fixing(**{key: fit.values[key] for key in keys}), []
    for key in keys:
        column = fit.derivative(parameter_for(EFFECTS[key].size, fit))
        _, error = steady.linearised.test(column, fit.residual)
        further = error * (steady.linearised.influence @ column) * fit.noise.widening
        if not np.hypot(further, steady.statistical) < _INSEPARABLE * steady.statistical:
            found.append(key)
    return found


def with_seen_drifts(plain: NamedFit) -> Known:
    """The same knowledge, with the drifts fitted that the best model has."""
    known = plain.known
    unset = [effect.key for effect in known.unset if effect.drifts]
    hidden = inseparable(plain.fit, known) if unset else []
    keys = [key for key in unset if key not in hidden]
    if not keys:
        return known
    choices = chain.from_iterable(combinations(keys, count) for count in range(len(keys) + 1))
    others = [known.model, *(x for x in singles(known) if x.isdisjoint(keys))]
    models = [other | set(drifts) for drifts in choices for other in others]
    comparison = Comparison(batch_at(plain, known), models)
    best = min(
        comparison.best,
        key=lambda model: comparison.score(model) - (PENALTY - _PRICE) * len(model & set(keys)),
    )
    return replace(known, declared={**known.declared, **{x: "fit" for x in keys if x in best}})


def _shot_errors(measured: Measurement, fit: Fit) -> np.ndarray:
    noise, point, weight = fit.noise, measured.shots.point, weights_of(measured.shots)
    if noise.law:
        return np.sqrt(noise.law.variance(fit.model))[point]
    if noise.kind is NoiseKind.COUNTS:
        chance = np.clip(fit.model, 0.01, 0.99)
        return np.sqrt((chance * (1 - chance))[point] / weight)
    return weight**-0.5


def shot_pulls(measured: Measurement, fit: Fit) -> np.ndarray:
    """Each shot's residual, in units of its noise."""
    residual = measured.shots.fraction - fit.model[measured.shots.point]
    return residual / _shot_errors(measured, fit)


def _is_alone(pulls: np.ndarray) -> np.ndarray:
    """Which shots are far off between two that are not. The check for outliers has these."""
    is_off = np.pad(np.abs(pulls) > _ALONE * np.median(np.abs(pulls)) / 0.6745, 1)
    return is_off[1:-1] & ~is_off[:-2] & ~is_off[2:]


def _worst_stretch(measured: Measurement, named: NamedFit) -> Remarks:
    """A score test of each stretch, for a signal or a rate of its own."""
    fit, shots, kind = named.fit, measured.shots, measured.reading.clock_kind
    assert shots.clock is not None and kind
    is_counted, order = fit.noise.kind is NoiseKind.COUNTS, np.argsort(shots.clock, kind="stable")
    if named.shots.dropped is not None:
        order = order[named.shots.dropped[order] == 0]
    pulls = shot_pulls(measured, fit)
    order = order if is_counted else order[~_is_alone(pulls[order])]
    point, pulls, errors = shots.point[order], pulls[order], _shot_errors(measured, fit)[order]
    edges = np.unique(np.linspace(0, len(order), _EDGES).astype(int))
    first, last = (edges[index] for index in np.triu_indices(len(edges), 1))

    def within(values: np.ndarray) -> np.ndarray:
        sums = np.cumsum(np.insert(values, 0, 0, axis=0), axis=0)
        return sums[last] - sums[first]

    share = weights_of(shots)[order] / fit.noise.weight[point]
    span = fit.linearised.span[point] * np.sqrt(share)[:, None]
    pulls = pulls - span @ (span.T @ pulls)
    freedom = len(order) - (span**2).sum() - 1
    is_long = (last - first >= _FEWEST_SHOTS) & (last - first <= len(order) / 2)
    if is_counted:
        is_long &= within((errors * weights_of(shots)[order]) ** 2) > _LEAST_VARIANCE
    if freedom < _FEWEST_SHOTS or not is_long.any():
        return ()
    scores = []
    for change in (fit.model, fit.model * fit.cloud.time):
        column = change[point] / errors
        information = within(column**2) - (within(span * column[:, None]) ** 2).sum(axis=1)
        gain = within(column * pulls) ** 2 / np.maximum(information, 1e-6 * column @ column)
        scatter = np.maximum((pulls @ pulls - gain) / freedom, 1e-12 if fit.noise.law else 1.0)
        scores.append(is_long * np.sqrt(gain / scatter))
    best = int(np.max(scores, axis=0).argmax())
    if 2 * stdtr(freedom, -np.max(scores)) > FALSE_ALARM / is_long.sum():
        return ()
    inside = order[first[best] : last[best]]
    ends = shots.clock[inside[[0, -1]]]
    expected = fit.model[shots.point[inside]]
    return (
        remark(
            Code.STRETCH_IS_OFF,
            first=kind.text(ends[0]),
            last=kind.text(ends[1]),
            count=len(inside),
            share=shots.fraction[inside].sum() / expected.sum() - 1,
        ),
    )


def clock_remarks(measured: Measurement, named: NamedFit, known: Known, rate_name: str) -> Remarks:
    """``known`` is what the settings say, and ``named`` the quoted fit."""
    if measured.clock is None:
        return ()
    fit, remarks = named.fit, list(_worst_stretch(measured, named))
    hidden = inseparable(fit, known)
    if hidden:
        remarks.append(remark(Code.DRIFT_LIKE_RATE, keys=hidden, rate=rate_name))
    for effect in named.known.fitted:
        if effect.key in DRIFTS and effect in known.unset and effect.key not in hidden:
            percent = 100 * fit.values[effect.key], 100 * fit.uncertainty(effect.key)
            name = known.form(effect.key).name
            remarks.append(remark(Code.DRIFT_SEEN, key=effect.key, effect=name, percent=percent))
    return tuple(remarks)
