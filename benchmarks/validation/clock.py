"""Drifts along the clock, and experiments that follow a plan."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from common import GAMMA, PAPER, bias, covers, generator, table
from scipy.interpolate import CubicSpline

import glancing
from glancing.remarks import Code
from glancing.stages.simulate import Design, simulated_curves

OVERHEAD = 10.0  # s
KNOWN = {"offset": "0", "two_body": "0", "heating": "0", "nonlinearity": "0"}


class Lab(NamedTuple):
    """A true signal, and the points at which it is measured."""

    name: str
    rate: float  #: 1/s
    points: pd.DataFrame
    passes: int
    curves: CubicSpline | None = None  #: a scan's signal at each cut, by hold time
    loaded: int = 0

    @property
    def keys(self) -> dict:
        return PAPER | {"methods": "joint"} if self.curves else {"methods": "decay"}

    def shots(self, points: pd.DataFrame, rng, drift=0.0, loading=0.0) -> pd.DataFrame:
        """Take these points in their order."""
        time = points.hold_time_s.to_numpy()
        clock = np.cumsum(time + OVERHEAD)
        x = (clock - clock.mean()) / np.ptp(clock)
        true = 0.85 * np.exp(-self.rate * time * (1 + drift * x))
        if self.curves:
            column = np.abs(points.trap_depth_mK.to_numpy()[:, None] - Design().cuts_mK).argmin(1)
            true = self.curves(time * (1 + drift * x))[np.arange(len(time)), column]
        true, data = true * (1 + loading * x), points.assign(unix_time=1.8e9 + clock)
        if self.loaded:
            return data.assign(loaded=self.loaded, survived=rng.binomial(self.loaded, true))
        return data.assign(fraction=rng.normal(true, np.hypot(0.02 * true, 0.002)))

    def in_passes(self) -> pd.DataFrame:
        return pd.concat([self.points] * self.passes, ignore_index=True)

    def fit(self, data: pd.DataFrame, **keys):
        """The result, and its rate."""
        result = glancing.fit(data, **self.keys, **keys, bootstrap_samples=2)
        return result, result.loss_rate_per_s or result.gamma_per_s


def labs(share: float) -> list[Lab]:
    """The paper's scan, and a lifetime of 20 s of a cloud and of counted atoms."""
    paper, times = Design(), np.linspace(0, 9, 19)
    fine = Design(times_s=list(times), atoms=int(4e7 * min(4 * share, 1)))
    curves = simulated_curves(glancing.Settings(**PAPER), GAMMA, fine, np.random.default_rng(4))
    grid = pd.MultiIndex.from_product([paper.times_s, paper.cuts_mK])
    scan = grid.to_frame(index=False, name=["hold_time_s", "trap_depth_mK"])
    ten = pd.DataFrame({"hold_time_s": np.linspace(0, 30, 10).round(1)})
    return [
        Lab("scan", GAMMA, scan, 3, CubicSpline(times, curves)),
        Lab("lifetime", 0.05, ten, 3),
        Lab("counted atoms", 0.05, ten, 20, loaded=50),
    ]


def _has(result: glancing.Result, code: Code) -> bool:
    return bool(result._record.warning(code))


def _drifting(lab: Lab, run: int) -> list[float]:
    """Both drifts are drawn up to 10%. They are left to the data, and then fitted."""
    rng = generator(1, len(lab.name), run)
    drift, loading = rng.uniform(0, 0.1), -rng.uniform(0, 0.1)
    data = lab.shots(lab.in_passes(), rng, drift, loading)
    _, unset = lab.fit(data)
    _, blind = lab.fit(data.drop(columns="unix_time"), model="exponential")
    result, fitted = lab.fit(data, model="drift, loading_drift")
    pulls = [
        (result.parameters[key].value - true) / result.parameters[key].uncertainty
        for key, true in (("drift", drift), ("loading_drift", loading))
    ]
    return [blind.value, unset.value, unset.total, fitted.value, fitted.statistical, *pulls]


def drifts(each: Callable, share: float) -> str:
    """Ordered passes."""

    def row(lab: Lab) -> list:
        runs = np.array(list(each(partial(_drifting, lab), range(round(400 * share)))))
        blind, unset, total, fitted, error, *pulls = runs.T
        return [
            *(lab.name, len(runs), bias(blind, lab.rate), bias(unset, lab.rate)),
            *(covers(unset, 2 * total, lab.rate), bias(fitted, lab.rate)),
            *(covers(fitted, error, lab.rate), *(covers(pull, 1, 0) for pull in pulls)),
        ]

    header = (
        "Data | Runs | Bias with no clock (%) | Bias, drifts not set (%) | Within two totals | "
        "Bias, drifts fitted (%) | 68% interval covers the rate | `drift` | `loading_drift`"
    )
    return table(header, map(row, labs(share)))


def _steady(lab: Lab, run: int) -> list[float]:
    rng = generator(2, len(lab.name), run)
    data = lab.shots(lab.in_passes().sample(frac=1, random_state=rng), rng)
    (result, rate), (_, without) = lab.fit(data), lab.fit(data.drop(columns="unix_time"))
    codes = (Code.DRIFT_SEEN, Code.STRETCH_IS_OFF, Code.DRIFT_LIKE_RATE)
    return [*(_has(result, code) for code in codes), rate.total / without.total]


def steady(each: Callable, share: float) -> str:
    """Shuffled shots with no drift."""

    def row(lab: Lab) -> list:
        runs = np.array(list(each(partial(_steady, lab), range(round(400 * share)))))
        shares = (f"{flags.mean():.1%}" for flags in runs.T[:3])
        return [lab.name, len(runs), *shares, f"{np.median(runs[:, 3]):.3f}"]

    header = (
        "Data | Runs | A drift is named | A stretch is named | Told to shuffle | "
        "Median total, over that with no clock"
    )
    return table(header, map(row, labs(share)))


def _rate(lab: Lab, points: pd.DataFrame, keys: dict, run: int) -> tuple[float, float]:
    data = lab.shots(points, generator(3, len(points), run)).drop(columns="unix_time")
    _, rate = lab.fit(data, **keys)
    return rate.value, rate.total


def plans(each: Callable, share: float) -> str:
    """Each plan has as much time as its pilot took."""

    def rows() -> Iterator[list]:
        for lab in labs(share):
            own = lab.in_passes()
            duration = f"{(own.hold_time_s + OVERHEAD).sum():.0f} s"
            for effects, keys in (("known", {"model": "exponential"}), ("open", {})):
                pilot, _ = lab.fit(lab.shots(own, generator(4)).drop(columns="unix_time"), **keys)
                plan = glancing.plan(pilot, duration, f"{OVERHEAD} s")
                numbers = range(round(300 * share))
                (rate, total), (by_pilot, pilot_total) = (
                    np.array(list(each(partial(_rate, lab, points, keys), numbers))).T
                    for points in (plan, own)
                )
                errors = [
                    *(plan.attrs["uncertainty_per_s"], rate.std(), by_pilot.std()),
                    *(plan.attrs["total_uncertainty_per_s"], *map(np.median, (total, pilot_total))),
                ]
                yield [lab.name, effects, len(rate), *(f"{x / lab.rate:.3%}" for x in errors)]

    header = (
        "Data | Effects | Runs | Statistical error, as planned | Real scatter | With the pilot's "
        "design | Total, as planned | Median total | With the pilot's design"
    )
    return table(header, rows())
