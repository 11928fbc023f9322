"""`glancing compare`."""

import json
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from glancing.reanalysis.changes import changes
from glancing.reanalysis.history import History
from glancing.reanalysis.snapshot import read_snapshot
from glancing.report.terminal.changes import changes_text
from glancing.report.words.text import printable


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument(
        "old", type=Path, nargs="?", metavar="OLD", help="Default: the run before that in NEW."
    )
    parser.add_argument("new", type=Path, metavar="NEW", help="A results folder, or its project.")
    parser.add_argument("--json", action="store_true", help="Print an object for each change.")


def _results(folder: Path) -> Path:
    is_project = (folder / "results").is_dir() and not (folder / "summary.csv").exists()
    return folder / "results" if is_project else folder


def main(arguments: Namespace) -> int:
    """Print what moved."""
    folder = _results(arguments.new)
    old = arguments.old and read_snapshot(_results(arguments.old))
    new = read_snapshot(folder)
    if not (old := old or History(folder).before()):
        print(
            printable(f"{folder}: no earlier run with other results is recorded"), file=sys.stderr
        )
        return 0
    found = changes(old, new)
    if arguments.json:
        for each in found.as_json():
            print(json.dumps(each))
    else:
        print(changes_text(found, str(arguments.old or "the run before")))
    return 0
