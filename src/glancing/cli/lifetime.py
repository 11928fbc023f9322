"""`glancing lifetime`."""

import json
from argparse import ArgumentParser, Namespace

from glancing.cli.common import add_settings, given_settings
from glancing.report.tables.as_json import result_json, settings_json
from glancing.report.terminal.answer import lifetime_text
from glancing.settings.keys import Settings
from glancing.stages.expect_lifetime import expect_lifetime
from glancing.storage.digests import versions


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the flags."""
    parser.usage = "glancing lifetime --pressure X --sensor X --hold-depth X ..."
    parser.add_argument("--pressure", required=True, metavar="X", help="Such as '1e-11 mbar'.")
    parser.add_argument("--json", action="store_true", help="Print one object.")
    parser.add_argument("--verbose", action="store_true", help="Add the notes and the budget.")
    add_settings(
        parser, [key for key in Settings.model_fields if key not in ("lifetime", "loss_rate")]
    )


def main(arguments: Namespace) -> int:
    """Turn a pressure into the lifetime that it allows."""
    settings = given_settings(arguments)
    result = expect_lifetime(arguments.pressure, settings)
    if arguments.json:
        context = {"settings": settings_json(settings), "versions": versions()}
        print(json.dumps(result_json(result) | context))
    else:
        print(lifetime_text(result, settings, arguments.verbose))
    return 0
