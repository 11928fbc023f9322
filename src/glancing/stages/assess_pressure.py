"""From Γ to the pressure, its budget, and the checks of the paper's assumptions."""

import math
from collections.abc import Iterator
from dataclasses import replace

from glancing.budget.assumptions import check_assumptions
from glancing.budget.inputs import size_of
from glancing.budget.pressure import above_baseline, pressure
from glancing.errors import InputError, LastingError
from glancing.inference.results.base import NoResult
from glancing.inference.results.budget import Budget
from glancing.inference.results.pressure import NoPressure, Pressure
from glancing.inference.results.rates import Joint
from glancing.remarks import Code, Remark, reason_for, remark
from glancing.settings.background import Background
from glancing.settings.gases import resolve_gases
from glancing.settings.keys import Settings
from glancing.stages.inputs import Inputs
from glancing.stages.supply import background_of
from glancing.units import Quantity, parse_quantity


def assess_pressure(inputs: Inputs) -> Pressure | NoPressure:
    """The pressure with its budget. An error ends the analysis of a scan, but not of a lifetime."""
    measured, joint = inputs.measured(), inputs.joint()
    try:
        return _assess(inputs, joint)
    except LastingError as error:
        if not measured.at_one_depth:
            raise
        warning = remark(Code.NO_PRESSURE, cause=str(error))
        return NoPressure(reason=reason_for(error), remarks=(warning,))


def _assess(inputs: Inputs, joint: Joint | NoResult) -> Pressure | NoPressure:
    settings, fitted_baseline = inputs.settings, inputs.baseline()
    if isinstance(joint, NoResult):
        _require_tables(inputs)
        return NoPressure(reason=remark(Code.NEEDS_GAMMA))
    background = background_of(inputs)
    assumptions, checks = check_assumptions(inputs.measured(), joint, background, settings)
    if (shift := joint.shifts.get("if_universal")) is not None:
        assumptions = replace(assumptions, shift_if_universal_per_s=shift)
        share = shift / size_of(joint.rate_per_s, joint.budget.inputs)
        checks += (remark(Code.SHIFT_IF_UNIVERSAL, share=share),)
    baseline = _baseline(settings, fitted_baseline)
    if not (components := background.components):
        below, net_inputs = above_baseline(joint, baseline)
        return NoPressure(
            reason=remark(Code.NEEDS_RATE_COEFFICIENT),
            remarks=checks,
            baseline_per_s=below,
            budget=Budget.of(net_inputs, size_of(joint.rate_per_s - below, net_inputs), "1/s"),
            assumptions=assumptions,
        )

    result = pressure(joint, baseline, components, settings.temperature)
    remarks = [*result.remarks, *_assumed_gas(result, background), *_other_gas(joint, background)]
    remarks += checks
    if fitted_baseline is None:
        remarks += _baseline_may_be_a_loss_rate(result, joint)
    return replace(result, remarks=tuple(remarks), assumptions=assumptions)


def _require_tables(inputs: Inputs) -> None:
    """Raise the error of a table that has failed. Settings that name no gas are no such fault."""
    try:
        gases = resolve_gases(inputs.settings)
    except InputError:
        return
    for gas in gases:
        inputs.table(gas)


def _baseline(settings: Settings, fitted: Joint | NoResult | None) -> Quantity | Joint | None:
    """The baseline's fit, or else its stated Γ."""
    if isinstance(fitted, NoResult):
        raise InputError(f"the baseline {settings.baseline!r} has no Γ: {fitted.reason.text}")
    if fitted or not settings.baseline:
        return fitted
    stated = parse_quantity(settings.baseline, "rate")
    if stated.value < 0:
        raise InputError(f"baseline: {settings.baseline!r} is negative")
    return stated


def _assumed_gas(result: Pressure, background: Background) -> Iterator[Remark]:
    """Say that the gas was not named, and what the others would give."""
    if background.assumed:
        others = result.other_gases if result.pressure_Pa else ()
        changes = {other.gas: other.pressure_Pa / result.pressure_Pa - 1 for other in others}
        yield remark(Code.GAS_ASSUMED, other_gases=changes)


def _other_gas(joint: Joint, background: Background) -> Iterator[Remark]:
    """Warn if a fitted U_d contradicts the gas whose ⟨σv⟩ gives the pressure."""
    stated = background.gases[0].u_d if len(background.gases) == 1 else None
    if not (joint.free_transfer and stated):
        return
    fitted, error = joint.free_transfer.u_d_mK, joint.free_transfer.u_d_uncertainty_mK
    spread = math.hypot(error / fitted, background.transfer_error or 0.0)
    if abs(math.log(fitted / stated.value)) > 3 * spread:
        yield remark(Code.U_D_OF_OTHER_GAS, fitted_mK=(fitted, error), stated_mK=stated.value)


def _baseline_may_be_a_loss_rate(result: Pressure, joint: Joint) -> Iterator[Remark]:
    """Warn if it matters that a stated baseline is a Γ. As a loss rate it is Γ_b/ejecting share."""
    more = result.baseline_per_s * (1 / joint.ejecting_share - 1)
    change = more / (result.net_gamma_per_s or math.inf)
    if change > max(result.relative_uncertainty / 3, 0.005):
        yield remark(Code.BASELINE_MAY_BE_LOSS, share=min(change, 1))
