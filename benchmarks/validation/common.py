"""What the parts of the validation share."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from glancing.inference.measurement import combine_repeats
from glancing.inference.results.base import StepResult
from glancing.inference.results.budget import total_of
from glancing.inference.results.measurement import Measurement, Shots
from glancing.inference.results.rates import Decay, Joint
from glancing.inference.results.tables import TracedOrbits, TransferTable
from glancing.reading.sources import InMemory, Source
from glancing.remarks import Code, Severity
from glancing.settings.background import Background
from glancing.settings.gases import Gas, resolve_gases
from glancing.settings.keys import Dataset, Settings
from glancing.stages.analysis import analyse
from glancing.stages.fit_joint import fit_joint
from glancing.stages.simulate import Design
from glancing.stages.tabulate_transfer import tabulate_transfer
from glancing.stages.trace_orbits import trace_orbits

SEEDS = "GLANCING_VALIDATION_SEEDS"  #: the variable that hands them to the workers
GAMMA = 0.646  # 1/s, the paper's result
GAS = {"sensor": "Rb87", "gas": "Ar", "transfer": "universal"}
PAPER = GAS | {"trap": "quadrupole", "hold_depth": "6 mK"}


def generator(*seed: int) -> np.random.Generator:
    """Only a whole table gets the published seeds, so that no tuning has seen them."""
    return np.random.default_rng([int(os.environ.get(SEEDS, 0)), *seed])


@cache
def background(sensor: str = "Rb87") -> Background:
    """Argon with the universal P_t."""
    gases = resolve_gases(Settings(**GAS | {"sensor": sensor}))
    return Background(gases, [tabulate_transfer(gas) for gas in gases])


@dataclass
class _Inputs:
    """The inputs of a step, for simulated points."""

    points: Measurement
    settings: Settings
    name = "run"
    files = (Source(Path("run")),)

    def measured(self) -> Measurement:
        return self.points

    def table(self, gas: Gas) -> TransferTable:
        return tabulate_transfer(gas)

    def orbits(self) -> TracedOrbits | None:
        return trace_orbits(self, None)

    def baseline(self) -> None:
        return None


def fit(shots: Shots, keys: dict) -> Joint:
    """`joint`, as the workflow runs it."""
    return fit_joint(_Inputs(combine_repeats(shots), Settings(**keys)), with_bootstrap=False)


def lines_total(result: Joint, wanted: Callable[[str], bool]) -> float:
    """The uncertainty from some lines of the budget, in 1/s."""
    return total_of(each for each in result.budget.inputs if wanted(each.line))


def includes_effect(result: StepResult) -> bool:
    """Whether the rate allows for an effect that was not declared."""
    return any(each.code is Code.EFFECT_INCLUDED for each in result.remarks)


def warned(result: StepResult) -> bool:
    """Whether a check of the fit or of the shots warned, or an effect was found."""
    outliers = (Code.OUTLIERS_KEPT, Code.OUTLIERS_DROPPED, Code.OUTLIERS_TOO_MANY)
    return includes_effect(result) or any(
        each.severity is Severity.MISFIT or each.code in outliers for each in result.remarks
    )


def decay_of(data: pd.DataFrame, keys: dict) -> Decay | None:
    """`decay` of a table, which is read as a user's would be. It is None if it is refused."""
    dataset = Dataset("data", [InMemory.of(data, "data")], Settings(**keys))
    return analyse(dataset, ["decay"]).decay


def noise_free(curves: np.ndarray, design: Design) -> Shots:
    """The true curves with the true noise, whose fit gives the Cramér-Rao limit."""
    noise = np.hypot(design.relative_noise * curves, design.absolute_noise)
    if design.loaded:
        noise = np.sqrt(curves * (1 - curves) / design.loaded)
    time, cut = np.meshgrid(design.times_s, design.cuts_mK, indexing="ij")
    columns = {"hold_time": time, "cut": cut, "fraction": curves}
    columns["uncertainty"] = noise / np.sqrt(design.repeats)
    return Shots(**{name: values.ravel() for name, values in columns.items()})


def bias(values: np.ndarray, truth: float) -> str:
    """The mean error in percent, with its standard error."""
    error = 100 * (values / truth - 1)
    return f"{error.mean():+.2f} ± {error.std(ddof=1) / np.sqrt(len(error)):.2f}"


def covers(values: np.ndarray, errors: np.ndarray, truth: float) -> str:
    """How often the truth is within the errors."""
    return f"{np.mean(np.abs(values - truth) < errors):.0%}"


def table(header: str, rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table, whose rows are printed as they come."""
    lines = [f"| {header} |", "|---" * (header.count(" | ") + 1) + "|"]
    for row in rows:
        lines.append(f"| {' | '.join(map(str, row))} |")
        print(lines[-1], flush=True)
    return "\n".join(lines)
