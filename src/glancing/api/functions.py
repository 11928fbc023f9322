"""The public functions that analyse data."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from glancing.api.arguments import call_from, python_advice, settings_from
from glancing.api.groups import Results, outcomes_of
from glancing.api.results import Combined, Result
from glancing.campaign import mean as combination
from glancing.errors import InputError
from glancing.report.groups import each_group
from glancing.settings.keys import Settings
from glancing.stages.analysis import analyse
from glancing.stages.expect_lifetime import expect_lifetime
from glancing.stages.record import failed, finished
from glancing.stages.scatter import scattering_of
from glancing.storage.datasets import to_dataset


def fit(
    files: Any = None,
    *more: Any,
    signal: ArrayLike | None = None,
    error: ArrayLike | None = None,
    settings: Settings | Mapping[str, Any] | None = None,
    methods: str | Sequence[str] | None = None,
    name: str | None = None,
    **keys: Any,
) -> Result | Results:
    """Fit a decay, a loading curve or a scan of cuts, for the lifetime, Γ and the pressure.

    Call it as ``fit(t, signal, error=...)``, as ``fit("file.csv")``, or with a table.

    Parameters
    ----------
    files : array, path, list of paths, DataFrame, dict of columns or xarray dataset
        The data. An array before a signal has the hold times. They are in s, unless ``units``
        says otherwise, or the array has a unit in its name, in its attributes or from pint.
        Leave it out if ``lifetime`` or ``loss_rate`` is stated.
    *more
        The next five arguments, if they are given in their order. A table needs no signal.
    signal : array, optional
        The atom number, fraction or voltage at each time, in any unit. A second axis holds repeats.
    error : float or array, optional
        The signal's standard uncertainty. By default the noise comes from the scatter.
    settings : Settings or dict, optional
        The keys, if they are not given as keywords.
    methods : str or list of str, optional
        Some of ``decay``, ``joint``, ``raw``, ``smoothed`` and ``extrapolated``. By default all.
    name : str, optional
        The dataset's name, by default the file's stem. It fixes the random numbers.
    **keys
        Any key of `Settings`. A quantity is text with its unit, as in ``hold_depth="1 mK"``.

    Returns
    -------
    Result or Results
        With ``group_by``, there is a `Result` for each group.

    Raises
    ------
    GlancingError
        If the data or a setting cannot be used. It names the place and the cause.

    Examples
    --------
    >>> import glancing
    >>> t, atoms = [0, 2, 4, 8, 12], [1000, 607, 368, 135, 50]
    >>> trap = {"sensor": "Rb87", "gas": "H2", "hold_depth": "1 mK"}
    >>> result = glancing.fit(t, atoms, error=[20, 12, 7, 3, 1], **trap)
    >>> result.model
    'exponential'
    >>> print(f"{result.pressure_Pa:.1e} Pa")
    2.7e-07 Pa
    """
    named: dict[str, Any] = {"signal": signal, "error": error, "settings": settings}
    named |= {"methods": methods, "name": name}
    with python_advice():
        dataset, wanted, remarks = call_from(files, more, named, keys)
        run = partial(analyse, methods=wanted, bootstrap_joint=True)
        if not (dataset.settings.group_by and dataset.files):
            return Result(run(dataset).with_remarks(remarks))
        outcomes = list(each_group(dataset, run))
        if not finished(outcomes):
            raise InputError(f"no group has a result. The first: {failed(outcomes)[0].error}")
        return Results(dataset.name, outcomes)


def combine(results: Iterable[Result | Results] | Mapping[Any, Result]) -> Combined:
    """The weighted mean of several results' loss rates, Γ and pressures.

    An input that they share, such as one uncertain depth, does not average down. A result that
    is only a limit counts too.

    Parameters
    ----------
    results : list of Result, or Results
        From `fit`.

    Returns
    -------
    Combined
        The means, in 1/s, s and Pa, and how well the results agree.

    Examples
    --------
    >>> import glancing
    >>> runs = [glancing.fit(loss_rate=rate) for rate in ("0.100(4) 1/s", "0.104(4) 1/s")]
    >>> glancing.combine(runs).loss_rate_per_s
    0.1020(28) 1/s
    """
    return Combined(combination.combine(outcomes_of(results, "combine")))


def lifetime(
    pressure: str, settings: Settings | Mapping[str, Any] | None = None, **keys: Any
) -> xr.Dataset:
    """The 1/e lifetime that a pressure allows. `fit` turns it back into that pressure.

    Parameters
    ----------
    pressure : str
        With its unit, such as ``"1e-11 mbar"``.
    settings : Settings or dict, optional
        It needs ``sensor`` and ``hold_depth``, and includes ``other_loss`` and ``baseline``.
    **keys
        The same as keywords.

    Returns
    -------
    xarray.Dataset
        ``lifetime_s`` with its total ``lifetime_uncertainty_s``, the 68% interval ``low_s`` to
        ``high_s``, and the budget.

    Examples
    --------
    >>> import glancing
    >>> allowed = glancing.lifetime("1e-9 mbar", sensor="Rb87", gas="Ar", hold_depth="1 mK")
    >>> round(allowed.lifetime_s.item())
    14
    """
    with python_advice():
        return to_dataset(expect_lifetime(pressure, settings_from(settings, keys)))


def scatter(
    potential: str | Path,
    temperature: float = 294.0,
    speeds: Sequence[float] = (),
    tolerance: float = 1e-4,
    depths: Sequence[float] = (),
) -> xr.Dataset:
    """The rate coefficient ⟨σv⟩ and cross-sections, from quantum scattering.

    Parameters
    ----------
    potential : str or path
        A built-in pair such as ``"Rb87+Ar"``, or a potential's file.
    temperature : float
        Of the gas, in K.
    speeds : list of float
        Relative speeds in m/s, for ``cross_section``.
    tolerance : float
        The relative accuracy of the calculation.
    depths : list of float
        Trap depths in mK, for ``loss_coefficient``. That is the part of ⟨σv⟩ which gives an atom
        at rest more than this energy.

    Returns
    -------
    xarray.Dataset
        With ``rate_coefficient_m3_per_s``. Each variable has its ``units``.

    Examples
    --------
    >>> import glancing
    >>> print(f"{glancing.scatter('Rb87+Ar').rate_coefficient_m3_per_s.item():.1e} m³/s")
    3.1e-15 m³/s
    """
    return to_dataset(scattering_of(potential, temperature, speeds, tolerance, depths))
