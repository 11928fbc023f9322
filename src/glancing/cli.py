"""The command line: its arguments, and one message for each error."""

import argparse
import os
import sys
from collections.abc import Iterable, Sequence
from importlib import metadata
from pathlib import Path

from glancing.errors import GlancingError
from glancing.report.text import printable


def _add_settings(parser: argparse.ArgumentParser, keys: Iterable[str] | None = None) -> None:
    """Make a flag of each setting."""
    from glancing.settings import Settings

    group = parser.add_argument_group("settings", "Each is also a key of the config.")
    for key in keys or Settings.model_fields:
        field, flag = Settings.model_fields[key], f"--{key.replace('_', '-')}"
        if field.annotation is bool:
            group.add_argument(flag, action="store_true", help=field.description)
        else:
            default = f" Default: {field.default}." if field.default not in (None, {}) else ""
            group.add_argument(flag, metavar="X", help=f"{field.description}{default}")


def _parser() -> argparse.ArgumentParser:
    from glancing.settings import METHODS

    parser = argparse.ArgumentParser(
        "glancing", description="Collision rates and vacuum pressure from trap survival."
    )
    parser.add_argument("--version", action="version", version=metadata.version("glancing"))
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str, usage: str | None = None) -> argparse.ArgumentParser:
        return commands.add_parser(
            name, help=text, description=text, usage=usage, allow_abbrev=False
        )

    command("init", "Write a working example to edit.").add_argument(
        "folder", type=Path, metavar="DIR"
    )

    check = command("check", "Show how a config's files are understood, and compute nothing.")
    check.add_argument("config", type=Path, nargs="?", default=Path(), metavar="CONFIG")

    usage = "glancing run [CONFIG] [--results DIR] [--cores N] [Snakemake's arguments]"
    run = command("run", "Run the workflow. CONFIG is a file or its folder.", usage)
    run.add_argument("--results", type=Path, metavar="DIR", help="Default: beside the config.")
    run.add_argument("--cores", "-c", metavar="N", help="Default: all.")

    fit = command("fit", "Fit each file as a dataset of its own, and leave nothing behind.")
    fit.add_argument("files", nargs="+", metavar="FILE")
    fit.add_argument(
        "--method", action="append", metavar="M", help=f"{', '.join(METHODS)}. Default: all."
    )
    fit.add_argument("--json", action="store_true", help="Print one object per file and line.")
    fit.add_argument("--cache", type=Path, metavar="DIR", help="A folder of shared P_t tables.")
    _add_settings(fit)

    scatter = command("scatter", "Compute ⟨σv⟩ and cross-sections.")
    scatter.add_argument(
        "potentials", nargs="+", metavar="POTENTIAL", help="A file, or a pair such as Rb87+Ar."
    )
    scatter.add_argument(
        "--temperature", default="294", metavar="K", help="Of the gas, in K. Default: 294."
    )
    scatter.add_argument("--speeds", default="", metavar="V,V", help="Relative speeds in m/s.")
    scatter.add_argument("--tolerance", type=float, default=1e-4, help="Relative. Default: 1e-4.")
    scatter.add_argument(
        "--json", action="store_true", help="Print one object per potential and line."
    )

    simulate = command(
        "simulate", "Write a simulated experiment, by default the paper's with Rb87 and Ar."
    )
    simulate.add_argument(
        "output", type=Path, nargs="?", metavar="FILE", help="Default: standard output."
    )
    simulate.add_argument(
        "--gamma", default="0.646", metavar="X", help="The true Γ, in 1/s. Default: 0.646."
    )
    simulate.add_argument(
        "--times", metavar="X", help="Hold times: '0.5,1,2 s', or '0:4:9 s' for 9 from 0 to 4."
    )
    simulate.add_argument("--cuts", metavar="X", help="Cuts, in the same way: '0.1:2:20 mK'.")
    for flag, text in {
        "--repeats": "Shots at each point. Default: 3.",
        "--recapture": "The fraction at time zero, with no cut. Default: 0.8.",
        "--relative-noise": "A shot's noise, relative to its fraction. Default: 0.02.",
        "--absolute-noise": "A shot's noise at a fraction of zero. Default: 0.002.",
        "--loaded": "Count this many atoms per shot instead, with binomial noise.",
        "--atoms": "The atoms that are followed. Default: 1000000.",
    }.items():
        simulate.add_argument(flag, type=float, metavar="X", help=text)
    gas = ("sensor", "gas", "transfer", "u_d", "gas_temperature", "rate_coefficient")
    _add_settings(simulate, (*gas, "trap", "hold_depth", "atom_temperature", "seed"))
    return parser


def _dispatch(arguments: argparse.Namespace, rest: list[str]) -> int:
    if arguments.command in ("fit", "scatter", "simulate"):
        from glancing import commands

        return getattr(commands, arguments.command)(arguments)

    from glancing.workflow import launch

    if arguments.command == "check":
        return launch.check(arguments.config)
    if arguments.command == "init":
        launch.init(arguments.folder)
        print(f"Wrote an example with simulated data. Next: glancing run {arguments.folder}")
        return 0
    config = Path()
    if rest and not rest[0].startswith("-"):
        config = Path(rest.pop(0))
    elif (
        rest
        and rest[-1].endswith((".yaml", ".yml"))
        and not any("profile" in x for x in rest[-2:-1])
    ):
        config = Path(rest.pop())
    return launch.run(config, arguments.results, arguments.cores, rest)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    # The matrices are small, so more threads only slow them down and change the last digits.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a terminal may lack Γ
    parser = _parser()
    arguments, rest = parser.parse_known_args(argv)
    if rest and arguments.command != "run":
        parser.error(f"unrecognised arguments: {' '.join(rest)}")
    try:
        return _dispatch(arguments, rest)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (GlancingError, OSError) as error:
        print(printable(f"glancing: {error}"), file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
