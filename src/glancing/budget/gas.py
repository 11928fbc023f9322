"""The inputs for what is assumed about the gas.

An error ε of P_t is a stretch of all the transfers, E_t → (1 + ε) E_t. A gas that is not named adds
the rms shift of Γ over the common gases.
"""

import math
from dataclasses import replace

from glancing.budget.inputs import Contribution
from glancing.budget.sensitivity import Sensitivity
from glancing.inference.results.budget import Input, InputQuantity, Line
from glancing.inference.results.rates import OtherGas, OtherGases
from glancing.scattering.transfer import Transfer
from glancing.settings.background import Background, mean_rate
from glancing.settings.keys import Settings

Alternatives = dict[str, tuple[Transfer, float]]  #: P_t and ⟨σv⟩ in m³/s, by name

_NEGLIGIBLE = 1e-4  #: a share of the collisions
_STRETCH = 1.05  #: of the transfers, for a derivative


def _transfer(sensitivity: Sensitivity, background: Background, settings: Settings) -> Contribution:
    if settings.fit_u_d:
        basis = "U_d is fitted and so counts under statistics; its shape is fixed"
        return Contribution.of(Input(Line.TRANSFER, None, basis))
    error = background.transfer_error
    if error is None:
        basis = "its accuracy is not known; a potential can state an `accuracy`"
        return Contribution.of(Input(Line.TRANSFER, None, basis))
    shift = sensitivity.to_gas(sensitivity.gas.stretched(1 + error))
    basis = f"all transfers larger by {error:.1%}"
    from_rate = background.transfer_error_from_rate / (error or 1.0)
    source, scale = f"P_t of {background.origin}", InputQuantity(1.0, error, "")
    return Contribution(
        (Input(Line.TRANSFER, shift, basis, source, quantity=scale),),
        shifts={"with_larger_rate_coefficient": -shift * from_rate},
    )


def _hard_collisions(sensitivity: Sensitivity, background: Background) -> Contribution:
    """The error of the share of the hits that eject, as the stretch of P_t that does the same."""
    transfer, top = sensitivity.gas, sensitivity.top
    error = background.deep_loss_error(top) * float(1 - transfer.cdf(top))
    per_stretch = float(transfer.cdf(top) - transfer.cdf(top / _STRETCH))
    if error < _NEGLIGIBLE or per_stretch <= 0:
        return Contribution()
    shift = sensitivity.to_gas(transfer.stretched(_STRETCH)) * error / per_stretch
    basis = "the large transfers depend on the potential's wall and well"
    source = f"the wall of {background.origin}"
    return Contribution.of(Input(Line.HARD_COLLISIONS, shift, basis, source))


def _other_shares(background: Background, settings: Settings) -> Alternatives:
    """The mixture with each uncertain share moved by its uncertainty. The others make room."""
    others = {}
    for moved in background.gases:
        if step := settings.shares[moved.name].uncertainty:
            step = min(step, 0.99 * max(moved.share, 1 - moved.share))
            share = moved.share + (step if moved.share < 0.5 else -step)
            rest = (1 - share) / (1 - moved.share)
            gases = [
                replace(gas, share=share if gas is moved else rest * gas.share)
                for gas in background.gases
            ]
            other = replace(background, gases=gases)
            others[moved.name] = other.transfer, mean_rate(other.components or ())
    return others


def _alternatives(
    sensitivity: Sensitivity, settings: Settings, others: Alternatives, line: Input, weight: float
) -> Contribution:
    """An input for each other gas: the shift of Γ with it, times the root of its ``weight``.

    They are stored with their ⟨σv⟩, since both move the pressure at once.
    """
    gases = tuple(
        OtherGas(name, 0.0 if settings.fit_u_d else sensitivity.to_gas(transfer), rate_coefficient)
        for name, (transfer, rate_coefficient) in others.items()
    )
    inputs = tuple(
        line._replace(shift=math.sqrt(weight) * gas.shift, source=f"{line.source}{gas.name}")
        for gas in gases
    )
    return Contribution(inputs, other_gases=OtherGases(weight, gases))


def _composition(
    sensitivity: Sensitivity, background: Background, settings: Settings
) -> Contribution:
    """Which gas it is, or what shares the gases of a mixture have."""
    if background.assumed:
        others = background.other_gases()
        if not others:
            basis = "P_t is that for the mass of H2: set `gas`"
            return Contribution.of(Input(Line.GAS, None, basis))
        basis = "`gas` is not set: the rms shift for the other common gases"
        line = Input(Line.GAS, None, basis, "the gas is ")
        return _alternatives(sensitivity, settings, others, line, 1 / len(others))
    if len(background.gases) == 1:
        return Contribution()
    others = _other_shares(background, settings)
    if not others:
        return Contribution.of(Input(Line.GAS_SHARES, None, "write them like H2: 0.8(1)"))
    source = f"in {settings.gas}, the share of "
    line = Input(Line.GAS_SHARES, None, "each moved by its uncertainty", source)
    # The shares add up to one, so the last of them says nothing new.
    weight = min((len(background.gases) - 1) / len(others), 1)
    return _alternatives(sensitivity, settings, others, line, weight)


def gas_budget(
    sensitivity: Sensitivity, background: Background, settings: Settings
) -> Contribution:
    """P_t, and the gas or its shares where they are uncertain."""
    budget = _transfer(sensitivity, background, settings)
    if not settings.fit_u_d:
        universal = background.universal
        other_kind = any(gas.kind != "universal" for gas in background.gases)
        if universal and other_kind and sensitivity.model.hold_depth < universal.reach:
            budget += Contribution(shifts={"if_universal": sensitivity.to_gas(universal)})
        budget += _hard_collisions(sensitivity, background)
    return budget + _composition(sensitivity, background, settings)
