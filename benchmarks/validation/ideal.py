"""Each method in an ideal experiment of the paper's design."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import GAMMA, PAPER, background, bias, covers, fit, generator, noise_free, table, warned
from matplotlib.figure import Figure

from glancing.inference.measurement import combine_repeats
from glancing.inference.paper.extrapolation import fit_extrapolated
from glancing.inference.paper.published import fit_published
from glancing.inference.paper.smoothing import smooth_curves
from glancing.inference.results.base import Method
from glancing.inference.results.paper import Published
from glancing.report.figures.style import METHOD_COLOURS, styled
from glancing.settings.keys import Settings
from glancing.stages.simulate import Design, record_shots, simulated_curves


class Scenario(NamedTuple):
    """A kind of experiment."""

    name: str
    trap: str | None
    design: Design
    all_methods: bool = False


SCENARIOS = [
    Scenario("paper's kinematics", None, Design(), all_methods=True),
    Scenario("quadrupole", "quadrupole", Design(), all_methods=True),
    Scenario(
        "quadrupole, 5 × noise", "quadrupole", Design(relative_noise=0.1, absolute_noise=0.01)
    ),
    Scenario("quadrupole, counts of 100", "quadrupole", Design(loaded=100, repeats=1)),
    Scenario("quadrupole, no repeats", "quadrupole", Design(repeats=1)),
]


def experiment(index: int, curves: np.ndarray, run: int, all_methods: bool) -> dict[str, tuple]:
    """Each method's Γ, its quoted error, and whether it warned."""
    scenario, rng = SCENARIOS[index], generator(index, run)
    shots = record_shots(curves, scenario.design, rng)
    fits = {"joint": fit(shots, PAPER | {"trap": scenario.trap})}
    if all_methods:
        measured = combine_repeats(shots)
        smoothed, transfer = smooth_curves(measured, rng), background().transfer
        fits |= {
            m: fit_published(m, measured, smoothed, transfer, 200, rng)
            for m in (Method.RAW, Method.SMOOTHED)
        }
        fits["extrapolated"] = fit_extrapolated(measured)
    found = {}
    for method, result in fits.items():
        gamma = result.rate_per_s
        found[str(method)] = (gamma, result.uncertainty_per_s, warned(result))
        if isinstance(result, Published):
            found[f"{method}, f_0 fixed"] = (gamma, result.paper_uncertainty_f0_fixed_per_s, False)
    return found


def draw(pulls: dict[tuple[str, str], np.ndarray]) -> None:
    """The central 68% and 95% of (Γ − truth) / quoted error."""
    with styled():
        figure = Figure(figsize=(7, 5.2), layout="constrained")
        axes = figure.subplots()
        axes.axvspan(-1, 1, color="0.9")
        for row, ((_, method), values) in enumerate(pulls.items()):
            colour = METHOD_COLOURS[method.split(",")[0]]
            far_low, low, middle, high, far_high = np.percentile(
                values, [2.3, 15.9, 50, 84.1, 97.7]
            )
            axes.hlines(
                [-row] * 2, [far_low, low], [far_high, high], color=colour, linewidth=[1, 5]
            )
            axes.plot(middle, -row, "|", color="black", markersize=8)
        axes.set_yticks(-np.arange(len(pulls)), [f"{name}: {method}" for name, method in pulls])
        axes.set(xlim=(-15, 10), xlabel="(Γ − truth) / quoted error")
        axes.set_title("Simulated. An honest 68% bar (thick) fills the grey band.")
        figure.savefig(Path(__file__).with_name("pulls.png"), dpi=130)


def methods(each: Callable, share: float) -> str:
    """The table, and with all the runs its figure too."""
    pulls, design = {}, Design(atoms=int(4e7 * share))
    truths = {
        trap: simulated_curves(
            Settings(**PAPER | {"trap": trap}), GAMMA, design, np.random.default_rng(1)
        )
        for trap in (None, "quadrupole")
    }

    def rows() -> Iterator[list]:
        for index, scenario in enumerate(SCENARIOS):
            curves, numbers = truths[scenario.trap], range(round(400 * share))
            published = [scenario.all_methods and run < 150 * share for run in numbers]
            runs = list(each(partial(experiment, index, curves), numbers, published))
            exact = fit(noise_free(curves, scenario.design), PAPER | {"trap": scenario.trap})
            limit = exact.uncertainty_per_s
            for method in runs[0]:
                gamma, error, flagged = np.array([run[method] for run in runs if method in run]).T
                pulls[scenario.name, method] = (gamma - GAMMA) / error
                own = [f"{float(limit):.5f}", f"{flagged.mean():.1%}"]
                yield [
                    *(scenario.name, method, len(gamma), bias(gamma, GAMMA)),
                    *(f"{gamma.std(ddof=1):.5f}", f"{error.mean():.5f}"),
                    covers(gamma, error, GAMMA),
                    *(own if method == "joint" else ["", ""]),
                ]

    text = table(
        "Experiment | Method | Runs | Bias (%) | Real scatter (1/s) | Quoted error (1/s) | "
        "68% interval covers | Cramér-Rao limit (1/s) | Flagged",
        rows(),
    )
    if share >= 1:
        draw(pulls)
    return text
