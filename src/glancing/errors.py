"""The errors that users see. Their text is the whole message: no traceback is shown.

An error's argument is its text, or a `Remark` where some logic has to know the cause.
"""

import errno
import hashlib
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class GlancingError(Exception):
    """Every error that the package raises on purpose. Its text names the place and the cause.

    Examples
    --------
    >>> import glancing
    >>> try:
    ...     glancing.fit([0, 1, 2], [9, 7])
    ... except glancing.GlancingError:
    ...     print("refused")
    refused
    """

    #: Tells apart errors that one line of code raises for unlike causes. See `kind_of`.
    subject: str = ""


class LastingError(GlancingError):
    """It follows from the data and the settings, so the workflow stores it like a result."""


class InputError(LastingError, ValueError):
    """A file or a setting cannot be used. The text names the place and the cause."""


class ConvergenceError(LastingError):
    """A calculation did not reach its tolerance, so it has no result."""


class NotApplicableError(LastingError):
    """The data cannot support one method. The others may still run."""


class PassingError(GlancingError, ValueError):
    """A file cannot be read or written just now, as on a network share. It is never stored."""


@contextmanager
def failing_alone(place: object) -> Iterator[None]:
    """Turn whatever one dataset raises into one of our errors, so that the others can go on."""
    try:
        yield
    except (GlancingError, MemoryError, BrokenPipeError):
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {shortened(str(error), 200)}"
        if isinstance(error, OSError):
            raise PassingError(f"{place}: {cause}") from error
        advice = "this is a fault of glancing, so please report it with the file"
        raise InputError(f"{place}: it could not be analysed ({cause}); {advice}") from error


def may_pass(error: Exception) -> bool:
    """Whether a failure to read a file is the system's, and no mistake in the file's name."""
    wrong_name = (errno.ENOENT, errno.ENOTDIR, errno.EISDIR, errno.ENAMETOOLONG, errno.ELOOP)
    return isinstance(error, OSError) and error.errno not in wrong_name


def kind_of(error: BaseException) -> str:
    """A label that is equal for errors of one cause, whatever their files and their numbers.

    It is a digest of the two innermost places in the code that the first error went through.
    """
    subject = getattr(error, "subject", "")
    while not subject and isinstance(error.__context__, GlancingError):
        error = error.__context__
        subject = error.subject
    frames = list(traceback.walk_tb(error.__traceback__))[-2:]
    places = [(Path(frame.f_code.co_filename).name, line) for frame, line in frames]
    return hashlib.sha256(repr((subject, places)).encode()).hexdigest()[:8]


def shortened(text: str, limit: int) -> str:
    """At most ``limit`` characters, the last an ellipsis if any are cut."""
    return text if len(text) <= limit else text[: limit - 1] + "…"


def quote(text: object, limit: int = 60) -> str:
    """Quote a user's text for a message, on one line and cut short."""
    return repr(shortened(str(text), limit))
