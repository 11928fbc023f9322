"""Settings as each kind of user types them.

A sentence marks a key as `key`, and a setting as `key: value`, which is how a config has it.
`reading.messages.setting` adds the flag in brackets.
"""

import re

from glancing.settings.keys import Settings


def as_flags(text: str) -> str:
    """Write the keys in a text as flags."""

    def flag(found: re.Match[str]) -> str:
        is_key = found[1] in (*Settings.model_fields, "pressure")
        return f"--{found[1].replace('_', '-')}" if is_key else found[0]

    return re.sub(r"`(\w+)`", flag, text)


def in_python(text: str) -> str:
    """Write the settings in a text as the keywords of `glancing.fit`, and leave out the flags."""

    def keyword(found: re.Match[str]) -> str:
        key, value = found[1], found[2]
        if key not in Settings.model_fields:
            return found[0]
        if value.startswith("{"):
            pairs = (pair.partition(": ") for pair in value[1:-1].split(", "))
            mapping = {name: x.strip("'") for name, _, x in pairs}
            return f"`{key}={mapping!r}`"
        return f"`{key}={value.title() if value in ('true', 'false') else repr(value)}`"

    text = re.sub(r' \(--[\w-]+ "[^\n]*?"\)', "", text)
    return re.sub(r"`(\w+): ([^`]+)`", keyword, text)
