"""Spell out what a stream's encoding lacks. Redirected output on Windows is cp1252, with no Γ."""

import codecs
import sys
import unicodedata

_HANDLER = "glancing"
_SYMBOLS = {"⟨": "<", "⟩": ">", "→": "->", "−": "-", "±": "+/-", "×": "x", "…": "...", "µ": "u"}
_SYMBOLS |= {"²": "^2", "³": "^3", "≈": "~", "≤": "<=", "≥": ">=", "·": "*", "√": "sqrt", "μ": "u"}


def _spelt(character: str) -> str:
    words = unicodedata.name(character, "").split()
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if words[:1] == ["GREEK"] and len(words) == 4:
        return words[-1].title() if character.isupper() else words[-1].lower()
    return ascii(character)[1:-1]


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_spelt, error.object[error.start : error.end])), error.end


codecs.register_error(_HANDLER, _spell_out)


def prepare_streams() -> None:
    """Make standard output and standard error take any text."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=_HANDLER)


def for_stdout(text: str) -> str:
    """A text that a user's own program can print, whose streams are not ours to change."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, _HANDLER).decode(encoding)
