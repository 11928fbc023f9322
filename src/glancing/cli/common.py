"""What the commands share: reading flags, and printing results."""

import json
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from glancing.errors import GlancingError, InputError, failing_alone
from glancing.report.tables.as_json import Json
from glancing.report.words.text import printable
from glancing.settings.keys import GROUPS, Settings
from glancing.units import parse_quantity


def given_keys(arguments: Namespace, keys: Sequence[str]) -> dict[str, Any]:
    """The flags among ``keys`` that were given."""
    return {key: value for key in keys if (value := getattr(arguments, key, None)) is not None}


def given_settings(arguments: Namespace) -> Settings:
    """The settings that the flags give."""
    return Settings(**given_keys(arguments, list(Settings.model_fields)))


class Answer(NamedTuple):
    """One file's result, for a program and for people."""

    objects: Sequence[Json]  #: one, or one for each group
    text: str
    error: str | None = None  #: why a number is missing, though the objects say more


def print_each(files: Sequence[str], as_json: bool, answer_for: Callable[[str], Answer]) -> int:
    """Print each file's result as it comes. One that fails does not stop the others."""
    status = 0
    for file in files:
        try:
            with failing_alone(file):
                answer = answer_for(file)
        except GlancingError as error:
            answer = Answer([{}], "", str(error))
        if as_json:
            for data in answer.objects:
                whole = {"error": answer.error} if answer.error and "group" not in data else {}
                print(json.dumps({"file": file, **data, **whole}), flush=True)
        elif answer.text:
            print(answer.text, flush=True)
        if answer.error:
            status = 1
            print(printable(f"glancing: {answer.error}"), file=sys.stderr)
    return status


def read_numbers(text: str, flag: str) -> list[float]:
    """Read ``1,2,5``, or ``0:4:9`` for nine numbers from 0 to 4."""
    try:
        if ":" in text:
            first, last, count = text.split(":")
            return np.linspace(float(first), float(last), int(count)).tolist()
        return [float(part) for part in text.split(",") if part.strip()]
    except ValueError:
        raise InputError(f"{flag}: {text!r} is not like 1,2,5 or first:last:count") from None


def in_unit(text: str, unit: str, kind: str) -> float:
    """Read a flag whose help states its unit, so that the unit may be left out."""
    return parse_quantity(f"{text} {unit}" if text[-1:].isdigit() else text, kind).value


def add_settings(parser: ArgumentParser, keys: Iterable[str] | None = None) -> None:
    """Make a flag of each setting, or of those in ``keys``, under the manual's headings."""
    wanted = set(keys or Settings.model_fields)
    parser.epilog = "Each setting is also a key of the config, as --hold-depth is hold_depth."
    for title, model in GROUPS.items():
        group = parser.add_argument_group(title)
        for key in filter(wanted.__contains__, model.model_fields):
            field, flag = model.model_fields[key], f"--{key.replace('_', '-')}"
            if field.annotation is bool:
                group.add_argument(flag, action="store_true", help=field.description)
            else:
                default = f" Default: {field.default}." if field.default not in (None, {}) else ""
                meaning = f"{field.description}{default}".replace("%", "%%")
                group.add_argument(flag, metavar="X", help=meaning)
