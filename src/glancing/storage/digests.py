"""Digests of files, settings and code, and the seeds that follow from a dataset's name."""

import hashlib
import json
import re
import stat
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from glancing.errors import InputError, PassingError, may_pass

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^\s*from glancing([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_DATA = (".csv", ".yaml", ".json", ".html")
_LIBRARIES = ("glancing", "numpy", "scipy", "xarray", "torch", "gpytorch", "numba", "snakemake")


def digest(*parts: object) -> str:
    """A digest of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


def file_digest(path: Path) -> str:
    """The SHA-256 of a file."""
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError(f"{path}: not a file")
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        kind = PassingError if may_pass(error) else InputError
        raise kind(f"{path}: cannot be read: {error.strerror}") from None


def imported_by(source: str) -> list[str]:
    """What some source code imports from this package, as in ``stages.fit_joint``."""
    return [
        name.strip(".")
        for parent, names in _IMPORT.findall(source)
        for name in (parent, *(f"{parent}.{child}" for child in re.findall(r"\w+", names)))
    ]


def modules(*names: str) -> dict[str, Path]:
    """These modules and all that they import from this package, even inside a function."""
    found: dict[str, Path] = {}
    pending = list(names)
    while pending:
        name = pending.pop()
        stem = _PACKAGE.joinpath(*name.split("."))
        for path in (stem.with_suffix(".py"), stem / "__init__.py"):
            if name and name not in found and path.is_file():
                found[name] = path
                pending += imported_by(path.read_text("utf-8"))
    return found


def _data_files(folder: Path) -> Iterator[Path]:
    for path in folder.iterdir():
        if path.suffix in _DATA:
            yield path
        elif path.is_dir() and path.name != "bundled" and not (path / "__init__.py").exists():
            yield from _data_files(path)


@cache
def code_digest(*names: str) -> str:
    """A digest of some modules, of all that they import from here, and of the data beside it."""
    files = set(modules(*names).values())
    files.update(*map(_data_files, {path.parent for path in files}))
    return digest({path.relative_to(_PACKAGE).as_posix(): file_digest(path) for path in files})


def seed_for(name: str, seed: int, purpose: str) -> int:
    """A seed that no other dataset can change. It has 60 bits, so that netCDF can store it."""
    return int(digest(name, seed, purpose)[:15], 16)


@cache
def versions() -> dict[str, str]:
    """The versions of the package, and of those libraries behind its numbers that are installed."""
    found = {}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def table_digest(content: object) -> str:
    """The key of a P_t table: what it is made from, and the code that makes it."""
    return digest(content, code_digest("stages.tabulate_transfer"))
