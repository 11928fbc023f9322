"""Records with chosen numbers, for tests of how they are shown."""

from glancing.inference.results.base import Method, NoResult
from glancing.inference.results.budget import Budget, Input
from glancing.inference.results.pressure import Pressure
from glancing.inference.results.rates import Decay, Joint
from glancing.remarks import Code, remark
from glancing.settings.keys import Settings
from glancing.stages.record import Record


def _budget(lines, size, unit):
    """``lines`` has each line's relative size. A line is shared if its size is in a tuple."""
    inputs = []
    for name, share in (lines or {"statistics": 0.02}).items():
        source, share = (name, share[0]) if isinstance(share, tuple) else ("", share)
        inputs.append(Input(name, share and share * size, "", source))
    return Budget.of(inputs, size, unit)


def _rate(rate, total, lines, keys):
    return {
        "rate_per_s": rate,
        "uncertainty_per_s": 0.01,
        "total_uncertainty_per_s": total,
        "low_per_s": max(rate - total, 0),
        "high_per_s": rate + total,
        "upper_limit_per_s": rate + 2 * total,
        "budget": _budget(lines, rate or total, "1/s"),
    } | keys


def decay(rate=0.4, total=0.02, lines=None, **keys):
    return Decay(
        **_rate(rate, total, lines, keys),
        exponential_rate_per_s=rate,
        lifetime_s=2.5,
        lifetime_uncertainty_s=0.1,
    )


def joint(rate=0.5, total=0.02, lines=None, **keys):
    return Joint(**_rate(rate, total, lines, keys), hold_depth_mK=1.0, ejecting_share=0.9)


def pressure(pascal=1e-7, total=5e-9, lines=None, **keys):
    not_shown = "net_gamma_per_s baseline_per_s rate_coefficient_m3_per_s density_per_m3"
    not_shown += " rate_coefficient_uncertainty_m3_per_s density_uncertainty_per_m3 pressure_mbar"
    not_shown += " pressure_uncertainty_mbar pressure_Torr pressure_uncertainty_Torr"
    return Pressure(
        **dict.fromkeys(not_shown.split(), 0.0),
        gas_temperature_K=294.0,
        relative_uncertainty=total / pascal,
        pressure_Pa=pascal,
        pressure_uncertainty_Pa=total,
        low_Pa=pascal - total,
        high_Pa=pascal + total,
        upper_limit_Pa=pascal + 2 * total,
        budget=_budget(lines, pascal, "Pa"),
        **keys,
    )


def record(name="a", decay=None, joint=None, pressure=None, **keys):
    methods = {Method.JOINT: joint or NoResult(reason=remark(Code.NEEDS_SENSOR))}
    if decay:
        methods[Method.DECAY] = decay
    return Record(
        dataset=name,
        folder=name,
        methods=methods,
        assessment=pressure,
        remarks=(),
        understood=(f"'{name}.csv': 9 shots.",),
        input_sha256=(name,),
        settings=Settings(),
        **keys,
    )
