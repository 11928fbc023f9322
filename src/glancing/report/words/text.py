"""Records in words, for the terminal and the pages."""

import math
from collections.abc import Iterator

from scipy import constants

from glancing.inference.model.effects import EFFECTS
from glancing.inference.results.base import Status
from glancing.inference.results.budget import Budget
from glancing.inference.results.paper import Extrapolated, Published
from glancing.inference.results.pressure import PartialPressure, Pressure
from glancing.inference.results.rates import BudgetedRate, Decay, Joint, Rate
from glancing.inference.results.values import Value, known, value_of
from glancing.remarks import Code
from glancing.report.words import model_text
from glancing.stages.record import Record
from glancing.units import UNITS, concise, rounded


def printable(text: str) -> str:
    """Show control characters from users' files instead of sending them to the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def listed(names: list[str]) -> str:
    """As in ``a, b and c``."""
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def verdict(record: Record) -> str:
    """What a reader must know first, or else what has passed and what is assumed."""
    if record.misfits:
        return "MODEL DOES NOT FIT"
    if record.warning(Code.COLUMN_SPLITS_CURVES):
        return "SEVERAL CURVES FITTED AS ONE"
    if limited := next((each for each in record.quoted if value_of(each).limit), None):
        names = {Decay: "the one-body rate", Joint: "Γ", Pressure: "the pressure"}
        return f"the data cannot tell {names[type(limited)]} from zero; limits are 95% credible"
    result = record.modelled
    if not (result and result.fit):
        return ""
    counted = any(
        each.code is Code.NOISE_FROM_COUNTS for each in (*record.remarks, *result.remarks)
    )
    assumed = f"assumed: {model_text.assumed(result, counted)}"
    if record.warning(Code.RIVAL_MODEL):
        return f"the rate depends on the model; {assumed}"
    passed = ", ".join(model_text.passed(result.fit.checks))
    return f"passed: {passed}; {assumed}" if passed else assumed


def symbol_of(fit: Rate) -> str:
    """What a method's result is called."""
    return "loss rate" if isinstance(fit, Decay) else "Γ"


def rate_text(fit: Rate) -> str:
    """A method's result, as in ``Γ = 0.646(3) 1/s``."""
    return value_of(fit).equation(symbol_of(fit), "1/s")


def exponential_text(decay: Decay) -> str:
    """What a plain exponential gives."""
    rate = decay.exponential_rate_per_s
    if not rate > 0.01 * (value_of(decay).limit or 0.0):
        return "no loss"
    return f"{rounded(1 / rate)} s, or {rounded(rate)} 1/s"


def _budgeted_details(result: BudgetedRate) -> Iterator[str]:
    if known(result.uncertainty_per_s):
        statistical = concise(result.rate_per_s, result.uncertainty_per_s)
        yield f"statistical uncertainty alone: {statistical}"
    if model := result.model:
        yield f"model: {model.shown()}"
        yield f"median over all models: {rounded(model.averaged_rate_per_s)}"
    if not (fit := result.fit):
        return
    joint = result if isinstance(result, Joint) else None
    for key, size, uncertainty, correlation in fit.effects:
        effect, symbol = EFFECTS[key], "Γ" if joint else "the rate"
        if not math.isnan(correlation):
            fitted = f"{effect.name} = {effect.text(size, uncertainty)}"
            yield f"{fitted}, correlation with {symbol} {correlation:+.2f}"
    if joint and (free := joint.free_transfer):
        u_d = concise(free.u_d_mK, free.u_d_uncertainty_mK)
        yield f"U_d = {u_d} mK, correlation with Γ {free.u_d_gamma_correlation:+.2f}"
    if not math.isnan(fit.checks.p_value):
        yield model_text.goodness(fit.checks)
    if joint and joint.bootstrap and known(joint.bootstrap.uncertainty_per_s):
        yield f"bootstrap: {joint.bootstrap.uncertainty_per_s:.2g}"


def side_text(fit: Rate) -> str:
    """The details of a method's result."""
    parts = [] if fit.status is Status.OK else [fit.status.upper()]
    if isinstance(fit, BudgetedRate):
        parts += _budgeted_details(fit)
    elif isinstance(fit, Published) and known(fit.paper_uncertainty_f0_fixed_per_s):
        fixed = fit.paper_uncertainty_f0_fixed_per_s
        parts.append(f"the paper's uncertainty, with f_0 fixed: {fixed:.2g}")
    elif isinstance(fit, Extrapolated):
        everything = concise(fit.gamma_all_points_per_s, fit.uncertainty_all_points_per_s)
        parts.append(f"from all points: {everything}")
    return "; ".join(parts)


def pressure_text(pressure: Pressure, *units: str) -> str:
    """The pressure in Pa and in other units. An interval is written only once."""
    pascal = value_of(pressure)
    texts = [pascal.text("Pa")]
    for unit in units:
        other = pascal.times(1 / UNITS["pressure"][unit])
        bare = other.lopsided and not other.limit
        texts.append(f"{rounded(other.value)} {unit}" if bare else other.text(unit))
    return (", or " if pascal.limit else " = ").join(texts)


def density_text(pressure: Pressure) -> str:
    """The gas's density, n = p / k T."""
    return value_of(pressure).times(1 / constants.k / pressure.gas_temperature_K).text("1/m³")


def partial_text(pressure: Pressure, gas: PartialPressure) -> str:
    """One gas's part of the pressure, in Pa. The limit on the whole is one on each part too."""
    whole = value_of(pressure)
    return whole.text() if whole.limit else rounded(gas.pressure_Pa)


def percent(share: float) -> str:
    """One that is not evaluated never reads as zero."""
    if 0 < share < 1e-5:
        return "< 0.001%"
    return "not evaluated" if math.isnan(share) else f"{float(f'{100 * share:.2g}'):g}%"


def change_text(share: float) -> str:
    """A relative change, as in ``+0.46%``. A large one is a factor."""
    return f"{float(f'{100 * share:.2g}'):+g}%" if -0.5 < share < 1 else f"× {rounded(1 + share)}"


def budget_lines(budget: Budget, value: Value) -> dict[str, str]:
    """A budget in percent of its result, or of that one's limit. It ends with the total."""
    scale = value.value / value.limit if value.limit and value.value else 1.0
    lines = {line.name: percent(scale * line.relative) for line in budget.lines}
    total = percent(scale * math.hypot(*(known(line.relative) for line in budget.lines)))
    return lines | {"total": f"{total} of the limit" if value.limit else total}
