"""What all results have: a status and remarks."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated, Any

import numpy as np

from glancing.inference.results.layout import Attribute, Flat
from glancing.remarks import Code, Remark, Remarks, Severity, notes_among, remark, warnings_among


class Status(StrEnum):
    """Whether a result can be used."""

    OK = "ok"
    DOES_NOT_FIT = "model does not fit"
    NOT_APPLICABLE = "not applicable"


class Method(StrEnum):
    """A way from the points to a rate."""

    JOINT = "joint"
    RAW = "raw"
    SMOOTHED = "smoothed"
    EXTRAPOLATED = "extrapolated"
    DECAY = "decay"


PAPER_METHODS = (Method.RAW, Method.SMOOTHED, Method.EXTRAPOLATED)


def status_of(remarks: Iterable[Remark]) -> Status:
    """The status of a result with these remarks."""
    misfit = any(each.severity is Severity.MISFIT for each in remarks)
    return Status.DOES_NOT_FIT if misfit else Status.OK


def plain(value: Any) -> Any:
    """A value as JSON holds it: a number that is not finite is None."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not np.isfinite(value) else value


def coded(each: Remark) -> dict[str, Any]:
    """A remark as JSON holds it, without its text."""
    entry = {"code": each.code.value, "severity": each.severity.value}
    if each.file is not None:
        entry["file"] = each.file
    return entry | {"values": plain(dict(each.values))}


def _decoded(text: str, entry: dict[str, Any] | None, uncoded: Code) -> Remark:
    if entry is None or entry["code"].upper() not in Code.__members__:
        return remark(uncoded, message=text)
    return Remark(Code[entry["code"].upper()], entry["values"], entry.get("file"), text)


class StoredRemarks:
    """Remarks as the texts ``warnings`` and ``notes``, and in that order as ``remarks``."""

    @staticmethod
    def flatten(remarks: Remarks, flat: Flat) -> None:
        """Add the three attributes."""
        warnings, notes = warnings_among(remarks), notes_among(remarks)
        flat.attributes["warnings"] = json.dumps([each.text for each in warnings])
        flat.attributes["notes"] = json.dumps([each.text for each in notes])
        flat.attributes["remarks"] = json.dumps([coded(each) for each in (*warnings, *notes)])

    @staticmethod
    def unflatten(flat: Flat) -> Remarks:
        """Files before version 0.4 have only the texts."""
        entries: Iterator[dict[str, Any]] = iter(json.loads(flat.attributes.get("remarks", "[]")))
        return tuple(
            _decoded(text, next(entries, None), uncoded)
            for name, uncoded in (("warnings", Code.UNCODED_WARNING), ("notes", Code.UNCODED_NOTE))
            for text in json.loads(flat.attributes.get(name, "[]"))
        )


class StoredReason:
    """A reason as the text ``reason``, and as ``reason_code`` with ``reason_values``."""

    @staticmethod
    def flatten(reason: Remark, flat: Flat) -> None:
        """Add the three attributes."""
        flat.attributes["reason"] = reason.text
        flat.attributes["reason_code"] = reason.code.value
        flat.attributes["reason_values"] = json.dumps(plain(dict(reason.values)))

    @staticmethod
    def unflatten(flat: Flat) -> Remark | None:
        """Files before version 0.4 have only the text."""
        if "reason" not in flat.attributes:
            return None
        entry = {
            "code": flat.attributes.get("reason_code", ""),
            "values": json.loads(flat.attributes.get("reason_values", "{}")),
        }
        return _decoded(flat.attributes["reason"], entry, Code.FAILED)


@dataclass(frozen=True, kw_only=True, eq=False)
class StepResult:
    """The outcome of a step."""

    status: Annotated[Status, Attribute()] = Status.OK
    remarks: Annotated[Remarks, StoredRemarks] = ()
    method: Annotated[str | None, Attribute()] = None  #: a `Method`, or "smoothing"
    seed: Annotated[int | None, Attribute()] = None  #: of the method's random numbers

    @property
    def warnings(self) -> list[Remark]:
        """The remarks which say that the result may be wrong."""
        return warnings_among(self.remarks)

    @property
    def notes(self) -> list[Remark]:
        """The remarks which only say how it was made."""
        return notes_among(self.remarks)


@dataclass(frozen=True, kw_only=True, eq=False)
class NoResult(StepResult):
    """In place of the result of a method that the data or the settings cannot support."""

    status: Annotated[Status, Attribute()] = Status.NOT_APPLICABLE
    reason: Annotated[Remark, StoredReason]
