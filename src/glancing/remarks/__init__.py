"""Warnings, notes and reasons. Logic reads a remark's code and numbers, and its text is made last.

To add one, give it a member in `codes`, and then write ``remark(Code.MY_CODE, count=3)``.
"""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from glancing.errors import GlancingError, quote
from glancing.remarks.codes import Code as Code
from glancing.remarks.codes import Severity as Severity
from glancing.remarks.wording import sentence

#: The values that say what a remark is about. The others only say how much.
_SUBJECTS = ("key", "keys", "column", "gas", "note", "cause", "message")


@dataclass(frozen=True)
class Remark:
    """One thing that a user should know of a result, or the reason why there is none."""

    code: Code
    values: Mapping[str, Any] = field(default_factory=dict)  #: all that JSON can hold
    file: str | None = None  #: the name of the data file, if it is about one
    stored_text: str | None = field(default=None, compare=False)  #: if it was read from a file

    @property
    def severity(self) -> Severity:
        """What it means for the result."""
        return self.code.severity

    @property
    def kind(self) -> Hashable:
        """It is equal for two remarks that say the same of other files or with other numbers."""
        return self.code, *(str(self.values.get(name)) for name in _SUBJECTS)

    @property
    def text(self) -> str:
        """The sentence for people to read."""
        if self.stored_text is not None:
            return self.stored_text
        words = sentence(self.code, self.values)
        return words if self.file is None else f"{quote(self.file, 120)}: {words}"

    def __str__(self) -> str:
        return self.text


Remarks = tuple[Remark, ...]


def remark(code: Code, file: str | None = None, **values: Any) -> Remark:
    """A remark with the values that its sentence needs."""
    return Remark(code, values, file)


def warnings_among(remarks: Iterable[Remark]) -> list[Remark]:
    """Those which say that the result may be wrong."""
    return [each for each in remarks if each.severity is not Severity.NOTE]


def notes_among(remarks: Iterable[Remark]) -> list[Remark]:
    """Those which only say how the result was made."""
    return [each for each in remarks if each.severity is Severity.NOTE]


def reason_for(error: GlancingError) -> Remark:
    """An error as the reason why there is no result."""
    cause = error.args[0]
    return cause if isinstance(cause, Remark) else remark(Code.FAILED, message=str(error))
