"""The files that users see are copies of stored ones, whose names end with a digest.

Each folder has a ledger of the copies that were put there. Nothing else is replaced or deleted. The
ledgers lie apart from the stored files, which users may delete.
"""

import filecmp
import json
import re
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from glancing.errors import GlancingError, InputError, kind_of
from glancing.storage.atomic import UNFINISHED, remove, replacing, write_text
from glancing.storage.digests import file_digest

#: A job that cannot succeed with its inputs writes this and the cause in place of each output.
FAILED = "error: "
_STORED = re.compile(r"(\w+)-([0-9a-f]{32})(\.\w+|)")
#: The stored files across datasets are here. No dataset's folder can have this name.
OVERVIEW = "_overview"
#: A stored folder has this list of its files, so that a deleted one is noticed.
_CONTENTS = ".contents"
_LEDGERS = ".written"
#: How to tell our files in a folder without a ledger, such as one from version 0.1. Nothing tells
#: whether they were edited, so they are set aside and never deleted.
_DATASET_MARKS = {
    r"(measured|smoothed|pressure|fit_(joint|raw|smoothed|extrapolated|decay))\.nc": (
        b'{"glancing": "'
    ),
    r"report\.html": " · glancing</title>".encode(),
    r"result\.json": b'"input_sha256": [',
    r"refused\.json": b'{"digest": "',
}
_OVERVIEW_MARKS = {
    r"report\.html": "<title>Overview · glancing</title>".encode(),
    r"summary\.csv": b"dataset,method,gamma_per_s,uncertainty_per_s,published_gamma_per_s,status",
    r"calibration\.csv": b"sensor,gas,datasets,misfits",
}


def write_failure(stored: Path, error: GlancingError) -> None:
    """Store an error in place of a result, with its kind on a last line."""
    write_text(stored, f"{FAILED}{error}\n{kind_of(error)}")


def write_or_omit(stored: Path, text: str | None) -> None:
    """Store a file that not every run has. Without a text, it gets no copy in the results."""
    write_text(stored, text or f"{FAILED}there is nothing for this file")


def plain_name(stored: Path) -> str:
    """A stored file's name without its digest."""
    stem, _, suffix = _STORED.findall(stored.name)[0]
    return stem + suffix


def failure(stored: Path) -> InputError | None:
    """The error that stands in a stored file in place of a result, if one does."""
    if stored.suffix == ".log" or not stored.is_file():
        return None
    with stored.open("rb") as stream:
        if stream.read(len(FAILED)) != FAILED.encode():
            return None
        cause, _, kind = stream.read().decode("utf-8", "replace").rpartition("\n")
    error = InputError(cause or kind)
    error.subject = kind
    return error


def _is_blank(path: Path) -> bool:
    """Whether a file is empty or begins with zeros, as a power cut can leave it."""
    with path.open("rb") as stream:
        return not stream.read(16).strip(b"\0")


def list_contents(folder: Path) -> None:
    """Mark a stored folder as complete."""
    names = sorted(path.name for path in folder.glob("[!.]*"))
    write_text(folder / _CONTENTS, "\n".join(names))


def _is_complete(folder: Path) -> bool:
    try:
        names = (folder / _CONTENTS).read_text("utf-8").splitlines()
        return not any(_is_blank(folder / name) for name in names)
    except (FileNotFoundError, ValueError):
        return False


def is_damaged(stored: Path) -> bool:
    """Whether a rule's output is there, and cannot be what the rule wrote."""
    if stored.is_dir():
        return not _is_complete(stored)
    if not stored.is_file():
        return False
    if stored.suffix == ".json" and not failure(stored):
        try:
            json.loads(stored.read_bytes())
        except ValueError:
            return True
    return _is_blank(stored)


def copies(stored: Iterable[Path]) -> dict[str, Path]:
    """The names under which users see stored files. A failure or an empty file has none."""
    named: dict[str, Path] = {}
    for path in stored:
        name = plain_name(path)
        if path.is_dir():
            named |= {f"{name}/{file.name}": file for file in path.glob("[!.]*")}
        elif path.exists() and path.stat().st_size and failure(path) is None:
            named[f"logs/{name}" if path.suffix == ".log" else name] = path
    return named


def folders_with_ledgers(store: Path) -> set[str]:
    """The names of the folders that any run has put copies in."""
    ledgers = {path.stem for path in store.with_name(_LEDGERS).glob("[!.]*.txt")}
    return ledgers | {path.parent.name for path in store.glob("*/written.txt")}


@dataclass(frozen=True)
class Shelf:
    """A folder of results, with the folder of stored files behind it."""

    folder: Path
    store: Path

    def stored(self, digests: Collection[str] | None = None) -> list[Path]:
        """The stored files that have one of these digests, or all."""
        found = ((path, _STORED.fullmatch(path.name)) for path in self.store.glob("*"))
        return [path for path, name in found if name and (digests is None or name[2] in digests)]

    def _recognised(self) -> Iterator[str]:
        marks = _OVERVIEW_MARKS if self.store.name == OVERVIEW else _DATASET_MARKS
        for path in filter(Path.is_file, self.folder.glob("*")):
            for pattern, mark in marks.items():
                if re.fullmatch(pattern, path.name) and mark in (content := path.read_bytes()):
                    yield path.name
                    for name in re.findall(rb'<a href="(figures/\w+)\.pdf">PDF', content):
                        yield from (f"{name.decode()}.{kind}" for kind in ("png", "pdf"))

    @property
    def _ledger_file(self) -> Path:
        return self.store.parent.with_name(_LEDGERS) / f"{self.store.name}.txt"

    def _ledger(self) -> set[tuple[str, ...]]:
        """The SHA-256 and the name of each copy."""
        for path in (self._ledger_file, self.store / "written.txt"):  # as in version 0.2
            if path.exists() and not _is_blank(path):
                lines = filter(None, path.read_text().splitlines())
                return {tuple(line.partition(" ")[::2]) for line in lines}
        return {("unknown", name) for name in self._recognised()}

    def listed(self) -> set[str]:
        """The names of the copies, edited or not."""
        return {name for _, name in self._ledger()}

    def _is_ours(self, name: str, ledger: Collection[tuple[str, ...]]) -> bool:
        path = self.folder / name
        if not path.is_file() or path.is_symlink():
            return False
        if (file_digest(path), name) in ledger:
            return True
        emptied = not path.stat().st_size  # by a power cut; there is nothing in it to lose
        return emptied and any(name == listed for _, listed in ledger)

    def ours(self) -> list[Path]:
        """The copies that are still as they were written."""
        ledger = self._ledger()
        return [self.folder / name for name in sorted(self.listed()) if self._is_ours(name, ledger)]

    def shows(self, name: str, source: Path) -> bool:
        """Whether a copy is there, and is the same as the stored file."""
        path = self.folder / name
        return path.is_file() and filecmp.cmp(path, source, shallow=False)

    def is_current(self, digests: Collection[str]) -> bool:
        """Whether the folder shows these stored files and no others."""
        files = copies(self.stored(digests))
        return self.listed() == set(files) and all(self.shows(*pair) for pair in files.items())

    def _clear(self, name: str, ledger: Collection[tuple[str, ...]]) -> bool:
        """Make sure that a name may be written or deleted. A copy that was edited steps aside."""
        path = self.folder / name
        if any(parent.is_file() for parent in path.parents) or path.is_symlink():
            return False
        if not path.exists() or self._is_ours(name, ledger):
            return True
        if path.is_dir() or (path.suffix != ".log" and all(name != own for _, own in ledger)):
            return False
        path.replace(path.with_stem(f"{path.stem}.edited-{file_digest(path)[:8]}"))
        return True

    def put(self, files: dict[str, Path]) -> list[Path]:
        """Copy stored files to their names, and return those where a user's file is in the way."""
        ledger = self._ledger()
        free = {name: source for name, source in files.items() if self._clear(name, ledger)}
        entries = {(file_digest(source), name) for name, source in free.items()}
        self._ledger_file.parent.mkdir(parents=True, exist_ok=True)
        # They are listed before they are copied, so that a kill leaves no copy unlisted.
        with self._ledger_file.open("a") as stream:
            new = entries - ledger if stream.tell() else entries | ledger
            stream.write("".join(f"{sha} {name}\n" for sha, name in new))
        for name, source in free.items():
            with replacing(self.folder / name) as partial:
                shutil.copyfile(source, partial)
        return [self.folder / name for name in files if name not in free]

    def show_only(self, digests: Collection[str]) -> list[Path]:
        """Show these stored files and withdraw the others. No job may be running."""
        for folder in (self.store, self.folder, self.folder / "figures", self.folder / "logs"):
            for path in folder.glob(UNFINISHED):
                remove(path)
        current, ledger = self.stored(digests), self._ledger()
        files = copies(current)
        for name in {name for _, name in ledger} - set(files):
            if self._clear(name, ledger):
                (self.folder / name).unlink(missing_ok=True)
        blocked = self.put({n: source for n, source in files.items() if not self.shows(n, source)})
        kept = (name for name in files if self.folder / name not in blocked)
        lines = (f"{file_digest(files[name])} {name}\n" for name in kept)
        write_text(self._ledger_file, "".join(lines) or "\n")  # an empty file would be damage
        remove(self.store / "written.txt")
        if digests:  # without any, the input may only be out of reach for now
            for path in set(self.stored()) - set(current):
                remove(path)
        return [path for path in blocked if path.suffix != ".log"]

    def withdraw(self) -> None:
        """Withdraw all the copies, and the folders that this leaves empty."""
        self.show_only(())
        for folder in (self.folder / "figures", self.folder / "logs", self.folder):
            with suppress(OSError):  # it has a user's files
                folder.rmdir()
