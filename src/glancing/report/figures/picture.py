"""The pictures of `glancing fit --plot`, which go where the user says and replace only our own."""

import os
import stat
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import matplotlib

from glancing.errors import InputError
from glancing.reading.messages import quote
from glancing.report.figures.clock import with_clock
from glancing.report.figures.first_look import first_look, fit_to_show
from glancing.report.figures.seal import BLANK, Origin, origin_of, sealed
from glancing.report.figures.style import FORMATS, Plate, save, styled
from glancing.settings.keys import Dataset
from glancing.stages.ingest_data import as_far_as_read
from glancing.stages.record import Outcome, Record
from glancing.storage.atomic import replacing
from glancing.storage.digests import file_digest

_DPI = 140  #: enough for a screen; the time to draw and pack a PNG goes with its pixels
_LARGEST = 50_000_000  #: bytes; no picture of ours is near this
_REFUSED = {
    Origin.FOREIGN: "exists, and glancing did not draw it",
    Origin.EDITED: "has been edited since glancing drew it",
}


class Pictures:
    """A picture for each file. Making this refuses bad paths, before any work."""

    def __init__(self, target: str, files: Sequence[str]) -> None:
        self._paths = _paths(target, files)

    def draw_result(self, file: str, record: Record, cause: str) -> None:
        """Draw a file's points with their fit, or with the ``cause`` of having none."""
        measured = record.measured
        assert measured
        fit = fit_to_show(measured, record.methods)
        draw = partial(first_look, measured, fit, record.dataset, cause, reuse=True)
        _write(self._paths[file], lambda: with_clock(draw(), measured, fit))

    def draw_groups(
        self, file: str, name: str, outcomes: Sequence[Outcome], mean: Record | None
    ) -> None:
        """Draw a file's groups together, with their combination if there is one."""
        from glancing.report.figures.groups import groups_plate  # few pictures need it

        _write(self._paths[file], partial(groups_plate, outcomes, name, mean=mean))

    def draw_failure(self, file: str, dataset: Dataset, cause: str) -> None:
        """Draw what can be read of a file. If that is nothing, an earlier picture stays."""
        path, data = self._paths[file], as_far_as_read(dataset.files, dataset.settings)
        exists = all(os.path.lexists(source.path) for source in dataset.files)
        if data or (exists and not os.path.lexists(path)):
            _write(path, partial(first_look, data, None, dataset.name, cause))


def _write(path: Path, draw: Callable[[], Plate]) -> None:
    with styled():
        matplotlib.rcParams["savefig.dpi"] = _DPI
        plate = draw()
        content = sealed(save(plate.figure, path.suffix[1:].lower(), BLANK))
    origin = _check(path)
    try:
        with replacing(path) as unfinished:
            unfinished.write_bytes(content)
            if origin is Origin.UNSEALED:
                path.replace(path.with_stem(f"{path.stem}.old-{file_digest(path)[:8]}"))
    except OSError as error:
        raise _unwritable(path, error) from None


def _paths(target: str, files: Sequence[str]) -> dict[str, Path]:
    """Where each file's picture goes. In a folder it is a PNG with the file's name."""
    path, files = Path(target).expanduser(), list(dict.fromkeys(files))
    in_folder = target.endswith(("/", os.sep)) or os.path.isdir(path)  # noqa: PTH112 (never raises)
    if not target or (path.suffix[1:].lower() not in FORMATS and path.suffix and not in_folder):
        raise InputError(f"--plot: {quote(target)} is neither a .png, .pdf or .svg nor a folder")
    if in_folder or not path.suffix:
        paths = dict(zip(files, (path / f"{name}.png" for name in _names(files)), strict=True))
    elif len(files) > 1:
        raise InputError(f"--plot: {len(files)} files need a folder, not {quote(target)}")
    else:
        paths = {files[0]: path}
    for each in paths.values():
        _check(each)
    return paths


def _names(files: Sequence[str]) -> list[str]:
    """The files' stems, with a number for each that is taken."""
    names: dict[str, str] = {}
    for file in files:
        stem = name = "".join("_" if c in '*?[]"<>|:' else c for c in Path(file).stem) or "data"
        number = 1
        while name.casefold() in names:
            number += 1
            name = f"{stem}-{number}"
        names[name.casefold()] = name
    return list(names.values())


def _check(path: Path) -> Origin | None:
    """Refuse a path that cannot be written, or that holds anything but a picture of ours."""
    try:
        folder = next(parent for parent in path.absolute().parents if os.path.lexists(parent))
        if not (folder.is_dir() and os.access(folder, os.W_OK | os.X_OK)):
            raise InputError(f"--plot: {quote(folder, 300)} is no folder that can be written")
        origin = _origin(path)
    except OSError as error:
        raise _unwritable(path, error) from None
    if origin in _REFUSED:
        raise InputError(
            f"--plot: {quote(path, 300)} {_REFUSED[origin]}; choose another name, or remove it"
        )
    return origin


def _origin(path: Path) -> Origin | None:
    try:
        status = path.lstat()
    except FileNotFoundError:
        return None
    if not stat.S_ISREG(status.st_mode) or status.st_size > _LARGEST:
        return Origin.FOREIGN
    return origin_of(path.read_bytes())


def _unwritable(path: Path, error: OSError) -> InputError:
    cause = error.strerror or error
    return InputError(f"--plot: {quote(path, 300)} cannot be written ({cause})")
