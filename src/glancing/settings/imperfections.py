"""What the settings and the kind of data say of the effects, in the units of the data."""

from contextlib import suppress
from dataclasses import replace
from typing import Literal

from glancing.errors import InputError, NotApplicableError
from glancing.inference.model.effect import DataKind, Effect, Setup
from glancing.inference.model.effects import EFFECT_OF, EFFECTS, HEATING
from glancing.inference.model.known import Known, in_order
from glancing.inference.results.measurement import Measurement, NoiseKind
from glancing.settings.keys import Settings, effect_size
from glancing.units import Quantity, unit_factor

_KINDS_OF_DATA = {
    DataKind.SCAN: "a scan of cuts",
    DataKind.DECAY: "this decay",
    DataKind.LOADING: "a loading curve",
}


def _factor(unit: str, measured: Measurement) -> float:
    """What an offset in ``unit`` is multiplied by to be in the unit of the readings."""
    of_readings = measured.reading.signal_unit
    if unit in ("", of_readings):
        return 1.0
    with suppress(InputError):
        if of_readings is None:
            return unit_factor(unit, "share")
        return unit_factor(unit, "voltage") / unit_factor(of_readings, "voltage")
    readings = f"are in {of_readings}" if of_readings else "have no unit"
    raise InputError(f"offset: it is in {unit!r}, but the readings {readings}")


def is_present(settings: Settings, key: str) -> bool:
    """Whether an effect is to be fitted, or is stated as anything but none."""
    text = getattr(settings, key)
    if text == "fit" or any(EFFECT_OF[word].key == key for word in settings.named_model):
        return True
    return bool(text and any(effect_size(text, key)[0]))


def _setup(measured: Measurement, settings: Settings, loading: bool) -> Setup:
    curve = DataKind.DECAY if measured.at_one_depth else DataKind.SCAN
    many_atoms = any(is_present(settings, key) for key in ("two_body", "nonlinearity"))
    described = settings.atom_temperature and (settings.hold_depth or measured.cut[0] > 0)
    histogram = measured.reading.histogram
    return Setup(
        DataKind.LOADING if loading else curve,
        cooled=loading or settings.cooled,
        counted=measured.noise is NoiseKind.COUNTS and not (many_atoms or settings.condensate),
        condensate=settings.condensate,
        temperature_known=bool(described or not measured.at_one_depth),
        false_positives=histogram.false_positives if histogram else None,
        has_clock=measured.clock is not None,
    )


def _why_not(effect: Effect, setup: Setup) -> str:
    if effect.applies_to(setup._replace(has_clock=True)) and effect.drifts:
        return "needs the time of each shot: name its column in `columns` as clock"
    return f"does not apply to {_KINDS_OF_DATA[setup.curve]}"


def _declared(
    measured: Measurement, settings: Settings, setup: Setup
) -> dict[str, Quantity | Literal["fit"]]:
    """The effects that their own keys set. Heating leaves no trace on cooled atoms."""
    declared: dict[str, Quantity | Literal["fit"]] = {}
    for key, effect in EFFECTS.items():
        text = getattr(settings, key)
        if text is None or (effect is HEATING and setup.cooled):
            continue
        if not effect.applies_to(setup):
            if is_present(settings, key):
                raise NotApplicableError(f"`{key}` {_why_not(effect, setup)}")
        elif text == "fit":
            declared[key] = "fit"
        else:
            size, unit = effect_size(text, key)
            declared[key] = size.times(_factor(unit, measured))
    return declared


def _with_named_model(known: Known, settings: Settings) -> Known:
    """Fit the effects of `model`. All others are absent, unless they are stated."""
    setup = known.setup
    for word in in_order(settings.named_model):
        effect = EFFECT_OF[word]
        if effect is HEATING and setup.cooled:
            raise NotApplicableError(f"`model` has {word}, which leaves no trace on cooled atoms")
        if effect not in known.effects or word not in (x.word for x in effect.forms(setup)):
            raise NotApplicableError(f"`model` has {word}, which {_why_not(effect, setup)}")
    known = known.fitting(settings.named_model)
    absent = {effect.key: Quantity(0.0) for effect in known.unset}
    return replace(known, declared={**known.declared, **absent}, named=known.model)


def imperfections(measured: Measurement, settings: Settings, *, loading: bool = False) -> Known:
    """A loading curve starts at any level, and so may a decay that is cut from a trace."""
    setup = _setup(measured, settings, loading)
    declared = _declared(measured, settings, setup)
    zero_unknown = measured.reading.free_offset and not (settings.model or "offset" in declared)
    if loading or zero_unknown:
        declared["offset"] = "fit"
    known = Known(
        setup, declared, same_atoms=settings.same_atoms, drop_outliers=settings.outliers == "drop"
    )
    return _with_named_model(known, settings) if settings.model else known
