"""A dataset with `group_by` as one dataset for each group."""

import json
import re
from collections.abc import Sequence
from functools import lru_cache

from glancing.errors import InputError
from glancing.reading import limits
from glancing.reading.formats.numbers import NUMBER, to_float
from glancing.reading.groups import split, split_in_time
from glancing.reading.roles.request import make_request
from glancing.reading.sources import GroupOf, InMemory, Source
from glancing.settings.keys import Dataset, Settings
from glancing.units import parse_quantity


def _duration(group_by: str) -> float | None:
    """In s, if it is one."""
    try:
        seconds = parse_quantity(group_by, "time").value
    except InputError:
        return None
    if seconds <= 0:
        raise InputError(f"group_by: {group_by!r} must be above zero")
    return seconds


def _split(files: Sequence[Source], settings: Settings) -> dict[str, list[GroupOf]]:
    """Each group's parts of the files, by its value."""
    assert settings.group_by
    rate = settings.quantity("sample_rate")
    request = make_request(
        settings.columns, settings.units, rate and rate.value, settings.threshold
    )
    if duration := _duration(settings.group_by):
        parts = split_in_time(files, duration, request)
    else:
        parts = [part for file in files for part in split(file, settings.group_by, request)]
    groups: dict[str, list[GroupOf]] = {}
    for part in parts:
        groups.setdefault(part.value, []).append(part)
        limits.GROUPS.check(part.path, len(groups))
    if all(re.fullmatch(f"[-+]?{NUMBER}", value) for value in groups):
        return {value: groups[value] for value in sorted(groups, key=to_float)}
    return groups  # in the file's order


@lru_cache(maxsize=16)
def _split_once(files: tuple[Source, ...], keys: str, _: object) -> dict[str, list[GroupOf]]:
    return _split(files, Settings.model_validate_json(keys))


def _stamps(files: Sequence[Source]) -> tuple[object, ...] | None:
    """What changes when a file does. None for what is no file on a disk."""
    if any(isinstance(file, InMemory) or not file.path.is_file() for file in files):
        return None
    states = (file.path.stat() for file in files)
    return tuple((x.st_ino, x.st_size, x.st_mtime_ns, x.st_ctime_ns) for x in states)


def parts_by_group(dataset: Dataset) -> dict[str, list[GroupOf]]:
    """By value. Each job of the workflow asks for them, so they are kept until a file changes."""
    if not (stamps := _stamps(dataset.files)):
        return _split(dataset.files, dataset.settings)
    names = {"group_by", "columns", "units", "sample_rate", "threshold"}
    keys = json.dumps(dataset.settings.model_dump(include=names))
    return _split_once(tuple(dataset.files), keys, stamps)


def group_name(name: str, value: str) -> str:
    """It follows from the value alone, so that further groups do not change it."""
    return f"{name}-{value}"


def groups_of(dataset: Dataset) -> list[Dataset]:
    """The dataset of each group."""
    return [
        Dataset(group_name(dataset.name, value), list(parts), dataset.settings)
        for value, parts in parts_by_group(dataset).items()
    ]
