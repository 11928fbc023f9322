"""The loss rate at one depth, from a decay, a loading curve or the settings. It needs no P_t."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from glancing.budget import trap
from glancing.budget.curve import curve_budget, stated_input
from glancing.budget.inputs import Contribution, Draft
from glancing.budget.sensitivity import Response
from glancing.errors import ConvergenceError, NotApplicableError
from glancing.inference.estimate.rate import Estimate, estimate
from glancing.inference.estimate.selection import Selection
from glancing.inference.measurement import split_by_clock
from glancing.inference.model import one_depth
from glancing.inference.model.effects import EFFECTS
from glancing.inference.model.known import Known
from glancing.inference.results.base import Method, NoResult
from glancing.inference.results.budget import Input, InputQuantity, Line
from glancing.inference.results.measurement import Measurement
from glancing.inference.results.rates import LOSS_RATE, Decay, with_lifetime
from glancing.remarks import Code, remark
from glancing.settings.imperfections import imperfections, is_present
from glancing.settings.keys import Settings, effect_size
from glancing.stages.attempt import attempt
from glancing.stages.inputs import Inputs
from glancing.trap.evolution import CollisionModel

_LEVELLED = 3.0  #: time constants, after which a loading curve has levelled off
_IN_THE_BEND = 2  #: the hold times after the first that one time constant must hold


class LossRate(NamedTuple):
    """The rate at which the gas ejects atoms from the trap."""

    draft: Draft
    exponential_rate: float  #: 1/s, of a plain exponential, which has every other loss in it
    selection: Selection | None = None  #: of a decay's model


#: Gives the `loss_rate` of a dataset. The steps of one process can share its result in this way.
FindLoss = Callable[[], LossRate]


def fit_decay(inputs: Inputs, find_loss: FindLoss | None = None) -> Decay | NoResult:
    """The loss rate and the lifetime."""
    measured, settings = inputs.measured(), inputs.settings

    def run(_: np.random.Generator) -> Decay:
        loss = find_loss() if find_loss else loss_rate(measured, settings)
        rate = loss.draft.finished()
        remarks = (remark(Code.LOSS_RATE_IS_NOT_GAMMA), *rate.remarks)
        return with_lifetime(replace(rate, remarks=remarks), loss.exponential_rate)

    return attempt(Method.DECAY, inputs.name, settings.seed, run)


def loss_rate(measured: Measurement, settings: Settings) -> LossRate:
    """The loss rate with its budget."""
    if not measured.at_one_depth:
        raise NotApplicableError(remark(Code.NEEDS_ONE_DEPTH))
    refuse_fitted_other_loss(settings)
    if measured.is_stated:
        return _stated(settings)
    if one_depth.is_loading(measured):
        return _from_loading(measured, settings)
    return _from_decay(points_to_fit(measured, settings), settings)


def points_to_fit(measured: Measurement, settings: Settings) -> Measurement:
    """The points of atoms that are held, split by the clock unless they are of one hold."""
    return measured if settings.same_atoms else split_by_clock(measured)


def refuse_fitted_other_loss(settings: Settings) -> None:
    """At one depth it has the same shape as the gas's loss."""
    if settings.other_loss == "fit" or "other_loss" in settings.named_model:
        raise NotApplicableError("one depth cannot tell `other_loss` from the gas; state its size")


def _stated(settings: Settings) -> LossRate:
    """The stated rate, less `other_loss`."""
    assert settings.stated_loss_rate
    whole, error = settings.stated_loss_rate
    other, _ = effect_size(settings.other_loss or "0", "other_loss")
    if other.value >= whole:
        raise NotApplicableError(f"`other_loss` is not below the whole loss rate, {whole:.3g} 1/s")

    basis = "write it like 25.0(5) s" if error is None else "as stated"
    inputs = [
        Input(Line.STATISTICS, error, basis, quantity=InputQuantity(whole, error, "1/s")),
        Input(Line.CURVE_SHAPE, None, "there is no curve to test for other losses"),
    ]
    if settings.other_loss:
        inputs.append(stated_input("other_loss", other, -(other.uncertainty or 0.0)))

    warnings = []
    if error is None:
        warnings.append(remark(Code.STATED_WITHOUT_UNCERTAINTY))
    if unused := [key for key in EFFECTS if key != "other_loss" and is_present(settings, key)]:
        warnings.append(remark(Code.STATED_NOT_CORRECTED, keys=unused))

    statistical = math.nan if error is None else error
    budget = Contribution(tuple(inputs), tuple(warnings))
    return LossRate(Draft(whole - other.value, statistical, budget), whole)


def _exponential_rate(best: Estimate, known: Known, *, with_offset: bool) -> float:
    """The rate of A exp(−rate t), with or without a constant."""
    plain = best.plain
    present = {key for key in EFFECTS if plain.values[key]}
    if present != ({"offset"} if with_offset else set()):
        bare = Known(known.setup, {"offset": "fit"} if with_offset else {})
        with suppress(ConvergenceError):
            plain = one_depth.fit_curve(plain.cloud, plain.noise, bare)
    return plain.rate


def _refuse_if_unresolved(best: Estimate, measured: Measurement, not_level: str) -> None:
    """A noisy loading curve still gives a limit, if its bend is among the hold times."""
    times = measured.hold_time
    if best.rate * np.ptp(times) < _LEVELLED:
        raise NotApplicableError(not_level)
    if best.rate * (times[_IN_THE_BEND] - times[0]) > 1:
        raise NotApplicableError("the signal rises too fast for its noise; add shorter times")


def _from_loading(measured: Measurement, settings: Settings) -> LossRate:
    """dN/dt = R − loss N − βN², from an empty trap."""
    known = imperfections(measured, settings, loading=True)
    fitter = partial(one_depth.fit_curve, one_depth.loading_cloud(measured))
    has_effects = any(is_present(settings, key) for key in EFFECTS if key != "offset")
    refusal = "the signal rises, and does not level off; record it for longer"
    try:
        best = estimate(measured, fitter, LOSS_RATE, known)
    except ConvergenceError:
        advice = ", or fit fewer effects" if has_effects else ""
        raise NotApplicableError(refusal + advice) from None
    if not has_effects and all(fit.rate < 2 * fit.statistical for fit in (best.plain, best.fit)):
        _refuse_if_unresolved(best, measured, refusal)
    draft = curve_budget(best, LOSS_RATE, known)
    draft += Contribution(remarks=(remark(Code.LOADING_CURVE),))
    return LossRate(draft, _exponential_rate(best, known, with_offset=True))


def _from_decay(measured: Measurement, settings: Settings) -> LossRate:
    """Heating empties the trap in a way that depends on its depth and on the cloud."""
    known = imperfections(measured, settings)
    stated_heating = any(known.stated.get("heating", ()))
    stated_depth = settings.quantity("hold_depth")
    depth = np.fmax(stated_depth.value if stated_depth else np.nan, measured.cut[0])
    depth_is_known = not np.isnan(depth)
    if not depth_is_known:
        if stated_heating:
            raise NotApplicableError("a size of `heating` needs the trap's depth: set `hold_depth`")
        # Only the shape of heating counts then, and that is the same at any depth.
        depth, settings = 1.0, settings.model_copy(update={"atom_temperature": None})

    ejecting = CollisionModel(one_depth.EJECTING, depth)
    cloud = one_depth.thermal_cloud(measured, *trap.assumed_cloud(ejecting, settings))
    best = estimate(measured, partial(one_depth.fit_curve, cloud), LOSS_RATE, known)
    draft = curve_budget(best, LOSS_RATE, known)
    if stated_heating or (best.fit.values["heating"] and known.setup.temperature_known):
        response = Response(best, draft.size)
        draft += trap.trap_shape(response, settings)
        draft += trap.atom_temperature(response, settings)
        draft += trap.energy_scale(response, settings, Line.HOLD_DEPTH, "hold_depth")
    if not depth_is_known:
        draft = _without_size_of_heating(draft)
    with_offset = measured.reading.free_offset and not settings.model
    return LossRate(draft, _exponential_rate(best, known, with_offset=with_offset), best.selection)


def _without_size_of_heating(draft: Draft) -> Draft:
    """It is known only as a share of the depth, for which 1 mK stands in."""
    assert draft.fit and draft.model
    effects = tuple(effect for effect in draft.fit.effects if effect.key != "heating")
    parameters = tuple(
        replace(each, unit="depth/s") if each.unit == EFFECTS["heating"].unit else each
        for each in draft.model.parameters
    )
    fit, model = replace(draft.fit, effects=effects), replace(draft.model, parameters=parameters)
    return replace(draft, fit=fit, model=model)
