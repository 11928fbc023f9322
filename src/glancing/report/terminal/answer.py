"""One dataset's answer in the terminal: twelve lines at most, or everything."""

import shlex
from collections.abc import Iterable, Iterator
from dataclasses import replace

from glancing.errors import shortened
from glancing.inference.results.base import Method, NoResult
from glancing.inference.results.budget import Budget, Line
from glancing.inference.results.model import Role
from glancing.inference.results.pressure import ExpectedLifetime, NoPressure, Pressure
from glancing.inference.results.rates import BudgetedRate, Decay, Joint
from glancing.inference.results.values import Value, value_of
from glancing.remarks import Code, Remark
from glancing.remarks.wording import brief_sentence, deciding_knowledge
from glancing.report.terminal.rows import (
    INDENT,
    ROWS,
    WIDTH,
    Need,
    Paragraph,
    in_full,
    in_rows,
    warning_paragraph,
)
from glancing.report.words import messages, model_text, text
from glancing.report.words.advice import improvement, next_step, pressure_needs, why_no_pressure
from glancing.report.words.spelling import as_flags
from glancing.settings.gases import ASSUMED_GAS
from glancing.settings.keys import Settings, effect_size
from glancing.stages.record import Record
from glancing.units import rounded


def short_text(record: Record, room: int = ROWS, *, flags: bool = True) -> str:
    """The first look, in ``room`` rows. A config has keys where a command has ``flags``."""
    results, advice = list(result_rows(record)), next_steps(record)
    if flags:
        results, advice = _with_flags(results), _with_flags(advice)
    warnings = _warnings(messages.main_warnings(record))
    return in_rows(room, [*_headings(record, flags), *results, *warnings, *advice])


def long_text(record: Record) -> str:
    """The first look's numbers, and then each method with its budget, and all the remarks."""
    answer = _with_flags([*result_rows(record), *next_steps(record)])
    return in_full([*_headings(record, flags=True), *answer, *_details(record)])


def one_line(record: Record, width: int) -> str:
    """A dataset among others, whose names are up to ``width`` long."""
    if best := record.joint or record.decay:
        parts = [text.rate_text(best)]
    else:
        parts = [f"{method}: {text.rate_text(fit)}" for method, fit in record.rates.items()][:1]
    if record.pressure:
        parts.append(value_of(record.pressure).equation("p", "Pa") + _if_assumed(record.pressure))
    elif record.decay:
        parts.append(value_of(record.decay).inverse().equation("lifetime", "s"))
    if record.warning(Code.COLUMN_SPLITS_CURVES):
        parts.append("SEVERAL CURVES FITTED AS ONE")
    elif record.misfits:
        parts.append(text.verdict(record))
    elif count := len(messages.main_warnings(record)):
        parts.append("1 warning" if count == 1 else f"{count} warnings")
    line = f"{record.dataset:<{min(width, 24)}}  {', '.join(parts)}"
    assessment = record.assessment
    if isinstance(assessment, NoPressure) and any(
        each.code is Code.NO_PRESSURE for each in assessment.remarks
    ):
        line += f"; no pressure: {assessment.reason.text}"  # a fault, so it is never cut
    return line


def lifetime_text(result: ExpectedLifetime, settings: Settings, verbose: bool) -> str:
    """The lifetime that a pressure allows."""
    lifetime = Value.of(result.lifetime_s, result.budget)
    rate = rounded(result.loss_rate_per_s)
    results = [
        Paragraph(None, f"at {rounded(result.pressure_Pa)} Pa"),
        Paragraph("lifetime", f"{lifetime.text('s')}, loss rate = {rate} 1/s"),
        Paragraph("collisions", f"Γ = {rounded(result.gamma_per_s)} 1/s"),
    ]
    advice = _with_flags(_advice(improvement(result, settings)))
    if not verbose:
        return in_rows(ROWS, [*results, *_warnings(messages.ranked(result.warnings)), *advice])
    details = [_budget("budget", result.budget, lifetime)]
    details += [Paragraph("warning", each.text) for each in result.warnings]
    details += [Paragraph("note", each.text) for each in result.notes]
    return in_full([*results, *advice, *details])


def _warnings(ranked: list[Remark]) -> list[Paragraph]:
    must_show = messages.must_show(ranked)
    return [
        warning_paragraph(brief_sentence(each.code, each.values) or each.text, index < must_show)
        for index, each in enumerate(ranked)
    ]


def _headings(record: Record, flags: bool) -> list[Paragraph]:
    """That several curves are fitted as one comes before all else."""
    if not (mixed := record.warning(Code.COLUMN_SPLITS_CURVES)):
        return [_heading(record)]
    column, count, name = (mixed.values[key] for key in ("column", "count", "group_by"))
    setting = f"--group-by {shlex.quote(name)}" if flags else f"`group_by: {name}`"
    words = f"{count} CURVES FITTED AS ONE: {column} tells them apart; for each, add {setting}"
    return [Paragraph(None, words), *([_heading(record)] if record.misfits else [])]


def _heading(record: Record) -> Paragraph:
    """It must show if it says that the result is no number to quote."""
    verdict = text.verdict(record)
    name = shortened(record.dataset, min(40, WIDTH - len(verdict) - 2))
    is_grave = record.misfits or any(value_of(each).limit for each in record.quoted)
    words = ": ".join(filter(None, [name, verdict]))
    return Paragraph(None, words, Need.ALWAYS if is_grave else Need.HEADING)


def _if_assumed(pressure: Pressure) -> str:
    return f" if the gas is {ASSUMED_GAS}" if pressure.budget.line(Line.GAS) else ""


def _has_other_loss(settings: Settings) -> bool:
    return settings.other_loss != "fit" and any(
        effect_size(settings.other_loss or "0", "other_loss")[0]
    )


def _lifetime(decay: Decay, settings: Settings) -> Paragraph:
    kind = "gas-limited" if _has_other_loss(settings) else "one-body"
    words = f"{value_of(decay).inverse().text('s')}, {kind} {text.rate_text(decay)}"
    return Paragraph("lifetime", "; ".join(filter(None, [words, model_text.own_time_text(decay)])))


def _collisions(joint: Joint, record: Record) -> Paragraph:
    words = text.rate_text(joint)
    if (pressure := record.pressure) and pressure.baseline_per_s:
        words += f", of which {rounded(pressure.net_gamma_per_s)} 1/s is above the baseline"
    if against := record.against_published:
        change = text.change_text(against.difference(against.quoted) / against.published.value)
        words += f"; against the published {record.settings.published_gamma}: {change}"
    return Paragraph("collisions", words)


def _fit(result: Decay | Joint, record: Record) -> Iterator[Paragraph]:
    """The parts of the uncertainty, and all that it takes to repeat the fit."""
    model, joint = result.model, record.joint
    assert model and result.fit
    if errors := model_text.errors_text(result):
        yield Paragraph("errors", errors, Need.ERRORS)
    stated = [each.name for each in model.parameters if each.role == Role.STATED]
    name = f"{model.shown()}, with {text.listed(stated)} as stated" if stated else model.shown()
    name = f"{name}; {model_text.goodness(result.fit.checks)}"
    if joint and joint.model and joint.model.name != model.name:
        name += f"; for Γ: {joint.model.shown()}"
    with_equation = (
        (Need.EQUATION, f"{name}; {model.equation}"),
        (Need.LAYOUT, f"{name}\n{model.equation}"),
    )
    yield Paragraph("model", name, Need.MODEL, with_equation if model.equation else ())
    if len(model.parameters) > 1:
        yield Paragraph("parameters", model_text.parameters_text(model.parameters), Need.PARAMETERS)
    is_said = any(each.code is Code.EFFECT_INCLUDED for each in result.warnings)
    if isinstance(result, Decay) and not is_said:
        plain = text.exponential_text(result)
        if rounded(result.exponential_rate_per_s) != rounded(result.rate_per_s):
            yield Paragraph("exponential", f"a plain fit gives {plain}", Need.HINT)


def result_rows(record: Record) -> Iterator[Paragraph]:
    """The numbers, each with its total uncertainty, and the fit that they are from."""
    settings, decay, joint, pressure = record.settings, record.decay, record.joint, record.pressure
    gamma_has_a_row = not (decay and pressure) or bool(pressure and pressure.baseline_per_s)
    if decay:
        yield _lifetime(decay, settings)
    elif joint:
        yield _collisions(joint, record)
    if record.modelled and record.modelled.fit:
        yield from _fit(record.modelled, record)
    if decay and joint and gamma_has_a_row:
        yield _collisions(joint, record)
    if record.paper_rates:
        values = (
            f"{method} {rounded(fit.rate_per_s, 4) if joint else value_of(fit).text()}"
            for method, fit in record.paper_rates.items()
        )
        yield Paragraph("paper", f"{', '.join(values)} 1/s", Need.HINT if joint else Need.ALWAYS)
    if pressure:
        gamma = f", from {text.rate_text(joint)}" if joint and not gamma_has_a_row else ""
        yield _pressure(pressure, _if_assumed(pressure) + gamma)
    elif reason := why_no_pressure(record):
        yield Paragraph("no pressure", pressure_needs(reason, settings), Need.HINT)


def _pressure(pressure: Pressure, ending: str) -> Paragraph:
    """In as many units as one row holds."""
    for units in (["mbar", "Torr"], ["mbar"], []):
        words = text.pressure_text(pressure, *units) + ending
        if len(words) <= WIDTH - INDENT:
            break
    return Paragraph("pressure", words)


def _advice(remedy: str) -> list[Paragraph]:
    return [Paragraph("to improve", remedy, Need.ADVICE)] if remedy else []


def next_steps(record: Record) -> list[Paragraph]:
    """What would decide between two models, or else shrink the error."""
    if rival := record.warning(Code.RIVAL_MODEL):
        return [Paragraph("to decide", deciding_knowledge(rival.values), Need.MODEL)]
    return _advice(next_step(record))


def _with_flags(paragraphs: Iterable[Paragraph]) -> list[Paragraph]:
    return [replace(each, words=as_flags(each.words)) for each in paragraphs]


def _budget(label: str, budget: Budget, value: Value) -> Paragraph:
    """A budget without the lines that are zero."""
    zero = {line.name for line in budget.lines if line.relative == 0}
    if not value.total:
        zero.add("total")
    lines = text.budget_lines(budget, value).items()
    return Paragraph(label, "; ".join(f"{name} {size}" for name, size in lines if name not in zero))


def _alternatives(result: BudgetedRate) -> Iterator[Paragraph]:
    if (model := result.model) and model.alternatives:
        others = (
            f"'{model.shown(name)}' gives {rounded(rate)} 1/s "
            f"(χ² = {chi_square:.1f}, probability {share:.0%})"
            for name, rate, chi_square, share in model.alternatives
        )
        yield Paragraph("  models", "; ".join(others))


def _details(record: Record) -> Iterator[Paragraph]:
    for method, fit in record.rates.items():
        yield Paragraph(method, "; ".join(filter(None, [text.rate_text(fit), text.side_text(fit)])))
        if isinstance(fit, BudgetedRate):
            yield _budget("  budget", fit.budget, value_of(fit))
            yield from _alternatives(fit)
    if pressure := record.pressure:
        yield Paragraph("p", text.pressure_text(pressure, "mbar", "Torr"))
        if baseline := pressure.baseline_per_s:
            yield Paragraph("", f"after subtracting a baseline of {baseline:.3g} 1/s")
        for gas in pressure.gases:
            rate = f"{gas.rate_coefficient:.4g} m³/s, {gas.source}"
            yield Paragraph("", f"{gas.gas}: {text.partial_text(pressure, gas)} Pa; ⟨σv⟩ = {rate}")
        yield _budget("  budget", pressure.budget, value_of(pressure))
    elif isinstance(joint := record.methods.get(Method.JOINT), NoResult):
        yield Paragraph("joint", joint.reason.text)
    yield from (Paragraph("warning", warning) for warning in messages.all_warnings(record))
    yield from (Paragraph("note", note) for note in messages.all_notes(record))
