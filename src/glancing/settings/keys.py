"""The settings of one dataset. They are the config's keys, the sheet's columns and the flags."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from os import PathLike, fspath
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic._internal._model_construction import ModelMetaclass

from glancing.errors import InputError
from glancing.inference.model.effects import EFFECT_OF, EFFECTS
from glancing.inference.model.known import Model, name_of, parse_model
from glancing.reading.schema import validate
from glancing.reading.sources import GroupOf, Source, data_files
from glancing.scattering.species import gas_species, sensor_species
from glancing.trap.bounds import levitation_gradient
from glancing.trap.shapes import TRAP_SHAPES
from glancing.units import Quantity, parse_quantity, split_quantity

PerGas = str | dict[str, str]

METHODS = ("joint", "raw", "smoothed", "extrapolated", "decay")
#: The keys that hold a positive number with a unit, and the kind of that unit.
QUANTITIES = {
    "hold_depth": "energy",
    "u_d": "energy",
    "gas_temperature": "temperature",
    "atom_temperature": "energy",
    "coil_current": "current",
    "levitation_current": "current",
    "rate_coefficient": "rate coefficient",
    "gauge_pressure": "pressure",
    "published_gamma": "rate",
    "cloud_widths": "length",
    "elastic_cross_section": "area",
    "field_gradient": "field gradient",
    "knife_time": "time",
    "loading_width": "length",
    "sample_rate": "frequency",
    "lifetime": "time",
    "loss_rate": "rate",
}
#: Keys that mean nothing without each other.
_TOGETHER = (
    ("coil_current", "levitation_current"),
    ("atom_number", "cloud_widths", "elastic_cross_section"),
)


def _key(default: Any, description: str, **limits: Any) -> Any:
    return Field(default, description=description, **limits)


def effect_size(text: str, key: str) -> tuple[Quantity, str]:
    """An effect's stated size, and for an offset its unit, which only the data can resolve."""
    try:
        size, unit = split_quantity(text)
    except InputError:
        raise InputError(f"{text!r} is neither a size nor fit") from None
    if key == "offset" or (size == (0, None) and not unit):
        return size, unit
    return parse_quantity(text, EFFECTS[key].kind), ""


def as_mapping(value: Any) -> Any:
    """A flag or a sheet's cell writes a mapping as ``H2: 0.8, N2: 0.2``. Other values stay."""
    if isinstance(value, str) and re.match(r"\{?\s*(\w+\s*[:=][^/\\]|\w{2,}\s*[:=])", value):
        parts = re.split("[,;]", value.strip("{} "))
        pairs = [re.split("[:=]", part, maxsplit=1) for part in parts]
        value = {pair[0].strip(): pair[-1].strip() for pair in pairs}
        if len(value) < len(pairs):
            raise InputError("a name is given twice")
    return value


class _Reading(BaseModel):
    columns: dict[str, str] = _key(
        {}, "A column's header, position or path, as in {hold_time: delay, signal: 2}."
    )
    units: dict[str, str] = _key({}, "Units that the header lacks, as in {hold_time: ms}.")
    group_by: str | None = _key(
        None,
        "What splits the file into curves: a column, columns for each signal, or a time: 30 min.",
    )
    window: list[str] | None = _key(
        None, "The first and last time to use: 0 s, 20 s. More pairs are repeats.", min_length=2
    )
    curve: Literal["loading", "decay"] | None = _key(
        None, "loading or decay, where a signal's sign leaves that open."
    )
    sample_rate: str | None = _key(None, "Samples per second of a trace with no time column.")
    threshold: str | None = _key(None, "The photon count above which there is an atom, or auto.")
    lifetime: str | None = _key(None, "A known lifetime, in place of a file.")
    loss_rate: str | None = _key(None, "A known loss rate, in place of a file.")


class _Gas(BaseModel):
    sensor: str | None = _key(None, "The trapped atom, such as Rb87.")
    gas: str | dict[str, float | str] | None = _key(
        None, "The background gas, such as Ar, or shares of the density: {H2: 0.8, N2: 0.2}."
    )
    transfer: PerGas | None = _key(
        None, "P_t: universal, scattering, a potential (.yaml) or a table. By default the best."
    )
    u_d: PerGas | None = _key(None, "U_d of the universal P_t, in place of the built-in one.")
    rate_coefficient: PerGas | None = _key(None, "⟨σv⟩, in place of the computed one.")
    gas_temperature: str = _key("294 K", "The temperature of the gas.")
    scattering_tolerance: float = _key(1e-4, "Relative accuracy of scattering.", ge=1e-6, le=1e-2)
    fit_u_d: bool = _key(False, "Free U_d in the joint fit, and estimate P_t with no model.")


class _Trap(BaseModel):
    trap: str | None = _key(
        None, "quadrupole, harmonic, box or a number δ. It gives joint exact kinematics."
    )
    trap_uncertainty: float = _key(0.5, "The uncertainty of δ, for the budget.", ge=0, le=10)
    hold_depth: str | None = _key(None, "The depth during the hold. By default the highest cut.")
    cut_uncertainty: str | None = _key(None, "That of the cuts' energy scale, such as 5%.")
    atom_temperature: str | None = _key(
        None, "The atoms' temperature at time zero, for one depth or for real orbits."
    )
    cooled: bool = _key(False, "The atoms are cooled during the hold, as in a MOT.")


class _Effects(BaseModel):
    model: str | None = _key(
        None,
        "exponential or plain, or the effects to fit: two_body, offset. By default it is chosen.",
    )
    offset: str | None = _key(None, "The reading with no atoms, in the data's unit, or fit.")
    two_body: str | None = _key(None, "The two-body loss per atom at time zero, or fit.")
    heating: str | None = _key(None, "The steady rise of an atom's energy, like 12 uK/s, or fit.")
    nonlinearity: str | None = _key(None, "The share that the largest signal reads low, or fit.")
    other_loss: str | None = _key(None, "A constant loss rate that is not the gas's, or fit.")
    fast_loss: str | None = _key(None, "The share of the atoms that leave much faster, or fit.")
    delay: str | None = _key(None, "The wait before a loading curve starts, or fit.")
    drift: str | None = _key(None, "The rate's relative change from first shot to last, or fit.")
    loading_drift: str | None = _key(None, "The same for the loaded atom number, or fit.")
    condensate: bool = _key(False, "The cloud is a condensate, which sets the form of two_body.")
    same_atoms: bool = _key(False, "One set of atoms is counted at every hold time.")
    outliers: Literal["keep", "drop"] = _key("keep", "keep or drop the shots that the check names.")


class _Knife(BaseModel):
    m_f: float = _key(1.0, "m_F of the trapped state. An RF cut is abs(m_F) h ν.")
    g_f: float = _key(0.5, "g_F of the trapped state.")
    field_gradient: str | None = _key(None, "The quadrupole's gradient along the vertical.")
    coil_current: str | None = _key(None, "I, which with I_0 gives the gradient.")
    levitation_current: str | None = _key(None, "I_0, the coil current that just levitates.")
    knife_time: str | None = _key(None, "How long the RF knife is on. It turns on real orbits.")
    loading_width: str | None = _key(None, "The rms width of the cloud that is released.")


class _Checks(BaseModel):
    baseline: str | None = _key(None, "A rate to subtract, or the dataset that measured it.")
    atom_number: float | None = _key(None, "Trapped atoms at the first hold time.", gt=0)
    cloud_widths: list[str] | None = _key(
        None, "The cloud's three rms widths: [1.4 mm, 1.4 mm, 0.7 mm].", min_length=3, max_length=3
    )
    elastic_cross_section: str | None = _key(None, "σ for collisions between trapped atoms.")
    gauge_pressure: str | None = _key(None, "A gauge's reading, to calibrate it across datasets.")
    gauge_uncertainty: str | None = _key(
        None, "That of the gauge's scale, such as 2%, which all its readings share."
    )
    published_gamma: str | None = _key(None, "An earlier value of Γ, to compare the new one with.")
    bootstrap_samples: int = _key(200, "Samples in each bootstrap.", ge=2, le=20_000)
    seed: int = _key(0, "With the dataset's name, this fixes all random numbers.", ge=0)


#: The keys under their headings, for `--help` and the manual alike.
GROUPS: dict[str, type[BaseModel]] = {
    "Reading": _Reading,
    "The gas": _Gas,
    "The trap": _Trap,
    "Effects": _Effects,
    "An RF knife": _Knife,
    "Pressure, checks and sampling": _Checks,
}


class _Validated(ModelMetaclass):
    """Makes a call of the class raise our own error, in place of pydantic's."""

    def __call__(cls: Any, **keys: Any) -> Any:
        return validate(cls, keys, "")


class Settings(_Checks, _Knife, _Effects, _Trap, _Gas, _Reading, metaclass=_Validated):
    """How one dataset is analysed. Quantities are text with a unit, such as ``"6 mK"``.

    Each key is also a keyword of `fit`, a flag, a key of the config and a column of its sheet. A
    bad one raises `GlancingError`, which here is a `ValueError` too.

    Parameters
    ----------
    {keys}

    Examples
    --------
    >>> import glancing
    >>> glancing.Settings(sensor="Rb87", hold_depth="1.0(1) mK").gas_temperature
    '294 K'
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False
    )

    @field_validator(
        "gas", "transfer", "u_d", "rate_coefficient", "columns", "units", mode="before"
    )
    @classmethod
    def _read_mapping(cls, value: Any) -> Any:
        return as_mapping(value)

    @field_validator("cloud_widths", "window", mode="before")
    @classmethod
    def _read_list(cls, value: Any) -> Any:
        return re.split("[,;]", value.strip("[] ")) if isinstance(value, str) else value

    @field_validator(*QUANTITIES)
    @classmethod
    def _check_quantity(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, dict):
            texts = list(value.values())
        else:
            texts = value if isinstance(value, list) else [value]
        for text in filter(None, texts):
            if parse_quantity(text, QUANTITIES[str(info.field_name)]).value <= 0:
                raise InputError(f"{text!r} must be above zero")
        return value

    @field_validator(*EFFECTS)
    @classmethod
    def _check_effect(cls, text: str | None, info: ValidationInfo) -> str | None:
        if text is None or text.strip().lower() == "fit":
            return text and "fit"
        effect = EFFECTS[str(info.field_name)]
        size, _ = effect_size(text, effect.key)
        if effect.one_sided and size.value < 0:
            raise InputError(f"{text!r} is negative, which {effect.name} cannot be; give 0 or more")
        if effect.key == "nonlinearity" and abs(size.value) > effect.size.limits[1]:
            raise InputError(f"{text!r} is more than half of the signal; write a share like 3%")
        if effect.drifts and abs(size.value) > 1:
            raise InputError(f"{text!r} is more than the mean itself; write a share like 5%")
        if effect.key == "fast_loss" and size.value >= 1:
            raise InputError(f"{text!r} is all of the atoms; write a share like 20%")
        return text

    @field_validator("model", mode="before")
    @classmethod
    def _check_model(cls, value: Any) -> str | None:
        text = ", ".join(map(str, value)) if isinstance(value, list | tuple) else value
        return None if text is None else name_of(parse_model(str(text)))

    @field_validator("cut_uncertainty", "gauge_uncertainty")
    @classmethod
    def _check_share(cls, text: str | None) -> str | None:
        if text and not 0 <= parse_quantity(text, "share").value < 1:
            raise InputError(f"{text!r} is not a share from 0 to 100%")
        return text

    @field_validator("window")
    @classmethod
    def _check_window(cls, texts: list[str] | None) -> list[str] | None:
        times = [parse_quantity(text, "time").value for text in texts or ()]
        if len(times) % 2:
            raise InputError("it needs a first and a last time, or several such pairs")
        if any(first >= second for first, second in pairwise(times)):
            raise InputError("its first time must be before its second, and so on")
        return texts and [text.strip() for text in texts]

    @field_validator("threshold")
    @classmethod
    def _check_threshold(cls, text: str | None) -> str | None:
        if text and not re.fullmatch(r"(?i)auto|[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,2})?", text):
            raise InputError(f"{text!r} is neither a number nor auto")
        return text and text.lower()

    @field_validator("sensor")
    @classmethod
    def _check_sensor(cls, name: str | None) -> str | None:
        return name and sensor_species(name).name

    @field_validator("gas")
    @classmethod
    def _check_gas(cls, gas: Any) -> Any:
        if not isinstance(gas, dict):
            return gas and gas_species(gas).name
        shares = {gas_species(name).name: parse_quantity(x, "share") for name, x in gas.items()}
        if len(shares) < len(gas) or any(share.value <= 0 for share in shares.values()):
            raise InputError("each gas must be named once, with a share above zero")
        if not math.isclose(total := sum(x.value for x in shares.values()), 1, abs_tol=1.5e-3):
            raise InputError(f"the shares add up to {total:g}; they must add up to 1")
        return {
            name: share.value if share.uncertainty is None else text
            for (name, share), text in zip(shares.items(), gas.values(), strict=True)
        }

    @field_validator("trap")
    @classmethod
    def _check_trap(cls, trap: str | None) -> str | None:
        if trap is None or trap.lower() in TRAP_SHAPES:
            return trap and trap.lower()
        if not re.fullmatch(r"\d+\.?\d*|\.\d+", trap) or float(trap) > 20:
            raise InputError(f"{trap!r} is not {', '.join(TRAP_SHAPES)} or a δ from 0 to 20")
        return trap

    @field_validator("m_f", "g_f")
    @classmethod
    def _check_trapped(cls, value: float) -> float:
        if value == 0:
            raise InputError("it cannot be zero: such a state is not trapped")
        return value

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        for keys in _TOGETHER:
            missing = [key for key in keys if getattr(self, key) is None]
            if 0 < len(missing) < len(keys):
                raise InputError(f"{', '.join(keys)} go together, and {missing[0]} is missing")
        if self.lifetime and self.loss_rate:
            raise InputError("give lifetime or loss_rate, not both")
        for word in self.named_model:
            key = EFFECT_OF[word].key
            if getattr(self, key) not in (None, "fit"):
                raise InputError(f"model fits {word}, and {key} states its size; leave one out")
        if self.gravity_factor <= 0:
            raise InputError("coil_current must be above levitation_current")
        if self.knife_time and self.trap not in (None, "quadrupole"):
            raise InputError(f"knife_time is for `trap: quadrupole`, and this trap is {self.trap}")
        if self.knife_time and (gravity := self.gravity) and gravity.value >= 1:
            raise InputError(
                f"the gradient does not hold the atoms against gravity: it is "
                f"{1 / gravity.value:.2g} times the one that levitates |g_F m_F| = {self.moment:g}"
            )
        return self

    def quantity(self, key: str) -> Quantity | None:
        """A key that holds one quantity, in the package's unit."""
        text = getattr(self, key)
        return parse_quantity(text, QUANTITIES[key]) if text else None

    @property
    def named_model(self) -> Model:
        """The words of `model`. It is empty for an exponential, and if `model` is not set."""
        return parse_model(self.model) if self.model else frozenset()

    @property
    def shares(self) -> dict[str, Quantity]:
        """Each gas's share of the density. It is empty if no gas is named."""
        if isinstance(self.gas, dict):
            return {name: parse_quantity(share, "share") for name, share in self.gas.items()}
        return {self.gas: Quantity(1.0)} if self.gas else {}

    @property
    def time_windows(self) -> list[tuple[float, float]]:
        """Each pair of times in `window`, in s."""
        times = [parse_quantity(text, "time").value for text in self.window or ()]
        return list(zip(times[::2], times[1::2], strict=True))

    @property
    def stated_loss_rate(self) -> Quantity | None:
        """The loss rate in 1/s, if `lifetime` or `loss_rate` stands in place of a file."""
        if lifetime := self.quantity("lifetime"):
            value, error = lifetime
            return Quantity(1 / value, error and error / value**2)
        return self.quantity("loss_rate")

    @property
    def temperature(self) -> Quantity:
        """The gas temperature in K."""
        return parse_quantity(self.gas_temperature, "temperature")

    @property
    def delta(self) -> float | None:
        """The trap's δ, or None if the trap is not set."""
        return None if self.trap is None else float(TRAP_SHAPES.get(self.trap, self.trap))

    @property
    def moment(self) -> float:
        """|g_F m_F|, the trapped state's magnetic moment in Bohr magnetons."""
        return abs(self.g_f * self.m_f)

    @property
    def gravity(self) -> Quantity | None:
        """The gradient that just levitates over the trap's: from the gradient, or the currents."""
        over, under = self.quantity("levitation_current"), self.quantity("coil_current")
        if self.field_gradient and self.sensor:
            levitating = levitation_gradient(sensor_species(self.sensor).mass_kg, self.moment)
            over, under = Quantity(levitating), self.quantity("field_gradient")
        if not (over and under):
            return None
        errors = [x.uncertainty / x.value for x in (over, under) if x.uncertainty is not None]
        return Quantity(1.0, math.hypot(*errors) if errors else None).times(over[0] / under[0])

    @property
    def follows_orbits(self) -> bool:
        """Whether the keys describe an RF knife in a quadrupole well enough for real orbits."""
        gradient = self.field_gradient or self.coil_current
        return bool(self.trap == "quadrupole" and self.knife_time and gradient)

    @property
    def gravity_factor(self) -> float:
        """1 − I_0/I, or 1 if the currents are not given or real orbits take its place."""
        if self.follows_orbits:
            return 1.0
        coil, levitation = self.quantity("coil_current"), self.quantity("levitation_current")
        return 1 - levitation.value / coil.value if coil and levitation else 1.0

    @property
    def baseline_dataset(self) -> str | None:
        """The name of the baseline's dataset, unless the baseline is a number."""
        numeric = r"[-+.\d(][-+.\d()eE\s±/]*(|1?/\s*\w+|s\W*1|per_s)"
        return None if not self.baseline or re.fullmatch(numeric, self.baseline) else self.baseline


def _described_keys() -> str:
    """The keys as the parameters of a docstring."""
    lines = []
    for key, field in Settings.model_fields.items():
        default = "optional" if field.default in (None, {}) else f"default {field.default!r}"
        lines += [f"{key} : {default}", f"    {field.description}"]
    return "\n    ".join(lines)


Settings.__doc__ = (Settings.__doc__ or "").replace("{keys}", _described_keys())


class Group(NamedTuple):
    """One of the curves in a file."""

    label: str  #: the header of the column that tells them apart
    value: str


@dataclass(frozen=True)
class Dataset:
    """One measurement: its files and its settings."""

    name: str
    files: list[Source]
    settings: Settings

    @property
    def group(self) -> Group | None:
        """Which of a file's groups this is, if it is one."""
        first = self.files[0] if self.files else None
        return Group(first.label, first.value) if isinstance(first, GroupOf) else None


def dataset_from(
    files: Sequence[str | PathLike[str]], settings: Settings, name: str | None = None
) -> Dataset:
    """A dataset, by default named after its first file's stem."""
    sources = data_files([fspath(file) for file in files], [Path()])
    if not (sources or settings.stated_loss_rate):
        raise InputError("a dataset needs at least one file, or `lifetime` or `loss_rate`")
    return Dataset(name or (sources[0].path.stem if sources else "stated"), sources, settings)
