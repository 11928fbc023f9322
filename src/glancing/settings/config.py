"""The config file: which datasets there are, and the settings of each."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from glancing.errors import GlancingError, InputError, PassingError, failing_alone
from glancing.reading.dates import find_column, read_dates
from glancing.reading.formats.yaml_text import read_yaml
from glancing.reading.schema import suggest, validate
from glancing.reading.sources import data_files, locate
from glancing.settings.gases import KINDS
from glancing.settings.groups import groups_of, parts_by_group
from glancing.settings.keys import Dataset, Group, Settings
from glancing.settings.sheet import SOURCES, read_sheet
from glancing.storage.digests import digest

DATASET_KEYS = (*Settings.model_fields, "file", "info")
_PLAIN_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,99}")
_RESERVED: tuple[str, ...] = ("tables", "logs", "figures", "report.html")
_RESERVED += ("summary.csv", "calibration.csv", "combined.csv")
_RESERVED += ("calibration.json", "calibration.tex", "combined.tex")
SPLIT_FROM = "split_from"  #: the free column that has the name of a group's whole dataset


class ConfigFile(BaseModel):
    """The keys at the top of a config."""

    model_config = ConfigDict(extra="forbid")

    datasets: dict[str, dict[str, Any]] | str = Field(
        description="The datasets by name, or the path of a sheet with one row for each."
    )
    defaults: dict[str, Any] = Field({}, description="Settings that all the datasets share.")
    cache: str | None = Field(None, description="A folder of P_t tables to share between projects.")
    overview_by: str = Field("date", description="The free column that the overview plots Γ by.")
    combine_by: str | None = Field(
        None, description="A free column whose equal values are combined."
    )


class _Extras(BaseModel):
    file: list[str] = []
    info: dict[str, str] = {}


@dataclass(frozen=True)
class Entry:
    """A dataset as it is written down. It is checked late, so that it can fail alone."""

    name: str
    place: str
    values: Mapping[str, Any]
    folders: tuple[Path, ...]  #: what its paths are relative to
    group: Group | None = None  #: if it is one group of what is written down

    @property
    def info(self) -> dict[str, str]:
        """The free columns."""
        info = self.values.get("info")
        return {str(k): str(v) for k, v in info.items()} if isinstance(info, dict) else {}

    def named_files(self) -> Iterator[Path]:
        """Its data files and its tables, whether or not its settings are sound."""
        for value in filter(None, map(self.values.get, ("file", "transfer"))):
            texts = [*value.values()] if isinstance(value, dict) else value
            for text in texts if isinstance(texts, list) else [texts]:
                with suppress(GlancingError), failing_alone(self.place):
                    yield from (source.path for source in data_files([str(text)], self.folders))

    def dataset(self) -> Dataset:
        """Check the settings and find the files."""
        whole = self._whole()
        if not (whole.settings.group_by and whole.files):
            return whole
        groups = parts_by_group(whole)
        if not (self.group and self.group.value in groups):
            raise PassingError(f"{self.place}: its groups changed during the run; run again")
        return replace(whole, files=list(groups[self.group.value]))

    def split(self) -> list["Entry"]:
        """An entry for each group. What cannot be split stays whole, and fails when used."""
        groups = []
        with suppress(GlancingError, MemoryError), failing_alone(self.place):
            groups = groups_of(self._whole()) if self.values.get("group_by") else []
        entries = []
        for each in groups:
            assert each.group
            info = self.info | {each.group.label: each.group.value, SPLIT_FROM: self.name}
            values = {**self.values, "info": info}
            entries.append(replace(self, name=each.name, values=values, group=each.group))
        return entries or [self]

    def _whole(self) -> Dataset:
        values = {key: value for key, value in self.values.items() if value is not None}
        own = {key: values.pop(key) for key in _Extras.model_fields if key in values}
        if isinstance(own.get("file"), str):
            own["file"] = [own["file"]]
        extras, settings = (
            validate(_Extras, own, self.place),
            validate(Settings, values, self.place),
        )
        if bool(extras.file) == bool(settings.stated_loss_rate):
            cause = "the key 'file' is missing, and there is no lifetime or loss_rate in its place"
            if extras.file:
                cause = "lifetime and loss_rate stand in place of a file; give only one"
            raise InputError(f"{self.place}: {cause}")
        try:
            transfer = settings.transfer
            if isinstance(transfer, dict):
                transfer = {gas: self._anchor(text) for gas, text in transfer.items()}
            elif transfer:
                transfer = self._anchor(transfer)
            files = data_files(extras.file, self.folders)
        except (InputError, OSError) as error:
            raise InputError(f"{self.place}: {error}") from None
        return Dataset(self.name, files, settings.model_copy(update={"transfer": transfer}))

    def _anchor(self, transfer: str) -> str:
        if transfer.lower() in KINDS:
            return transfer.lower()
        return str(locate(transfer, self.folders)[0])


@dataclass(frozen=True)
class Config:
    """A config that has been read."""

    entries: dict[str, Entry]  #: by the name of their folder in the results
    cache: Path | None
    overview_by: str
    sheet_warnings: Sequence[str] = ()
    combine_by: str | None = None
    written: Sequence[Entry] = ()  #: the datasets before any is split into groups
    sheet: Path | None = None

    @property
    def across(self) -> tuple[str, str | None]:
        """The keys that act across the datasets."""
        return self.overview_by, self.combine_by

    @property
    def warnings(self) -> list[str]:
        """What may have been misread: the sheet's code page, and the dates."""
        found = list(self.sheet_warnings)
        infos = [entry.info for entry in self.entries.values()]
        headers = [header for info in infos for header in info]
        for header in dict.fromkeys(find_column(headers, by) for by in ("date", self.overview_by)):
            cells = [info[header] for info in infos if header in info]
            if header and (doubt := read_dates(cells, header).doubt):
                found.append(f"In the column {header!r}, {doubt}.")
        if self.combine_by and not find_column(headers, self.combine_by):
            hint = suggest(self.combine_by, headers)
            found.append(f"`combine_by`: no dataset has the free column {self.combine_by!r}{hint}")
        return found


def folder_name(name: str) -> str:
    """A dataset's folder: its name if that is plain, or else a plain likeness with a digest."""
    if _PLAIN_NAME.fullmatch(name) and name.lower() not in _RESERVED:
        return name
    likeness = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:60] or "dataset"
    return f"{likeness}-{digest(name)[:8]}"


def find_config(path: Path) -> Path:
    """The config that ``path`` is, or that this folder holds."""
    for candidate in (path, path / "config.yaml", path / "config" / "config.yaml"):
        if candidate.is_file():
            return candidate
    raise InputError(f"{path.resolve()}: no config here; `glancing init DIR` writes an example")


def default_results(config: Path) -> Path:
    """``results`` beside the config, or beside its folder if that is named ``config``."""
    folder = config.resolve().parent
    return (folder.parent if folder.name == "config" else folder) / "results"


def _check_keys(values: Mapping[str, Any], place: str) -> None:
    for key in values:
        if key not in DATASET_KEYS:
            raise InputError(f"{place}: unknown key {key!r}{suggest(str(key), DATASET_KEYS)}")


def read_config(path: Path) -> Config:
    """Read a config and its sheet. An unknown key stops all; a bad value only its dataset."""
    content = read_yaml(path)
    if not isinstance(content, dict):
        raise InputError(f"{path}: a config starts with the key `datasets`")
    if misplaced := [key for key in content if key in Settings.model_fields]:
        raise InputError(f"{path}: {misplaced[0]!r} belongs in a dataset or under `defaults`")
    top = validate(ConfigFile, {k: v for k, v in content.items() if v is not None}, str(path))
    _check_keys(top.defaults, f"{path}, defaults")

    folders: tuple[Path, ...] = (path.parent,)
    warnings: list[str] = []
    sheet = None
    if isinstance(top.datasets, str):
        sheet = path.parent / Path(top.datasets).expanduser()
        (rows, warnings), folders = read_sheet(sheet, DATASET_KEYS), (sheet.parent, path.parent)
    else:
        rows = [(name, f"{path}, dataset {name!r}", keys) for name, keys in top.datasets.items()]
    written, entries, taken = [], {}, set()
    for name, place, values in rows:
        _check_keys(values, place)
        # A row's own file or rate takes the place of any of them among the defaults.
        own = any(values.get(key) for key in SOURCES)
        defaults = {key: x for key, x in top.defaults.items() if not (own and key in SOURCES)}
        written.append(Entry(name, place, defaults | values, folders))
        for entry in written[-1].split():
            folder = folder_name(entry.name)
            if entry.group and folder.lower() in taken and folder not in entries:
                folder += f"-{digest(entry.name)[:8]}"  # such as the groups a and A
            if folder.lower() in taken:
                cause = f"the name {entry.name!r} is used twice (letter case aside)"
                raise InputError(f"{place}: {cause}")
            taken.add(folder.lower())
            entries[folder] = entry
    if not entries:
        raise InputError(f"{path}: there are no datasets")
    cache = path.parent / Path(top.cache).expanduser() if top.cache else None
    return Config(entries, cache, top.overview_by, warnings, top.combine_by, written, sheet)
