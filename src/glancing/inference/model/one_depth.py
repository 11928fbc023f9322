"""Data at one depth: a thermal cloud that decays, or a trap that loads.

The cloud starts with f_0 ∝ E^(δ + 1/2) exp(−E/k_B T) below the depth, so only its height is
fitted. A trap that loads follows dN/dt = R − loss N − βN² from N = 0.
"""

from functools import partial

import numpy as np
from scipy.special import ndtr, stdtr

from glancing.inference.model.clouds import Cloud, Held, Loading, one_column
from glancing.inference.model.fit import Fit
from glancing.inference.model.known import Known
from glancing.inference.model.starts import first_fit, with_declared_effects
from glancing.inference.noise.law import Noise
from glancing.inference.results.measurement import Measurement, NoiseKind
from glancing.scattering.transfer import Transfer
from glancing.trap.evolution import CollisionModel, thermal_evolution

#: A P_t for which every collision is a loss, so that the rate is the loss rate.
EJECTING = Transfer(np.array([0.0, 1.0]), np.zeros(2), np.zeros(2))
#: The chance that flat noise passes for a loading curve, and that for a rise to over twice the
#: first reading, which few points may show only with little confidence.
_FALSE_RISE, _FALSE_DOUBLING = 1e-5, 0.02


def is_loading(measured: Measurement) -> bool:
    """Whether it is stated, or else the readings clearly rise. Counted survivors cannot."""
    time, value = measured.hold_time, measured.fraction
    if measured.reading.curve:
        return measured.reading.curve == "loading"
    if measured.noise is NoiseKind.COUNTS or len(value) < 4:
        return False
    shapes = -np.expm1(-np.outer(np.geomspace(0.1, 100, 40), time - time[0]) / np.ptp(time))
    shapes -= shapes.mean(axis=1, keepdims=True)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)
    shape = shapes[np.argmax(np.abs(shapes @ value))]
    rise, freedom = shape @ value, len(value) - 3
    scatter = np.linalg.norm(value - value.mean() - rise * shape) / np.sqrt(freedom)
    chance = stdtr(freedom, -rise / (scatter or 1e-300))
    if measured.noise in (NoiseKind.GIVEN, NoiseKind.REPEATS):
        error = np.linalg.norm(shape * measured.uncertainty)
        chance = min(chance, ndtr(-rise / max(error, scatter)))
    doubles = value[1:].min() > 0 and value[0] < value[-1] / 2
    return bool(chance < (_FALSE_DOUBLING if doubles else _FALSE_RISE))


def thermal_cloud(measured: Measurement, model: CollisionModel, temperature: float) -> Held:
    """Atoms that are thermal at time zero, at a temperature in mK."""
    assert model.delta is not None
    time, cut = measured.hold_time, measured.cut
    evolution = thermal_evolution(model, temperature, np.nan_to_num(cut[0], nan=model.hold_depth))
    # Times that begin this far from zero are those of a clock, and not since the trap was loaded.
    time = time - time.min() if time.min() > 10 * np.ptp(time) else time
    basis = partial(one_column, evolution.guide)
    return Held(
        evolution, basis, time, cut, origin=0.0, temperature=temperature, clock=measured.clock
    )


def loading_cloud(measured: Measurement) -> Loading:
    """A trap that is empty at the first hold time. What it holds then counts as an offset."""
    start = measured.reading.first_sample_s
    if start is None:
        start = measured.hold_time.min()
    return Loading(measured.hold_time - start, measured.cut)


def fit_curve(cloud: Cloud, noise: Noise, known: Known) -> Fit:
    """Fit the rate, the height and the effects that are declared."""
    return with_declared_effects(first_fit(cloud, noise, known), known)
