"""The curves that the forward model gives for stated settings."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from glancing.budget.assumptions import elastic_rate
from glancing.errors import InputError
from glancing.inference.model.clouds import Held, one_column
from glancing.inference.model.effect import DataKind, Setup, Values
from glancing.inference.model.effects import EFFECTS, IDEAL
from glancing.inference.model.forward import ForwardModel
from glancing.inference.model.one_depth import EJECTING
from glancing.settings.imperfections import is_present
from glancing.settings.keys import Settings, effect_size
from glancing.stages.supply import background_for
from glancing.trap.boltzmann import boltzmann_curves
from glancing.trap.evolution import Cdf, CollisionModel, Evolution, thermal_cdf
from glancing.trap.shapes import TRAP_SHAPES
from glancing.units import unit_factor

_BOLTZMANN_CELLS, _KERNEL_NODES = 400, 24
#: With no `atom_temperature`, the cloud has the paper's mean energy, in mK (its Appendix C).
_MEAN_ENERGY = 0.5
#: A distribution is whole if its last fifth adds less than this share of it; a judgement.
_LEVEL = 0.01


class Start(NamedTuple):
    """A measured f_0."""

    cdf: Cdf
    cuts: np.ndarray  #: mK, increasing; it is known up to the last
    origin: float  #: its hold time, in s
    unseen: tuple[float, float] | None  #: see `Held`
    fitted: Values | None = None  #: the values of the fit that it is from


class Experiment(NamedTuple):
    """What the settings say of the atoms' fate."""

    model: CollisionModel
    delta: float  #: of a thermal cloud
    temperature: float  #: mK
    values: Values  #: the rate of the hits that leave a trace, and the effects


def _values(settings: Settings, able: Collection[str], fitted: Values) -> dict[str, float]:
    """The effects at their stated sizes. One that is to be fitted takes its size from a fit."""
    setup = Setup(DataKind.SCAN, condensate=settings.condensate)
    values = dict(IDEAL)
    for key, effect in EFFECTS.items():
        if not is_present(settings, key) or (settings.cooled and key == "heating"):
            continue
        if key not in able:
            raise InputError(f"{key}: a scan of cuts does not have it, or it is not simulated")
        named = (x for x in effect.forms(setup) if x.word in settings.named_model)
        values |= next(named, effect.forms(setup)[0]).values
        if (text := getattr(settings, key) or "fit") != "fit":
            size, unit = effect_size(text, key)
            values[key] = size.value * unit_factor(unit, "share")
        elif fitted:
            values[key] = fitted[key]
        else:
            raise InputError(f"{key}: this needs its size, and not `fit` or a word of `model`")
    return values


def experiment(
    settings: Settings,
    gamma: float,
    times: np.ndarray,
    cuts: np.ndarray,
    able: Collection[str],
    fitted: Values | None = None,
) -> Experiment:
    """Any effect but those that the caller is ``able`` to apply is refused."""
    is_finite = len(times) and len(cuts) and np.isfinite([gamma, *times, *cuts]).all()
    if not (is_finite and gamma > 0 and (times >= 0).all() and (cuts > 0).all()):
        raise InputError("Γ and the cuts must be above zero, and the hold times not negative")
    for key in ("lifetime", "loss_rate", "fit_u_d"):
        if getattr(settings, key):
            raise InputError(f"{key}: it is for a fit; here Γ and P_t are given")
    model = replace(background_for(settings).model(cuts, settings), delta=settings.delta)
    if settings.cooled:  # a hit that does not eject is undone
        gamma *= 1 - float(model.transfer.cdf(model.hold_depth))
        model = replace(model, transfer=EJECTING)
    delta = TRAP_SHAPES["quadrupole"] if settings.delta is None else settings.delta
    stated = settings.quantity("atom_temperature")
    temperature = stated.value if stated else _MEAN_ENERGY / (delta + 1.5)
    values = _values(settings, able, fitted or {}) | {"rate": gamma}
    return Experiment(model, delta, temperature, values)


def _covering(start: Start, cuts: np.ndarray) -> Start:
    """The start, if it says enough for these cuts."""
    top = start.cuts[-1]
    if cuts.max() <= top * (1 + 1e-6):
        return start
    most, whole = start.cdf(top * np.array([0.8, 1.0]))
    if most < (1 - _LEVEL) * whole:
        raise InputError(f"`initial` is known only up to {top:g} mK, where it still rises")
    return start._replace(cuts=np.union1d(start.cuts, cuts), unseen=None)


def _with_thermalisation(
    settings: Settings, state: Experiment, start: Start, time: np.ndarray, cut: np.ndarray
) -> np.ndarray:
    if not (settings.sensor and settings.trap):
        raise InputError("collisions inside the trap need `sensor` and `trap`")
    if settings.cooled or any(state.values[key] for key in EFFECTS) or time.min() < start.origin:
        raise InputError(
            "with `atom_number`, there can be no effects, no cooling, and no time before the start"
        )
    edges = np.linspace(0, state.model.hold_depth, _BOLTZMANN_CELLS + 1)
    below = start.cdf(edges)
    rate = elastic_rate(settings, float(np.trapezoid(1 - below / below[-1], edges))) or 0.0
    gamma, elapsed = state.values["rate"], time - start.origin
    return boltzmann_curves(state.model, start.cdf, edges, _KERNEL_NODES, gamma, rate, elapsed, cut)


def predict(
    settings: Settings, gamma: float, times: np.ndarray, cuts: np.ndarray, start: Start | None
) -> np.ndarray:
    """The signal by hold time (s) and cut (mK). Without a ``start``, the cloud is thermal."""
    if settings.knife_time:
        raise InputError("knife_time: `glancing.simulate` follows real orbits, and this does not")
    scan = Setup(DataKind.SCAN)
    able = [key for key, x in EFFECTS.items() if x.applies_to(scan) and not x.companions]
    every_cut = np.append(cuts, start.cuts if start else [])
    state = experiment(settings, gamma, times, every_cut, able, start.fitted if start else None)
    model, time, cut = state.model, np.repeat(times, len(cuts)), np.tile(cuts, len(times))
    temperature = state.temperature if not start and np.ptp(cuts) == 0 else None
    if start:
        start = _covering(start, cuts)
    else:
        thermal = thermal_cdf(state.temperature, state.delta, model.hold_depth)
        start = Start(thermal, np.unique(cuts), 0.0, None)
    if settings.atom_number:
        return _with_thermalisation(settings, state, start, time, cut).reshape(len(times), -1)
    if state.values["heating"] and times.min() < start.origin:
        raise InputError(f"heating cannot be run back from the start, at {start.origin:g} s")

    # The largest signal, to which a detector's effects refer, is that of the first of the times.
    own_times = np.array([times.min(), max(times.max(), start.origin) + 1 / gamma])
    evolution = Evolution.converged(model, start.cuts, start.cdf)
    basis, own_cuts = partial(one_column, start.cdf), np.full(2, cuts.max())
    cloud = Held(
        evolution, basis, own_times, own_cuts, start.origin, start.unseen, temperature=temperature
    )
    return ForwardModel(cloud, state.values, np.ones(1)).at(time, cut).reshape(len(times), -1)
