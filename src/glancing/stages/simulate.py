"""A simulated experiment. It follows each atom, and so is a check of the forward model."""

import math
from typing import Any

import numpy as np
import xarray as xr
from pydantic import BaseModel, ConfigDict, Field

from glancing.errors import InputError
from glancing.inference.model.effects import EFFECTS
from glancing.inference.model.losses import detected
from glancing.inference.results.measurement import Shots
from glancing.scattering.transfer import Transfer
from glancing.settings.imperfections import is_present
from glancing.settings.keys import Settings
from glancing.stages.predict import experiment
from glancing.stages.trace_orbits import knife_setup
from glancing.trap.atom_by_atom import follow_atoms, thermal_energies
from glancing.units import MK_PER_HZ

#: The losses that the atoms are followed through, and all that a detector does.
SIMULATED = ("heating", "two_body", "other_loss", *(k for k, x in EFFECTS.items() if x.reading))
_BATCH = 2_000_000  #: atoms that are followed at once


class Design(BaseModel):
    """A planned measurement. By default it is the paper's, with a typical noise.

    Parameters
    ----------
    times_s, cuts_mK : list of float
        The hold times in s, and the cuts in mK.
    repeats : int
        Shots at each point.
    recapture : float
        The fraction at time zero, with no cut.
    relative_noise, absolute_noise : float
        A shot's noise: relative to its fraction, and at a fraction of zero.
    loaded : int, optional
        Count this many atoms per shot instead, with binomial noise.
    atoms : int
        The atoms that are followed.

    Examples
    --------
    >>> import glancing
    >>> glancing.Design(times_s=[0, 1, 2], repeats=5).repeats
    5
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    times_s: list[float] = Field(
        default=[0.7, 1.2, 1.8, 2.3, 2.8, 3.4, 3.9], description="The hold times.", min_length=1
    )
    cuts_mK: list[float] = Field(
        default=[step / 14 for step in range(1, 29)], description="The cuts.", min_length=1
    )
    repeats: int = Field(default=3, ge=1, le=10_000, description="Shots at each point.")
    recapture: float = Field(
        default=0.8, gt=0, le=1, description="The fraction at time zero, with no cut."
    )
    relative_noise: float = Field(
        default=0.02, ge=0, description="A shot's noise, relative to its fraction."
    )
    absolute_noise: float = Field(
        default=0.002, ge=0, description="A shot's noise at a fraction of zero."
    )
    loaded: int | None = Field(
        default=None,
        ge=1,
        description="Count this many atoms per shot instead, with binomial noise.",
    )
    atoms: int = Field(default=1_000_000, ge=100, description="The atoms that are followed.")


def record_shots(curves: np.ndarray, design: Design, rng: np.random.Generator) -> Shots:
    """Measure true curves, with one row per hold time, in random order and with noise."""
    grids = (*np.meshgrid(design.times_s, design.cuts_mK, indexing="ij"), curves)
    order = rng.permutation(curves.size * design.repeats) % curves.size
    time, cut, true = (grid.ravel()[order] for grid in grids)
    if not design.loaded:
        noise = np.hypot(design.relative_noise * true, design.absolute_noise)
        return Shots(hold_time=time, cut=cut, fraction=rng.normal(true, noise))
    loaded = np.full(len(true), design.loaded)
    survived = rng.binomial(design.loaded, np.clip(true, 0, 1))
    return Shots(
        hold_time=time, cut=cut, fraction=survived / loaded, loaded=loaded, survived=survived
    )


def simulated_curves(
    settings: Settings, gamma: float, design: Design, rng: np.random.Generator
) -> np.ndarray:
    """Follow a cloud atom by atom, and return its curves with no shot noise."""
    times, cuts = np.array(design.times_s), np.array(design.cuts_mK)
    if settings.atom_number or (settings.condensate and is_present(settings, "two_body")):
        key = "atom_number" if settings.atom_number else "condensate"
        raise InputError(f"{key}: it is not simulated; `glancing.predict` has it")
    model, delta, temperature, sizes = experiment(settings, gamma, times, cuts, SIMULATED)
    gamma, batches = sizes["rate"], math.ceil(design.atoms / _BATCH)
    atoms, depth = design.atoms // batches, model.hold_depth
    # Another loss is a further kind of hit, which always ejects.
    rate, own = gamma + sizes["other_loss"], model.transfer
    transfer = Transfer(own.energy, gamma / rate * own.density, gamma / rate * own.cumulative)
    hold: dict[str, Any] = {"gamma": rate, "times": times, "cuts": cuts}
    hold |= {"heating": sizes["heating"], "two_body": sizes["two_body"]}

    def follow() -> np.ndarray:
        if settings.follows_orbits:
            from glancing.trap.orbit_by_orbit import follow_orbits  # numba is slow to import

            setup = knife_setup(settings, depth, temperature)
            return follow_orbits(rng, atoms, setup, transfer, **hold)
        energy = thermal_energies(rng, atoms, temperature, delta, depth)
        return follow_atoms(rng, energy, transfer, delta=model.delta, hold_depth=depth, **hold)

    if settings.knife_time and not settings.follows_orbits:
        raise InputError("knife_time: real orbits need `trap: quadrupole` and `field_gradient` too")
    curves = design.recapture * np.mean([follow() for _ in range(batches)], axis=0)
    return detected(curves.ravel(), sizes).reshape(curves.shape)


def simulate(settings: Settings, gamma: float, design: Design) -> xr.Dataset:
    """An entry for each shot."""
    rng = np.random.default_rng(settings.seed)
    shots = record_shots(simulated_curves(settings, gamma, design, rng), design, rng)
    assert shots.cut is not None
    columns = {"hold_time": (shots.hold_time, "s")}
    if settings.follows_orbits:
        columns["rf_frequency"] = (shots.cut / (abs(settings.m_f) * MK_PER_HZ * 1e6), "MHz")
    else:
        columns["cut"] = (shots.cut, "mK")
    if shots.loaded is not None and shots.survived is not None:
        columns |= {"loaded": (shots.loaded, "1"), "survived": (shots.survived, "1")}
    columns["fraction"] = (shots.fraction, "1")
    return xr.Dataset({name: ("shot", x, {"units": unit}) for name, (x, unit) in columns.items()})
