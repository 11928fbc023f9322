"""A population of simulated labs that declare nothing. The curves share no code with the fit.

The flaws are drawn from ranges, and in forms, that are not those which the fit assumes.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from common import decay_of, generator, includes_effect, table
from scipy.signal import lfilter

from glancing.inference.estimate import evidence

RATE = 0.2  # 1/s
FLAWED = 0.4  # the chance of each flaw
#: Each is even in its logarithm. Heating is in depths per lifetime, and the density-dependent
#: loss is that per atom at first over the gas's.
RANGES = {
    "heating": (0.005, 0.12),
    "density_loss": (0.1, 5),
    "saturation": (0.02, 0.2),
    "offset": (0.003, 0.03),
    "false positives": (0.002, 0.015),
}


class Flaws(NamedTuple):
    """What one lab does not know of its experiment."""

    heating: float = 0.0
    parametric: bool = False
    eta: int = 10  #: the depth over the temperature
    density_loss: float = 0.0
    kind: str = "two-body"
    saturation: float = 0.0
    offset: float = 0.0
    background: float = 0.0  #: an offset that does not vary from shot to shot as the atoms do
    fast_share: float = 0.0
    faster: float = 1.0  #: the loss rate of that share, over the gas's
    empty_shots: int = 0


@cache
def _heat_to_escape(eta: int, parametric: bool) -> np.ndarray:
    """The sorted heat, in depths, after which atoms leave a harmonic trap: a random walk."""
    rng, step = np.random.default_rng(eta), 1e-3
    place = rng.standard_normal((12_000, 6)) / np.sqrt(2 * eta)  # the energy is its square
    place = place[(place**2).sum(axis=1) < 1]
    escapes = []
    for heat in np.arange(step, 4, step):
        if parametric:  # each axis's energy is multiplied at random, with a mean growth of `gain`
            gain = step * eta / 3
            place *= np.exp(np.tile(rng.normal(gain / 4, np.sqrt(gain) / 2, (len(place), 3)), 2))
        else:
            place += np.sqrt(step / 6) * rng.standard_normal(place.shape)
        gone = (place**2).sum(axis=1) > 1
        escapes += [heat] * gone.sum()
        place = place[~gone]
        if len(place) < 3:
            break
    return np.array(escapes) + step * np.linspace(-0.5, 0.5, len(escapes))


def _density_loss(kind: str, left: float) -> float:
    """The further loss per atom, over that at first."""
    if kind == "evaporation":  # from η = 7, in a cloud whose temperature falls as N^1.3
        eta = 7 / max(left, 0.05) ** 0.65
        return left * (eta - 4) / 3 * np.exp(7 - eta) * eta / 7
    return left ** {"two-body": 1, "three-body": 2}[kind]


def true_curve(time: np.ndarray, flaws: Flaws) -> np.ndarray:
    """The readings with no noise, from small steps of the number."""
    grid, kept = np.linspace(0, time.max(), 401), np.ones(401)
    if flaws.heating:
        escapes = _heat_to_escape(flaws.eta, flaws.parametric)
        kept = np.interp(flaws.heating * RATE * grid, escapes, np.linspace(1, 1e-4, len(escapes)))
    number, step = [1.0], RATE * grid[1]
    for share in kept[1:] / kept[:-1]:
        half = number[-1] * np.exp(
            -step * (1 + flaws.density_loss * _density_loss(flaws.kind, number[-1])) / 2
        )
        number.append(
            number[-1]
            * share
            * np.exp(-step * (1 + flaws.density_loss * _density_loss(flaws.kind, half)))
        )
    signal = np.exp(np.interp(time, grid, np.log(number)))
    signal *= 1 + flaws.fast_share * np.expm1(-(flaws.faster - 1) * RATE * time)
    return signal / (1 + flaws.saturation * signal) + flaws.offset


def draw_flaws(rng: np.random.Generator, kind: str, factor: float) -> Flaws:
    """Each flaw in four labs of ten, ``factor`` times as large as `RANGES` says."""
    size = {
        name: factor * np.exp(rng.uniform(*np.log(ends))) * (rng.random() < FLAWED)
        for name, ends in RANGES.items()
    }
    flaws = Flaws(size["heating"], rng.random() < 0.5, rng.choice([7, 10, 15, 25]))
    if kind == "atoms":
        return flaws._replace(offset=size["false positives"])
    return flaws._replace(
        density_loss=size["density_loss"],
        kind=rng.choice(["two-body", "three-body", "evaporation"]),
        saturation=size["saturation"],
        offset=size["offset"] * rng.choice([-1, 1]),
    )


#: Flaws that are far larger than those of `RANGES`.
SHAPES = {
    "fast loss": lambda rng: Flaws(fast_share=rng.uniform(0.2, 0.6), faster=rng.uniform(8, 30)),
    "background": lambda rng: Flaws(background=rng.uniform(0.7, 2)),
    "noisy background": lambda rng: Flaws(offset=rng.uniform(0.7, 2)),
}


def _trace(rng: np.random.Generator, flaws: Flaws) -> pd.DataFrame:
    """A MOT that loads for 4 to 8 lifetimes, with 1% of white noise and 0.2% that is slow."""
    time = np.linspace(0, rng.uniform(4, 8) / RATE, 2000)
    number, two_body = [0.0], flaws.density_loss * RATE
    for step in np.diff(time):
        number.append(
            number[-1] + step * (RATE * (1 - number[-1]) + two_body * (1 - number[-1] ** 2))
        )
    signal = np.array(number) / (1 + flaws.saturation * np.array(number))
    slow = lfilter([0.3], [1, -0.954], rng.standard_normal(2200))[200:]
    noise = 0.01 * rng.standard_normal(2000) + 0.002 * slow
    return pd.DataFrame({"time (s)": time, "signal (V)": 0.1 + signal + noise})


def measure(rng: np.random.Generator, kind: str, flaws: Flaws) -> pd.DataFrame:
    """7 to 15 hold times over 1.5 to 4 lifetimes."""
    if kind == "trace":
        return _trace(rng, flaws)
    time = np.linspace(
        0, rng.uniform(1.5, 4) / RATE, 10 if flaws.empty_shots else rng.integers(7, 16)
    )
    true = true_curve(time, flaws)
    if kind == "atoms":
        loaded = rng.binomial(round(np.exp(rng.uniform(np.log(200), np.log(2000)))), 0.5, len(time))
        survived = rng.binomial(loaded, np.clip(0.97 * true, 0, 1))
        return pd.DataFrame({"hold_time_s": time, "loaded": loaded, "survived": survived})
    true = np.repeat(true, 1 if kind == "bare" else 3)
    noise = np.hypot(rng.uniform(0.02, 0.05) * true, 0.002)
    time = np.repeat(time, len(true) // len(time))
    readings = 1e6 * rng.normal(true + flaws.background, noise)
    data = pd.DataFrame({"hold_time_s": time, "N": readings})
    if flaws.empty_shots:
        data.loc[rng.choice(len(data), flaws.empty_shots, replace=False), "N"] = 0.0
    if kind == "errors":
        data = data.groupby("hold_time_s")["N"].agg(N="mean", N_err="sem").reset_index()
    return data


def run(kind: str, flaws: Flaws | float | str, keys: dict, number: int) -> list[float]:
    """The rate, total, interval, limit and exponential rate over the truth, and two flags."""
    rng = generator(*kind.encode(), number)
    if isinstance(flaws, str):
        flaws = SHAPES[flaws](rng)
    elif not isinstance(flaws, Flaws):
        flaws = draw_flaws(rng, kind, flaws)
    if not (found := decay_of(measure(rng, kind, flaws), keys)):
        return [*[np.nan] * 6, False, True]
    numbers = [found.rate_per_s, found.total_uncertainty_per_s, found.low_per_s, found.high_per_s]
    numbers += [found.upper_limit_per_s, found.exponential_rate_per_s]
    return [*np.divide(numbers, RATE), includes_effect(found), found.status != "ok"]


HEADER = "Runs | rms error of an exponential | rms error | Median total | Within two totals"
HEADER += " | In the 68% interval | Under the limit | Effect included | Misfit"


def summary(runs: list[list[float]]) -> list:
    """The columns of `HEADER`. A refusal counts as a miss."""
    rate, total, low, high, limit, plain, included, misfit = np.array(runs).T
    shares = [np.abs(rate - 1) < 2 * total, (low < 1) & (high > 1), limit > 1, included, misfit]
    sizes = [*(np.sqrt(np.nanmean((x - 1) ** 2)) for x in (plain, rate)), np.nanmedian(total)]
    return [len(rate), *(f"{x:.1%}" for x in sizes), *(f"{np.mean(x):.0%}" for x in shares)]


def _table(first: str, cases: dict[str, tuple], each: Callable, runs: float) -> str:
    def rows() -> Iterator[list]:
        for name, case in cases.items():
            yield [name, *summary(list(each(partial(run, *case), range(round(runs)))))]

    return table(f"{first} | {HEADER}", rows())


def population(each: Callable, share: float) -> str:
    """Labs with their own designs and flaws."""
    cases = {
        "Flawed clouds": ("cloud", 1, {}),
        "Sound clouds": ("cloud", 0, {}),
        "Summed single atoms, flawed": ("atoms", 1, {}),
        "Summed single atoms, sound": ("atoms", 0, {}),
        "Flawed clouds, one shot a point": ("bare", 1, {}),
        "Sound clouds, one shot a point": ("bare", 0, {}),
        "Sound clouds, as means with standard errors": ("errors", 0, {}),
        "Loading traces, flawed": ("trace", 1, {}),
        "Loading traces, sound": ("trace", 0, {}),
        "Clouds, flaws three times larger": ("cloud", 3, {}),
        "Single atoms, flaws three times larger": ("atoms", 3, {}),
    }
    return _table("Data", cases, each, 300 * share)


def shapes(each: Callable, share: float) -> str:
    """Curves that are far from an exponential."""
    lossy_sites = Flaws(fast_share=0.1, faster=10)
    cases = {
        "20 to 60% of the atoms leave 8 to 30 times faster": ("cloud", "fast loss", {}),
        "A background of 0.7 to 2 times the signal": ("cloud", "background", {}),
        "The same, with 2 to 5% of noise on it too": ("cloud", "noisy background", {}),
        "Two empty shots of 30, with `drop`": ("cloud", Flaws(empty_shots=2), {"outliers": "drop"}),
        "A tenth of the tweezers ten times lossier": ("atoms", lossy_sites, {}),
    }
    return _table("Data", cases, each, 300 * share)


def _finer_over_usual(case: tuple, number: int) -> float:
    usual, draws = run(*case, number)[1], evidence.DRAWS
    evidence.DRAWS = tuple(4 * count for count in draws)
    try:
        return run(*case, number)[1] / usual
    finally:
        evidence.DRAWS = draws


def sampling(each: Callable, share: float) -> str:
    """How the total moves with four times as many candidate models."""
    cases = {
        "Sound clouds": ("cloud", 0, {}),
        "Flawed clouds": ("cloud", 1, {}),
        "Summed single atoms, flawed": ("atoms", 1, {}),
        "Loading traces, flawed": ("trace", 1, {}),
        "Clouds with a fast loss": ("cloud", "fast loss", {}),
        "Clouds on a background": ("cloud", "background", {}),
    }

    def rows() -> Iterator[list]:
        for name, case in cases.items():
            ratios = list(each(partial(_finer_over_usual, case), range(round(100 * share))))
            change = np.abs(np.array(ratios) - 1)
            yield [name, len(change), f"{np.median(change):.1%}", f"{np.mean(change > 0.1):.0%}"]

    return table("Data | Runs | Median change | Runs that change by over a tenth", rows())


def one_flaw(each: Callable, share: float) -> str:
    """Clouds with one flaw of a fixed size, from hardly visible to plain."""
    cases = {}
    for name, flaws, field, sizes in (
        ("Steady heating", Flaws(), "heating", (0.03, 0.1, 0.3)),
        ("Parametric heating", Flaws(parametric=True), "heating", (0.03, 0.1, 0.3)),
        ("Two-body loss", Flaws(), "density_loss", (0.1, 0.3, 1, 3)),
        ("Three-body loss", Flaws(kind="three-body"), "density_loss", (0.3, 1, 3)),
        ("Evaporation", Flaws(kind="evaporation"), "density_loss", (0.3, 1, 3)),
        ("Saturation", Flaws(), "saturation", (0.05, 0.15, 0.3)),
        ("Offset", Flaws(), "offset", (-0.02, 0.01, 0.03)),
    ):
        cases |= {f"{name}, {x:g}": ("cloud", flaws._replace(**{field: x}), {}) for x in sizes}
    return _table("Flaw", cases, each, 100 * share)


def wrong_form(each: Callable, share: float) -> str:
    """An effect is fitted, in its own form or in another."""
    crowded, heated = {"two_body": "fit"}, {"heating": "fit", "hold_depth": "1 mK"}
    heated |= {"atom_temperature": "100 uK", "trap": "harmonic"}
    recipe = crowded | {"offset": "0", "nonlinearity": "0", "heating": "0"}
    cases = {
        "Two-body loss, as `two_body`, with the rest stated": (
            "cloud",
            Flaws(density_loss=1),
            recipe,
        ),
        "Two-body loss, as `two_body`": ("cloud", Flaws(density_loss=1), crowded),
        "Three-body loss, as `two_body`": (
            "cloud",
            Flaws(density_loss=1, kind="three-body"),
            crowded,
        ),
        "Evaporation, as `two_body`": ("cloud", Flaws(density_loss=1, kind="evaporation"), crowded),
        "Steady heating, as `heating`": ("cloud", Flaws(0.3), heated),
        "Parametric heating, as `heating`": ("cloud", Flaws(0.3, True), heated),
    }
    return _table("Truth, and how it is fitted", cases, each, 100 * share)
