"""Stand-ins for a fit's model that take hundreds of sets of values at once.

Each is exact at the fit that it is made from. It returns the whitened residuals in the few
directions that its values can change; χ² is their squares plus ``rest``.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from glancing.inference.model.clouds import Held, Loading
from glancing.inference.model.effect import DataKind, Drifting, Values
from glancing.inference.model.effects import HEATING, IDEAL
from glancing.inference.model.fit import Fit
from glancing.inference.model.known import Known
from glancing.inference.model.losses import detected, filling, further_survival
from glancing.inference.model.parameters import parameter_for
from glancing.trap.evolution import poisson_weights, thermal_cdf
from glancing.trap.heating import heating_generator, propagate

_NODES = 20  #: a curve with more points is computed at this many times, and interpolated
_COLLISIONS = np.linspace(0, 30, 241)
_HEAT = np.linspace(0, 3, 600) ** 2  #: heating rate times time, over the depth


class Quick(NamedTuple):
    """A model for many sets of values. Each value has an axis of length one at its end."""

    residual: Callable[[Values], np.ndarray]
    rest: float


@lru_cache(maxsize=16)
def _heated(delta: float, temperature: float, cut: float, parametric: bool) -> np.ndarray:
    """ln of what heating leaves of a thermal cloud at `_HEAT`. Energies are shares of the depth."""
    edges = np.linspace(0, 1, 81) ** 2
    atoms = np.diff(thermal_cdf(temperature, delta, 1.0)(edges))
    mean = float(atoms @ (edges[1:] + edges[:-1])) / 2
    generator = heating_generator(edges, delta, mean if parametric else None)
    nodes = np.append(0, np.geomspace(1e-3, _HEAT[-1], 60))
    nodes = np.unique(np.rint(nodes / nodes[-1] * (2**15 - 1))) * nodes[-1] / (2**15 - 1)
    below = np.clip((cut - edges[:-1]) / np.diff(edges), 0, 1)
    left = np.log(np.maximum(propagate(generator, atoms[:, None], nodes)[..., 0] @ below, 1e-40))
    return CubicSpline(np.sqrt(nodes), left - left[0])(np.sqrt(_HEAT))


def _heating(cloud: Held, time: np.ndarray, known: Known) -> Callable[[Values], np.ndarray]:
    """ln of what heating leaves, from the tables of its forms, which stand one after the other."""
    model, forms = cloud.evolution.model, [form.values for form in known.forms_of(HEATING)]
    assert cloud.temperature
    cut, warmth = np.array([cloud.evolution.cuts[0], cloud.temperature]) / model.hold_depth
    tables = [_heated(model.delta, x["cooler"] * warmth, cut, bool(x["parametric"])) for x in forms]
    table, last = np.concatenate(tables), len(_HEAT) - 1.001
    slopes, roots = np.diff(table), last * np.sqrt(time / model.hold_depth / _HEAT[-1])

    def log_left(values: Values) -> np.ndarray:
        place = np.minimum(np.sqrt(np.maximum(values["heating"], 0)) * roots, last)
        for index, form in enumerate(forms[1:], start=1):
            is_form = (values["cooler"] == form["cooler"]) & (
                values["parametric"] == form["parametric"]
            )
            place += index * len(_HEAT) * is_form
        row = place.astype(int)
        return table[row] + slopes[row] * (place - row)

    return log_left


def _decay(
    cloud: Held, time: np.ndarray, at_points: np.ndarray, known: Known
) -> Callable[[Values], np.ndarray]:
    """Collisions and heating are taken to act apart, each as a function of one number.

    The curve is at these times. With a clock it is at the points, to which ``at_points`` takes it.
    """
    terms = cloud.evolution.terms(cloud.evolution.guide)[:, 0]
    glancing = np.log(poisson_weights(_COLLISIONS, len(terms)) @ terms) + _COLLISIONS
    all_eject, heating = not terms[1:].any(), cache(partial(_heating, cloud, time, known))

    def log_left(collisions: np.ndarray) -> np.ndarray:
        log = glancing[0] if all_eject else np.interp(collisions, _COLLISIONS, glancing)
        return log - np.maximum(collisions, -50)

    def curve(values: Values) -> np.ndarray:
        log = log_left(values["rate"] * time)
        if np.count_nonzero(values["heating"]):
            log += heating()(values)
        number = np.exp(log)
        return number * further_survival(number, time, values)

    def with_drifts(values: Values) -> np.ndarray:
        collisions = values["rate"] * cloud.time
        change = log_left(collisions * cloud.drifted(Drifting.RATE, values)) - log_left(collisions)
        steady = curve(values) @ at_points.T
        return steady * np.exp(np.minimum(change, 50)) * cloud.drifted(Drifting.NUMBER, values)

    return curve if cloud.clock is None else with_drifts


def _one_depth(fit: Fit, known: Known) -> Quick:
    """The signal's height is linear, so it is solved for and is no value."""
    cloud, time = fit.cloud, fit.cloud.time
    nodes = np.unique(time)
    spread = (time[:, None] == nodes).astype(float) if len(nodes) <= _NODES else None
    if spread is None:
        dense = np.linspace(0, 1, 200)
        measure = dense + np.sqrt(dense) - np.expm1(-max(fit.rate, 0) * np.ptp(time) * dense)
        nodes = time[0] + np.ptp(time) * np.interp(
            np.linspace(0, measure[-1], _NODES), measure, dense
        )
        spread = CubicSpline(nodes, np.eye(_NODES))(time)
    decay = None if isinstance(cloud, Loading) else _decay(cloud, nodes, spread, known)
    if known.setup.has_clock:
        spread = np.eye(len(time))

    def shape(values: Values) -> np.ndarray:
        """The readings for a height of one, and with no offset."""
        return detected(decay(values) if decay else filling(nodes, values), {**values, "offset": 0})

    axes, triangle = np.linalg.qr(fit.noise.whiten(spread))
    residual = fit.noise.whiten(fit.residual)
    seen, level = residual @ axes, triangle.sum(axis=1)
    own = shape({name: np.array([[x]]) for name, x in fit.values.items()})[0]
    readings = seen + triangle @ (fit.coefficients[0] * own + fit.values["offset"])

    def residuals(values: Values) -> np.ndarray:
        column, signal = shape(values) @ triangle.T, readings - values["offset"] * level
        height = np.vecdot(column, signal) / (np.vecdot(column, column) + 1e-300)
        return signal - np.maximum(height, 0.0)[..., None] * column

    return Quick(residuals, max(residual @ residual - seen @ seen, 0.0))


def _scan(fit: Fit, known: Known) -> Quick:
    """Linear in the rate and the effects, with f_0 and any free P_t projected out."""
    stiff, fit = fit, fit.flexible()
    coarse = replace(fit, cloud=fit.held.coarse())
    columns = [fit.derivative(fit.free[0])]
    kinds: list[tuple[str, Values]] = [("rate", {})]
    for effect in known.effects:
        key, parameter = effect.key, parameter_for(effect.size, fit)
        source = coarse if key == "heating" else fit
        there = source.moved(**{key: fit.values[key] or parameter.probe * parameter.scale})
        slope = source.derivative(parameter) if fit.values[key] else None
        for form in (each.values for each in known.forms_of(effect)):
            same = all(fit.values[name] == x for name, x in form.items())
            change = (there if same else there.moved(**form)).model
            change = change - (source if slope is None else there).model
            columns.append(change / there.values[key] + (0 if slope is None else slope))
            kinds.append((key, form))

    others = [p for p in fit.free[1:] if p.name not in IDEAL]
    matrix = fit.resolved.matrix(fit.values) if fit.resolved else None
    slopes = np.column_stack([fit.residual, *columns, *map(fit.derivative, others)])
    weighted = fit.columns(slopes, np.zeros(slopes.shape[1]), fit.basis_jacobian(matrix))
    # With the nuisances first, the corner of R has the other columns without them.
    count = len(columns)
    order = [*range(count + 1, weighted.shape[1]), *range(1, count + 1), 0]
    weighted = np.pad(weighted, ((0, max(len(order) - len(weighted), 0)), (0, 0)))
    corner = np.asarray(np.linalg.qr(weighted[:, order], mode="r"))[-count - 1 :, -count - 1 :]

    def sizes(values: Values) -> np.ndarray:
        parts = [
            values[key] * np.prod([values[name] == x for name, x in form.items()], axis=0)
            for key, form in kinds
        ]
        return np.concatenate(np.broadcast_arrays(*parts), axis=-1)

    own = sizes({name: np.array([x]) for name, x in fit.values.items()})
    if not any(p.name in IDEAL for p in stiff.free):
        # The flexible f_0 has another best rate. The fit's own rate is to stay the best one.
        own[0] -= corner[:-1, -1] @ corner[:-1, 0] / (corner[:-1, 0] @ corner[:-1, 0])
    return Quick(
        lambda values: corner[:-1, -1] - (sizes(values) - own) @ corner[:-1, :-1].T,
        corner[-1, -1] ** 2,
    )


def quick_model(fit: Fit, known: Known) -> Quick:
    """The stand-in that suits the data."""
    return _scan(fit, known) if known.setup.curve is DataKind.SCAN else _one_depth(fit, known)
