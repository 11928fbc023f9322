"""Write a file so that it is whole or absent, however the process ends."""

import os
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

from glancing.errors import InputError, PassingError

#: The name that a file has while it is written. A killed run may leave one behind.
UNFINISHED = f".*.{'[0-9a-f]' * 32}.part"
#: With fewer free bytes, a disk counts as full. One dataset's results take about as many.
_LEAST_ROOM = 1_000_000


def why_unwritable(folder: Path) -> PassingError | None:
    """Make a folder, and try it: it may be read-only, or its disk or its quota may be full."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with TemporaryFile(dir=folder) as trial:
            trial.write(bytes(_LEAST_ROOM))
            trial.flush()
    except OSError as error:
        return PassingError(f"{folder}: cannot be written: {error.strerror}")
    return None


def remove(path: Path) -> None:
    """Delete a file or a folder, if it is there."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a hidden name to write to, and give the result the name ``path`` if all went well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex}.part")
    try:
        yield partial
        if partial.is_dir():
            remove(path)
        partial.replace(path)
    finally:
        remove(partial)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text."""
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8", errors="replace", newline="")


def require_new(path: Path) -> None:
    """Refuse the name of a user's output if anything has it."""
    if os.path.lexists(path):
        raise InputError(f"{path}: exists already, and is left as it is")


def lock(path: Path) -> IO[bytes] | None:
    """Take a lock that ends with the process, or return None if another process has it.

    On a file system without locks, the file is returned all the same.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    stream = path.open("ab")
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        stream.close()
        return None
    except OSError:
        pass
    return stream
