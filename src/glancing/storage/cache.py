"""Tables of P_t and orbits that need not be computed again: in a folder, or else in this process.

Entries are named by their content and renamed into place, so simultaneous jobs need no lock: at
worst two of them compute the same table.
"""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from glancing.errors import GlancingError, PassingError
from glancing.inference.results.base import StepResult

R = TypeVar("R", bound=StepResult)

_MOST_KEPT = 16
_kept: dict[str, Any] = {}  #: in the order of their last use


def cached(folder: Path | None, key: str, cls: type[R], compute: Callable[[], R]) -> R:
    """Return the entry for ``key``, computing it if it is missing or damaged."""
    if folder is None:
        _kept[key] = _kept.pop(key, None) or compute()
        if len(_kept) > _MOST_KEPT:
            del _kept[next(iter(_kept))]
        return _kept[key]
    # Only now wait for xarray.
    from glancing.storage.datasets import from_dataset, to_dataset
    from glancing.storage.netcdf import load, save

    path = folder / f"{key}.nc"
    with suppress(GlancingError):
        if (stored := load(path)).attrs.get("digest") == key:
            return from_dataset(stored, cls)
    entry = compute()
    try:
        save(to_dataset(entry), path, {"digest": key})
    except OSError as error:
        raise PassingError(f"{folder}: the cache cannot be written: {error.strerror}") from None
    return entry


def forget(folder: Path | None, key: str) -> None:
    """Drop an entry, so that it is computed again."""
    if folder:
        (folder / f"{key}.nc").unlink(missing_ok=True)
