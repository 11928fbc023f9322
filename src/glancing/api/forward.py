"""The public functions that go from a collision rate to a signal."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator
from scipy.optimize import isotonic_regression

from glancing.api.arguments import in_unit, python_advice, settings_from
from glancing.api.results import Result
from glancing.errors import InputError
from glancing.inference.results.tables import TransferTable
from glancing.settings.background import mean_rate
from glancing.settings.keys import Settings
from glancing.stages import predict as prediction
from glancing.stages import simulate as simulation
from glancing.stages.predict import Start
from glancing.stages.simulate import Design
from glancing.stages.supply import background_for
from glancing.storage.datasets import to_dataset

Keys = Settings | Mapping[str, Any]


def simulate(settings: Keys, gamma: float, design: Design | None = None) -> xr.Dataset:
    """Simulate the shots of a scan, from atoms that are followed collision by collision.

    Parameters
    ----------
    settings : Settings or dict
        The atoms start thermal at ``atom_temperature``, and the effects have their stated sizes.
        With no ``trap``, a collision only adds its transfer, as in the paper. With ``knife_time``
        the atoms follow real orbits, and the cuts are those of an RF knife.
    gamma : float
        The collision rate Γ, in 1/s.
    design : Design, optional
        The hold times, the cuts and the noise. By default the paper's.

    Returns
    -------
    xarray.Dataset
        An entry for each shot, which `fit` takes.

    Examples
    --------
    >>> import glancing
    >>> settings = glancing.Settings(sensor="Rb87", gas="Ar", transfer="universal")
    >>> design = glancing.Design(times_s=[0, 1, 2], cuts_mK=[0.5, 1], atoms=1000)
    >>> glancing.simulate(settings, 0.646, design).hold_time.size
    18
    """
    with python_advice():
        return simulation.simulate(settings_from(settings, {}), float(gamma), design or Design())


def predict(
    settings: Keys, gamma: float, times_s: ArrayLike, cuts_mK: ArrayLike, initial: Any = None
) -> xr.DataArray:
    """The share of the atoms that is below each cut after each hold time, by the fit's own model.

    Parameters
    ----------
    settings : Settings or dict
        The effects have their stated sizes. With ``atom_number``, the atoms also collide with each
        other, by the Boltzmann equation. A key that cannot be honoured is refused.
    gamma : float
        The collision rate Γ, in 1/s.
    times_s, cuts_mK : array
        The hold times in s, and the cuts in mK.
    initial : Result, (cuts_mK, fractions) or xarray.DataArray, optional
        The distribution to start from, in place of a thermal cloud. A result gives its fitted f_0
        at the data's own hold times, and the size of any effect that is ``fit``. A measured curve
        is at time zero, unless it has a ``hold_time``.

    Returns
    -------
    xarray.DataArray
        By hold time and cut, on the scale of ``initial``.

    Examples
    --------
    >>> import glancing
    >>> settings = glancing.Settings(sensor="Rb87", gas="Ar", transfer="universal")
    >>> glancing.predict(settings, 0.646, [0, 1], [2]).values.round(2).tolist()
    [[1.0], [0.56]]
    """
    with python_advice():
        times, cuts = in_unit(times_s, "time").ravel(), in_unit(cuts_mK, "energy").ravel()
        gamma = float(gamma)
        start = None if initial is None else _start(initial, gamma)
        curves = prediction.predict(settings_from(settings, {}), gamma, times, cuts, start)
    coordinates = {
        "hold_time": ("hold_time", times, {"units": "s"}),
        "cut": ("cut", cuts, {"units": "mK"}),
    }
    return xr.DataArray(
        curves, coordinates, ("hold_time", "cut"), name="fraction", attrs={"units": "1"}
    )


def _columns(initial: Any) -> tuple[Any, Any, Any]:
    """The cuts, the fractions and the hold times of a measured distribution."""
    if isinstance(initial, xr.Dataset) and {"cut", "fraction"} <= set(initial.variables):
        return initial["cut"], initial["fraction"], initial.get("hold_time", 0.0)
    if isinstance(initial, xr.DataArray) and ("cut" in initial.coords or initial.ndim == 1):
        cut = initial["cut" if "cut" in initial.coords else initial.dims[0]]
        time = initial.coords.get("hold_time", xr.DataArray(0.0))
        return cut.broadcast_like(initial), initial, time.broadcast_like(initial)
    if isinstance(initial, pd.Series):
        return initial.index, initial, 0.0
    if isinstance(initial, tuple | list) and len(initial) == 2:
        return initial[0], initial[1], 0.0
    raise InputError("`initial` is a result, a pair (cuts_mK, fractions) or an array along `cut`")


def _start(initial: Any, gamma: float) -> Start:
    """Of several hold times, the first is taken. Noise is evened out into a curve that rises."""
    if isinstance(initial, Result):
        joint = initial._record.joint
        if not (joint and joint.fit and joint.fit.curves):
            raise InputError("this result has no distribution: that takes a fit of Γ to its curve")
        model = joint.fit.curves.forward_model
        cloud = model.held
        return Start(
            model.initial_cdf, cloud.evolution.cuts, cloud.origin, cloud.unseen, model.values
        )
    cut, fraction, time = _columns(initial)
    cut, time = in_unit(cut, "energy").ravel(), in_unit(time, "time").ravel()
    fraction = np.ravel(fraction).astype(float)
    if len(cut) != len(fraction) or not (np.isfinite([cut, fraction]).all() and cut.min() >= 0):
        raise InputError("`initial` needs one finite fraction for each cut, and no negative cut")
    first = (time == time.min()) & (cut > 0)
    mean = pd.Series(fraction[first]).groupby(cut[first]).mean()
    cuts, rising = mean.index.to_numpy(), np.maximum(isotonic_regression(mean).x, 0)
    if not rising.any():
        raise InputError("`initial` has no atoms")
    curve = PchipInterpolator(np.append(0, cuts), np.append(0, rising))
    origin = float(time.min())
    return Start(lambda x: curve(np.minimum(x, cuts[-1])), cuts, origin, (gamma * origin, 0.0))


def transfer(settings: Keys | None = None, **keys: Any) -> xr.Dataset:
    """P_t, the distribution of the energy that one collision gives an atom, and ⟨σv⟩.

    Parameters
    ----------
    settings : Settings or dict, optional
        The keys of the gas, as `fit` takes them.
    **keys
        The same as keywords.

    Returns
    -------
    xarray.Dataset
        ``density`` and ``cumulative`` by ``energy``, and ``rate_coefficient_m3_per_s`` if that is
        known. The attribute ``source`` says where P_t comes from.

    Examples
    --------
    >>> import glancing
    >>> table = glancing.transfer(sensor="Rb87", gas="Ar", transfer="universal")
    >>> round(table["cumulative"].interp(energy=1.0).item(), 2)
    0.07
    """
    with python_advice():
        background = background_for(settings_from(settings, keys))
        mixed, components = background.transfer, background.components
    table = TransferTable(
        kind=" and ".join(dict.fromkeys(gas.kind for gas in background.gases)),
        energy=mixed.energy.copy(),
        density=mixed.density.copy(),
        cumulative=mixed.cumulative.copy(),
        rate_coefficient_m3_per_s=mean_rate(components) if components else None,
    )
    return to_dataset(table).assign_attrs(source=background.description)
