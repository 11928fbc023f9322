"""The lifetime that a pressure allows: the search for the stated lifetime that gives it."""

from glancing.errors import ConvergenceError, InputError
from glancing.inference.results.base import Method, NoResult
from glancing.inference.results.budget import Budget, Input, Line, interval_of, total_of
from glancing.inference.results.pressure import ExpectedLifetime
from glancing.remarks import Code, remark
from glancing.settings.keys import Dataset, Settings, effect_size
from glancing.stages.analysis import analyse
from glancing.stages.fit_decay import refuse_fitted_other_loss
from glancing.stages.record import Record
from glancing.units import Quantity, parse_quantity

_TOLERANCE = 1e-6  #: of the pressure, relative
_MOST_STEPS = 12
#: Lines of a pressure's budget for the measured lifetime, of which there is none here.
_MEASURED = (Line.STATISTICS, Line.CURVE_SHAPE)


def expect_lifetime(pressure: str, settings: Settings) -> ExpectedLifetime:
    """The lifetime whose analysis gives this pressure.

    An input that moves that pressure by δp moves the lifetime τ by τ² δp / (dp / d loss rate).
    """
    given = _checked_pressure(pressure, settings)
    trial, slope = _search(given.value, settings)
    assert trial.decay and trial.joint and trial.pressure
    rate = trial.decay.exponential_rate_per_s

    basis = "write it like 1.0(2)e-11 mbar" if given.uncertainty is None else "as stated"
    of_pressure = [Input(Line.PRESSURE, given.uncertainty, basis).times(-1)]
    of_pressure += [each for each in trial.pressure.budget.inputs if each.line not in _MEASURED]
    inputs = [each.times(1 / slope / rate**2) for each in of_pressure]
    low, high, _ = interval_of(1 / rate, inputs)

    remarks = [*trial.joint.remarks, *trial.pressure.remarks]
    remarks = [each for each in remarks if each.code is not Code.GAS_ASSUMED]
    if not settings.gas:
        remarks.append(remark(Code.GAS_ASSUMED_FOR_LIFETIME))
    return ExpectedLifetime(
        remarks=tuple(remarks),
        lifetime_s=1 / rate,
        lifetime_uncertainty_s=total_of(inputs),
        low_s=low,
        high_s=high,
        loss_rate_per_s=rate,
        gamma_per_s=trial.joint.rate_per_s,
        pressure_Pa=given.value,
        budget=Budget.of(inputs, 1 / rate, "s"),
    )


def _checked_pressure(pressure: str, settings: Settings) -> Quantity:
    try:
        given = parse_quantity(pressure, "pressure")
    except InputError as error:
        raise InputError(f"pressure: {error}") from None
    if given.value <= 0:
        raise InputError(f"pressure: {pressure!r} must be above zero")
    if settings.stated_loss_rate:
        raise InputError("the lifetime is the result here; leave out `lifetime` and `loss_rate`")
    if not settings.hold_depth:
        raise InputError("a lifetime depends on the trap's depth: set `hold_depth`")
    if settings.baseline_dataset:
        raise InputError(f"baseline: {settings.baseline!r} is not a rate, like 0.010(1) 1/s")
    refuse_fitted_other_loss(settings)
    return given


def _search(pascal: float, settings: Settings) -> tuple[Record, float]:
    """The trial that gives this pressure, and the slope of the pressure against the loss rate.

    The pressure is nearly a straight line in the gas's loss rate, so secants find it at once.
    """
    loss = 1 + (parse_quantity(settings.baseline, "rate").value if settings.baseline else 0.0)
    last_loss, (_, last_reached) = 2 * loss, _try(2 * loss, settings)
    for _step in range(_MOST_STEPS):
        trial, reached = _try(loss, settings)
        slope = (reached - last_reached) / (loss - last_loss)
        if abs(reached / pascal - 1) < _TOLERANCE:
            return trial, slope
        last_loss, last_reached = loss, reached
        loss = max(loss + (pascal - reached) / slope, 1e-6 * loss)
    raise ConvergenceError("no lifetime was found for this pressure")


def _try(loss: float, settings: Settings) -> tuple[Record, float]:
    """The analysis of this loss by the gas and the baseline, in 1/s, and its pressure in Pa."""
    other_loss, _ = effect_size(settings.other_loss or "0", "other_loss")
    stated = settings.model_copy(
        update={"loss_rate": f"{float(loss + other_loss.value)!r} ± 0 1/s"}
    )
    record = analyse(Dataset("lifetime", [], stated), [Method.JOINT, Method.DECAY])
    for result in (record.methods[Method.JOINT], record.assessment):
        if isinstance(result, NoResult):
            raise InputError(f"no lifetime: {result.reason.text}")
    assert record.pressure
    return record, record.pressure.pressure_Pa
