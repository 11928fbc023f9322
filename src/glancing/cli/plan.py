"""`glancing plan`."""

import json
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from glancing.cli.common import add_settings, given_settings
from glancing.inference.results.base import Method
from glancing.report.tables.summary import Rows
from glancing.report.terminal.plan import plan_numbers, plan_text
from glancing.report.words.messages import require_result
from glancing.report.words.spelling import as_flags
from glancing.report.words.text import printable
from glancing.settings.keys import Settings, dataset_from
from glancing.stages.analysis import analyse
from glancing.stages.plan_shots import Allowance, plan_shots
from glancing.storage.atomic import require_new, write_text


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the flags."""
    parser.usage = "glancing plan PILOT --duration X --overhead X [--output FILE] [settings]"
    parser.add_argument("pilot", nargs="+", metavar="PILOT", help="The files of one dataset.")
    parser.add_argument("--duration", required=True, metavar="X", help="The time there is: '8 h'.")
    parser.add_argument(
        "--overhead", required=True, metavar="X", help="What a shot takes beside its hold: '10 s'."
    )
    parser.add_argument("--longest-hold", metavar="X", help="Default: twice the pilot's longest.")
    parser.add_argument("--output", type=Path, metavar="FILE", help="Default: standard output.")
    parser.add_argument("--json", action="store_true", help="Give what to expect as one object.")
    add_settings(parser, set(Settings.model_fields) - {"group_by", "lifetime", "loss_rate"})


def main(arguments: Namespace) -> int:
    """Write the shots, and say what to expect of them."""
    allowance = Allowance.of(arguments.duration, arguments.overhead, arguments.longest_hold)
    if arguments.output:
        require_new(arguments.output)
    pilot = analyse(
        dataset_from(arguments.pilot, given_settings(arguments)), [Method.JOINT, Method.DECAY]
    )
    require_result(pilot)
    plan = plan_shots(pilot, allowance)
    rows = zip(*([f"{x:.10g}" for x in column] for column in plan.columns.values()), strict=True)
    table = Rows([dict(zip(plan.columns, row, strict=True)) for row in rows]).csv_text()
    table = table.replace("\r\n", "\n")
    said = (
        json.dumps(plan_numbers(plan)) if arguments.json else printable(as_flags(plan_text(plan)))
    )
    if arguments.output:
        require_new(arguments.output)
        write_text(arguments.output, table)
    else:
        print(table, end="")
    print(said, file=sys.stdout if arguments.output else sys.stderr)
    return 0
