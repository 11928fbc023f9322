"""Simulated campaigns: a gauge's calibration, and the mean of two sensors.

Runs come in pairs whose shared errors are opposite, so that few runs measure a small bias.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from common import GAS, generator, table
from scipy import constants

import glancing
from glancing.inference.model.effects import EFFECTS

KELVIN, KELVIN_ERROR = 294.0, 1.0
EXPONENT = 0.3  # ⟨σv⟩ goes as the temperature to this power
RATES = {"Rb87": (2.80e-15, 0.01), "Cs133": (3.05e-15, 0.015)}  # m³/s, and its relative error
FACTOR, SCALE_ERROR = 1.08, 0.02
PRESSURE = 7e-7  # Pa, that two sensors measure
BASELINE_ERROR = 0.001  # 1/s
#: So shallow a trap loses every atom that is hit.
KEYS = GAS | {
    "hold_depth": "1 nK",
    "u_d": "8 mK",
    "gas_temperature": f"{KELVIN} ± {KELVIN_ERROR} K",
}
KEYS |= {"cooled": True}
NO_EFFECTS = {key: "0" for key in EFFECTS if key != "delay"} | {"bootstrap_samples": 2}


class Kind(NamedTuple):
    """All errors are relative."""

    runs: int
    scatter: float = 0.0  #: of Γ, which is not stated
    reading_error: float = 0.0  #: which is
    has_curves: bool = False


KINDS = {
    "Stated rates": Kind(600),
    "With 1% of unstated scatter": Kind(600, scatter=0.01),
    "With readings good to 2%": Kind(600, reading_error=0.02),
    "Decay curves, with 0.5% of scatter": Kind(300, scatter=0.005, has_curves=True),
}


class Campaign:
    """The random numbers of one run, and its datasets."""

    def __init__(self, name: str, number: int) -> None:
        self.kind, seed = KINDS[name], [*name.encode(), 3]
        self.own = generator(*seed, number)
        self._shared = generator(*seed, number // 2, 1)
        self._sign = (-1) ** number
        self.kelvin = KELVIN + self.shared(KELVIN_ERROR)
        self.rates = {
            name: rate * (1 + self.shared(error)) for name, (rate, error) in RATES.items()
        }

    def shared(self, size: float) -> float:
        """An error that several datasets have."""
        return self._sign * self._shared.normal(0, size)

    def day(self, sensor: str, pressures: np.ndarray) -> list[glancing.Result]:
        """A dataset for each pressure, with one baseline."""
        stated = self.own.uniform(0.005, 0.04)
        baseline, (rate, error) = stated + self.shared(BASELINE_ERROR), RATES[sensor]
        keys = KEYS | {"sensor": sensor, "baseline": f"{stated} ± {BASELINE_ERROR} 1/s"}
        keys["rate_coefficient"] = f"{rate} ± {rate * error} m3/s"
        coefficient = self.rates[sensor] * (self.kelvin / KELVIN) ** EXPONENT
        gammas = pressures * coefficient / (constants.k * self.kelvin) + baseline
        return [self._fit(x, keys) for x in self.own.normal(gammas, self.kind.scatter * gammas)]

    def _fit(self, gamma: float, keys: dict) -> glancing.Result:
        if not self.kind.has_curves:
            found = self.own.normal(gamma, 0.002 * gamma)
            return glancing.fit(loss_rate=f"{found} ± {0.002 * found} 1/s", **keys)
        time = np.linspace(0, 2.5 / gamma, 12)
        true = np.exp(-gamma * time)
        signal = self.own.normal(true, 0.01 * true)
        return glancing.fit(time, signal, error=0.01 * true, **keys | NO_EFFECTS)


def _run(name: str, number: int) -> list[list[float]]:
    """For each number: its value over the truth, its relative total, and whether it warns."""
    run = Campaign(name, number)
    pressures = np.linspace(2e-7, 13e-7, 12)
    results = [x for day in pressures.reshape(3, 4) for x in run.day("Rb87", day)]
    error = run.kind.reading_error
    shown = run.own.normal(pressures, error * pressures)

    def calibrated(factor: float, **keys: float) -> dict:
        readings = [(x / factor, error * x / factor or None) for x in shown]
        return glancing.calibrate(readings, results, **keys)

    gauge = calibrated(FACTOR)
    right = calibrated(1 + run.shared(SCALE_ERROR), gauge_uncertainty=SCALE_ERROR)
    mean = glancing.combine([x for s in RATES for x in run.day(s, np.full(5, PRESSURE))])
    found = [
        (gauge["calibration_factor"], gauge["calibration_factor_uncertainty"]),
        [right[f"measured_rate_coefficient{x}_m3_per_s"] for x in ("", "_uncertainty")],
        (mean.pressure_Pa.value, mean.pressure_Pa.total),
    ]
    truths = FACTOR, run.rates["Rb87"], PRESSURE
    trends = {"gauge_curved", "datasets_off_line"} & {x["code"] for x in gauge["remarks"]}
    warned = bool(trends), bool(trends), mean.p_value < 0.01
    return [[*np.divide(x, y), z] for x, y, z in zip(found, truths, warned, strict=True)]


def campaigns(each: Callable, share: float) -> str:
    """The factor, the measured ⟨σv⟩ and the mean of two sensors."""

    def rows() -> Iterator[list]:
        for name, kind in KINDS.items():
            count = 2 * round(kind.runs * share / 2)
            runs = np.array(list(each(partial(_run, name), range(count))))
            numbers = ("factor", "⟨σv⟩", "mean")
            for number, (ratio, total, warned) in zip(
                numbers, runs.transpose(1, 2, 0), strict=True
            ):
                pairs = 100 * (ratio.reshape(-1, 2).mean(axis=1) - 1)
                bias = f"{pairs.mean():+.3f} ± {pairs.std() / len(pairs) ** 0.5:.3f}"
                covered = f"{np.mean(np.abs(ratio - 1) < total):.0%}"
                median = f"{np.median(total):.2%}"
                yield [name, number, count, bias, median, covered, f"{warned.mean():.1%}"]

    header = "Campaign | Number | Runs | Bias (%) | Median total | 68% interval covers | Warned"
    return table(header, rows())
