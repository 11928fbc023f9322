"""A table to roles: which columns are the hold time, the cut and what is left of the atoms."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

#: Each role, and the kind of its unit.
ROLES = {
    "hold_time": "time",
    "trap_depth": "energy",
    "rf_frequency": "frequency",
    "recapture_fraction": "fraction",
    "uncertainty": "fraction",
    "v_mt": "voltage",
    "v_mot": "voltage",
    "loaded": "count",
    "survived": "count",
    "signal": "signal",
    "clock": "time",
}
CUTS = ("trap_depth", "rf_frequency")
AXES = ("hold_time", *CUTS)
SIGNALS = ("recapture_fraction", "v_mt", "survived", "signal")
PAIRS = (("loaded", "survived"), ("v_mt", "v_mot"))
WAYS = (("recapture_fraction",), *PAIRS, ("signal",))  #: to what is left of the atoms
BASE_UNITS = {"hold_time": "s", "trap_depth": "mK", "rf_frequency": "Hz"}
ABSENT = "none"  #: in ``columns``, says that no column has this role

# The ranks of a column's name, the surest first. `names` has the spellings of each.
NAMED = 0  #: by the user, in the setting ``columns``
CLEAR = 1  #: hold_time
LOOSE = 2  #: t, delay
UNKNOWN_UNIT = 3  #: trap_depth_eV: a clear name, and a last word that is no known unit
GUESSED = 4  #: atom_number; it counts only if no surer name takes its place
VAGUE = 5  #: counts, CH1; likewise

#: The setting ``columns``: by role, a header, or a position from zero once the table is known.
Names = Mapping[str, str | int]


class Column(NamedTuple):
    """A column with a role."""

    position: int
    role: str
    unit: str | None  #: as the header states it
    rank: int  #: from `NAMED` to `VAGUE`: higher the less sure its name is


class Series(NamedTuple):
    """Columns that give one shot in each row."""

    columns: dict[str, Column]  #: by role
    fixed: dict[str, float]  #: the hold time (s) or the cut (mK or Hz) that their headers name


def ways_among(roles: Collection[str]) -> list[tuple[str, ...]]:
    """Those of `WAYS` that these roles make complete."""
    return [way for way in WAYS if all(role in roles for role in way)]


def rivals(role: str) -> tuple[str, ...]:
    """The roles of which a table has only one: either kind of cut, or else this role."""
    return CUTS if role in CUTS else (role,)


def is_absent(role: str, columns: Names) -> bool:
    """Whether the user said that no column has this role. Both kinds of cut go together."""
    roles = [role] if role in columns else rivals(role)
    return any(str(columns.get(each, "?")).strip().casefold() in ("", ABSENT) for each in roles)
