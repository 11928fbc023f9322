"""The loss rate from decays, from loading traces with correlated noise, and from photon counts."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from common import bias, covers, decay_of, generator, table, warned
from scipy.signal import lfilter

RATE = 0.25  # 1/s
Data = tuple[dict[str, np.ndarray], dict[str, str]]  #: columns and settings


def _decay(rng: np.random.Generator, points: int, repeats: int) -> Data:
    time = np.repeat(np.linspace(0, 12, points), repeats)
    true = 1e6 * np.exp(-RATE * time)
    return {"hold_time_s": time, "atom_number": rng.normal(true, np.hypot(0.03 * true, 3e3))}, {}


def _ornstein_uhlenbeck(rng: np.random.Generator, samples: int, memory: float) -> np.ndarray:
    keep = np.exp(-1e-3 / memory)
    kicks = np.sqrt(1 - keep**2) * rng.standard_normal(samples)
    return lfilter([1], [1, -keep], kicks, zi=[keep * rng.standard_normal()])[0]


def _flicker(rng: np.random.Generator, samples: int) -> np.ndarray:
    """A quarter of a longer record, since its noise does not begin with the trace."""
    spectrum = np.fft.rfft(rng.standard_normal(4 * samples))
    noise = np.fft.irfft(spectrum / np.sqrt(np.arange(len(spectrum)).clip(1)))
    return noise[:samples] / noise.std()


def _loading(rng: np.random.Generator, memory: float | None) -> Data:
    """20,000 samples in 20 s. Half the variance has the correlation time ``memory``, or is 1/f."""
    time = np.arange(20_000) * 1e-3
    slow = _ornstein_uhlenbeck(rng, len(time), memory) if memory else _flicker(rng, len(time))
    noise = 0.004 * (slow + rng.standard_normal(len(time)))
    return {"time (s)": time, "signal (V)": 0.2 - 0.5 * np.expm1(-RATE * time) + noise}, {}


def _photons(rng: np.random.Generator) -> Data:
    """Single atoms, loaded in half of the shots, with peaks seven widths apart."""
    time = np.repeat([0.0, 1, 2, 4, 7, 11], 200)
    first = rng.random(len(time)) < 0.5
    second = first & (rng.random(len(time)) < 0.97 * np.exp(-RATE * time))
    loaded, survived = (np.round(rng.normal(200 + 400 * x, 45 + 25 * x)) for x in (first, second))
    return {"hold_time_s": time, "loaded": loaded, "survived": survived}, {"threshold": "auto"}


KINDS: dict[str, Callable[[np.random.Generator], Data]] = {
    "atom numbers, 12 hold times": partial(_decay, points=12, repeats=1),
    "atom numbers, 8 hold times, 3 shots each": partial(_decay, points=8, repeats=3),
    "loading trace, white noise": partial(_loading, memory=1e-5),
    "loading trace, noise correlated over 0.02 s": partial(_loading, memory=0.02),
    "loading trace, noise correlated over 0.3 s": partial(_loading, memory=0.3),
    "loading trace, 1/f noise": partial(_loading, memory=None),
    "photon counts, `threshold: auto`": _photons,
}


def _run(kind: str, run: int) -> tuple[float, float, bool]:
    columns, keys = KINDS[kind](generator(len(kind), run))
    found = decay_of(pd.DataFrame(columns), keys)
    return found.rate_per_s, found.uncertainty_per_s, warned(found)


def curves(each: Callable, share: float) -> str:
    """Each kind of data, read and fitted as a user's would be."""

    def rows() -> Iterator[list]:
        for kind in KINDS:
            runs = each(partial(_run, kind), range(round(600 * share)))
            rate, error, flagged = np.array(list(runs)).T
            yield [
                *(kind, len(rate), bias(rate, RATE), f"{100 * rate.std() / RATE:.2f}"),
                *(covers(rate, error, RATE), f"{flagged.mean():.1%}"),
            ]

    return table("Data | Runs | Bias (%) | Scatter (%) | 68% interval covers | Flagged", rows())
