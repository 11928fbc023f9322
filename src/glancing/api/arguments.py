"""What a user passes to `glancing.fit`, as a dataset."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from glancing.errors import GlancingError, InputError
from glancing.reading.sources import InMemory
from glancing.report.words.spelling import in_python
from glancing.settings.keys import Dataset, Settings, dataset_from
from glancing.units import unit_factor

_TAKES = (
    "`fit` takes times and a signal, paths, a dict of columns, or one DataFrame or xarray dataset"
)
_AFTER_DATA = ("settings", "methods", "name")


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
    unit: str  #: if the array carries one, as those of xarray, pint and astropy do


def _column(value: Any, name: str) -> _Column:
    unit = (
        "" if isinstance(value, pd.Series) else getattr(value, "units", getattr(value, "unit", ""))
    )
    try:
        if isinstance(value, pd.Series | pd.Index) and value.dtype.kind in "biuf":
            value = value.to_numpy(float, na_value=np.nan)
        values = np.asanyarray(getattr(value, "magnitude", value))
        if values.dtype == object and hasattr(values.flat[0], "total_seconds"):
            values = pd.to_timedelta(values).to_numpy()
        if values.dtype.kind == "m":
            return _Column(values / np.timedelta64(1, "s"), "s")
        if values.dtype.kind in "Mc":
            raise TypeError("they are dates or complex")
        return _Column(np.ma.filled(np.ma.asarray(values).astype(float), np.nan), str(unit or ""))
    except (TypeError, ValueError, IndexError) as cause:
        raise InputError(f"{name} must be an array of real numbers: {cause}") from None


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
    columns = {f"signal ({unit})" if unit else "signal": values}
    if time is not None:
        times, unit = _column(time, "the times")
        unit = unit or ("" if "hold_time" in settings.units else "s")
        columns = {f"hold_time ({unit})" if unit else "hold_time": _along(times, values), **columns}
    if error is not None:
        errors, unit = _column(error, "`error`")
        if errors.size > 1 and errors.shape != values.shape:
            raise InputError(f"`error` has the shape {errors.shape}, and the signal {values.shape}")
        header = f"uncertainty ({unit})" if unit else "uncertainty"
        columns[header] = np.broadcast_to(errors, values.shape)
    return pd.DataFrame({header: np.ravel(column) for header, column in columns.items()})


def _in_memory(data: Any, settings: Settings) -> pd.DataFrame | xr.Dataset | None:
    """One argument as a table, unless it names files."""
    if isinstance(data, Mapping) and not isinstance(data, xr.Dataset):
        try:
            return pd.DataFrame(dict(data))
        except (ValueError, TypeError) as cause:
            raise InputError(f"a dict holds columns of one length, by name: {cause}") from None
    if isinstance(data, pd.Series):
        return data.to_frame()
    if isinstance(data, xr.DataArray):
        return data.to_dataset(name=data.name or "signal")
    if isinstance(data, np.ndarray) and data.dtype.names:
        return pd.DataFrame(data)
    if not _is_numbers(data):
        return data if isinstance(data, pd.DataFrame | xr.Dataset) else None
    if settings.sample_rate and _column(data, "the signal").values.ndim == 1:
        return _frame(None, data, None, settings)
    raise InputError(f"one array is not enough, unless `sample_rate` gives its times; {_TAKES}")


class Call(NamedTuple):
    """A call of `fit`, understood."""

    dataset: Dataset
    methods: list[str] | None


def call_from(
    data: Any, more: Sequence[Any], named: dict[str, Any], keys: Mapping[str, Any]
) -> Call:
    """After the data may come a signal and its errors, and then the settings, methods and name."""
    more = list(more)
    for name in ("signal", "error"):
        if more and named[name] is None and _is_numbers(more[0]):
            named[name] = more.pop(0)
    if len(more) > len(_AFTER_DATA):
        raise InputError("too many arguments; give the settings as keywords")
    for name, value in zip(_AFTER_DATA, more, strict=False):
        if named[name] is not None:
            raise InputError(f"`{name}` is given twice")
        named[name] = value
    settings, name = settings_from(named["settings"], keys), named["name"]
    methods = [named["methods"]] if isinstance(named["methods"], str) else named["methods"]

    if named["signal"] is not None:
        table = _frame(data, named["signal"], named["error"], settings)
    elif named["error"] is not None:
        raise InputError("`error` goes with arrays; in a table, name its column in `columns`")
    else:
        table = _in_memory(data, settings)
    if table is not None:
        return Call(
            Dataset(name or "data", [InMemory.of(table, name or "data")], settings), methods
        )
    paths = [data] if isinstance(data, str | PathLike) else data
    paths = [] if paths is None else list(paths) if hasattr(paths, "__iter__") else [paths]
    if not all(isinstance(path, str | PathLike) for path in paths):
        raise InputError(_TAKES)
    return Call(dataset_from(paths, settings, name), methods)
