"""The effects, each with its physics, forms and prior. docs/statistics.md lists the priors.

To add one, write its entry here, list it in `EFFECTS`, and give it a key in `settings.keys`.

The priors are a judgement, and not data. Each has a tail, so that an effect of any size can win.
The functions have the points along their last axis, and broadcast over many sets of values.
"""

import numpy as np

from glancing.inference.model.effect import (
    DataKind,
    Derived,
    Drifting,
    Effect,
    EffectParameter,
    Equation,
    Form,
    Setup,
    Span,
    Values,
)

# Heating. It acts on the atoms' energies, so its physics is in `clouds.Held`.

_COOLER = 0.3  #: atoms whose temperature is not known may have this share of the assumed one


def _heated(equation: Equation) -> Equation:
    """What heating leaves has no closed form."""
    return equation._replace(factors=equation.factors + "*heating_survival({t})")


_STEADY = Form("heating", "heating", _heated, {"parametric": 0.0, "cooler": 1.0})
_PARAMETRIC = Form(
    "parametric_heating", "parametric heating", _heated, {"parametric": 1.0, "cooler": 1.0}
)
_OF_COOLER_ATOMS = Form("heating", "heating", _heated, {"parametric": 0.0, "cooler": _COOLER})

HEATING = Effect(
    name="heating",
    size=EffectParameter(
        name="heating",
        scale=lambda scales: scales.rise / scales.time,
        limits=(-1, 10),
        starts=(0.1, 0.3, 1.0),
        prior=lambda setup: () if setup.cooled else (Span(0.005, 20),),
        prior_unit=lambda scales: scales.depth,
        per_rate=True,
        like_the_gas=0.5,
    ),
    kind="heating rate",
    unit="mK/s",
    suffix="_mK_per_s",
    shown=(1e3, " uK/s"),
    one_sided=True,
    curves=(DataKind.SCAN, DataKind.DECAY),
    forms=lambda setup: (
        (_STEADY, _PARAMETRIC)
        if setup.temperature_known
        else (_STEADY, _PARAMETRIC, _OF_COOLER_ATOMS)
    ),
    remedy="a measured heating rate",
)


# Density-dependent loss: dN/dt = −k N − two_body N (N/N_0)^power.


def _density_survival(number: np.ndarray, time: np.ndarray, values: Values) -> np.ndarray:
    """(1 + p b ∫ (N/N_0)^p dt)^(−1/p), for the power p and the size b.

    The number N without this loss is taken to be exponential between its times, and to keep its
    first rate back to time zero.
    """
    power, steps = values["power"], time - np.append(0.0, time[:-1])
    log = power * (np.log(np.maximum(number, 1e-300)) - values["other_loss"] * time)
    falls = log[..., :-1] - log[..., 1:]
    first = (falls[..., :1] * (steps[0] / steps[1])).clip(-20, 20)
    fall = np.concatenate([first, falls], axis=-1).clip(-50, 50) + 1e-12
    exposure = (np.exp(log - (log[..., :1] + first)) * np.expm1(fall) / fall * steps).cumsum(-1)
    return np.maximum(1 + power * values["two_body"] * exposure, 1e-3) ** (-1 / power)


def _density_form(word: str, name: str, power: float, weight: float, *derived: Derived) -> Form:
    def equation(plain: Equation) -> Equation:
        if plain.loading:
            curve = "(1 - exp(-g*{t}))/(1 + two_body/({k} + two_body)*exp(-g*{t}))"
            return plain._replace(curve=curve, definitions=("g = {k} + 2*two_body",))
        times, root = ("", "") if power == 1 else (f"{power:g}*", f"**(1/{power:g})")
        factor = f"/(1 + {word}/{{k}}*(1 - exp(-{times}{{k}}*{{t}}))){root}"
        return plain._replace(factors=plain.factors + factor)

    return Form(word, name, equation, {"power": power}, weight, derived)


#: β and γ of dN/dt = −βN² and −γN³, with N in the readings' unit.
_BETA = Derived("two_body_coefficient", "1/(s {signal})", lambda x: x["two_body"] / x["amplitude"])
_GAMMA = Derived(
    "three_body_coefficient", "1/(s {signal}²)", lambda x: x["two_body"] / x["amplitude"] ** 2
)
_IN_A_THERMAL_CLOUD = (
    _density_form("two_body", "two-body loss", 1, 2, _BETA),
    _density_form("three_body", "three-body loss", 2, 1, _GAMMA),
    _density_form("evaporation", "evaporation", 4, 1),  # a stand-in for a loss that soon ends
)
_IN_A_CONDENSATE = (  # its density goes as N^(2/5)
    _density_form("two_body", "two-body loss", 0.4, 1),
    _density_form("three_body", "three-body loss", 0.8, 1),
)


def _density_forms(setup: Setup) -> tuple[Form, ...]:
    if setup.curve is DataKind.LOADING:
        return _IN_A_THERMAL_CLOUD[:1]
    return _IN_A_CONDENSATE if setup.condensate else _IN_A_THERMAL_CLOUD


TWO_BODY = Effect(
    name="two-body loss",
    size=EffectParameter(
        name="two_body",
        scale=lambda scales: 1 / scales.time,
        limits=(-1, 1e3),
        starts=(0.3, 3.0, 20.0),
        prior=lambda setup: () if setup.counted else (Span(0.01, 30, 0.95), Span(30, 1e3, 0.05)),
        per_rate=True,
        like_the_gas=1.5,
    ),
    kind="rate",
    unit="1/s",
    suffix="_per_s",
    shown=(1, " 1/s"),
    one_sided=True,
    forms=_density_forms,
    remedy="a run with fewer atoms",
    survival=_density_survival,
    filling=lambda trap, values: trap._replace(two_body=values["two_body"]),
)


# A detector that saturates.


def _saturated(signal: np.ndarray, values: Values) -> np.ndarray:
    """The largest signal reads low by ``nonlinearity``, and a smaller one in proportion."""
    return signal * (1 - values["nonlinearity"] * (signal / values["largest"]))


_NONLINEAR = Form(
    "nonlinearity",
    "nonlinearity",
    lambda equation: equation._replace(reading="{y}*(1 - nonlinearity*{y}/max({y}))"),
)

NONLINEARITY = Effect(
    name="nonlinearity",
    size=EffectParameter(
        name="nonlinearity",
        scale=lambda _: 1.0,
        limits=(-0.5, 0.5),  # beyond one half, more atoms would read as fewer
        starts=(0.1,),
        prior=lambda setup: () if setup.counted else (Span(0.005, 0.3, 0.97), Span(0.3, 0.5, 0.03)),
    ),
    kind="share",
    unit="",
    suffix="",
    shown=(100, "%"),
    forms=lambda _: (_NONLINEAR,),
    remedy="a test of the detector's linearity",
    reading=_saturated,
)


# A background under the signal, or false positives.

#: A histogram's false positives may be off by this factor, as its peaks are not quite normal.
_TAILS = 3.0
_FEWEST_FALSE = 1e-4


def _offset_prior(setup: Setup) -> tuple[Span, ...]:
    if not setup.counted:
        return Span(0.001, 0.3, 0.42), Span(-0.001, -0.3, 0.42), Span(0.3, 0.9, 0.16)
    if setup.false_positives is None:
        return Span(0.0005, 0.02, 0.98), Span(0.02, 0.5, 0.02)
    most = max(_TAILS * setup.false_positives, _FEWEST_FALSE)
    return Span(most / _TAILS**2, most, 0.999), Span(most, max(0.5, 2 * most), 0.001)


_CONSTANT = Form(
    "offset",
    "an offset",
    lambda equation: equation._replace(reading=equation.reading + " + offset"),
)

OFFSET = Effect(
    name="offset",
    size=EffectParameter(
        name="offset",
        scale=lambda scales: scales.signal,
        limits=(-10, 1),
        starts=(0.0, 0.35, 0.6),
        prior=_offset_prior,
        prior_unit=lambda scales: scales.signal,
    ),
    kind="share",
    unit="{signal}",
    suffix="",
    shown=(1, ""),
    forms=lambda _: (_CONSTANT,),
    remedy="a reading with no atoms",
    reading=lambda signal, values: signal + values["offset"],
)


# A constant loss that is not the gas's. Only a scan can tell the two apart.

_OTHER = Form(
    "other_loss", "other loss", lambda equation: equation._replace(loss="(loss_rate + other_loss)")
)

OTHER_LOSS = Effect(
    name="other loss",
    size=EffectParameter(
        name="other_loss", scale=lambda scales: 1 / scales.time, limits=(-10, 1e3), starts=(0.1,)
    ),
    kind="rate",
    unit="1/s",
    suffix="_per_s",
    shown=(1, " 1/s"),
    one_sided=True,
    forms=lambda _: (_OTHER,),
    remedy="a measurement of any other loss",
    survival=lambda _, time, values: np.exp(-values["other_loss"] * time),
    filling=lambda trap, values: trap._replace(loss=trap.loss + values["other_loss"]),
)


# A share of the atoms that leave much faster: hot ones, a wrong spin state, or bad tweezer sites.

#: They leave at least this many times faster, or they could not be told from the others.
_FASTER = 4.0


def _extra_rate(values: Values) -> np.ndarray:
    """The rate by which the fast atoms outrun the others."""
    return (_FASTER - 1) * np.maximum(values["rate"], 0.0) + values["fast_excess"]


def _fast_survival(_: np.ndarray, time: np.ndarray, values: Values) -> np.ndarray:
    return 1 + values["fast_loss"] * np.expm1(-_extra_rate(values) * time)


_SECOND_EXPONENTIAL = Form(
    "fast_loss",
    "a fast first loss",
    lambda equation: equation._replace(
        curve="((1 - fast_loss)*exp(-{k}*{t}) + fast_loss*exp(-fast_rate*{t}))"
    ),
    derived=(
        Derived(
            "fast_rate",
            "1/s",
            lambda x: x["rate"] + x["other_loss"] + _extra_rate(x),
            "fast_excess",
        ),
    ),
)

FAST_LOSS = Effect(
    name="fast loss",
    size=EffectParameter(
        name="fast_loss",
        scale=lambda _: 0.5,
        limits=(0, 1.998),
        starts=(0.2, 1.0),
        prior=lambda _: (Span(0.02, 0.9),),
    ),
    companions=(
        EffectParameter(
            name="fast_excess",  # of their rate, over the least that counts as fast
            scale=lambda scales: 1 / scales.step,
            limits=(0, 8),  # they are then gone by the first hold time above zero
            starts=(0.05, 0.3, 1.5),
            prior=lambda _: (Span(2, 100),),
            per_rate=True,
        ),
    ),
    kind="share",
    unit="",
    suffix="",
    shown=(100, "%"),
    one_sided=True,
    curves=(DataKind.DECAY,),
    forms=lambda _: (_SECOND_EXPONENTIAL,),
    presence=0.2,
    remedy="a check for hot or stray atoms",
    survival=_fast_survival,
)


# A wait before a trap starts to load.

_WAIT = Form(
    "delay",
    "a delay",
    lambda equation: equation._replace(time=f"maximum({equation.time} - delay, 0)"),
)

DELAY = Effect(
    name="delay",
    size=EffectParameter(
        name="delay",
        scale=lambda scales: scales.time / 6,
        limits=(0, 10),
        starts=(0.03, 0.1, 0.25, 0.6, 1.3),
        prior=lambda _: (Span(0.01, 2),),
        prior_unit=lambda scales: 1 / scales.rate,
    ),
    kind="time",
    unit="s",
    suffix="_s",
    shown=(1e3, " ms"),
    one_sided=True,
    curves=(DataKind.LOADING,),
    forms=lambda _: (_WAIT,),
    presence=0.2,
    remedy="the time at which the loading starts",
    filling=lambda trap, x: trap._replace(elapsed=trap.elapsed - x["delay"]),
)


# Changes from shot to shot. The clock is zero at its mean, and spans one from first shot to last.

_DRIFT_PRIOR = (
    Span(0.01, 0.2, 0.45),
    Span(-0.01, -0.2, 0.45),
    Span(0.2, 0.8, 0.05),
    Span(-0.2, -0.8, 0.05),
)


def _drift(name: str, drifts: Drifting, presence: float, form: Form) -> Effect:
    return Effect(
        name=name,
        size=EffectParameter(
            name=form.word,
            scale=lambda _: 0.5,
            limits=(-3, 3),
            starts=(0.0,),
            prior=lambda _: _DRIFT_PRIOR,
        ),
        kind="share",
        unit="",
        suffix="",
        shown=(100, "%"),
        forms=lambda _: (form,),
        presence=presence,
        remedy="shots in a shuffled order",
        drifts=drifts,
    )


def _with_drifting_rate(equation: Equation) -> Equation:
    return equation._replace(
        loss=equation.loss.replace("loss_rate", "(loss_rate*(1 + drift*clock))")
    )


def _with_drifting_number(equation: Equation) -> Equation:
    return equation._replace(factors=equation.factors + "*(1 + loading_drift*clock)")


DRIFT = _drift(
    "drift", Drifting.RATE, 0.3, Form("drift", "a drift of the rate", _with_drifting_rate)
)
LOADING_DRIFT = _drift(
    "loading drift",
    Drifting.NUMBER,
    0.5,
    Form("loading_drift", "a drift of the loading", _with_drifting_number),
)


#: By key. The detector's effects act in this order.
EFFECTS = {
    effect.key: effect
    for effect in (
        *(HEATING, TWO_BODY, NONLINEARITY, OFFSET, OTHER_LOSS, FAST_LOSS, DELAY),
        *(DRIFT, LOADING_DRIFT),
    )
}

#: The keys of those that follow the clock.
DRIFTS = tuple(key for key, effect in EFFECTS.items() if effect.drifts)

_ANY_SETUP = Setup(DataKind.DECAY)
#: The effect of each word of the key `model`.
EFFECT_OF = {form.word: effect for effect in EFFECTS.values() for form in effect.forms(_ANY_SETUP)}
#: The numbers that select the forms, as the first forms have them.
FORM_VALUES = {
    name: value
    for effect in EFFECTS.values()
    for name, value in effect.forms(_ANY_SETUP)[0].values.items()
}
#: The values of an experiment with no effects, but for its rate.
IDEAL = {each.name: 0.0 for effect in EFFECTS.values() for each in effect.parameters} | FORM_VALUES
