"""What a user passes to `glancing.fit`, as a dataset."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import timedelta
from numbers import Real
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from glancing.errors import GlancingError, InputError, quote
from glancing.reading.formats.memory import carried_unit, with_unit
from glancing.reading.headers import same_unit, scale, split_unit
from glancing.reading.sources import InMemory
from glancing.remarks import Code, Remarks, remark
from glancing.report.words.spelling import in_python
from glancing.settings.keys import Dataset, Settings, dataset_from
from glancing.units import unit_factor

_TAKES = (
    "`fit` takes times and a signal, paths, a dict of columns, or one DataFrame or xarray dataset"
)
_AFTER_DATA = ("settings", "methods", "name")
_SMALLER = 0.5  #: no repeat is below this share of another; a judgement


@contextmanager
def python_advice() -> Iterator[None]:
    """Write the settings in an error's advice as keywords, and not as flags."""
    try:
        yield
    except GlancingError as error:
        error.args = (in_python(str(error)),)
        raise error.with_traceback(None) from None


def settings_from(settings: Any, keys: Mapping[str, Any]) -> Settings:
    """Keywords take the place of the same keys in ``settings``."""
    if isinstance(settings, Settings):
        if not keys:
            return settings
        settings = settings.model_dump(exclude_unset=True)
    if not isinstance(settings, Mapping | None):
        raise InputError(f"{settings!r:.60} is neither a signal of numbers nor a dict of settings")
    given = {key: x for key, x in {**(settings or {}), **keys}.items() if x is not None}
    plain = {key: x.item() if isinstance(x, np.generic) else x for key, x in given.items()}
    return Settings(**plain)


def _is_numbers(value: Any) -> bool:
    """Whether it is an array or a list, and holds no paths or names."""
    if isinstance(value, list | tuple):
        return bool(value) and not all(isinstance(each, str | PathLike) for each in value)
    is_array = hasattr(value, "__array__") and not isinstance(value, pd.DataFrame | xr.Dataset)
    return isinstance(value, range) or (is_array and not _holds_paths(value))


def _holds_paths(value: Any) -> bool:
    first = np.ravel(value)[:1] if isinstance(value, np.ndarray) else ()
    return any(isinstance(each, str | PathLike) for each in first)


class _Column(NamedTuple):
    values: np.ndarray
    unit: str  #: if the array carries one, or its name has one


def _unit_in_name(value: Any) -> str:
    name = getattr(value, "name", None)
    name = " ".join(map(str, name)) if isinstance(name, tuple) else name
    return (split_unit(name)[1] or "") if isinstance(name, str) else ""


def _one_unit(units: Iterable[str], name: str) -> str:
    first, *others = [unit for unit in units if unit] or [""]
    for other in others:
        sizes = [(scale(first, kind), scale(other, kind)) for kind in ("time", "energy")]
        if not (same_unit(first, other) or any(one and one == two for one, two in sizes)):
            raise InputError(
                f"{name} are both in {quote(first)} and in {quote(other)}; use one unit"
            )
    return first


def _stacked(parts: Sequence[Any], name: str, axis: int) -> _Column:
    """Rows or columns, each of which may have a mask or a unit."""
    columns = [_column(part, name) for part in parts]
    unit = _one_unit((column.unit for column in columns), f"the parts of {name}")
    return _Column(np.stack([column.values for column in columns], axis), unit)


def _column(value: Any, name: str) -> _Column:
    """Any array as floats, with NaN for what is masked."""
    try:
        if isinstance(value, pd.DataFrame):
            return _stacked([column for _, column in value.items()], name, axis=1)
        if isinstance(value, list | tuple) and not all(map(_is_plain, value)):
            return _stacked(value, name, axis=0)
        unit = _one_unit([carried_unit(value), _unit_in_name(value)], f"the values of {name}")
        if isinstance(value, pd.Series | pd.Index):
            if hasattr(value.dtype, "units"):
                value = value.array.quantity
            elif value.dtype.kind in "biuf":
                value = value.to_numpy(float, na_value=np.nan)
        value = value.data if isinstance(value, xr.DataArray) else value
        value = getattr(value, "magnitude", value)
        values = value if np.ma.isMaskedArray(value) else np.asarray(value)
        if values.dtype == object and hasattr(values.flat[0], "total_seconds"):
            values = pd.to_timedelta(values).to_numpy()
        if values.dtype.kind == "m":
            return _Column(np.ma.filled(values / np.timedelta64(1, "s"), np.nan), "s")
        if values.dtype.kind in "McV":
            raise TypeError("they are dates, complex or records")
        return _Column(np.ma.filled(values.astype(float), np.nan), unit)
    except InputError:
        raise
    except (TypeError, ValueError, IndexError) as cause:
        raise InputError(f"{name} must be an array of real numbers: {cause}") from None


def _is_plain(entry: Any) -> bool:
    return entry is None or isinstance(entry, Real | str | timedelta | np.generic)


def in_unit(value: Any, kind: str) -> np.ndarray:
    """Times in s or energies in mK, whatever unit they carry."""
    values, unit = _column(value, f"the {kind}")
    return values * unit_factor(unit, kind) if unit else values


def _along(time: np.ndarray, signal: np.ndarray) -> np.ndarray:
    """The time of each shot. A signal may have a second axis, of repeats."""
    if time.shape == signal.shape:
        return time
    time = time.squeeze()
    if time.ndim == 1 and signal.ndim in (1, 2) and len(time) in signal.shape:
        is_first_axis = len(time) == signal.shape[0]
        return np.broadcast_to(
            time[:, None] if signal.ndim > 1 and is_first_axis else time, signal.shape
        )
    raise InputError(
        f"the times have the shape {time.shape} and the signal {signal.shape}; give one value, or "
        "one row of repeats, for each time"
    )


def _frame(time: Any, signal: Any, error: Any, settings: Settings) -> pd.DataFrame:
    """Times are in seconds, unless they or `units` say otherwise."""
    values, unit = _column(signal, "the signal")
    columns = {with_unit("signal", unit): values}
    if time is not None:
        times, unit = _column(time, "the times")
        unit = unit or ("" if "hold_time" in settings.units else "s")
        columns = {with_unit("hold_time", unit): _along(times, values), **columns}
    if error is not None:
        errors, unit = _column(error, "`error`")
        if errors.size != 1 and errors.shape != values.shape:
            raise InputError(f"`error` has the shape {errors.shape}, and the signal {values.shape}")
        columns[with_unit("uncertainty", unit)] = np.resize(errors, values.shape)
    return pd.DataFrame({header: np.ravel(column) for header, column in columns.items()})


def _errors_among_repeats(signal: Any) -> Remarks:
    """A warning if the last of a few repeats is so much smaller that it may be their error."""
    values = _column(signal, "the signal").values
    if values.ndim != 2 or min(values.shape) not in (2, 3):
        return ()
    *others, last = np.nan_to_num(values if len(values) < values.shape[1] else values.T)
    share = last.sum() / max(abs(each).sum() for each in others) if np.any(others) else 1.0
    is_smaller = last.min() >= 0 and share < _SMALLER
    return (remark(Code.REPEAT_MAY_BE_ERROR, "the signal", share=share),) if is_smaller else ()


def _table_of(columns: Mapping[Any, Any]) -> pd.DataFrame:
    """A unit that a column's values carry goes into its name."""
    table = {}
    for name, values in columns.items():
        if carried_unit(values):
            values, unit = _column(values, quote(name))
            stated = split_unit(str(name))[1] or ""
            _one_unit([stated, unit], f"the values of {quote(name)}")
            name = name if stated else with_unit(str(name), unit)
        table[name] = values
    try:
        return pd.DataFrame(table)
    except (ValueError, TypeError) as cause:
        raise InputError(f"a dict holds columns of one length, by name: {cause}") from None


def _in_memory(data: Any, settings: Settings) -> pd.DataFrame | xr.Dataset | None:
    """One argument as a table, unless it names files."""
    if isinstance(data, Mapping) and not isinstance(data, xr.Dataset):
        return _table_of(data)
    if isinstance(data, pd.Series):
        return data.to_frame()
    if isinstance(data, xr.DataArray):
        return data.to_dataset(name=data.name or "signal")
    if isinstance(data, np.ndarray) and data.dtype.names:
        return _table_of({name: np.ravel(data[name]) for name in data.dtype.names})
    if not _is_numbers(data):
        return data if isinstance(data, pd.DataFrame | xr.Dataset) else None
    if settings.sample_rate and _column(data, "the signal").values.ndim == 1:
        return _frame(None, data, None, settings)
    raise InputError(f"one array is not enough, unless `sample_rate` gives its times; {_TAKES}")


class Call(NamedTuple):
    """A call of `fit`, understood."""

    dataset: Dataset
    methods: list[str] | None
    remarks: Remarks = ()  #: on the arguments themselves


def call_from(
    data: Any, more: Sequence[Any], named: dict[str, Any], keys: Mapping[str, Any]
) -> Call:
    """After the data may come a signal and its errors, and then the settings, methods and name."""
    more = list(more)
    for name in ("signal", "error"):
        if (
            more
            and named[name] is None
            and (_is_numbers(more[0]) or isinstance(more[0], pd.DataFrame))
        ):
            named[name] = more.pop(0)
    if len(more) > len(_AFTER_DATA):
        raise InputError("too many arguments; give the settings as keywords")
    for name, value in zip(_AFTER_DATA, more, strict=False):
        if named[name] is not None:
            raise InputError(f"`{name}` is given twice")
        named[name] = value
    settings, name = settings_from(named["settings"], keys), named["name"]
    methods = [named["methods"]] if isinstance(named["methods"], str) else named["methods"]

    remarks: Remarks = ()
    if named["signal"] is not None:
        table = _frame(data, named["signal"], named["error"], settings)
        remarks = _errors_among_repeats(named["signal"]) if named["error"] is None else ()
    elif named["error"] is not None:
        raise InputError("`error` goes with arrays; in a table, name its column in `columns`")
    else:
        table = _in_memory(data, settings)
    if table is not None:
        name = name or "data"
        return Call(Dataset(name, [InMemory.of(table, name)], settings), methods, remarks)
    paths = [data] if isinstance(data, str | PathLike) else data
    paths = [] if paths is None else list(paths) if hasattr(paths, "__iter__") else [paths]
    if not all(isinstance(path, str | PathLike) for path in paths):
        raise InputError(_TAKES)
    return Call(dataset_from(paths, settings, name), methods)
