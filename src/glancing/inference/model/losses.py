"""What the effects together do to the atoms and to their signal."""

import math
from typing import Any

import numpy as np

from glancing.inference.model.effect import Drifting, Filling, Values
from glancing.inference.model.effects import EFFECTS


def further_survival(number: np.ndarray, time: np.ndarray, values: Values) -> np.ndarray:
    """The share of the atoms that the effects leave, whatever their energy.

    ``number`` is the whole trapped number without them.
    """
    left = np.ones(number.shape)
    for key, effect in EFFECTS.items():
        if effect.survival and np.count_nonzero(values[key]):
            left = left * effect.survival(number, time, values)
    return left


def drift_factor(what: Drifting, clock: np.ndarray, values: Values) -> Any:
    """The rate or the loaded number at each time of the clock, over that at its mean."""
    sizes = (values[key] for key, effect in EFFECTS.items() if effect.drifts is what)
    return math.prod((1 + size * clock for size in sizes if np.count_nonzero(size)), start=1.0)


def filling(time: np.ndarray, values: Values) -> np.ndarray:
    """N/N(∞) of a trap that fills from empty."""
    trap = Filling(time, values["rate"])
    for effect in EFFECTS.values():
        if effect.filling:
            trap = effect.filling(trap, values)
    elapsed, loss, two_body = np.maximum(trap.elapsed, 0.0), trap.loss, trap.two_body
    exponent = np.clip(-(loss + 2 * two_body) * elapsed, None, 50)
    curvature = np.clip(two_body / (loss + two_body + 1e-300), -0.99, 1e3)
    return -np.expm1(exponent) / (1 + curvature * np.exp(exponent))


def detected(signal: np.ndarray, values: Values, of_data: int | None = None) -> np.ndarray:
    """The readings for a signal, whose first points are those ``of_data``. By default all are."""
    largest = np.abs(signal[..., :of_data]).max(axis=-1, keepdims=True, initial=1e-300)
    for key, effect in EFFECTS.items():
        if effect.reading and np.count_nonzero(values[key]):
            signal = effect.reading(signal, {**values, "largest": largest})
    return signal
