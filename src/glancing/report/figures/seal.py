"""A checksum inside a picture, which tells whether it is still as glancing drew it.

The picture's metadata holds the mark and 16 zeros. Sealing writes over the zeros the start of the
SHA-256 of the whole file, so no length changes. A PNG's own checksum of that text is renewed.
"""

import hashlib
import re
import zlib
from enum import Enum, auto

from glancing.report.figures.style import CREATOR

_DIGITS = 16
BLANK = f"{CREATOR} {'0' * _DIGITS}"  #: the creator of a picture that is still to be sealed
_SEAL = re.compile(rf"{CREATOR} ([0-9a-f]{{{_DIGITS}}})".encode())
_PNG_CHUNK = b"tEXtSoftware\0"
#: How version 0.3 marked a PNG, a PDF and an SVG.
_MARKS = (f"Software\0{CREATOR}", f"/Creator ({CREATOR})", f"<dc:title>{CREATOR}</dc:title>")


class Origin(Enum):
    """Whose a picture is."""

    OURS = auto()
    EDITED = auto()
    UNSEALED = auto()  #: ours once, but nothing tells whether it was edited
    FOREIGN = auto()


def _with_digits(content: bytes, seal: re.Match[bytes], digits: bytes) -> bytes:
    before, after = content[: seal.start(1)] + digits, content[seal.end(1) :]
    chunk = seal.start() - len(_PNG_CHUNK)
    if chunk >= 0 and content.startswith(_PNG_CHUNK, chunk):
        after = zlib.crc32(before[chunk:]).to_bytes(4, "big") + after[4:]
    return before + after


def _resealed(content: bytes, seal: re.Match[bytes]) -> bytes:
    blank = _with_digits(content, seal, b"0" * _DIGITS)
    return _with_digits(content, seal, hashlib.sha256(blank).hexdigest()[:_DIGITS].encode())


def sealed(content: bytes) -> bytes:
    """A picture whose creator is `BLANK`, with its checksum."""
    seal = _SEAL.search(content)
    assert seal
    return _resealed(content, seal)


def origin_of(content: bytes) -> Origin:
    """Tell from a file's content."""
    if seal := _SEAL.search(content):
        return Origin.OURS if _resealed(content, seal) == content else Origin.EDITED
    return Origin.UNSEALED if any(mark.encode() in content for mark in _MARKS) else Origin.FOREIGN
