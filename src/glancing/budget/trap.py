"""The inputs for what is assumed about the trap and the cloud.

Each is the shift of the rate when one assumption is moved by its uncertainty, or over its usual
range if it is not set. Datasets share one if their settings describe it alike.
"""

from dataclasses import replace

import numpy as np

from glancing.budget.assumptions import elastic_rate
from glancing.budget.inputs import Contribution, spread_of
from glancing.budget.sensitivity import Response, Sensitivity
from glancing.errors import ConvergenceError, InputError
from glancing.inference.model.effects import EFFECTS
from glancing.inference.results.budget import Input, InputQuantity, Line
from glancing.remarks import Code, Remark, remark
from glancing.settings.keys import Settings
from glancing.trap.evolution import CollisionModel
from glancing.trap.shapes import TRAP_SHAPES
from glancing.units import parse_quantity

#: With no `atom_temperature`, the mean energy is this share of the depth: a tenth of the depth is
#: then the temperature in a harmonic trap. The budget tries these multiples of it.
_USUAL_ENERGY, _COLD_AND_HOT = 0.3, (0.1, 2.5)
#: The depth of a cooled trap that is given with no uncertainty is taken to be good to this share.
_COOLED_DEPTH_ERROR = 0.5
#: An assumption gets a warning if it is worth more than this share of the rate.
_NOTICEABLE = 0.01
#: The three constants of a MOT are a judgement (docs/budget.md). This is its least depth, in mK.
_SHALLOWEST_MOT = 30.0
#: Half of the MOTs have a further loss in this range, in units of the gas's. That makes the 68%
#: interval the factor of two of Arpornthip and others, arXiv:1203.0189.
_MOT_LOSS = (0.1, 3.0)
#: Hard collisions go as C6^(1/3), which for Rb + Ar is a third higher in 5P than in 5S (Van Dongen
#: and others, 2011). Half of the atoms can be excited, and quenching may add as much again.
_MOST_EXCITED = 0.33


def assumed_cloud(model: CollisionModel, settings: Settings) -> tuple[CollisionModel, float]:
    """At one depth: the model with a trap's shape, and the atoms' temperature in mK."""
    delta = TRAP_SHAPES["harmonic"] if settings.delta is None else settings.delta
    stated = settings.quantity("atom_temperature")
    usual = _USUAL_ENERGY * model.hold_depth / (delta + 1.5)
    return replace(model, delta=delta), stated.value if stated else usual


def _assumed(line: Line, key: str, shift: float, gamma: float, basis: str) -> Contribution:
    """The line for a key that is missing."""
    share = abs(shift) / gamma
    missing = Input(line, shift, f"`{key}` is not set: {basis}", f"{key} not set")
    warning = remark(Code.KEY_ASSUMED, key=key, share=share)
    return Contribution((missing,), (warning,) if share > _NOTICEABLE else ())


def trap_shape(sensitivity: Sensitivity, settings: Settings) -> Contribution:
    """δ, as it is set or as the usual traps span it."""
    model, gamma = sensitivity.model, sensitivity.gamma
    if (delta := settings.delta) is not None:
        step = settings.trap_uncertainty
        other = delta - step if delta >= step else delta + step
        shift = sensitivity.to(replace(model, delta=other))
        change = f"δ = {other:g} in place of {delta:g}"
        stated = InputQuantity(delta, step, "")
        return Contribution.of(Input(Line.TRAP_SHAPE, shift, change, change, quantity=stated))
    shifts = {name: sensitivity.to(replace(model, delta=x)) for name, x in TRAP_SHAPES.items()}
    largest = max(shifts.values(), key=abs)
    line = _assumed(Line.TRAP_SHAPE, "trap", largest, gamma, "the largest bias of the usual traps")
    if model.delta is None:
        shares = {name: shift / gamma for name, shift in shifts.items()}
        line = replace(line, remarks=(Remark(Code.PAPER_KINEMATICS_BIAS, shares),))
    return replace(line, shifts={f"if_{name}": shift for name, shift in shifts.items()})


def atom_temperature(sensitivity: Sensitivity, settings: Settings) -> Contribution:
    """The temperature of a cloud that is taken to be thermal."""
    temperature, gamma = sensitivity.temperature, sensitivity.gamma
    assert temperature
    stated = settings.quantity("atom_temperature")
    per_percent = sensitivity.to(temperature=1.01 * temperature)
    if not stated:
        coldest, hottest = (factor * temperature for factor in _COLD_AND_HOT)
        shift = max((sensitivity.to(temperature=x) for x in (coldest, hottest)), key=abs)
        basis = f"the largest shift from {1e3 * coldest:.2g} to {1e3 * hottest:.3g} uK"
        line = _assumed(Line.ATOM_TEMPERATURE, "atom_temperature", shift, gamma, basis)
    elif stated.uncertainty is None:
        basis = "write `atom_temperature` like 100(5) uK"
        quantity = InputQuantity(*stated, "mK")
        line = Contribution.of(Input(Line.ATOM_TEMPERATURE, None, basis, quantity=quantity))
    else:
        percent = 100 * stated.uncertainty / stated.value
        basis = f"warmer by {percent:.2g}%"
        source = f"atoms at {stated.value:g} ± {stated.uncertainty:g} mK"
        shift, quantity = percent * per_percent, InputQuantity(*stated, "mK")
        line = Contribution.of(
            Input(Line.ATOM_TEMPERATURE, shift, basis, source, quantity=quantity)
        )
    note = remark(Code.THERMAL_CLOUD, temperature_mK=temperature, share=abs(per_percent) / gamma)
    return line + Contribution(remarks=(note,), shifts={"per_percent_warmer": per_percent})


def energy_scale(
    sensitivity: Sensitivity, settings: Settings, name: Line, key: str
) -> Contribution:
    """All the cuts and the depth at once. ``key`` is the one to advise."""
    depth = settings.quantity("hold_depth")
    error, caveat = None, ""
    if settings.cut_uncertainty:
        error = parse_quantity(settings.cut_uncertainty, "share").value
    elif depth and depth.uncertainty is not None:
        error = depth.uncertainty / depth.value
    elif sensitivity.cooled:
        error, caveat = _COOLED_DEPTH_ERROR, f", for want of an uncertainty in `{key}`"
    quantity = InputQuantity(1.0, error, "")
    if depth and name is Line.HOLD_DEPTH:
        quantity = InputQuantity(depth.value, error and error * depth.value, "mK")
    if error is None:
        each = 100 * abs(sensitivity.to_deeper(1.01)) / sensitivity.gamma
        basis = f"give an uncertainty in `{key}`; each 1% moves the rate by {each:.2g}%"
        return Contribution.of(Input(name, None, basis, quantity=quantity))
    basis = f"larger by {100 * error:.2g}%{caveat}"
    source = f"energy scale ± {error:.3g}" + (f" of {depth.value:g} mK" if depth else "")
    shift = sensitivity.to_deeper(1 + error)
    return Contribution.of(Input(name, shift, basis, source, quantity=quantity))


def collisions_inside(sensitivity: Response, settings: Settings) -> Contribution:
    """The Boltzmann equation in place of the Poisson series."""
    name = Line.INTRATRAP_COLLISIONS
    rate = elastic_rate(settings, sensitivity.mean_energy)
    if rate is None or settings.delta is None:
        keys = ("sensor", "trap", "atom_number", "cloud_widths", "elastic_cross_section")
        missing = ", ".join(f"`{key}`" for key in keys if getattr(settings, key) is None)
        return Contribution.of(Input(name, None, f"it needs {missing}"))
    try:
        shift = sensitivity.to_thermalisation(settings.delta, rate)
    except (ConvergenceError, InputError) as error:
        return Contribution.of(Input(name, None, str(error)))
    basis = f"the Boltzmann equation, at {rate:.2g} collisions per atom and second"
    return Contribution.of(Input(name, shift, basis, name.value))


def is_mot(settings: Settings, depth: float, *, loading: bool) -> bool:
    """A trap that loads is one, and so is a cooled one that is deeper than tweezers can be."""
    return loading or (settings.cooled and depth >= _SHALLOWEST_MOT)


def _added_loss(line: str, gamma: float, ratios: np.ndarray, basis: str) -> Input:
    """A loss that is taken for the gas's. ``ratios`` are even draws of it, over the gas's own."""
    size, sides = spread_of(gamma / (1 + ratios) - gamma)
    return Input(line, -size, basis, f"{line} in a MOT", sides)


def mot(sensitivity: Sensitivity, settings: Settings) -> Contribution:
    """Both of these only add to the loss, so the pressure is more likely too high than too low."""
    basis = f"they raise the loss by up to {_MOST_EXCITED:.0%}"
    ratios = np.linspace(0, _MOST_EXCITED, 200)
    budget = Contribution.of(_added_loss(Line.EXCITED_ATOMS, sensitivity.gamma, ratios, basis))
    if settings.other_loss:
        return budget
    ratios = np.append(np.zeros(200), np.geomspace(*_MOT_LOSS, 200))
    basis = "not set, so the usual loss by a MOT's own light; state `other_loss`"
    by_light = _added_loss(EFFECTS["other_loss"].name, sensitivity.gamma, ratios, basis)
    return budget + Contribution((by_light,), (remark(Code.MOT_LIGHT_LOSS),))
