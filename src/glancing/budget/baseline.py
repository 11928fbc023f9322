"""A baseline: the collisions that go on without the gas, with their own P_t and inputs.

A baseline of the rate Γ_b has the share s = Γ_b/Γ of all the collisions, so that

    P_t = (1 − s) P_t,gas + s P_t,baseline

The fitted Γ depends on that P_t, so s is the root of Γ_b/Γ(s) − s.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from glancing.budget.inputs import Contribution, Draft
from glancing.budget.sensitivity import Mixture, Sensitivity
from glancing.inference.results.base import Status
from glancing.inference.results.budget import Input, InputQuantity, Line
from glancing.inference.results.rates import Joint
from glancing.remarks import Code, remark
from glancing.scattering.transfer import Transfer

_LARGEST_SHARE = 0.999
_STEP, _TOLERANCE = 0.01, 1e-4  #: of the share, for a derivative and for its search
#: The lines for the gas. The baseline's own leave its loss rate as it was measured.
_OF_THE_GAS = (Line.TRANSFER, Line.HARD_COLLISIONS, Line.GAS, Line.GAS_SHARES)


class Solution(NamedTuple):
    """Γ for one P_t."""

    sensitivity: Sensitivity
    draft: Draft


#: Finds Γ for a P_t, or for None with the gas's own.
Solver = Callable[[Transfer | None], Solution]


def baseline_inputs(baseline: Joint) -> list[Input]:
    """The inputs of a baseline's Γ, as one line. All the datasets that have it share them."""
    name, inputs = f"the baseline of {baseline.rate_per_s:.9g} 1/s", []
    for index, each in enumerate(baseline.budget.inputs):
        is_noise = each.line == Line.STATISTICS
        inputs.append(
            each._replace(
                source=each.source or f"input {index} of {name}",
                basis="the baseline's own budget",
                quantity=InputQuantity(baseline.rate_per_s, each.shift, "1/s")
                if is_noise
                else None,
            ).under(Line.BASELINE)
        )
    return inputs


def _solved(mixture: Mixture, rate: float, solve: Solver) -> Solution:
    """Find the share at which the baseline has ``rate``. That is almost linear, so use secants."""
    last_share = 0.0
    share = last_miss = rate / solve(None).sensitivity.gamma
    for _ in range(6):
        share = float(np.clip(share, 0, _LARGEST_SHARE))
        mixture = mixture._replace(share=share)
        solution = solve(mixture.transfer)
        miss = rate / solution.sensitivity.gamma - share
        if abs(miss) < _TOLERANCE * (1 - share) or share == last_share:
            break
        step = -miss * (share - last_share) / (miss - last_miss)
        last_share, last_miss = share, miss
        share += step
    solution.sensitivity.mixture = mixture
    return solution


def over_baseline(of_gas: Transfer, baseline: Joint | None, solve: Solver) -> Solution:
    """Find the whole Γ, of the gas and the baseline together."""
    if baseline is None or not baseline.rate_per_s:
        return solve(None)
    used = baseline.transfer
    assert used
    of_baseline = Transfer(used.energy, used.density, used.cumulative)
    same_shape = np.array_equal(of_baseline.cumulative, of_gas.cumulative)
    if same_shape and of_baseline.reach == of_gas.reach:
        return solve(None)
    return _solved(Mixture(of_gas, of_baseline, 0.0), baseline.rate_per_s, solve)


def with_baseline_inputs(draft: Draft, sensitivity: Sensitivity, baseline: Joint) -> Draft:
    """Pass on the baseline's status. With another gas, its share moves with Γ, and Γ with that."""
    if baseline.status is Status.DOES_NOT_FIT:
        draft += Contribution(remarks=(remark(Code.BASELINE_MISFIT),))
    mixture = sensitivity.mixture
    if not mixture:
        return draft
    smaller = mixture._replace(share=mixture.share - _STEP).transfer
    shift = sensitivity.to(replace(sensitivity.model, transfer=smaller))
    slope = -shift / _STEP / sensitivity.gamma  # d ln Γ / ds
    gain = 1 / (1 + slope * mixture.share)
    same_depth = baseline.hold_depth_mK == sensitivity.model.hold_depth
    inputs = []
    for each in baseline_inputs(baseline):
        factor = 1.0 if same_depth and each.first_line in _OF_THE_GAS else gain * slope
        inputs.append(each.times(factor))
    note = remark(Code.BASELINE_OF_OTHER_GAS, share=mixture.share)
    scaled = replace(draft, statistical=gain * draft.statistical, budget=draft.budget.times(gain))
    return scaled + Contribution(tuple(inputs), (note,))
