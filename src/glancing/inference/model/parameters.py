"""How an effect becomes parameters of a fit."""

import numpy as np

from glancing.inference.model.clouds import Held
from glancing.inference.model.effect import EffectParameter, Scales
from glancing.inference.model.effects import HEATING
from glancing.inference.model.fit import Fit
from glancing.inference.model.forward import FreeParameter

#: In a scan, heating shows once it has moved the atoms by about this share of the highest cut.
_VISIBLE_RISE = 0.2


def is_sudden(parameter: EffectParameter, fit: Fit) -> bool:
    """At one depth, heating does nothing until it has lifted the atoms to the trap's edge."""
    return parameter is HEATING.size and len(np.unique(fit.cloud.cut)) == 1


def scales_of(fit: Fit) -> Scales:
    """What the data of a fit spans."""
    time = fit.cloud.time
    depth = fit.cloud.evolution.cuts[-1] if isinstance(fit.cloud, Held) else 0.0
    longest = float(time.max())
    return Scales(
        signal=np.abs(fit.noise.fraction).max(),
        time=min(longest, 3 / fit.rate) if fit.rate > 0 else longest,
        step=time[time > 0].min(),
        rate=max(fit.rate, 0.01 / longest),
        depth=depth,
        rise=depth if is_sudden(HEATING.size, fit) else _VISIBLE_RISE * depth,
    )


def parameter_for(
    parameter: EffectParameter, fit: Fit, scales: Scales | None = None
) -> FreeParameter:
    """A parameter that is free. It may scatter below zero, unless it sets in suddenly."""
    scale = parameter.scale(scales or scales_of(fit))
    low, high = (limit * scale for limit in parameter.limits)
    return FreeParameter(parameter.name, scale, 0.0 if is_sudden(parameter, fit) else low, high)
