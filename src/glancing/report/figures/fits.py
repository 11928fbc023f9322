"""The figures of a budget, of an RF knife and of a measured P_t."""

from collections.abc import Mapping

import numpy as np

from glancing.inference.results.pressure import Pressure
from glancing.inference.results.rates import BudgetedRate, Knife, MeasuredTransfer
from glancing.report.figures.style import BLUE, ORANGE, Plate, canvas
from glancing.report.words.text import symbol_of
from glancing.scattering.transfer import Transfer


def budget_plate(fit: BudgetedRate, pressure: Pressure | None) -> Plate:
    """The budget of the rate as bars, beside that of the pressure."""
    budgets = {symbol_of(fit): fit.budget}
    if pressure:
        budgets["pressure"] = pressure.budget
    percent = {
        label: {line.name: 100 * line.relative for line in budget.lines}
        for label, budget in budgets.items()
    }
    for lines in percent.values():
        lines["total"] = np.sqrt(np.nansum(np.square(list(lines.values()))))
    widest = list(percent.values())[-1]
    names = sorted(widest, key=lambda x: (x == "total", -np.nan_to_num(widest[x], nan=-1)))
    figure, axes = canvas("Standard uncertainty (%)", "")
    axes.set_position((0.33, 0.135, 0.64, 0.84))
    height = 0.8 / len(percent)
    for index, ((label, lines), colour) in enumerate(
        zip(percent.items(), (BLUE, ORANGE), strict=False)
    ):
        rows = np.arange(len(names)) + (index + 0.5) * height - 0.4
        sizes = np.nan_to_num([lines.get(name, 0.0) for name in names])
        axes.barh(rows, sizes, height, color=colour, label=label)
    for row, name in enumerate(names):
        if not widest[name] > 0:
            word = " not evaluated" if np.isnan(widest[name]) else " none"
            axes.text(0, row, word, va="center", color="0.4", fontsize=8)
    axes.set_yticks(range(len(names)), names, fontsize=9)
    axes.tick_params(axis="y", length=0)
    axes.set(xlim=(0, None), ylim=(len(names) - 0.4, -0.6))
    axes.legend(loc="center right")
    return Plate("budget", figure, "The lines of the budget, which add in quadrature.")


def knife_plate(knife: Knife) -> Plate:
    """Which atoms the RF knife takes, against the sharp cut that the paper assumes."""
    figure, axes = canvas("Total energy (mK)", "Share that the knife takes")
    energy, cut = knife.energy, knife.cut_mK
    assert energy is not None and knife.taken is not None
    axes.plot(energy, knife.taken, color=BLUE, linewidth=1.6, label="real orbits")
    axes.step(
        [energy[0], cut, energy[-1]], [0, 0, 1], ":", color="0.3", label="a cut by total energy"
    )
    axes.set(xlim=energy[[0, -1]], title=f"Knife at |m_F| hν = {cut:.3g} mK")
    axes.legend(loc="upper left")
    return Plate(
        "knife",
        figure,
        "The knife takes an atom by the largest magnetic energy on its orbit during the sweep.",
    )


def measured_transfer_plate(measured: MeasuredTransfer, transfers: Mapping[str, Transfer]) -> Plate:
    """The cumulative P_t that the data gives with no model."""
    figure, axes = canvas("Transferred energy (mK)", "Chance of a smaller transfer")
    energy, centre, band = measured.energy, measured.cumulative, measured.uncertainty
    axes.fill_between(energy, centre - band, centre + band, color="black", alpha=0.15, lw=0)
    axes.plot(energy, centre, color="black", label="from the data")
    for (label, transfer), line, colour in zip(
        transfers.items(), ("--", ":"), (BLUE, ORANGE), strict=False
    ):
        axes.plot(energy, transfer.cdf(energy), line, color=colour, linewidth=1.6, label=label)
    axes.set_xlim(0, energy[-1])
    axes.legend(loc="upper left")
    return Plate(
        "measured_transfer",
        figure,
        "The cumulative P_t from the data alone, with its 68% band, over the computed curves.",
    )
