"""Five simulated labs that measure one gas, and their combination."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from common import GAS, bias, generator, table

import glancing

LABS = 5
DEPTH_MK, DEPTH_ERROR = 3.0, 0.2  # as they all state it, and the relative error that they share
CLOUD = {"trap": "harmonic", "atom_temperature": "100 uK", "model": "exponential"}
GAMMA = 0.25  # 1/s


def _lab(rng: np.random.Generator, kind: str, depth_mK: float) -> pd.DataFrame:
    """Its own hold times and noise. With few losses, it sees one to four atoms go."""
    longest = 0.01 if kind == "few losses" else rng.uniform(1.5, 3)
    time = np.linspace(0, longest / GAMMA, rng.integers(7, 14))
    settings = glancing.Settings(**GAS, **CLOUD, hold_depth=f"{depth_mK} mK")
    true = glancing.predict(settings, GAMMA, time, [depth_mK]).values[:, 0]
    if kind == "clouds":
        error = rng.uniform(0.02, 0.1) * np.hypot(true, 0.1)
        return pd.DataFrame({"t_s": time, "signal": rng.normal(true, error), "error": error})
    loaded = np.full(len(time), rng.integers(15, 60))
    survived = rng.binomial(loaded, np.minimum(true, 1))
    return pd.DataFrame({"t_s": time, "loaded": loaded, "survived": survived})


def _run(kind: str, number: int) -> list[float]:
    """Γ with its total, the naive weighted mean, and whether the labs disagree."""
    rng = generator(*kind.encode(), number)
    depth = DEPTH_MK * np.exp(rng.normal(0, DEPTH_ERROR))
    stated = f"{DEPTH_MK} ± {DEPTH_MK * DEPTH_ERROR:g} mK"
    keys = GAS | CLOUD | {"hold_depth": stated, "bootstrap_samples": 2}
    results = [glancing.fit(_lab(rng, kind, depth), **keys) for _ in range(LABS)]
    mean = glancing.combine(results)
    values, totals = np.array([(x.gamma_per_s.value, x.gamma_per_s.total) for x in results]).T
    naive, naive_total = np.average(values, weights=totals**-2), (totals**-2).sum() ** -0.5
    gamma = mean.gamma_per_s
    return [gamma.value, gamma.total, naive, naive_total, mean.p_value < 0.01]


def five_labs(each: Callable, share: float) -> str:
    """Against a mean that takes the totals as independent."""

    def rows() -> Iterator[list]:
        for kind in ("clouds", "counted atoms", "few losses"):
            runs = np.array(list(each(partial(_run, kind), range(round(200 * share)))))
            row = [kind, len(runs)]
            for value, total in (runs.T[:2], runs.T[2:4]):
                row += [bias(value, GAMMA), f"{np.mean(np.abs(value - GAMMA) < 2 * total):.0%}"]
            yield [*row, f"{np.median(runs[:, 1]) / GAMMA:.1%}", f"{runs[:, 4].mean():.0%}"]

    header = "Data | Runs | Bias of Γ (%) | Within two totals | Bias with weights 1/total² (%)"
    return table(f"{header} | Within two of its errors | Median total | Said to disagree", rows())
