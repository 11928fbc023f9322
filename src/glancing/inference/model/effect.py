"""What an effect is made of. `effects` has one entry of this kind for each.

An effect is one way in which a real experiment departs from the ideal one. Its size is a nuisance
parameter, which is zero if the effect is absent.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from glancing.units import concise

#: ``rate``, the parameters of each effect, and the numbers that select its form. Each is a number,
#: or an array that holds many sets of values along its leading axes.
Values = Mapping[str, Any]


class DataKind(Enum):
    """The kinds of data."""

    SCAN = auto()  #: several cuts
    DECAY = auto()  #: one depth
    LOADING = auto()  #: a trap that fills from empty


class Drifting(Enum):
    """What may change from shot to shot."""

    RATE = auto()
    NUMBER = auto()  #: of the atoms that are loaded


class Setup(NamedTuple):
    """What decides which effects an experiment may have."""

    curve: DataKind
    cooled: bool = False
    counted: bool = False  #: single atoms, which neither meet nor saturate a detector
    condensate: bool = False
    temperature_known: bool = True  #: whether the atoms' energies are known
    false_positives: float | None = None  #: their share, if a histogram of the counts shows it
    has_clock: bool = False


class Scales(NamedTuple):
    """What the data spans."""

    signal: float  #: the largest reading
    time: float  #: s; the longest hold time that still has atoms
    step: float  #: s; the first hold time above zero
    rate: float  #: 1/s; about the fitted rate, and above zero
    depth: float  #: mK; the highest cut
    rise: float  #: mK; how far an atom must rise to be missed


class Span(NamedTuple):
    """A part of a prior, flat in the logarithm of the size. Both ends may be negative."""

    near: float  #: the end that is nearer to zero
    far: float
    probability: float = 1.0


@dataclass(frozen=True, kw_only=True)
class EffectParameter:
    """One number of an effect."""

    name: str
    scale: Callable[[Scales], float]  #: a size that would change the data by about its own size
    limits: tuple[float, float]  #: what can be meant, in units of the scale
    starts: tuple[float, ...]  #: where a search for its best size starts, in the same units
    #: Its prior if the effect is present. With no spans, it is absent unless it is set.
    prior: Callable[[Setup], tuple[Span, ...]] = lambda _: ()
    prior_unit: Callable[[Scales], float] = lambda _: 1.0
    per_rate: bool = False  #: the prior's unit is that times the rate
    #: In the prior's unit, the size that takes about as many atoms as the gas does.
    like_the_gas: float = np.inf


class Equation(NamedTuple):
    """The signal at one depth, in Python. In its parts, {k} is the loss and {t} the time."""

    loading: bool
    curve: str
    time: str = "t"
    loss: str = "loss_rate"
    factors: str = ""  #: on the curve
    reading: str = "{y}"  #: what the detector makes of the signal y
    definitions: tuple[str, ...] = ()  #: statements that come first


class Filling(NamedTuple):
    """What fixes a loading curve, dN/dt = R − loss N − βN²."""

    elapsed: np.ndarray  #: s, since the loading began
    loss: Any  #: 1/s
    two_body: Any = 0.0  #: βN of the full trap, in 1/s


class Derived(NamedTuple):
    """A number that is reported beside the fitted ones."""

    name: str
    unit: str  #: {signal} stands for the readings' unit
    value: Callable[[Values], float]  #: of the values, with ``amplitude``
    replaces: str = ""  #: the parameter whose place it takes in the equation, if any


@dataclass(frozen=True, eq=False)
class Form:
    """One shape that an effect may have."""

    word: str  #: in the key `model`
    name: str
    equation: Callable[[Equation], Equation]
    values: Mapping[str, float] = field(default_factory=dict)  #: the numbers that select it
    weight: float = 1.0  #: its prior probability, over that of the effect's other forms
    derived: tuple[Derived, ...] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class Effect:
    """One imperfection: a key of the settings, a part of the model and a line of the budget."""

    name: str
    size: EffectParameter  #: its name is the effect's key
    #: Further parameters, which are fitted whenever the effect is present.
    companions: tuple[EffectParameter, ...] = ()
    kind: str  #: of the size's unit
    unit: str  #: the package's, in which {signal} stands for the readings' unit
    suffix: str  #: that unit in the names of results
    shown: tuple[float, str]  #: the factor and the unit for people to read it in
    one_sided: bool = False  #: it cannot be negative
    curves: tuple[DataKind, ...] = tuple(DataKind)  #: where it may apply
    forms: Callable[[Setup], tuple[Form, ...]]  #: the first is the one that its key means
    presence: float = 0.5  #: the prior probability that it is there at all
    remedy: str  #: the knowledge that would settle its size
    #: The share of the atoms that it leaves, from their number without it, the time and the values.
    survival: Callable[[np.ndarray, np.ndarray, Values], np.ndarray] | None = None
    #: What it makes of a trap that loads. A loss without this is refused for a loading curve.
    filling: Callable[[Filling, Values], Filling] | None = None
    #: What it makes of a signal. The values have the data's ``largest`` signal too.
    reading: Callable[[np.ndarray, Values], np.ndarray] | None = None
    drifts: Drifting | None = None  #: what it multiplies by 1 + size × clock

    @property
    def key(self) -> str:
        """Its key in the settings."""
        return self.size.name

    @property
    def parameters(self) -> tuple[EffectParameter, ...]:
        """Its size and any others."""
        return self.size, *self.companions

    def applies_to(self, setup: Setup) -> bool:
        """Whether the model of such data can have it."""
        if self.drifts and not setup.has_clock:
            return False
        can_load = bool(self.reading or self.filling)
        return setup.curve in self.curves and (can_load or setup.curve is not DataKind.LOADING)

    def text(self, size: float, uncertainty: float) -> str:
        """A size in words."""
        factor, unit = self.shown
        return f"{concise(factor * size, factor * uncertainty)}{unit}"
