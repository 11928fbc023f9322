"""The variables of an HDF5 file, which netCDF-4 and MATLAB 7.3 files also are."""

import io
import math
import os
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from glancing.reading import limits
from glancing.reading.formats.nested import MATLAB_OBJECT, array_variables, nested_variables
from glancing.reading.formats.table import Variable
from glancing.reading.messages import quote, refusal

_INTERNAL = re.compile(r"_.*|MATLAB_.*|DIMENSION_LIST|REFERENCE_LIST|CLASS|NAME|units?")
_MOST_NAMES = 4  # under which one group is listed, so that links cannot multiply it without end
_ENTRY_OVERHEAD = 200  # bytes charged for each entry of a MATLAB cell, however small; a judgement


@cache
def _find_filters() -> None:
    """netCDF4 brings the filters for zstd and bzip2, which h5py lacks."""
    spec = find_spec("netCDF4")
    if spec and spec.origin and (folder := Path(spec.origin).parent / "plugins").is_dir():
        h5py.h5pl.append(os.fsencode(folder))


def _decoded(name: str | bytes) -> str:
    """h5py gives a name that is not UTF-8 as bytes. LabVIEW and old programs write Latin-1."""
    return name.decode("latin-1") if isinstance(name, bytes) else name


def hdf5_variables(stack: ExitStack, path: Path, data: bytes) -> Iterator[Variable]:
    """Follow the links inside the file. Other files would be missed by its digest."""
    _find_filters()
    file = stack.enter_context(h5py.File(io.BytesIO(data)))

    def elsewhere(name: bytes, link: Any) -> str | None:
        item = file[name] if link.type == h5py.h5l.TYPE_HARD else None
        stored = isinstance(item, h5py.Dataset) and (item.external or item.is_virtual)
        return _decoded(name) if stored or link.type == h5py.h5l.TYPE_EXTERNAL else None

    if name := file.id.links.visit(elsewhere, info=True):
        cause = "it lies in another file, whose changes would go unnoticed; copy it into this one"
        raise refusal(path, f"{cause}, or name that file", f"external data {quote(name)}")
    return _Walk(matlab=data.startswith(b"MATLAB")).visit("", file, ())


class _Walk:
    """Goes through the groups of one file."""

    def __init__(self, matlab: bool) -> None:
        self.matlab = matlab
        self.visits: Counter[Any] = Counter()  #: by group
        self.room = limits.UNPACKED.most  #: bytes, for all of MATLAB's cells

    def visit(self, name: str, item: Any, ancestors: tuple[Any, ...]) -> Iterator[Variable]:
        """The variables of a group or a dataset, with its attributes."""
        for key in item.attrs:
            if _INTERNAL.fullmatch(_decoded(key)):
                continue
            shape = item.attrs.get_id(key).shape or ()
            read = partial(item.attrs.get, key)
            yield Variable(f"{name}/{_decoded(key)}".lstrip("/"), shape, read, attribute=True)
        if isinstance(item, h5py.Group):
            self.visits[item] += 1
            if self.visits[item] <= _MOST_NAMES and item not in ancestors:
                yield from self.children(name, item, (*ancestors, item))
        elif "MATLAB_object_decode" in item.attrs:
            yield Variable(name, fault=MATLAB_OBJECT)
        elif self.matlab and (item.dtype == object or _text(item, "MATLAB_class") == "char"):
            try:
                yield from nested_variables(name, self.content(item))
            except (OverflowError, RecursionError):
                yield Variable(name, fault="its cells are too large to read")
        elif isinstance(item, h5py.Dataset) and item.size and "MATLAB_empty" not in item.attrs:
            yield from _dataset(name, item, self.matlab)

    def children(self, name: str, group: Any, ancestors: tuple[Any, ...]) -> Iterator[Variable]:
        """The variables of a group's members."""
        for key in group:
            if self.matlab and key[0] == "#":  # MATLAB's internal groups, such as #refs#
                continue
            place = f"{name}/{_decoded(key)}".lstrip("/").replace("_nc4_non_coord_", "")
            try:
                child = group[key]
            except (KeyError, RuntimeError):
                if not isinstance(group.get(key, getlink=True), h5py.SoftLink):
                    raise
                yield Variable(place, fault="a link that leads nowhere")
            else:
                yield from self.visit(place, child, ancestors)

    def content(self, item: Any) -> Any:
        """MATLAB keeps each entry of a cell or a struct array behind a reference."""
        if isinstance(item, h5py.Group):
            return {key: self.content(child) for key, child in item.items()}
        if "MATLAB_empty" in item.attrs:
            return None
        if "MATLAB_object_decode" in item.attrs:
            return "(MATLAB object)"
        size = max(item.size, math.prod(item.chunks or ())) * item.dtype.itemsize
        if size > min(limits.UNPACKED.most / 100, self.room) or item.external:
            raise OverflowError
        self.room -= size + _ENTRY_OVERHEAD
        array = item[()].T  # its axes are stored in reverse
        if _text(item, "MATLAB_class") == "char":
            return "".join(map(chr, array.flat))
        if array.dtype == object:
            file = item.file
            array = np.frompyfunc(lambda reference: self.content(file[reference]), 1, 1)(array)
        return array.squeeze()


def _text(item: Any, key: str) -> str:
    value = next(iter(np.ravel(item.attrs.get(key, ""))), "")
    value = value.decode(errors="replace") if isinstance(value, bytes) else value
    return value if isinstance(value, str) else ""


def _numbers(item: Any, key: str) -> np.ndarray:
    """An attribute's numbers. Other programs may use its name for a remark."""
    values = np.ravel(item.attrs.get(key, []))
    try:
        return values if values.dtype.kind in "iuf" else values.astype(float)
    except (ValueError, TypeError):
        return np.empty(0)


def _unpacked(values: np.ndarray, item: Any, has_dimensions: bool) -> np.ndarray:
    """Apply netCDF's conventions for missing and packed values."""
    is_unsigned = values.dtype.kind == "i" and _text(item, "_Unsigned").lower() == "true"

    def as_meant(numbers: Any) -> np.ndarray:
        """The classic model has no unsigned types, and stores such numbers as signed ones."""
        numbers = np.asarray(numbers)
        return numbers + (numbers < 0) * 256.0**item.dtype.itemsize if is_unsigned else numbers

    def stated(key: str) -> np.ndarray:
        return as_meant(_numbers(item, key))

    values, missing_marks = as_meant(values), [*stated("_FillValue"), *stated("missing_value")]
    if has_dimensions and item.fillvalue and item.dtype.itemsize > 1:
        missing_marks.append(as_meant(item.fillvalue))
    valid_range = stated("valid_range")  # the least and the most, or empty
    low = max([-np.inf, *valid_range[:1], *stated("valid_min")])
    high = min([np.inf, *valid_range[1:], *stated("valid_max")])
    is_missing = np.isin(values, missing_marks) | (values < low) | (values > high)
    values = np.ma.array(values, mask=is_missing)
    scale_factor = _numbers(item, "scale_factor")
    if scale_factor.size:
        values = np.multiply(values, scale_factor)
    offset = _numbers(item, "add_offset")
    if offset.size:
        values = np.add(values, offset)
    return values


def _dataset(name: str, item: Any, matlab: bool) -> Iterator[Variable]:
    if _text(item, "NAME").startswith("This is a netCDF dimension but not"):
        return
    scales = [item] if item.is_scale else [axis[0] for axis in item.dims if len(axis)]
    names = tuple(str(scale.name).rpartition("/")[2] for scale in scales)

    def read() -> Any:
        values = np.asarray(item[()])
        if matlab:
            return values.T
        if values.dtype.kind not in "iuf":
            return values
        return _unpacked(values, item, has_dimensions=bool(names))

    yield from array_variables(
        name,
        item.shape[::-1] if matlab else item.shape,
        item.dtype,
        read,
        unit=(_text(item, "units") or _text(item, "unit")).strip(),
        dimensions=names if len(set(names)) == item.ndim > 0 else None,
        size=math.prod(item.chunks or ()) * item.dtype.itemsize,  # a chunk is unpacked whole
        identity=item.id,
    )
