"""A project's files at new places, with a config that points to them."""

import csv
import io
import json
import os
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any

import yaml
from markupsafe import escape

from glancing.errors import InputError
from glancing.reading.sources import locate, split_entry
from glancing.settings.config import DATASET_KEYS, Entry, default_results
from glancing.settings.gases import KINDS
from glancing.settings.keys import as_mapping
from glancing.settings.sheet import SOURCES, find_table
from glancing.storage.spreadsheet import inert
from glancing.workflow.project import Project

_OUTSIDE = "outside"  #: the folder for files that are not in the project's own
_PICTURE = r"base64,[\w+/]*"  #: in a page; its letters may spell a path by chance


def _spellings(text: str) -> tuple[str, ...]:
    """As it is, and in HTML, JSON and CSV."""
    return text, str(escape(text)), json.dumps(text)[1:-1], text.replace('"', '""')


class Relocation:
    """Files of the project's folder keep their relative place. Other folders are numbered."""

    def __init__(self, project: Project, reserved: set[str]) -> None:
        """``reserved`` has the names, in lower case, that the top folder needs for other files."""
        self._project, self._reserved = project, {*reserved, _OUTSIDE, os.pardir}
        self._root = default_results(project.config_path).parent
        self._outside: dict[Path, PurePosixPath] = {}
        self._new_texts: dict[str, str] = {}  #: for the paths that a message or a sheet may have
        self.files: dict[str, Path] = {}  #: by their new names
        self._datasets = {entry.name: self._values(entry) for entry in project.config.written}
        self._sheet_place = self._place(project.config.sheet) if project.config.sheet else ""

    def _place(self, path: Path) -> str:
        """A file keeps its own name, which may hold a hold time or a group."""
        folder = path.parent.resolve()
        own = Path(os.path.relpath(folder / path.name, self._root))
        if own.parts[0].lower() not in self._reserved:
            place = own.as_posix()
        else:
            number = str(len(self._outside) + 1)
            new_folder = self._outside.setdefault(folder, PurePosixPath(_OUTSIDE, number))
            place = str(new_folder / path.name)
            for old in (path.parent, folder):
                if old.is_absolute() and old not in (self._root, old.parent):
                    self._new_texts[f"{old}{os.sep}"] = f"{new_folder}/"
        return place

    def _moved(self, text: str, entry: Entry) -> list[str]:
        """One of a key's names, as those of the files that it means. A missing one stays so."""
        try:
            name, values = split_entry(text, entry.folders)
            paths = locate(name, entry.folders)
        except (InputError, OSError):
            return [Path(text).name]
        places = {self._place(path): path for path in paths}
        self.files |= {place: path for place, path in places.items() if path.is_file()}
        if os.path.isabs(name) or name.startswith(("~", "..")):  # noqa: PTH117
            self._new_texts[name] = str(PurePosixPath(min(places)).with_name(Path(name).name))
        return [" @ ".join([place, *values]) for place in places]

    def _transfer(self, value: Any, entry: Entry) -> Any:
        if isinstance(value, dict):
            return {gas: self._transfer(text, entry) for gas, text in value.items()}
        return value if str(value).lower() in KINDS else self._moved(str(value), entry)[0]

    def _values(self, entry: Entry) -> dict[str, Any]:
        values = {key: value for key, value in entry.values.items() if value not in (None, {})}
        if files := values.get("file"):
            texts = files if isinstance(files, list) else [files]
            values["file"] = [moved for text in texts for moved in self._moved(str(text), entry)]
        if transfer := values.get("transfer"):
            values["transfer"] = self._transfer(as_mapping(transfer), entry)
        return values

    def config_text(self) -> str:
        """It names each dataset's files, and so needs neither a pattern nor the sheet."""
        first, *others = self._datasets.values()
        defaults = {
            key: value
            for key, value in first.items()
            if key not in (*SOURCES, "info") and all(each.get(key) == value for each in others)
        }
        datasets = {
            name: {key: value for key, value in values.items() if key not in defaults}
            for name, values in self._datasets.items()
        }
        for values in datasets.values():
            if isinstance(info := values.get("info"), dict):
                values["info"] = {header: self.scrubbed(str(cell)) for header, cell in info.items()}
        config = self._project.config
        top = {"overview_by": config.overview_by, "combine_by": config.combine_by}
        top = {key: value for key, value in top.items() if value}
        content = top | {"defaults": defaults, "datasets": datasets}
        return yaml.safe_dump(content, sort_keys=False, allow_unicode=True)

    def sheet(self) -> Iterator[tuple[str, Path | str]]:
        """The sheet with its new name, if there is one. One with paths is rewritten as CSV."""
        if not (path := self._project.config.sheet):
            return
        place, table = self._sheet_place, find_table(path, DATASET_KEYS)
        rows = [list(row) for row in (table.header, *table.rows)]
        scrubbed = [[self.scrubbed(cell) for cell in row] for row in rows]
        content = path.read_bytes()
        is_text = b"\0" not in content  # a workbook may hold the folder that it was saved in
        if is_text and rows == scrubbed and str(self._root).encode() not in content:
            yield place, path
            return
        csv.writer(text := io.StringIO()).writerows(map(inert, row) for row in scrubbed)
        yield place if path.suffix == ".csv" else f"{place}.csv", text.getvalue()

    @cached_property
    def _replacements(self) -> tuple[re.Pattern[str], dict[str, str]]:
        """A pattern for the paths of this machine, and the new text of each."""
        results = self._project.results.resolve()
        folders = {Path(os.path.expanduser("~")): "~", self._root: ".", results: "results"}  # noqa: PTH111
        new_texts = {
            f"{old}{os.sep}": f"{new}/" for old, new in folders.items() if old != old.parent
        }
        new_texts |= self._new_texts | {str(self._project.config_path): "config.yaml"}
        spelt = {
            old_spelling: new_spelling
            for old, new in new_texts.items()
            for old_spelling, new_spelling in zip(_spellings(old), _spellings(new), strict=True)
        }
        paths = map(re.escape, sorted(spelt, key=len, reverse=True))
        return re.compile("|".join([_PICTURE, *paths])), spelt

    def scrubbed(self, text: str) -> str:
        """With the new places for the paths of this machine."""
        pattern, new_texts = self._replacements
        return pattern.sub(lambda found: new_texts.get(found[0], found[0]), text)
