"""Units, and quantities written as text such as ``6 mK`` or ``294(1) K``.

Inside the package, energies of trapped atoms are E/k_B in mK and all else is SI, except in
scattering, which uses atomic units.
"""

import math
import re
import unicodedata
from typing import NamedTuple

from scipy import constants  # CODATA 2022

from glancing.errors import InputError

JOULE_PER_MK = constants.k * 1e-3
MK_PER_HZ = constants.h / JOULE_PER_MK
BOHR_M = constants.value("Bohr radius")
ATOMIC_SPEED_M_PER_S = constants.value("atomic unit of velocity")
HARTREE_K = constants.value("hartree-kelvin relationship")
_HARTREE_EV = constants.value("Hartree energy in eV")
_HARTREE_PER_CM = constants.value("hartree-inverse meter relationship") / 100

#: For each kind of quantity, its units as multiples of the first, which the package uses.
UNITS: dict[str, dict[str, float]] = {
    "time": {
        **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1),
        **dict.fromkeys(["ms", "msec", "millisecond", "milliseconds"], 1e-3),
        **dict.fromkeys(["us", "microsecond", "microseconds"], 1e-6),
        **dict.fromkeys(["ns", "nanosecond", "nanoseconds"], 1e-9),
        **dict.fromkeys(["min", "minute", "minutes"], 60),
        **dict.fromkeys(["h", "hour", "hours"], 3600),
    },
    "energy": {
        **{"mK": 1, "K": 1e3, "uK": 1e-3, "nK": 1e-6},
        **{"millikelvin": 1, "kelvin": 1e3, "microkelvin": 1e-3, "nanokelvin": 1e-6},
    },
    "inverse energy": {
        form.format(unit): factor
        for form in ("1/{}", "/{}", "per_{}", "{}^-1", "{}-1")
        for unit, factor in {"mK": 1, "K": 1e-3, "uK": 1e3, "nK": 1e6}.items()
    },
    "heating rate": {"mK/s": 1, "K/s": 1e3, "uK/s": 1e-3, "nK/s": 1e-6, "uK/ms": 1},
    "share": {"": 1, "%": 1e-2},
    "temperature": {"K": 1, "mK": 1e-3, "uK": 1e-6, "nK": 1e-9},
    "frequency": {"Hz": 1, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9, "kilohertz": 1e3, "megahertz": 1e6},
    "voltage": {"V": 1, "mV": 1e-3, "uV": 1e-6, "volt": 1, "volts": 1, "millivolt": 1e-3},
    "current": {"A": 1, "mA": 1e-3},
    "rate": {"1/s": 1, "/s": 1, "s^-1": 1, "s-1": 1, "per_s": 1, "1/ms": 1e3, "1/min": 1 / 60},
    "pressure": {
        "Pa": 1,
        "nPa": 1e-9,
        "uPa": 1e-6,
        "hPa": 100,
        "mbar": 100,
        "Torr": constants.torr,
    },
    "length": {"m": 1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6},
    "area": {"m2": 1, "m^2": 1, "cm2": 1e-4, "cm^2": 1e-4, "a0^2": BOHR_M**2},
    "rate coefficient": {"m3/s": 1, "m^3/s": 1, "cm3/s": 1e-6, "cm^3/s": 1e-6},
    "field gradient": {"T/m": 1, "G/cm": 1e-2, "mT/cm": 1e-1},
    "potential": {
        **dict.fromkeys(["hartree", "Eh", "au", "a.u."], 1),
        **dict.fromkeys(["1/cm", "cm^-1", "cm-1"], 1 / _HARTREE_PER_CM),
        "eV": 1 / _HARTREE_EV,
        "meV": 1e-3 / _HARTREE_EV,
        "K": 1 / HARTREE_K,
        "J": 1 / (HARTREE_K * constants.k),
    },
    "distance": {
        **dict.fromkeys(["bohr", "a0", "au", "a.u."], 1),
        **dict.fromkeys(["angstrom", "Å"], constants.angstrom / BOHR_M),
        "nm": 1e-9 / BOHR_M,
        "pm": 1e-12 / BOHR_M,
        "m": 1 / BOHR_M,
    },
}

_NUMBER = r"(?:\d+\.?\d*|\.\d+)"
_EXPONENT = r"(?:[eE][-+]?\d+)"
_QUANTITY = re.compile(
    rf"(?P<digits>[-+]?{_NUMBER})(?:\((?P<last>{_NUMBER})\))?(?P<exponent>{_EXPONENT})?"
    rf"(?:\s*(?:±|\+-|\+/-)\s*(?P<error>{_NUMBER}{_EXPONENT}?))?\s*(?P<unit>.*)"
)


class Quantity(NamedTuple):
    """A value in the package's unit, with its standard uncertainty if one was stated."""

    value: float
    uncertainty: float | None = None

    def times(self, factor: float) -> "Quantity":
        """The quantity multiplied by an exact, positive factor."""
        return Quantity(self.value * factor, self.uncertainty and self.uncertainty * factor)


def plain(unit: str) -> str:
    """Spell a unit one way: lower case, u for micro, / for "per", and no spaces."""
    folded = unicodedata.normalize("NFKC", unit).casefold().replace("μ", "u").replace("−", "-")
    return re.sub(r"[ _]?per[ _]", "/", folded).replace(" ", "")


def unit_factor(unit: str, kind: str) -> float:
    """Return what a number in ``unit`` is multiplied by to be in the package's unit."""
    for name, factor in UNITS[kind].items():
        if plain(name) == plain(unit):
            return float(factor)
    known = ", ".join(name or "none" for name in UNITS[kind])
    raise InputError(f"unknown {kind} unit {unit!r}; use one of {known}")


def split_quantity(text: object, example: str = "1.5") -> tuple[Quantity, str]:
    """Read ``6 mK``, ``2.79(6)e-15 m3/s`` or ``294 ± 1 K`` as a number and the text of its unit."""
    match = _QUANTITY.fullmatch(str(text).strip().replace("−", "-"))
    if not match or match["unit"].startswith(","):
        with_unit = " with a unit" * (" " in example)
        raise InputError(f"{text!r} is not a number{with_unit}, such as {example!r}")
    exponent = match["exponent"] or ""
    error = float(match["error"]) if match["error"] else None
    if match["last"]:
        decimals = 0 if "." in match["last"] else len(match["digits"].partition(".")[2])
        error = float(match["last"] + exponent) / 10**decimals
    return Quantity(float(match["digits"] + exponent), error), match["unit"]


def parse_quantity(text: object, kind: str) -> Quantity:
    """Read a number with its unit, into the package's unit. The unit is never guessed."""
    example = f"1.5 {next(iter(UNITS[kind]))}".strip()
    quantity, unit = split_quantity(text, example)
    if not unit and "" not in UNITS[kind]:
        raise InputError(f"{text!r} has no unit; write it like {example!r}")
    quantity = quantity.times(unit_factor(unit, kind))
    if not math.isfinite(quantity.value + (quantity.uncertainty or 0.0)):
        raise InputError(f"{text!r} is too large")
    return quantity


def concise(value: float, uncertainty: float, two_digits: bool = False) -> str:
    """Write a result as ``0.646(3)``. An uncertainty that starts with 1 or 2 has two digits."""
    if not (math.isfinite(value) and math.isfinite(uncertainty) and uncertainty > 0):
        return f"{value:.4g}"
    power = math.floor(math.log10(max(abs(value), uncertainty)))
    if not -4 < power < 4:
        return f"{concise(value / 10.0**power, uncertainty / 10.0**power, two_digits)}e{power}"
    decimals = max(0, -math.floor(math.log10(uncertainty / (9.95 if two_digits else 2.95))))
    return f"{value:.{decimals}f}({round(uncertainty * 10**decimals)})"


def rounded(value: float, digits: int = 3) -> str:
    """A number with no uncertainty, in the style of `concise`."""
    if not value:
        return "0"
    mantissa, power = f"{value:.{digits - 1}e}".split("e")
    if not -4 < int(power) < 4:
        return f"{mantissa}e{int(power)}"
    return f"{float(f'{mantissa}e{power}'):.{max(digits - 1 - int(power), 0)}f}"
