"""A fit as its reader needs it to repeat it: the equation, and every parameter with its error."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from glancing.inference.estimate.curves import clock_of
from glancing.inference.estimate.named_fit import NamedFit
from glancing.inference.model.clouds import Held
from glancing.inference.model.effect import DataKind, Effect, Equation, Form, Values
from glancing.inference.model.fit import Fit
from glancing.inference.results.fit import Curves
from glancing.inference.results.measurement import Measurement
from glancing.inference.results.model import Parameter, Role

_DECAY = Equation(loading=False, curve="exp(-{k}*{t})")
_LOADING = Equation(loading=True, curve="(1 - exp(-{k}*{t}))")
_TIME_DIGITS = 5  #: of a curve's span, to which the time of its start is written
_NUDGE = 1e-6  #: a derived number's derivatives are differences over this many uncertainties


def _loading_rate(x: Values, empty_level: float | None) -> float:
    """R of dN/dt = R − loss N − βN², which is the slope where the trap is empty.

    The fit counts the atoms from the window's start, so a trap that was empty earlier is at N < 0.
    """
    loss, full = x["rate"] + x["other_loss"], x["amplitude"]
    empty = 0.0 if empty_level is None else empty_level - x["offset"]
    return (full - empty) * (loss + x["two_body"] * (1 + empty / full))


def _present(named: NamedFit) -> Iterator[tuple[Effect, Form]]:
    """The effects that are fitted, or are stated as anything but none."""
    known = named.known
    for effect in known.effects:
        if effect in known.fitted or any(known.stated.get(effect.key, ())):
            yield effect, known.forms_of(effect)[0]


def equation_of(named: NamedFit, measured: Measurement) -> str:
    """The signal at one depth as statements of Python, with the file's own time t in s."""
    equation = _LOADING if named.known.setup.curve is DataKind.LOADING else _DECAY
    zero, parts = clock_of(named.fit, measured), measured.reading.parts
    if len(parts) == 1:
        zero += parts[0].origin
    if zero := round(zero, _TIME_DIGITS - int(np.log10(np.ptp(measured.hold_time)))):
        equation = equation._replace(time=f"(t {'-' if zero > 0 else '+'} {abs(zero):.15g})")
    for _, form in _present(named):
        equation = form.equation(equation)
    statements, signal = list(equation.definitions), f"amplitude*{equation.curve}{equation.factors}"
    if equation.reading.count("{y}") > 1:
        statements.append(f"y = {signal}")
        signal = "y"
    statements.append(f"signal = {equation.reading.replace('{y}', signal)}")
    return "; ".join(statements).format(k=equation.loss, t=equation.time)


def _amplitude_per_coefficient(fit: Fit) -> float:
    """The share of a thermal cloud that is below the cut."""
    if not isinstance(fit.cloud, Held):
        return 1.0
    return float(fit.cloud.basis(fit.cloud.evolution.cuts)[0, 0])


def _unit(template: str, measured: Measurement) -> str:
    """Readings with no unit are called "signal" where they are part of another unit."""
    unit = measured.reading.signal_unit or ("" if template == "{signal}" else "signal")
    return template.replace("{signal}", unit)


def parameters_of(
    named: NamedFit, measured: Measurement, rate_name: str
) -> tuple[tuple[Parameter, ...], np.ndarray]:
    """The numbers of the equation and then those that follow from them, and their covariance."""
    fit, curve = named.fit, named.known.setup.curve
    values, names = dict(fit.values), [each.name for each in fit.free]
    if curve is DataKind.SCAN:
        covariance = fit.linearised.covariance
    else:
        factors = np.append(np.ones(len(names)), _amplitude_per_coefficient(fit))
        covariance = fit.covariance_with_height() * np.outer(factors, factors)
        values["amplitude"] = factors[-1] * fit.coefficients[0]
        names.append("amplitude")
    covariance = covariance * fit.noise.widening**2
    bounded = {each.name for each in fit.free if values[each.name] in (each.low, each.high)}

    gradients: dict[str, np.ndarray] = {}

    def described(name: str, unit: str, value: Callable[[Values], float], role: Role) -> Parameter:
        steps = _NUDGE * np.sqrt(np.diag(covariance))
        moved = [
            value(values | {x: values[x] + step}) for x, step in zip(names, steps, strict=True)
        ]
        gradients[name] = gradient = (np.array(moved) - value(values)) / steps
        error = np.sqrt(max(gradient @ covariance @ gradient, 0.0))
        return Parameter(
            float(value(values)), float(error), _unit(unit, measured), role.value, name
        )

    def own(name: str, key: str, unit: str) -> Parameter:
        role = Role.AT_BOUND if key in bounded else Role.FITTED
        if key in named.known.stated:
            role = Role.STATED
        return described(name, unit, lambda x: x[key], role)

    parameters, derived = [own(rate_name, "rate", "1/s")], []
    if curve is not DataKind.SCAN:
        parameters.append(own("amplitude", "amplitude", "{signal}"))
    if curve is DataKind.LOADING:
        of_empty_trap = partial(_loading_rate, empty_level=measured.reading.empty_level)
        derived.append(described("loading_rate", "{signal}/s", of_empty_trap, Role.DERIVED))
    for effect, form in _present(named):
        parameters.append(own(form.word, effect.key, effect.unit))
        for each in form.derived:
            if each.replaces:
                role = Role.AT_BOUND if each.replaces in bounded else Role.FITTED
                parameters.append(described(*each[:3], role))
            elif values.get("amplitude"):
                derived.append(described(*each[:3], Role.DERIVED))
    jacobian = np.array([gradients[each.name] for each in (*parameters, *derived)])
    return (*parameters, *derived), jacobian @ covariance @ jacobian.T


def one_over_e_time(named: NamedFit, curves: Curves) -> float | None:
    """The time in which the curve goes all but 1/e of its way, in s, if the data is that long."""
    if curves.at_one_depth is None:
        return None
    values, time = named.fit.values, curves.curve_time - curves.curve_time[0]
    left = curves.at_one_depth - values["offset"]
    if named.known.setup.curve is DataKind.LOADING:
        left = named.fit.coefficients[0] * (1 - values["nonlinearity"]) - left
    if not left[-1] < left[0] / np.e:
        return None
    return float(np.interp(-left[0] / np.e, -left, time) - values["delay"])
