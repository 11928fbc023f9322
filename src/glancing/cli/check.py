"""`glancing check`."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from glancing.report.terminal.run import preview
from glancing.report.words.text import printable
from glancing.settings.config import default_results, find_config
from glancing.storage.memory import NO_MEMORY
from glancing.workflow.project import Project


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument("config", type=Path, nargs="?", default=Path(), metavar="CONFIG")


def _cause(project: Project, folder: str) -> str | None:
    """Show how a dataset is understood, and return why it cannot be used."""
    if error := project.refusal(folder):
        return str(error)
    try:
        return preview(project.work(folder).dataset, project.baseline(folder)[1])
    except MemoryError:
        return NO_MEMORY


def main(arguments: Namespace) -> int:
    """Read every dataset."""
    config = find_config(arguments.config)
    project = Project(config, default_results(config))
    project.require_inputs_apart()
    for warning in project.config.warnings:
        print(printable(warning))
    entries = project.config.entries.items()
    causes = {entry.name: cause for folder, entry in entries if (cause := _cause(project, folder))}
    for name, cause in causes.items():
        print(printable(f"{name}: FAILED: {cause}"), file=sys.stderr)
    return int(bool(causes))
