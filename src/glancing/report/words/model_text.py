"""The quoted model in words: its name, its equation, its parameters and what it assumes."""

import math
from collections.abc import Iterator

from glancing.inference.results.fit import Checks
from glancing.inference.results.model import Parameter, Role
from glancing.inference.results.rates import BudgetedRate, Decay
from glancing.inference.results.values import known, value_of
from glancing.units import concise, rounded

_OTHER_TIME = 0.1  #: a curve's own 1/e time is given if it is this share from the lifetime


def goodness(checks: Checks, if_no_test: str = "(noise from the residuals)") -> str:
    """χ² over its degrees of freedom. That is no test if the noise comes from the residuals."""
    ratio = f"χ²/ν = {checks.chi_square:.1f}/{checks.degrees_of_freedom:.0f}"
    return f"{ratio} {if_no_test}" if math.isnan(checks.p_value) else ratio


def parameters_text(parameters: tuple[Parameter, ...]) -> str:
    """Each with its statistical uncertainty."""
    return ", ".join(
        f"{each.name} = {each}"
        + (f" ({each.role})" if each.role in (Role.AT_BOUND, Role.STATED) else "")
        for each in parameters
    )


def errors_text(result: BudgetedRate) -> str:
    """The two parts of the total uncertainty. It is empty for a limit."""
    rate, statistical = result.rate_per_s, known(result.uncertainty_per_s)
    systematic = result.systematic_uncertainty_per_s
    if systematic is None or value_of(result).limit or not (rate and statistical):
        return ""
    alone = [f"{concise(rate, statistical, two_digits=True)} 1/s"]
    further = [f"{rounded(systematic, 2)} 1/s"]
    if isinstance(result, Decay):
        alone.insert(0, f"{concise(1 / rate, statistical / rate**2, two_digits=True)} s")
        further = [f"{float(f'{100 * systematic / rate:.2g}'):g}%"]
        if systematic < rate / 2:  # beyond that, a lifetime has no symmetric error
            further.insert(0, f"{rounded(systematic / rate**2, 2)} s")
    return f"statistical alone: {', '.join(alone)}; systematic: {', or '.join(further)}"


def own_time_text(decay: Decay) -> str:
    """The curve's own 1/e time, where that is not the lifetime."""
    time = decay.model.one_over_e_time_s if decay.model else None
    if time is None or abs(time * decay.rate_per_s - 1) < _OTHER_TIME:
        return ""
    return f"the curve's own 1/e time is {rounded(time)} s"


def passed(checks: Checks) -> Iterator[str]:
    """The checks that could be made of a fit, which is known to have failed none."""
    if not math.isnan(checks.p_value):
        yield "χ²"
    elif checks.shape_p_value is not None or checks.correlation_time_s is not None:
        yield "residuals"
    if not math.isnan(checks.by_time.difference_uncertainty):
        yield "constant rate"


def assumed(result: BudgetedRate, counted: bool) -> str:
    """What the quoted model takes for granted of the detector, or else of the loss."""
    assert result.model
    names = {each.name for each in result.model.parameters}
    if "offset" in names and (counted or "nonlinearity" in names):
        return "no effect beyond the model's"
    if counted:
        return "no false counts"
    if "offset" in names:
        return "a linear detector"
    linear = "" if "nonlinearity" in names else "linear "
    return f"a {linear}detector that reads zero"
