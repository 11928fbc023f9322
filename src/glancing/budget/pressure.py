"""From Γ to density and pressure, with an uncertainty budget.

    n = (Γ − Γ_baseline) / ⟨σv⟩        p = n k_B T

For a mixture, ⟨σv⟩ is the mean over the gases, weighted by their shares of the density.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import constants

from glancing.budget.baseline import baseline_inputs
from glancing.budget.inputs import merged, size_of
from glancing.errors import InputError
from glancing.inference.results.budget import (
    Budget,
    Input,
    InputQuantity,
    Line,
    Sides,
    interval_of,
    total_of,
)
from glancing.inference.results.pressure import OtherPressure, PartialPressure, Pressure
from glancing.inference.results.rates import Joint, OtherGases
from glancing.settings.background import GasComponent, mean_rate
from glancing.units import UNITS, Quantity

#: The lines of Γ's budget that come from other gases, which have another ⟨σv⟩ too.
_OF_OTHER_GASES = (Line.GAS, Line.GAS_SHARES)
_SURELY = 3.0  #: a baseline that is this many uncertainties above Γ is an error


def _rate_input(components: Sequence[GasComponent], error: float, common_shift: float) -> Input:
    """``error`` is that of ⟨σv⟩, and ``common_shift`` the change of Γ with it. Both are relative.

    One potential gives both, so a part of the error cancels in Γ/⟨σv⟩. The line for P_t has the
    square of that shift, and this one takes the cross term.
    """
    rate = mean_rate(components)
    if np.isnan(error):
        advice = "give `rate_coefficient` an uncertainty, or the potential an `accuracy`"
        quantity = InputQuantity(rate, None, "m³/s")
        return Input(Line.RATE_COEFFICIENT, None, advice, quantity=quantity)
    basis = f"the accuracy of its source, {100 * error:.2g}%"
    if common_shift:
        basis += ", less what the same error of P_t makes up for"
    shift = -math.sqrt(max(error * (error - 2 * common_shift), 0.0))
    source = " and ".join(f"⟨σv⟩ of {gas.origin}" for gas in components)
    quantity = InputQuantity(rate, error * rate, "m³/s")
    return Input(Line.RATE_COEFFICIENT, shift, basis, source, quantity=quantity)


def temperature_input(temperature: Quantity, exponent: float) -> Input:
    """The relative shift of a pressure, if ⟨σv⟩ goes as the temperature to this power."""
    (kelvin, error), quantity = temperature, InputQuantity(*temperature, "K")
    if error is None:
        advice = "write `gas_temperature` like 294(1) K"
        return Input(Line.GAS_TEMPERATURE, None, advice, quantity=quantity)
    basis = f"p goes as T^{1 - exponent:.2g}, since ⟨σv⟩ goes as T^{exponent:.2g}"
    shift, source = (1 - exponent) * error / kelvin, f"gas at {kelvin} ± {error} K"
    return Input(Line.GAS_TEMPERATURE, shift, basis, source, quantity=quantity)


def above_baseline(joint: Joint, baseline: Quantity | Joint | None) -> tuple[float, list[Input]]:
    """The baseline's Γ, and the inputs of what is above it. Those that the two share cancel."""
    inputs = list(joint.budget.inputs)
    if baseline is None:
        return 0.0, inputs
    if isinstance(baseline, Quantity):
        (rate, error), quantity = baseline, InputQuantity(*baseline, "1/s")
        basis = "write it like 0.010(1) 1/s" if error is None else "as stated"
        shift, source = -error if error else error, f"baseline {rate} ± {error}"
        return rate, [*inputs, Input(Line.BASELINE, shift, basis, source, quantity=quantity)]
    subtracted = [each.times(-1) for each in baseline_inputs(baseline)]
    return baseline.rate_per_s, merged([*inputs, *subtracted])


def _with_other_gases(
    inputs: Sequence[Input], others: OtherGases, size: float, rate_coefficient: float
) -> tuple[list[Input], list[float]]:
    """Another gas has another Γ and another ⟨σv⟩ at once.

    Return the inputs with both, and each other gas's pressure over the present one.
    """
    root = math.sqrt(others.weight)
    changed, ratios = list(inputs), []
    places = [index for index, each in enumerate(inputs) if each.line in _OF_OTHER_GASES]
    for index, gas in zip(places, others.gases, strict=True):
        shift = (inputs[index].shift or 0.0) / root
        ratio = (1 + shift / size) * rate_coefficient / gas.rate_coefficient
        one_way = inputs[index]._replace(shift=root * size, sides=Sides(below=0.0))
        changed[index] = one_way.times(ratio - 1)
        ratios.append(ratio)
    return changed, ratios


def _common_shift(joint: Joint, net_inputs: Sequence[Input]) -> float:
    """The shift of the net Γ with a larger ⟨σv⟩. A baseline of the same gas has taken its part."""

    def of_transfer(inputs: Sequence[Input]) -> float:
        return sum(each.shift or 0.0 for each in inputs if each.line == Line.TRANSFER)

    remaining = of_transfer(net_inputs) / (of_transfer(joint.budget.inputs) or 1.0)
    return joint.shifts.get("with_larger_rate_coefficient", 0.0) * remaining


def pressure_fields(pascal: float, inputs: Sequence[Input]) -> dict[str, Any]:
    """The fields of a `Pressure` that follow from its value and its inputs, both in Pa."""
    total = total_of(inputs)
    low, high, limit = interval_of(pascal, inputs)
    mbar, torr = UNITS["pressure"]["mbar"], UNITS["pressure"]["Torr"]
    return {
        "low_Pa": low,
        "high_Pa": high,
        "upper_limit_Pa": limit,
        "pressure_Pa": pascal,
        "pressure_uncertainty_Pa": total,
        "pressure_mbar": pascal / mbar,
        "pressure_uncertainty_mbar": total / mbar,
        "pressure_Torr": pascal / torr,
        "pressure_uncertainty_Torr": total / torr,
        "budget": Budget.of(inputs, pascal or limit, "Pa"),
    }


def pressure(
    joint: Joint,
    baseline: Quantity | Joint | None,
    components: Sequence[GasComponent],
    temperature: Quantity,
) -> Pressure:
    """The pressure of the gas above the baseline, which is a Γ in 1/s or another joint fit."""
    gamma = joint.rate_per_s
    below, inputs = above_baseline(joint, baseline)
    if gamma - below < -_SURELY * total_of(inputs) or (gamma <= below and not total_of(inputs)):
        raise InputError(
            f"the rate is not positive after subtracting the baseline: Γ is {gamma:.4g} 1/s "
            f"and the baseline {below:.4g} 1/s"
        )
    net = max(gamma - below, 0.0)
    size = size_of(net, inputs)
    coefficient = mean_rate(components)
    pascal_per_gamma = constants.k * temperature.value / coefficient
    pascal = net * pascal_per_gamma

    other_gases = []
    if joint.other_gases:
        inputs, ratios = _with_other_gases(inputs, joint.other_gases, size, coefficient)
        for other, ratio in zip(joint.other_gases.gases, ratios, strict=True):
            other_gases.append(OtherPressure(other.name, pascal * ratio))

    # The gases' errors have one origin, the theory, so they add linearly.
    parts = np.array([gas.share * gas.rate for gas in components])
    coefficient_error = float(np.array([gas.error for gas in components], dtype=float) @ parts)
    common_shift = _common_shift(joint, inputs) / size
    exponent = float(parts @ [gas.exponent for gas in components]) / coefficient
    inputs.append(
        _rate_input(components, coefficient_error / coefficient, common_shift).times(size)
    )
    inputs.append(temperature_input(temperature, exponent).times(size))

    inputs = [each.times(pascal_per_gamma) for each in inputs]
    total = total_of(inputs)
    fields = pressure_fields(pascal, inputs)
    return Pressure(
        status=joint.status,
        net_gamma_per_s=net,
        baseline_per_s=below,
        rate_coefficient_m3_per_s=coefficient,
        rate_coefficient_uncertainty_m3_per_s=coefficient_error,
        gas_temperature_K=temperature.value,
        density_per_m3=net / coefficient,
        density_uncertainty_per_m3=total / pascal_per_gamma / coefficient,
        relative_uncertainty=total / (pascal or fields["upper_limit_Pa"]),
        **fields,
        gases=tuple(
            PartialPressure(gas.name, gas.share * pascal, gas.rate, gas.source)
            for gas in components
        ),
        other_gases=tuple(other_gases),
    )
