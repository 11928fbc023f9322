"""Γ with its whole budget: from a scan of cuts, from a curve at one depth, or from a loss rate."""

from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

import numpy as np
from scipy import constants

from glancing.budget import knife, trap
from glancing.budget.baseline import Solution, over_baseline, with_baseline_inputs
from glancing.budget.curve import curve_budget
from glancing.budget.gas import gas_budget
from glancing.budget.inputs import Contribution, Draft
from glancing.budget.sensitivity import Conversion, Response, Sensitivity, collisions_per_loss
from glancing.errors import LastingError, NotApplicableError
from glancing.inference.estimate.curves import bootstrap
from glancing.inference.estimate.rate import estimate
from glancing.inference.model import one_depth
from glancing.inference.model.fit import Fit
from glancing.inference.model.free_transfer import free_transfer, with_free_u_d
from glancing.inference.model.known import Known
from glancing.inference.model.scan import scan_fitter
from glancing.inference.noise.law import Noise
from glancing.inference.results.base import Method, NoResult
from glancing.inference.results.budget import Input, Line
from glancing.inference.results.measurement import CutFrom, Measurement
from glancing.inference.results.rates import GAMMA, Joint, UsedTransfer
from glancing.inference.results.tables import TracedOrbits
from glancing.remarks import Code, Remark, Remarks, reason_for, remark, warnings_among
from glancing.scattering.transfer import Transfer
from glancing.settings.background import Background, mean_rate
from glancing.settings.imperfections import imperfections
from glancing.settings.keys import Settings
from glancing.stages.attempt import attempt
from glancing.stages.fit_decay import (
    FindLoss,
    LossRate,
    loss_rate,
    points_to_fit,
    refuse_fitted_other_loss,
)
from glancing.stages.inputs import Inputs
from glancing.stages.supply import background_of
from glancing.trap.evolution import CollisionModel
from glancing.trap.knife import Orbits


def fit_joint(
    inputs: Inputs, find_loss: FindLoss | None = None, *, with_bootstrap: bool = True
) -> Joint | NoResult:
    """Fit Γ, which includes the collisions of a baseline. The bootstrap is only a cross-check.

    An error ends the analysis of a scan. Data at one depth has its loss rate all the same.
    """
    measured, settings = inputs.measured(), inputs.settings
    samples = settings.bootstrap_samples if with_bootstrap else 0
    loss = find_loss or cache(partial(loss_rate, measured, settings))
    try:
        background = background_of(inputs)
        orbits, baseline = inputs.orbits(), _usable_baseline(inputs)
        return attempt(
            Method.JOINT,
            inputs.name,
            settings.seed,
            lambda rng: _joint(
                measured, background, settings, orbits, baseline, loss, samples, rng
            ),
        )
    except LastingError as error:
        if not measured.at_one_depth:
            raise
        return NoResult(reason=reason_for(error), method=Method.JOINT)


def _usable_baseline(inputs: Inputs) -> Joint | None:
    """The baseline's fit, if it has a Γ. If it has none, `assess_pressure` gives the cause."""
    with suppress(LastingError):
        if isinstance(baseline := inputs.baseline(), Joint):
            return baseline
    return None


def _joint(
    measured: Measurement,
    background: Background,
    settings: Settings,
    orbits: TracedOrbits | None,
    baseline: Joint | None,
    find_loss: FindLoss,
    samples: int,
    rng: np.random.Generator,
) -> Joint:
    if not settings.hold_depth and np.isnan(measured.cut).all():
        raise NotApplicableError(_needs_depth(find_loss, background, settings))
    model = replace(background.model(measured.cut, settings), delta=settings.delta)
    if measured.at_one_depth:
        orbits = None  # no knife has cut the cloud
    from_rf = measured.reading.cut_from is CutFrom.RF

    def solve(mixture: Transfer | None) -> Solution:
        if not measured.at_one_depth:
            return _from_scan(measured, model, settings, orbits, mixture)
        mixed = replace(model, transfer=mixture or model.transfer)
        return _from_one_depth(measured, mixed, settings, find_loss)

    sensitivity, draft = over_baseline(
        model.transfer, None if settings.fit_u_d else baseline, solve
    )
    # Unless Γ follows from a loss rate, it has a fit of its own.
    response = sensitivity if isinstance(sensitivity, Response) else None

    fitted_transfer = real_knife = resampled = None
    if response and settings.fit_u_d:
        fitted_transfer, remarks = free_transfer(response.estimate.fit)
        draft += Contribution(remarks=remarks)
    if response and orbits:
        real_knife, of_knife = knife.with_orbits(response.estimate.plain, orbits, settings)
        draft += of_knife
        if not from_rf:
            draft += Contribution(remarks=(remark(Code.ENERGIES_AS_RF),))
    if not measured.at_one_depth and (settings.cut_uncertainty or not (from_rf or orbits)):
        # Otherwise the cuts are frequencies, which are exact.
        draft += trap.energy_scale(sensitivity, settings, Line.ENERGY_SCALE, "cut_uncertainty")
    if not orbits and (from_rf or settings.knife_time):
        draft += knife.without_orbits(sensitivity, settings, one_depth=measured.at_one_depth)
    draft += gas_budget(sensitivity, background, settings)
    if response:
        draft += trap.collisions_inside(response, settings)
        if samples:
            resampled = bootstrap(response.estimate.fit, draft.rate, samples, rng)
    if baseline:
        draft = with_baseline_inputs(draft, sensitivity, baseline)

    kinematics = "real orbits" if orbits else _kinematics(sensitivity)
    notes = _model_notes(kinematics, model.hold_depth, background, settings)
    draft += Contribution(remarks=notes + background.warnings(sensitivity.model))
    transfer = model.transfer
    return Joint(
        **vars(draft.finished()),
        kinematics=kinematics,
        hold_depth_mK=model.hold_depth,
        ejecting_share=sensitivity.ejecting_share,
        mean_energy_mK=response.mean_energy if response else None,
        bootstrap=resampled,
        free_transfer=fitted_transfer,
        knife=real_knife,
        other_gases=draft.budget.other_gases,
        transfer=UsedTransfer(transfer.energy, transfer.density, transfer.cumulative),
    )


def _from_scan(
    measured: Measurement,
    model: CollisionModel,
    settings: Settings,
    traced: TracedOrbits | None,
    mixture: Transfer | None,
) -> Solution:
    """Fit Γ and f_0 to all the cuts and hold times at once."""
    if settings.cooled:
        raise NotApplicableError("`cooled` is for data at one depth, and this has several cuts")
    measured = points_to_fit(measured, settings)
    known = imperfections(measured, settings)
    orbits = Orbits(traced.edges, traced.matrices) if traced else None
    with_fixed_transfer = scan_fitter(measured, model, orbits, mixture)

    def fitter(noise: Noise, declared: Known) -> Fit:
        fit = with_fixed_transfer(noise, declared)
        return with_free_u_d(fit) if settings.fit_u_d else fit

    best = estimate(measured, fitter, GAMMA, known)
    draft = curve_budget(best, GAMMA, known)
    response = Response(best, draft.size)
    if not traced:
        draft += trap.trap_shape(response, settings)
    return Solution(response, draft)


def _from_one_depth(
    measured: Measurement, model: CollisionModel, settings: Settings, find_loss: FindLoss
) -> Solution:
    if settings.fit_u_d:
        raise NotApplicableError("one depth cannot fix U_d; leave out `fit_u_d`")
    loading = not measured.is_stated and one_depth.is_loading(measured)
    cooled = settings.cooled or loading
    if cooled:
        sensitivity, draft = _from_cooled_loss(find_loss(), model)
    elif measured.is_stated:
        sensitivity, draft = _from_stated_loss(find_loss(), model, settings)
    else:
        sensitivity, draft = _from_curve(measured, model, settings, find_loss)
    if trap.is_mot(settings, model.hold_depth, loading=loading):
        draft += trap.mot(sensitivity, settings)
    if not cooled:
        draft += trap.trap_shape(sensitivity, settings)
        draft += trap.atom_temperature(sensitivity, settings)
    draft += trap.energy_scale(sensitivity, settings, Line.HOLD_DEPTH, "hold_depth")
    return Solution(sensitivity, draft)


def _from_curve(
    measured: Measurement, model: CollisionModel, settings: Settings, find_loss: FindLoss
) -> Solution:
    """Fit Γ to the decay of a thermal cloud, which glancing collisions heat."""
    refuse_fitted_other_loss(settings)
    measured = points_to_fit(measured, settings)
    known = imperfections(measured, settings)
    cloud = one_depth.thermal_cloud(measured, *trap.assumed_cloud(model, settings))
    of_loss_rate = None
    with suppress(LastingError):
        of_loss_rate = find_loss().selection
    best = estimate(measured, partial(one_depth.fit_curve, cloud), GAMMA, known, of_loss_rate)
    draft = curve_budget(best, GAMMA, known)
    return Solution(Response(best, draft.size), draft)


def _from_cooled_loss(loss: LossRate, model: CollisionModel) -> Solution:
    """Γ = loss rate / (1 − F_t(depth)), since cooling undoes each collision that does not eject."""
    conversion = Conversion(loss.draft.size, model, None, 1.0)
    note = Contribution(remarks=(remark(Code.ATOMS_COOLED),))
    return Solution(conversion, _converted(loss.draft, conversion) + note)


def _from_stated_loss(loss: LossRate, model: CollisionModel, settings: Settings) -> Solution:
    """The Γ at which a thermal cloud has this mean loss rate during its stated lifetime."""
    rate = loss.draft.rate
    lifetimes = rate / loss.exponential_rate  # the gas has taken only its own part of the atoms
    conversion = Conversion(rate, *trap.assumed_cloud(model, settings), lifetimes)
    later = rate * collisions_per_loss(conversion.model, conversion.temperature, 3 * lifetimes)
    basis = "the mean loss rate over three lifetimes in place of one"
    hold_times = Input(Line.HOLD_TIMES, later - conversion.gamma, basis, basis)
    return Solution(conversion, _converted(loss.draft, conversion) + Contribution.of(hold_times))


def _converted(loss: Draft, conversion: Conversion) -> Draft:
    """Γ with the inputs and the warnings of the loss rate."""
    factor = conversion.gamma / conversion.loss_rate
    inputs = tuple(each.times(factor) for each in loss.budget.inputs)
    budget = Contribution(inputs, tuple(warnings_among(loss.budget.remarks)))
    model = loss.model and loss.model.times(factor)
    return Draft(factor * loss.rate, factor * loss.statistical, budget, model=model)


def _needs_depth(find_loss: FindLoss, background: Background, settings: Settings) -> Remark:
    """Γ is never below the loss rate, so p ≥ k T × loss rate / ⟨σv⟩ whatever the depth is.

    A baseline may be any part of the loss, so with one there is no such bound.
    """
    components = background.components
    if not components or settings.baseline:
        return remark(Code.NEEDS_DEPTH)
    loss = find_loss().draft
    if loss.rate < loss.size:  # no loss is seen
        return remark(Code.NEEDS_DEPTH)
    least = loss.rate / mean_rate(components) * constants.k * settings.temperature.value
    names = " and ".join(gas.name for gas in components)
    return remark(Code.NEEDS_DEPTH, gas=names, least_Pa=least)


def _kinematics(sensitivity: Sensitivity) -> str:
    if sensitivity.cooled:
        return "cooled"
    delta = sensitivity.model.delta
    return "paper" if delta is None else f"exact, δ = {delta:g}"


def _model_notes(
    kinematics: str, depth: float, background: Background, settings: Settings
) -> Remarks:
    source = "universal, with U_d fitted" if settings.fit_u_d else background.description
    code = Code.DEPTH_AS_SET if settings.hold_depth else Code.DEPTH_FROM_CUT
    return (
        remark(Code.TRANSFER_SOURCE, source=source),
        remark(code, kinematics=kinematics, depth_mK=depth),
    )
