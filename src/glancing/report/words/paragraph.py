"""A paragraph for the methods of a paper, made from one result."""

import math
from collections.abc import Collection, Iterable, Iterator

from glancing.budget.curve import open_source
from glancing.inference.model.effects import EFFECT_OF, EFFECTS
from glancing.inference.results.budget import BudgetLine, Line
from glancing.inference.results.model import Role
from glancing.inference.results.rates import Decay, Joint
from glancing.inference.results.values import known, value_of
from glancing.remarks import Code
from glancing.report.words import model_text, text
from glancing.stages.record import Record
from glancing.storage.digests import versions

PAPER = "Deshmukh, Stewart, Shen, Booth and Madison, arXiv:2310.04583 (2023)"
_AVERAGING = "Jay and Neil, Phys. Rev. D 103, 114502 (2021)"
#: The first of these that a result or its data has says how the points were weighted.
_WEIGHTS = {
    Code.FITTED_AS_SAME_ATOMS: "the covariance of one set of atoms that is counted repeatedly",
    Code.UNCERTAINTIES_SMOOTHED: "a smooth law through their standard errors",
    Code.NOISE_AS_GIVEN: "their standard uncertainties",
    Code.NOISE_FROM_COUNTS: "their binomial variance",
    Code.NOISE_FROM_REPEATS: "a relative and an absolute noise, estimated from the repeats",
    Code.NOISE_FROM_RESIDUALS: "a relative and an absolute noise, estimated from the residuals",
    Code.NOISE_OF_A_TRACE: "the noise of the residuals, with an allowance for its correlation",
}
_NAMES: dict[str, str] = {
    Line.TRANSFER: "the distribution of energy transfers",
    Line.GAS: "the unknown gas",
    Line.GAS_TEMPERATURE: "the gas's temperature",
    Line.GAUGE_SCALE: "the gauge's scale",
}


def _fit(record: Record, result: Decay | Joint) -> Iterator[str]:
    model, fit = result.model, result.fit
    assert model and fit
    codes = {each.code for each in (*record.remarks, *result.remarks)}
    weights = next(words for code, words in _WEIGHTS.items() if code in codes)
    if record.settings.same_atoms:
        weights = _WEIGHTS[Code.FITTED_AS_SAME_ATOMS]
    curve = f'the model "{model.name}", {model.equation}'
    if not model.equation:
        curve = f'the evolution of the atoms\' energies under collisions (model "{model.shown()}")'
    goodness = model_text.goodness(fit.checks, "by design")
    yield f"We fitted {curve}, by least squares, weighting the points by {weights} ({goodness})."
    if fit.shot_dropped is not None and fit.shot_dropped.any():
        yield f"We left out {fit.shot_dropped.sum()} outlying shots."
    if not record.settings.model:
        yield "The model is the simplest that the data accepts, by an information criterion."
    if record.misfits:
        yield "It fails a test of its fit."
    if rival := record.warning(Code.RIVAL_MODEL):
        other, (rate, _) = rival.values["model"], rival.values["rate_with"]
        yield f'The model "{other}" fits as well, and gives {rate:.3g} 1/s.'


def _effects(record: Record, result: Decay | Joint) -> Iterator[str]:
    """Which effects the total covers, and which are taken to be absent."""
    assert result.model
    fitted = {x.name for x in result.model.parameters if x.role != Role.STATED} & set(EFFECT_OF)
    averaged, absent = [], []
    for key, effect in EFFECTS.items():
        line = result.budget.line(effect.name)
        if line and open_source(key) in result.budget.shared:
            averaged.append(effect.name)
        elif line and not line.uncertainty and key not in {EFFECT_OF[x].key for x in fitted}:
            is_stated = any(x.name == key for x in result.model.parameters)
            absent += [] if is_stated else [effect.name]
    if averaged:
        yield (
            f"The systematic uncertainty covers {text.listed(averaged)}, by Bayesian model "
            f"averaging over priors for their sizes [{_AVERAGING}]."
        )
    if absent:
        yield f"We took {text.listed(absent)} to be absent."


def budget_sentences(lines: Iterable[BudgetLine], said: Collection[str] = ()) -> Iterator[str]:
    """Which lines the total has, beside those that are ``said`` already, and which it lacks."""
    lines = [line for line in lines if line.name != Line.STATISTICS]
    covered = [line.name for line in lines if known(line.relative) and line.name not in said]
    unknown = [line.name for line in lines if math.isnan(line.relative)]
    for names, words in (
        (covered, "The total allows for"),
        (unknown, "We did not evaluate the uncertainty from"),
    ):
        if names:
            listed = text.listed([_NAMES.get(name, name) for name in names])
            yield f"{words} {listed}."


def _results(record: Record) -> Iterator[str]:
    settings, decay, joint, pressure = record.settings, record.decay, record.joint, record.pressure
    if decay:
        rate, lifetime = value_of(decay).text("1/s"), value_of(decay).inverse().text("s")
        yield f"The one-body loss rate is {rate}, a lifetime of {lifetime}."
    if joint:
        yield (
            f"With glancing collisions at a depth of {joint.hold_depth_mK:.3g} mK "
            f"[{PAPER}], the collision rate is {text.rate_text(joint)}."
        )
    if pressure:
        sources = (
            f"{gas.rate_coefficient:.3g} m³/s for {settings.sensor or 'the atoms'} with {gas.gas} "
            f"({gas.source})"
            for gas in pressure.gases
        )
        baseline = (
            f"a baseline of {pressure.baseline_per_s:.3g} 1/s, " if pressure.baseline_per_s else ""
        )
        assumed = ", if that is the gas" if pressure.budget.line(Line.GAS) else ""
        yield (
            f"With {baseline}⟨σv⟩ = {text.listed(list(sources))} and a gas at "
            f"{pressure.gas_temperature_K:g} K, the pressure is "
            f"{value_of(pressure).text('Pa')}{assumed}."
        )


def methods_paragraph(record: Record) -> str:
    """It is empty if the record has no rate with a budget."""
    if not record.quoted:
        return ""
    result = record.modelled
    sentences: list[str] = []
    if result and result.fit:
        sentences += _fit(record, result)
    sentences += _results(record)
    sentences.append("Uncertainties are standard totals; a range is 68% and a limit 95% credible.")
    if result and result.fit:
        sentences += _effects(record, result)
    said = [effect.name for effect in EFFECTS.values()] if result and result.budget.shared else []
    sentences += budget_sentences(record.quoted[-1].budget.lines, said)
    paper = "" if record.joint else f", which implements {PAPER}"
    return " ".join([*sentences, f"The analysis used glancing {versions()['glancing']}{paper}."])
