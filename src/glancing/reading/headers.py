"""The name and the unit in a column's header, and what a unit is worth."""

import re
import unicodedata
from functools import lru_cache

from glancing.units import UNITS, plain

PERCENT = {"%", "percent", "pct"}
_PURE = {"1", "-", "fraction", "abs", "absolute", "dimensionless", "unitless", "none", "0-1"}
_COUNTS = _PURE | {"count", "counts", "atoms", "events", "shots", "n", "#", "photons", "adu"}
_ARBITRARY = {"a.u.", "a.u", "au", "arb", "arb.", "arb.u.", "arb.units", "arbitraryunits"}
USUAL_UNITS = {
    "time": "s, ms, us or min",
    "energy": "mK, uK, nK or K",
    "frequency": "MHz, kHz, Hz or GHz",
    "inverse energy": "1/mK, 1/uK, 1/nK or 1/K",
    "voltage": "V, mV or uV",
    "fraction": "% or 1",
    "count": "none",
}
MAX_HEADER = 200  #: characters; longer text is prose

#: From the full-width characters of East Asian keyboards to ASCII.
NARROW = {code + 0xFEE0: code for code in range(0x21, 0x7F)}

_BRACKETED = re.compile(r"(?P<name>.*)[(\[{](?:in )?(?P<unit>[^()\[\]{}]*)[)\]}]\W*")
#: These end in no ampere and no second.
_NO_UNIT = re.compile(
    r"(?i)(ch|chan|channel|input)[ _]a|(.*counts?|photons|image|img|n|atoms|signal)[ _]second"
)


#: By kind and by plain spelling, each unit's size in the package's unit.
_FACTORS = {
    kind: {plain(unit): float(size) for unit, size in units.items()}
    for kind, units in UNITS.items()
}
#: In a data file, "a.u." means arbitrary units and not the atomic ones of a potential.
_KNOWN = PERCENT.union(*_FACTORS.values()) - {"au", "a.u.", ""}
_FACTORS["fraction"] = dict.fromkeys(_PURE | _ARBITRARY, 1.0) | dict.fromkeys(PERCENT, 0.01)
_FACTORS["count"] = dict.fromkeys(_COUNTS, 1.0)


def scale(unit: str, kind: str) -> float | None:
    """The size of ``unit`` in the package's unit, or None if it is not of this kind."""
    return 1.0 if kind == "signal" else _FACTORS[kind].get(plain(unit))  # a signal keeps its own


def same_unit(one: str, other: str) -> bool:
    """Whether two spellings mean one unit of a signal, as V and volts do."""
    volts = scale(one, "voltage")
    return plain(one) == plain(other) or (volts is not None and volts == scale(other, "voltage"))


def is_unit(text: str) -> bool:
    """Whether this is a known unit of any kind."""
    return plain(text) in _KNOWN


def snake_case(text: str) -> str:
    """Join the words of ``text`` with underscores, in lower case."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold()))


@lru_cache(maxsize=4096)
def split_unit(header: str) -> tuple[str, str | None]:
    """Split ``Hold time (ms)``, ``hold_time_ms`` or ``hold time / ms`` into name and unit.

    The name is in snake case and the unit as written. Anything in final brackets is a unit;
    without brackets, only a known unit is.
    """
    header = " ".join(header.translate(NARROW).split())
    if len(header) > MAX_HEADER or _NO_UNIT.fullmatch(header):
        return snake_case(header), None
    match = _BRACKETED.fullmatch(header)
    if match and snake_case(match["name"]):
        unit = "" if "mm:ss" in match["unit"] else match["unit"].strip()  # a duration's format
        return snake_case(match["name"]), unit or None
    for gap in re.finditer(r"[ _]in[ _]|[ _/,.:-]+|(?=%)", header):
        name, unit = snake_case(header[: gap.start()]), header[gap.end() :]
        if name and is_unit(unit):
            return name, unit
    return snake_case(header), None
