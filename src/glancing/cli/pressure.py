"""`glancing pressure`."""

import json
from argparse import ArgumentParser, Namespace

from glancing.cli.common import add_settings, given_settings
from glancing.errors import InputError
from glancing.report.tables.as_json import to_json
from glancing.report.terminal.answer import long_text, short_text
from glancing.report.words.advice import pressure_needs, why_no_pressure
from glancing.report.words.spelling import as_flags
from glancing.settings.keys import Dataset
from glancing.stages.analysis import analyse
from glancing.storage.digests import versions


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the flags."""
    parser.usage = "glancing pressure (--lifetime X | --loss-rate X) --sensor X --hold-depth X ..."
    parser.add_argument("--json", action="store_true", help="Print one object.")
    parser.add_argument("--verbose", action="store_true", help="Add the notes and the budget.")
    add_settings(parser)


def main(arguments: Namespace) -> int:
    """Turn a known lifetime into Γ and a pressure."""
    settings = given_settings(arguments)
    if not settings.stated_loss_rate:
        raise InputError('give --lifetime, as in "25.0(5) s", or --loss-rate, as in "0.04 1/s"')
    name = (
        f"lifetime {settings.lifetime}" if settings.lifetime else f"loss rate {settings.loss_rate}"
    )
    record = analyse(Dataset(name, [], settings), ["joint", "decay"])
    reason = why_no_pressure(record)
    if arguments.json:
        error = {"error": f"no pressure: {reason.text}"} if reason else {}
        print(json.dumps(to_json(record) | {"versions": versions()} | error))
    if reason:
        cause = reason.text if settings.sensor else as_flags(pressure_needs(reason, settings))
        raise InputError(f"no pressure: {cause}")
    if not arguments.json:
        print(long_text(record) if arguments.verbose else short_text(record))
    return 0
