"""How a frozen class becomes named variables and attributes, and comes back from them.

    a number          is a variable with the field's name; the name's ending gives its unit
    an array          is a variable too, and needs ``Annotated[np.ndarray, Stored(along=...)]``
    a mapping         is a variable for each key, and needs a stored name with ``{key}`` in it
    a tuple of rows   is a variable for each of the rows' fields, and needs ``along``
    an `Attribute`    is an attribute; a tuple is written as JSON, and True as 1
    another class     adds its own fields
    anything else     needs ``Annotated[..., Codec]``, a class with ``flatten`` and ``unflatten``

A field that is None is not stored. ``{rate}`` in a name stands for gamma or loss_rate.
"""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, dataclass, field, fields, is_dataclass
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import (
    Annotated,
    Any,
    NamedTuple,
    Protocol,
    TypeVar,
    Union,
    cast,
    get_args,
    get_origin,
    get_type_hints,
)

import numpy as np

#: The first ending that matches a number's name counts.
_UNIT_OF_ENDING = {
    "_m3_per_s": "m3/s",
    "_mK_per_s": "mK/s",
    "_per_s": "1/s",
    "_per_m3": "1/m3",
    "_mK": "mK",
    "_K": "K",
    "_Pa": "Pa",
    "_mbar": "mbar",
    "_Torr": "Torr",
    "_s": "s",
    "_m": "m",
}

T = TypeVar("T")


@dataclass(frozen=True)
class Stored:
    """A field that is a variable."""

    name: str = ""  #: if it is not the field's
    along: str | tuple[str, ...] = ()  #: its dimensions
    unit: str = "1"  #: of an array


@dataclass(frozen=True)
class Attribute:
    """A field that is an attribute."""

    name: str = ""  #: if it is not the field's


class NotStored:
    """A field that only a result in memory has."""


class Codec(Protocol):
    """Stores a field in a way of its own."""

    def flatten(self, value: Any, flat: "Flat") -> None:
        """Add the field's value to ``flat``."""

    def unflatten(self, flat: "Flat") -> Any:
        """The value, or None if it is not there."""


class Variable(NamedTuple):
    """A number or an array."""

    dimensions: str | tuple[str, ...]
    values: Any
    unit: str


@dataclass
class Flat:
    """A result as it is stored."""

    variables: dict[str, Variable] = field(default_factory=dict)
    attributes: dict[str, Any] = field(default_factory=dict)
    rate: str = "gamma"  #: what ``{rate}`` stands for

    def put_number(self, name: str, value: float) -> None:
        """Add a single number."""
        units = (unit for ending, unit in _UNIT_OF_ENDING.items() if name.endswith(ending))
        self.variables[name] = Variable((), value, next(units, "1"))

    @property
    def numbers(self) -> dict[str, float]:
        """The single numbers."""
        return {
            name: np.asarray(variable.values).item()
            for name, variable in self.variables.items()
            if not variable.dimensions
        }


class _Field(NamedTuple):
    attribute: str  #: its name in the class
    name: str  #: its stored name
    type: Any  #: without None
    how: Stored | Attribute | Codec
    required: bool


@cache
def _fields_of(cls: Any) -> list[_Field]:
    described, hints = [], get_type_hints(cls, include_extras=True)
    if is_dataclass(cls):
        optional = {
            each.name
            for each in fields(cls)
            if each.default is not MISSING or each.default_factory is not MISSING
        }
        names = [each.name for each in fields(cls)]
    else:
        optional, names = set(cls._field_defaults), cls._fields
    for name in names:
        hint, how = hints[name], Stored()
        if get_origin(hint) is Annotated:
            hint, how = get_args(hint)
        if cast(Any, how) is NotStored:
            continue
        if get_origin(hint) in (Union, UnionType):
            (hint,) = (option for option in get_args(hint) if option is not NoneType)
        stored_name = getattr(how, "name", "") or name
        described.append(_Field(name, stored_name, hint, how, name not in optional))
    return described


def flatten(result: Any, flat: Flat) -> Flat:
    """Add a result's fields to ``flat``."""
    for each in _fields_of(cast(Any, type(result))):
        value, how = getattr(result, each.attribute), each.how
        name = each.name.replace("{rate}", flat.rate)
        if value is None:
            continue
        if isinstance(how, Attribute):
            _put_attribute(flat, name, value)
        elif not isinstance(how, Stored):
            how.flatten(value, flat)
        elif is_dataclass(value):
            flatten(value, flat)
        elif isinstance(value, Mapping):
            for key, number in value.items():
                flat.put_number(name.replace("{key}", key), number)
        elif get_origin(each.type) is tuple:
            if value:
                flat.variables.update(_columns(get_args(each.type)[0], value, how.along))
        elif not how.along:
            flat.put_number(name, value)
        elif each.required or value.size:
            flat.variables[name] = Variable(how.along, value, how.unit)
    return flat


def _put_attribute(flat: Flat, name: str, value: Any) -> None:
    if isinstance(value, tuple):
        flat.attributes[name] = json.dumps(value)
    elif isinstance(value, Enum):
        flat.attributes[name] = value.value
    elif value is True:  # netCDF has no booleans
        flat.attributes[name] = 1
    elif value is not False:
        flat.attributes[name] = value


def _columns(row_type: Any, rows: Any, along: Any) -> Iterator[tuple[str, Variable]]:
    for each in _fields_of(row_type):
        assert isinstance(each.how, Stored)
        column = [getattr(row, each.attribute) for row in rows]
        yield each.name, Variable(along, np.array(column), each.how.unit)


def unflatten(cls: type[T], flat: Flat) -> T | None:
    """The result that `flatten` has stored, or None if a field with no default is missing."""
    values = {}
    for each in _fields_of(cast(Any, cls)):
        value = _value_of(each, flat)
        if value is not None:
            values[each.attribute] = value
        elif each.required:
            return None
    return cls(**values)


def _value_of(each: _Field, flat: Flat) -> Any:
    name, kind = each.name.replace("{rate}", flat.rate), each.type
    if isinstance(each.how, Attribute):
        value = flat.attributes.get(name)
        if value is None:
            return None
        return tuple(json.loads(value)) if get_origin(kind) is tuple else kind(value)
    if not isinstance(each.how, Stored):
        return each.how.unflatten(flat)
    if isinstance(kind, type) and is_dataclass(kind):
        return unflatten(kind, flat)
    if get_origin(kind) is Mapping:
        pattern = re.compile(name.replace("{key}", r"(\w+)"))
        matches = ((pattern.fullmatch(stored), x) for stored, x in flat.numbers.items())
        return {match[1]: number for match, number in matches if match}
    if get_origin(kind) is tuple:
        return _rows(get_args(kind)[0], flat)
    if name not in flat.variables:
        return None
    values = np.asarray(flat.variables[name].values)
    return values if each.how.along else values.item()


def _rows(row_type: Any, flat: Flat) -> tuple[Any, ...] | None:
    names = [each.name for each in _fields_of(row_type)]
    if not all(name in flat.variables for name in names):
        return None
    columns = [np.asarray(flat.variables[name].values).tolist() for name in names]
    return tuple(row_type(*row) for row in zip(*columns, strict=True))
