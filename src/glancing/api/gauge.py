"""`glancing.calibrate`: a gauge against results, or against plain numbers."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from glancing.api.arguments import python_advice, settings_from
from glancing.api.groups import Results, outcomes_of
from glancing.api.results import Result
from glancing.budget.calibration import GaugeFit, Point, fit_line
from glancing.budget.least_squares import Member
from glancing.campaign.gauge import calibrations
from glancing.errors import InputError, NotApplicableError
from glancing.inference.results.budget import Input, InputQuantity, Line
from glancing.report.tables.gauge import calibration_json
from glancing.stages.record import Outcome, Record, finished
from glancing.units import Quantity, parse_quantity

Pair = tuple[float, float | None]
_ROOM_TEMPERATURE = 294.0  #: K, as the default of `gas_temperature`


def calibrate(
    readings: Sequence[Pair] | Iterable[Result | Results] | Mapping[Any, Result],
    gammas: Sequence[Pair] | Iterable[Result] | None = None,
    temperature: float = _ROOM_TEMPERATURE,
    rate: Pair | None = None,
    common: float = 0.0,
    *,
    gauge_uncertainty: str | float | None = None,
) -> dict[str, Any]:
    """Calibrate a gauge, by a fit of Γ = Γ_0 + slope × reading.

    Call it as ``calibrate(results)``, for results that have a ``gauge_pressure``. Their baselines
    come off, and the errors that they share do not average down. Scatter beyond the errors, which
    is usually the gauge's, widens the uncertainty.

    Parameters
    ----------
    readings : list of Result, or list of (float, float or None)
        The results. Or else the gauge's readings in Pa, each with its own uncertainty.
    gammas : list of Result, or list of (float, float)
        After readings, the result at each, or Γ in 1/s with its uncertainty.
    temperature : float
        Of the gas, in K. Results have their own, and refuse this and the next two.
    rate : (float, float or None), optional
        The known ⟨σv⟩ in m³/s.
    common : float
        A further, relative uncertainty that all the Γ share.
    gauge_uncertainty : str or float, optional
        That of the gauge's scale, as ``"2%"`` or ``0.02``. It counts in the measured ⟨σv⟩.

    Returns
    -------
    dict
        The line, and the ⟨σv⟩ that follows if the gauge is right. With a known ⟨σv⟩, also the
        ``calibration_factor`` by which a reading must be multiplied. For results, it has all that
        calibration.json has.

    Examples
    --------
    >>> import glancing
    >>> readings, gammas = [(2e-7, None), (8e-7, None)], [(0.16, 0.001), (0.61, 0.002)]
    >>> gauge = glancing.calibrate(readings, gammas, rate=(3e-15, None))
    >>> print(round(gauge["calibration_factor"], 2))
    1.01
    """
    with python_advice():
        keys = {} if gauge_uncertainty is None else {"gauge_uncertainty": gauge_uncertainty}
        scale = settings_from(None, keys).gauge_uncertainty
        if gammas is None:
            outcomes = outcomes_of(readings, "calibrate")
        else:
            values = list(gammas)
            if not any(isinstance(each, Result) for each in values):
                pairs = _pairs(readings), _pairs(values)
                return _of_numbers(*pairs, temperature, rate, common, scale)
            outcomes = _with_readings(outcomes_of(values, "calibrate"), _pairs(readings))
        if temperature != _ROOM_TEMPERATURE or rate or common:
            raise InputError(
                "results have their own temperature, ⟨σv⟩ and shared errors: give "
                "`gas_temperature` and `rate_coefficient` to `fit`"
            )
        return _of_results([_with(x, gauge_uncertainty=scale) if scale else x for x in outcomes])


def _pairs(pairs: Any) -> list[Quantity]:
    try:
        quantities = [Quantity(float(x), error and float(error)) for x, error in pairs]
    except (TypeError, ValueError):
        raise InputError("write each reading and each Γ as (value, uncertainty)") from None
    if not np.isfinite([(x, error or 0.0) for x, error in quantities]).all():
        raise InputError("a reading or a Γ is not a finite number")
    return quantities


def _with(outcome: Outcome, **keys: str) -> Outcome:
    if not isinstance(outcome, Record):
        return outcome
    return replace(outcome, settings=outcome.settings.model_copy(update=keys))


def _with_readings(outcomes: Sequence[Outcome], readings: Sequence[Quantity]) -> list[Outcome]:
    if len(readings) != len(outcomes):
        raise InputError(f"there are {len(readings)} readings for {len(outcomes)} results")
    texts = [f"{x!r} ± {abs(error)!r} Pa" if error else f"{x!r} Pa" for x, error in readings]
    return [_with(x, gauge_pressure=text) for x, text in zip(outcomes, texts, strict=True)]


def _of_results(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    for record in finished(outcomes):
        if not record.settings.gauge_pressure:
            raise InputError(f"{record.dataset} has no reading: give `gauge_pressure` to `fit`")
    series = calibrations(outcomes)
    if len(series) != 1:
        names = " and ".join(each.name for each in series) or "none"
        raise InputError(
            f"a calibration takes results of one sensor and gas, and these are {names}"
        )
    (calibration,) = series
    if calibration.reason:
        said = [f"{calibration.reason.text}.", *(each.text for each in calibration.remarks)]
        raise NotApplicableError(" ".join(said))
    return calibration_json(calibration)


def _of_numbers(
    readings: Sequence[Quantity],
    gammas: Sequence[Quantity],
    kelvin: float,
    rate: Pair | None,
    common: float,
    scale: str | None,
) -> dict[str, float | None]:
    if len(readings) != len(gammas) or not all((error or 0) > 0 for _, error in gammas):
        raise InputError("each reading needs a Γ with an uncertainty above zero")
    points = []
    for reading, (gamma, error) in zip(readings, gammas, strict=True):
        inputs = [
            Input(Line.STATISTICS, error, "as stated"),
            Input(Line.COMMON, common * gamma, "as stated", source="common"),
        ]
        points.append(Point("", Member(gamma, inputs, power=0.0), reading))
    known = None
    if rate:
        value, error = rate
        quantity = InputQuantity(value, error, "m³/s")
        known = Input(Line.RATE_COEFFICIENT, error and error / value, "", quantity=quantity)
    share = parse_quantity(scale, "share").value if scale else None
    return GaugeFit(fit_line(points), kelvin, share, known).numbers
