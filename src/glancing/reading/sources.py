"""How a dataset names its files: ``a.csv``, ``scan/*.csv`` or ``a.csv @ 1 mK``."""

import glob
import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from glancing.errors import InputError
from glancing.units import parse_quantity

if TYPE_CHECKING:
    from glancing.reading.formats.table import Table


class Source(NamedTuple):
    """A file, with the value of a column that it lacks."""

    path: Path
    hold_time: float | None = None  #: s
    cut: float | None = None  #: mK
    frequency: float | None = None  #: Hz


class InMemory(Source):
    """A DataFrame or an xarray dataset in place of a file. Its path is only a name."""

    data: Any

    @classmethod
    def of(cls, data: Any, name: str) -> "InMemory":
        """Wrap ``data``, which messages call ``name``."""
        source = cls(Path(name))
        source.data = data
        return source


class GroupOf(Source):
    """One group's part of a file, which is already read. `reading.groups` makes these."""

    table: "Table"
    columns: Mapping[str, str | int]  #: the setting `columns`, as it applies to this table
    label: str  #: what the file is split by
    value: str
    digest: str  #: of this part alone, so that other groups do not change it


_FIELD_OF_KIND = {"time": "hold_time", "energy": "cut", "frequency": "frequency"}
_PART_OF_A_NAME = re.compile(r"[/\\*]|\.[A-Za-z]\w*\s*$")  #: a folder, a pattern or a suffix


def _fixed_value(text: str) -> dict[str, float]:
    for kind, field in _FIELD_OF_KIND.items():
        with suppress(InputError):
            return {field: parse_quantity(text, kind).value}
    raise InputError(
        f"{text.strip()!r} after @ is not a time, an energy or a frequency with a unit"
    )


def locate(name: str, folders: Sequence[Path]) -> list[Path]:
    """The files that a name or a pattern means, relative to whichever folder has them."""
    found, plain = [], os.path.expanduser(name)  # noqa: PTH111, as Path's fails for ~$a.xlsx
    pattern = glob.escape(plain.removesuffix(rest := name.partition("/")[2])) + rest
    pattern = re.sub(r"\*\*(?=[^/\\])", "**/*", name if plain == name else pattern)
    for folder in folders:
        if (folder / plain).exists():
            found.append([folder / plain])
            continue
        # Path.glob refuses absolute patterns.
        matches = sorted(set(glob.glob(pattern, root_dir=folder, recursive=True)))  # noqa: PTH207
        if files := [folder / match for match in matches if not (folder / match).is_dir()]:
            found.append(files)
    if len({tuple(path.resolve() for path in paths) for paths in found}) > 1:
        raise InputError(f"{name!r} exists both in {folders[0]} and in {folders[1]}; rename one")
    return found[0] if found else [folders[0] / plain]


def split_entry(entry: str, folders: Sequence[Path]) -> tuple[str, list[str]]:
    """A file's name or pattern, and the values after it. A name may have an @ of its own."""
    if "\0" in entry or len(entry) > 1000:
        raise InputError(f"{entry!r:.80} is not a file name")
    name, values = entry, list[str]()
    while "@" in name and not os.path.exists(locate(name.strip(), folders)[0]):  # noqa: PTH110
        before, _, value = name.rpartition("@")
        if _PART_OF_A_NAME.search(value):
            break
        name, values = before, [value.strip(), *values]
    is_literal = any(os.path.exists(folder / name) for folder in folders)  # noqa: PTH110
    return name if is_literal else name.strip(), values


def each_file(entry: str) -> list[str]:
    """A pattern in the current folder as one entry for each of its files."""
    name, values = split_entry(entry, [Path()])
    return [" @ ".join([str(path), *values]) for path in locate(name, [Path()])]


def data_files(entries: Sequence[str], folders: Sequence[Path]) -> list[Source]:
    """Expand a dataset's ``file``."""
    files = []
    for entry in entries:
        name, values = split_entry(entry, folders)
        fixed = {field: x for value in values for field, x in _fixed_value(value).items()}
        files += [Source(path, **fixed) for path in locate(name, folders)]
    return files
