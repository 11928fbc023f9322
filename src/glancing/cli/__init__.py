"""The command line. Each command is a module with `add_arguments` and `main`."""

import argparse
import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module, metadata

from glancing.errors import GlancingError
from glancing.report.terminal.encoding import prepare_streams

_OBJECTS_BETWEEN_COLLECTIONS = 10_000, 3, 3  #: by generation; Python's own are 700, 10, 10
_COMMANDS = {
    "init": "Write a working example to edit.",
    "check": "Show how a config's files are understood, and compute nothing.",
    "run": "Run the workflow. CONFIG is a file or its folder.",
    "compare": "Say which results moved between two runs, by how much, and why.",
    "fit": "Fit each file as a dataset of its own, and leave nothing behind.",
    "plan": "Plan the shots that give the smallest error in the time that there is.",
    "pressure": "Give the pressure for a lifetime or a loss rate that is already known.",
    "lifetime": "Give the lifetime that a pressure allows.",
    "scatter": "Compute ⟨σv⟩ and cross-sections.",
    "simulate": "Write a simulated experiment, by default the paper's with Rb87 and Ar.",
}


def _parser(words: Sequence[str]) -> argparse.ArgumentParser:
    """Only the command that ``words`` ask for is imported, since that takes a second."""
    parser = argparse.ArgumentParser(
        "glancing", description="Collision rates and vacuum pressure from trap survival."
    )
    parser.add_argument("--version", action="version", version=metadata.version("glancing"))
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, text in _COMMANDS.items():
        command = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        if name in words[:1]:
            module = import_module(f"glancing.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(main=module.main)
    return parser


def _set_environment() -> None:
    """The libraries read these when they are imported."""
    # The matrices are small, so more threads only slow them down and change the last digits.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # Pictures only go to files. A notebook exports a backend that may not be installed here.
    os.environ["MPLBACKEND"] = "agg"


def program() -> int:
    """`main` as a process of its own.

    The imports make many objects that live to the end. Searching them for garbage again and again,
    and once more at the exit, would be a fifth of a short run.
    """
    gc.disable()
    _set_environment()
    _parser(sys.argv[1:])
    gc.freeze()
    gc.set_threshold(*_OBJECTS_BETWEEN_COLLECTIONS)
    gc.enable()
    status = main()
    gc.freeze()
    return status


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    _set_environment()
    prepare_streams()
    words = sys.argv[1:] if argv is None else list(argv)
    parser = _parser(words)
    arguments, rest = parser.parse_known_args(words)
    arguments.rest = rest  # what `run` hands on to Snakemake
    if arguments.rest and arguments.command != "run":
        parser.error(f"unrecognised arguments: {' '.join(arguments.rest)}")
    try:
        return arguments.main(arguments)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (GlancingError, OSError) as error:
        from glancing.report.words.text import printable

        print(printable(f"glancing: {error}"), file=sys.stderr)
        return 1
    except MemoryError:
        print("glancing: there is not enough memory; free some, and try again", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
