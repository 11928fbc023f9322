"""The inputs that the measured curve itself has: its noise and its effects.

The effects that are not known are a systematic uncertainty. It is what the posterior's spread about
the quoted rate has beyond the other inputs.
"""

import math

import numpy as np
from scipy.special import ndtr, stdtrit

from glancing.budget.inputs import Contribution, Draft, spread_of
from glancing.inference.estimate.checks import FALSE_ALARM
from glancing.inference.estimate.rate import Estimate
from glancing.inference.model.effects import EFFECTS
from glancing.inference.model.known import Known
from glancing.inference.results.budget import Input, InputQuantity, Line, Sides, total_of
from glancing.remarks import Code, remark
from glancing.units import Quantity

_FEW = 8  #: degrees of freedom of the noise, below which two uncertainties hold clearly under 95%


def stated_input(key: str, size: Quantity, shift: float) -> Input:
    """An effect that is stated. Datasets that state it alike share it."""
    basis = "as stated" if size.uncertainty else "as stated, with no uncertainty"
    effect, source = EFFECTS[key], f"{key} {size.value:g} ± {size.uncertainty}"
    quantity = InputQuantity(size.value, size.uncertainty or 0.0, effect.unit.format(signal=""))
    return Input(effect.name, shift, basis, source, quantity=quantity)


def open_source(key: str) -> str:
    """The source of the shared half of an effect whose size is not stated."""
    return f"{key} not stated"


def _open_effects(estimate: Estimate, known: Known, systematic: float) -> list[Input]:
    """Share out the uncertainty that the effects leave, by how much the rate goes with each.

    Nothing says whether two datasets have the same effect, so half of its variance is shared.
    """
    inputs = []
    norm = math.hypot(*estimate.spreads.values()) or 1.0
    for key, spread in estimate.spreads.items():
        basis = f"not set, so any usual size; `{key}: 0`, a size or `fit` takes its place"
        if key in known.declared:
            basis = "it is fitted, and may have another form"
        half = Input(EFFECTS[key].name, systematic * spread / norm / math.sqrt(2), basis)
        inputs += [half, half._replace(source=open_source(key))]
    return inputs


def _scatter(estimate: Estimate) -> list[Input]:
    """What the statistical uncertainty misses if χ² is too high, or the noise is hardly known."""
    law, checks = estimate.fit.noise.law, estimate.summary.checks
    if checks.p_value < FALSE_ALARM:
        excess = checks.chi_square / checks.degrees_of_freedom
        basis = "the points are further from the curve than their noise allows"
    elif law and law.freedom < _FEW:
        one_sigma, two_sigma = stdtrit(max(law.freedom, 1.0), ndtr([1, 2]))
        excess = (two_sigma / one_sigma / 2) ** 2
        basis = f"the noise is known only from {max(law.freedom, 1):.0f} degrees of freedom"
    else:
        return []
    return [Input(Line.SCATTER, estimate.statistical * math.sqrt(excess - 1), basis)]


def curve_budget(estimate: Estimate, rate_name: str, known: Known) -> Draft:
    """The rate with all that the data says of it."""
    free = [f"`{effect.key}`" for effect in estimate.summary.effects]
    basis = f"the fit, with {', '.join(free)} free" if free else "the fit"
    fitted = InputQuantity(estimate.rate, estimate.statistical, "1/s")
    inputs = [Input(Line.STATISTICS, estimate.statistical, basis, quantity=fitted)]
    for key, size in known.stated.items():
        shift = estimate.fit.shift_with(key) if size.uncertainty else 0.0
        inputs.append(stated_input(key, size, shift))

    spread, sides = spread_of(estimate.selection.posterior.samples - estimate.rate)
    declared = total_of(inputs)
    inputs += _open_effects(estimate, known, math.sqrt(max(spread**2 - declared**2, 0.0)))
    if estimate.spreads or estimate.rate < 3 * declared:  # else the errors are normal
        # Should there be no effect, the noise still reaches to either side.
        below = max(sides.below * spread, declared)
        above = max(sides.above * spread, declared)
        limit = max(sides.limit * spread, Sides().limit * declared)
        sides = Sides(*np.divide([below, above, limit], total_of(inputs)))
        inputs = [each._replace(sides=sides) for each in inputs]

    if unseen := estimate.summary.unresolved_f0_uncertainty_per_s:
        basis = "the parts of f_0 between and above the cuts, which are the same in each repeat"
        inputs.append(Input(Line.UNRESOLVED, unseen, basis, source=Line.UNRESOLVED.value))
    inputs += _scatter(estimate)
    if estimate.repeat_spread:
        basis = "the rates of the repeats differ by more than their errors"
        inputs.append(Input(Line.REPEATS, estimate.repeat_spread * estimate.rate, basis))
    remarks = estimate.remarks
    if unseen > max(estimate.statistical, 5e-4 * estimate.rate):
        remarks += (remark(Code.CUTS_TOO_COARSE, uncertainty=unseen),)
    if estimate.rate < 2 * estimate.statistical:
        remarks += (remark(Code.UPPER_LIMIT, rate=rate_name),)
    budget = Contribution(tuple(inputs), remarks)
    return Draft(estimate.rate, estimate.statistical, budget, estimate.summary, estimate.model)
