"""All that the data itself says of the rate: one named model's fit, and the average over all."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from glancing.errors import ConvergenceError, NotApplicableError
from glancing.inference.estimate.alternatives import alternatives, remarks_on, rival_of
from glancing.inference.estimate.checks import fitted_effects
from glancing.inference.estimate.curves import clock_of, fitted_curves
from glancing.inference.estimate.description import equation_of, one_over_e_time, parameters_of
from glancing.inference.estimate.drifts import clock_remarks, with_seen_drifts
from glancing.inference.estimate.named_fit import CurveFitter, NamedFit, fit_named
from glancing.inference.estimate.selection import Selection, select
from glancing.inference.model.clouds import Held
from glancing.inference.model.effects import HEATING
from glancing.inference.model.fit import ROUGH, Fit
from glancing.inference.model.known import Known, Model
from glancing.inference.model.scan import unseen_uncertainty
from glancing.inference.results.fit import FitSummary, FittedEffect
from glancing.inference.results.measurement import Measurement
from glancing.inference.results.model import QuotedModel
from glancing.inference.results.rates import LOSS_RATE
from glancing.remarks import Remarks


@dataclass(frozen=True)
class Estimate:
    """Numbers are in 1/s."""

    selection: Selection
    plain: Fit  #: with the declared effects only
    #: The fit on which to try other assumptions. It lacks a fitted heating of atoms whose
    #: temperature is not known, since the samples cover that.
    reference: Fit
    spreads: dict[str, float]  #: by key, the signed spread that goes with each effect that is open
    model: QuotedModel
    summary: FitSummary
    remarks: Remarks
    repeat_spread: float = 0.0  #: relative, of the rates of a trace's repeats

    @property
    def fit(self) -> Fit:
        """That of the quoted model."""
        return self.selection.quoted.fit

    @property
    def rate(self) -> float:
        """The quoted rate. A fit may scatter below zero, and a result may not."""
        return max(self.fit.rate, 0.0)

    @property
    def statistical(self) -> float:
        """Its standard uncertainty within the quoted model."""
        return self.fit.statistical


def _summary(
    selection: Selection,
    plain: NamedFit,
    rival: NamedFit | None,
    effects: tuple[FittedEffect, ...],
    measured: Measurement,
) -> FitSummary:
    quoted = selection.quoted
    cloud, law, origin, splines = quoted.fit.cloud, quoted.fit.noise.law, None, None
    if isinstance(cloud, Held):
        origin = cloud.origin + clock_of(quoted.fit, measured)
        splines = cloud.size if cloud.unseen else 0
    curves = fitted_curves(quoted.fit, measured)
    if rival:
        curves = replace(curves, of_rival=fitted_curves(rival.fit, measured).at_one_depth)
    return FitSummary(
        unresolved_f0_uncertainty_per_s=unseen_uncertainty(plain.fit),
        rate_with={
            effect.key: max(best.rate, 0.0) if best.values[effect.key] else plain.fit.rate
            for effect, best in selection.alone.items()
            if effect.key not in plain.known.declared
        },
        checks=quoted.checks,
        effects=effects,
        outlying_shots=quoted.shots.outlying,
        shot_dropped=quoted.shots.dropped,
        origin_s=origin,
        splines=splines,
        relative_noise=law.relative if law else None,
        absolute_noise=law.absolute if law else None,
        curves=curves,
    )


def _reference(quoted: NamedFit, plain: NamedFit) -> Fit:
    if HEATING not in quoted.known.fitted or quoted.known.setup.temperature_known:
        return quoted.fit
    return plain.fit.fixing(heating=0.0).solved(ROUGH)


def estimate(
    measured: Measurement,
    fitter: CurveFitter,
    rate_name: str,
    known: Known,
    earlier: Selection | None = None,
) -> Estimate:
    """Fit the plain model, choose the one to quote, and describe it.

    An ``earlier`` selection for the same points is taken over if it can be.
    """
    plain, as_set = fit_named(measured, fitter, rate_name, known), known
    if (known := with_seen_drifts(plain)).model != as_set.model:
        plain = fit_named(measured, fitter, rate_name, known)

    @cache
    def fit_model(model: Model) -> NamedFit | None:
        if model == plain.model:
            return plain
        try:
            return fit_named(measured, fitter, rate_name, known.fitting(model))
        except (ConvergenceError, NotApplicableError):
            return None

    selection = (earlier and earlier.for_same_curve(plain)) or select(plain, known, fit_model)
    quoted, posterior = selection.quoted, selection.posterior
    rival = rival_of(selection, fit_model)
    keys = [effect.key for effect in quoted.known.fitted]
    effects, of_effects = fitted_effects(quoted.fit, keys, rate_name)
    summary = _summary(selection, plain, rival, effects, measured)
    assert summary.curves
    parameters, covariance = parameters_of(quoted, measured, rate_name)
    model = QuotedModel(
        name=known.name(quoted.model),
        equation=equation_of(quoted, measured) if rate_name == LOSS_RATE else None,
        probability=selection.probability.get(quoted.model, 0.0),
        averaged_rate_per_s=float(np.median(posterior.samples)),
        one_over_e_time_s=one_over_e_time(quoted, summary.curves),
        parameters=parameters,
        covariance=covariance,
        alternatives=alternatives(selection, plain, rival),
    )
    of_selection = tuple(remarks_on(selection, plain, rival, rate_name))
    open_effects = [
        effect
        for effect in known.effects
        if effect in known.unset or (effect in known.fitted and len(known.forms_of(effect)) > 1)
    ]
    return Estimate(
        selection=selection,
        plain=plain.fit,
        reference=_reference(quoted, plain),
        spreads={effect.key: posterior.spread_by(effect) for effect in open_effects},
        model=model,
        summary=summary,
        remarks=(
            *clock_remarks(measured, quoted, as_set, rate_name),
            *of_selection,
            *quoted.of_checks,
            *of_effects,
            *quoted.of_noise,
            *quoted.shots.remarks,
        ),
        repeat_spread=measured.reading.repeat_spread or 0.0,
    )
