"""The settings as one step sees them: only the keys that are in its digest.

A stored result is named by a digest of its step's keys. If the step could read another key, a
change of that key would leave the old result in place. So such a read is an error of the code.
"""

from typing import Any

from glancing.settings.keys import GROUPS, Settings

_OF_GROUP = {title: tuple(model.model_fields) for title, model in GROUPS.items()}
_CUT = ("m_f", "coil_current", "levitation_current")
_SAMPLING = ("seed", "bootstrap_samples")
_CURVE = (*_OF_GROUP["The trap"], *_OF_GROUP["Effects"], "lifetime", "loss_rate")
_GAS = tuple(key for key in _OF_GROUP["The gas"] if key != "fit_u_d")
_CLOUD = ("atom_number", "cloud_widths", "elastic_cross_section")
_ORBITS = ("trap", "hold_depth", *_OF_GROUP["An RF knife"])
#: The keys that each stage can read. The others read them all.
KEYS_OF = {
    "ingest_data": (*_OF_GROUP["Reading"], *_CUT),
    "smooth_curves": ("seed",),
    "fit_decay": ("seed", *_CURVE),
    "fit_published": (*_SAMPLING, *_GAS, "hold_depth"),
    "fit_joint": (*_SAMPLING, *_CURVE, *_GAS, *_CLOUD, *_ORBITS, "fit_u_d"),
    "assess_pressure": (*_GAS, *_CLOUD, *_ORBITS, "baseline"),
}


def seen_by(step: str, settings: Settings) -> dict[str, Any]:
    """The keys that a step can read, with their values. No other key reruns it."""
    values = settings.model_dump()
    seen = {key: values[key] for key in KEYS_OF.get(step, values)}
    if step == "ingest_data" and settings.follows_orbits:  # the orbits have gravity in them
        seen |= dict.fromkeys(("coil_current", "levitation_current"))
    if step == "fit_joint" and not settings.hold_depth:  # it may give a bound on the pressure
        seen["baseline"] = settings.baseline
    return seen


class UndeclaredSettingError(RuntimeError):
    """A step reads a key that is not listed for it."""


class _Restricted(Settings):
    """Settings that hold only some keys. Whatever is derived from another key fails too."""

    def __getattr__(self, name: str) -> Any:
        if name in Settings.model_fields:
            raise UndeclaredSettingError(f"add {name!r} to this step's keys in settings/steps.py")
        return super().__getattr__(name)  # type: ignore[misc]


class _ForReading(_Restricted):
    """With real orbits, `seen_by` has left the currents out, so the trap is not needed."""

    @property
    def follows_orbits(self) -> bool:
        return False


def settings_for(step: str, settings: Settings) -> Settings:
    """The settings with only the keys that the step may read."""
    seen = seen_by(step, settings)
    view = (_ForReading if step == "ingest_data" else _Restricted).model_construct(**seen)
    for key in Settings.model_fields.keys() - seen.keys():
        del view.__dict__[key]
    return view
