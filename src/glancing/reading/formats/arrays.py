"""The variables of a MATLAB, NumPy, JSON or netCDF file. Nothing is ever unpickled."""

import ast
import io
import json
import math
import re
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from glancing.reading import limits
from glancing.reading.formats.encodings import decode
from glancing.reading.formats.files import parsing
from glancing.reading.formats.nested import Keyed, array_variables, nested_variables
from glancing.reading.formats.table import Variable
from glancing.reading.messages import refusal

# From the layout of a MATLAB file of version 5.
_MATLAB_HEADER = 128  #: bytes, of which the last two give the byte order
_MATLAB_TAG = 8  #: bytes before each element: its type and its size
_MATLAB_COMPRESSED = 15  #: the type miCOMPRESSED
_LONGEST_NPY_HEADER = 10_000  #: bytes, which is numpy's own limit
_NUMERIC_KEY = re.compile(r"[-+]?\d[\d.]{0,20}(?:e[-+]?\d+)?(?: ?[a-zµμ]{1,3})?")


def read_variables(path: Path, data: bytes, stack: ExitStack) -> list[Variable] | None:
    """The variables, which can be read until ``stack`` closes. None for any other format."""
    start = data[:200].translate(None, b"\0\xef\xbb\xbf\xfe\xff")  # text, in any form of Unicode
    for name, matches, reader in (
        ("HDF5", _is_hdf5(data), partial(_hdf5, stack)),
        ("netCDF", re.match(rb"CDF[\1\2\5]", data), partial(_classic_netcdf, stack)),
        ("NumPy", re.match(rb"(?s)\x93NUMPY|PK\x03\x04.{26}[^\0]{1,200}\.npy", data), _numpy),
        ("JSON", re.match(rb'\s*(\{\s*"|\[\s*(\{|\[|-?[\d.]+\s*,))', start), _json),
        ("MATLAB", _is_matlab(data), _matlab),
    ):
        if matches:
            with parsing(path, f"this {name} file cannot be read"):
                return list(reader(path, data))
    return None


def _is_hdf5(data: bytes) -> bool:
    """Its signature may follow a user block, whose size is a power of two from 512 bytes on."""
    offsets = (0, *(2**power for power in range(9, len(data).bit_length())))
    return any(data.startswith(b"\x89HDF\r\n\x1a\n", offset) for offset in offsets)


def _hdf5(stack: ExitStack, path: Path, data: bytes) -> Iterator[Variable]:
    from glancing.reading.formats.hdf5 import hdf5_variables  # h5py is slow to import

    return hdf5_variables(stack, path, data)


def _is_matlab(data: bytes) -> bool:
    if data.startswith(b"MATLAB") and data[126:128] in (b"IM", b"MI"):
        return True
    # Version 4 has no signature. It starts with the type, the size and the name of a matrix.
    header = data[:20].ljust(20, b"\xff")
    type_code, _rows, _columns, is_complex, name_length = struct.unpack("<5I", header)
    return type_code < 53 and is_complex < 2 and 1 < name_length < 65


def _matlab(path: Path, data: bytes) -> Iterator[Variable]:
    from scipy.io import loadmat, whosmat

    if data.startswith(b"MATLAB"):
        limits.UNPACKED.check(path, _unpacked_size(data))
    with suppress(TypeError):  # an object, such as a table, has no shape
        entries = sum(math.prod(shape) for _, shape, _ in whosmat(io.BytesIO(data)))
        limits.UNPACKED.check(path, entries)
    content = loadmat(io.BytesIO(data), simplify_cells=True)
    variables = {name: value for name, value in content.items() if not name.startswith("__")}
    if any(name.startswith("hgS_") for name in variables):
        variables = dict(_figure_lines(variables))
    return nested_variables("", variables)


def _figure_lines(figure: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Of a .fig file, only what is drawn. Its ticks, limits and colours are no data."""
    drawn: dict[str, dict[str, Any]] = {}

    def visit(value: Any) -> None:
        fields = value if isinstance(value, dict) else getattr(value, "__dict__", {})
        if "XData" in fields and "YData" in fields:
            drawn[f"line{len(drawn) + 1}"] = {key: fields[key] for key in ("XData", "YData")}
        is_cells = isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object)
        for child in np.ravel(value) if is_cells else fields.values():
            visit(child)

    visit({name: value for name, value in figure.items() if name.startswith("hgS_")})
    yield from drawn.items()


def _unpacked_size(data: bytes) -> int:
    """The size of a MATLAB file's compressed elements, counted no further than the limit."""
    byte_order = "<" if data[126:128] == b"IM" else ">"
    offset = _MATLAB_HEADER
    total = 0
    while offset + _MATLAB_TAG <= len(data) and total <= limits.UNPACKED.most:
        element_type, size = struct.unpack_from(f"{byte_order}II", data, offset)
        offset += _MATLAB_TAG
        packed = data[offset : offset + size]
        offset += size
        if element_type != _MATLAB_COMPRESSED:
            continue
        stream = zlib.decompressobj()
        while packed and not stream.eof and total <= limits.UNPACKED.most:
            total += len(stream.decompress(packed, 10**7))
            packed = stream.unconsumed_tail
    return total


def _classic_netcdf(stack: ExitStack, path: Path, data: bytes) -> Iterator[Variable]:
    """The later netCDF-4 is HDF5."""
    import netCDF4
    from scipy.io import netcdf_file

    if not data.startswith(b"CDF\5"):
        # The netCDF library reads zeros beyond the end of a truncated file, and scipy refuses it.
        netcdf_file(io.BytesIO(data), mmap=False).close()
        data += bytes(min(len(data), 10**6) + 8192)  # the library needs room to read ahead
    file = stack.enter_context(netCDF4.Dataset("memory", memory=data))
    for name, variable in file.variables.items():
        yield Variable(
            name,
            variable.shape,
            read=partial(variable.__getitem__, ...),
            unit=str(getattr(variable, "units", "")).strip(),
            dimensions=variable.dimensions,
            size=8 * math.prod(variable.shape),
        )
    for name, value in vars(file).items():
        yield Variable(name, np.shape(value), partial(np.asarray, value), attribute=True)


def _numpy(path: Path, data: bytes) -> Iterator[Variable]:
    streams: dict[str, Callable[[], IO[bytes]]] = {"data": partial(io.BytesIO, data)}
    if data.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        streams = {
            name.removesuffix(".npy"): partial(archive.open, name) for name in archive.namelist()
        }
    for name, open_stream in streams.items():
        shape, dtype = _npy_header(open_stream())
        if dtype.hasobject:
            yield Variable(name, fault="pickled objects, which are never loaded")
        else:
            yield from array_variables(name, shape, dtype, partial(_read_npy, open_stream))


def _npy_header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    """numpy has no public reader for format 3, whose header is that of format 2 in UTF-8."""
    version = npy.read_magic(stream)
    if version < (3, 0):
        read = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = read(stream)
        return shape, dtype
    (length,) = struct.unpack("<I", stream.read(4))
    header = ast.literal_eval(stream.read(min(length, _LONGEST_NPY_HEADER)).decode())
    return header["shape"], npy.descr_to_dtype(header["descr"])


def _read_npy(open_stream: Callable[[], IO[bytes]]) -> np.ndarray:
    return npy.read_array(open_stream(), allow_pickle=False)


def _json(path: Path, data: bytes) -> Iterator[Variable]:
    limits.UNPACKED.check(path, len(data))
    text = decode(path, data).content
    try:
        content = json.loads(text, object_hook=_from_pandas)
    except json.JSONDecodeError as error:
        try:  # a record on each line
            content = [json.loads(line) for line in text.split("\n") if line.strip()]
        except json.JSONDecodeError:
            raise refusal(path, f"this JSON is damaged: {error}") from None
    match content:
        case [[str(), *_] as header, *rows] if all(isinstance(name, str) for name in header):
            content = _from_pandas({"columns": header, "data": rows})
    return nested_variables("" if isinstance(content, dict) else "data", content)


def _from_pandas(content: dict[str, Any]) -> Any:
    """Undo the layouts "columns" and "split" of `DataFrame.to_json`. Numeric keys are kept."""
    if content and all(map(_NUMERIC_KEY.fullmatch, content)):
        keys = sorted(content, key=int) if all(map(str.isdigit, content)) else list(content)
        keyed = Keyed(content[key] for key in keys)
        keyed.keys = keys
        return keyed
    if isinstance(content.get("columns"), list) and isinstance(content.get("data"), list):
        return [
            dict(zip(map(str, content["columns"]), row, strict=True)) for row in content["data"]
        ]
    return content
