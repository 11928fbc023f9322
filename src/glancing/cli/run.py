"""`glancing run`."""

import io
import json
import logging
import os
import sys
from argparse import ArgumentParser, Namespace
from contextlib import chdir, redirect_stderr, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any
from urllib.parse import quote

from snakemake import cli as snakemake
from snakemake.logging import logger

from glancing.cli.progress import Display
from glancing.errors import InputError
from glancing.report.tables.as_json import from_json
from glancing.report.terminal.run import announce
from glancing.report.words.text import printable
from glancing.settings.config import default_results, find_config, read_config
from glancing.storage.atomic import why_unwritable
from glancing.workflow import ROOT
from glancing.workflow.deposit import check_name, write_deposit
from glancing.workflow.dry_run import dry_run_text
from glancing.workflow.project import Project

#: With one of these, the user wants to hear from Snakemake itself.
_TALKATIVE = (
    *("verbose", "printshellcmds", "debug_dag", "quiet", "touch", "report", "lint"),
    *("delete_all_output", "delete_temp_output", "unlock", "list_rules", "list_target_rules"),
    *("dag", "rulegraph", "filegraph", "summary", "detailed_summary", "list_untracked"),
)
_TAKEN = {
    "config": "settings belong in the config file, and its place in CONFIG and --results",
    "directory": "name the project as CONFIG, and the place of its results with --results",
    "snakefile": "the workflow is glancing's own",
}


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the flags."""
    parser.usage = (
        "glancing run [CONFIG] [--results DIR] [--cores N] [-n] [--archive FILE] [Snakemake's]"
    )
    parser.add_argument("--results", type=Path, metavar="DIR", help="Default: beside the config.")
    parser.add_argument("--cores", "-c", metavar="N", help="Default: all.")
    parser.add_argument(
        "--archive", type=Path, metavar="FILE.tar.gz", help="After the run, write a deposit."
    )


def _is_config(word: str) -> bool:
    path = Path(word)
    made = path.suffix in (".nc", ".html", ".csv", ".png", ".pdf") or path.name == "result.json"
    return os.path.exists(path) and not made  # noqa: PTH110 (a word may be too long for a path)


def _split(words: list[str]) -> tuple[Path, list[str], list[str]]:
    """The config, the targets and the options. Only Snakemake knows which options take a value."""
    found, rest = snakemake.get_argument_parser().parse_known_args(words)
    for key, advice in _TAKEN.items():
        if getattr(found, key):
            raise InputError(f"--{key} cannot be passed on to Snakemake: {advice}")
    loose = [*found.targets, *(word for word in rest if not word.startswith("-"))]
    options = list(words)
    for word in loose:  # of equal words, that which follows no option is the loose one
        places = [i for i, other in enumerate(options) if other == word]
        del options[min(places, key=lambda i: i > 0 and options[i - 1].startswith("-"))]
    options = [word for word in options if word != "--"]
    configs = [str(file) for file in found.configfile or ()]
    if named := next(filter(_is_config, loose), None):
        configs.append(named)
        loose.remove(named)
    elif len(options) > 2 and not options[-2].startswith("-") and _is_config(options[-1]):
        with suppress(InputError):  # an option that takes a list has swallowed it
            find_config(Path(options[-1]))
            configs = [options.pop()]
    if len(configs) > 1:
        raise InputError(f"{' and '.join(configs)}: name one config only")
    try:
        return find_config(Path(*configs)).resolve(), loose, options
    except InputError:
        return find_config(Path(*(configs or loose[:1]))).resolve(), loose[1:], options


def _beside(options: list[str], folders: list[Path]) -> list[str]:
    """Find a profile in the project's folder if it is not in the current one."""
    words = [x for w in options for x in (w.split("=", 1) if w.startswith("--profile=") else [w])]
    for index, word in enumerate(words[1:], 1):
        if words[index - 1] == "--profile":
            words[index] = str(next((f / word for f in folders if (f / word).exists()), word))
    return words


def _find_room_for_caches(spare: Path) -> None:
    """Snakemake, numba and matplotlib keep theirs in the home folder, which may be read-only."""
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 (which raises if there is no home)
    for variable, usual in (("XDG_CACHE_HOME", ".cache"), ("XDG_CONFIG_HOME", ".config")):
        folder = Path(os.environ.get(variable) or home / usual)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            TemporaryFile(dir=folder).close()
        except OSError:
            os.environ["MPLCONFIGDIR" if usual == ".config" else variable] = str(spare)


def _parse(options: list[str]) -> tuple[Any, Any]:
    own: list[object] = ["--rerun-triggers", "mtime"]  # the others find nothing, and take time
    own += ["--snakefile", ROOT / "Snakefile", "--workflow-profile", ROOT / "profiles" / "default"]
    said = io.StringIO()
    try:
        with redirect_stderr(said):  # it names the profiles
            return snakemake.parse_args([*map(str, own), *options])
    except SystemExit:
        raise InputError(said.getvalue().strip().rpartition("\n")[2]) from None
    except Exception as error:
        raise InputError(f"Snakemake cannot use its arguments: {error}") from None


def _show_again(config: Path, results: Path) -> None:
    print("Nothing to be done.")
    read = read_config(config)
    outcomes = []
    for folder, entry in read.entries.items():
        stored = json.loads((results / folder / "result.json").read_text("utf-8"))
        outcomes.append(replace(from_json(stored), info=entry.info))
    announce(outcomes, results, read.combine_by)


def main(arguments: Namespace) -> int:
    """Run the workflow."""
    config, targets, options = _split(arguments.rest)
    read_config(config)  # so that a faulty one leaves nothing behind
    if deposit := arguments.archive:
        check_name(deposit)
    project = default_results(config).parent
    results = (arguments.results or project / "results").resolve()
    # Snakemake runs beside or in the results, so that no path of the user's passes through it.
    workdir = project if results == project / "results" else results
    options = _beside(options, [Path.cwd(), project, config.parent])
    parser, given = _parse([*options, *(["--cores", arguments.cores] if arguments.cores else [])])
    for key, value in vars(given).items():
        if isinstance(value, Path) and any(word.endswith(str(value)) for word in options):
            setattr(given, key, value.resolve())
    if deposit and (targets or given.dryrun):
        raise InputError("--archive needs a whole run, with no target and no -n")
    given.configfile, given.targets = [], []
    for word in targets:
        inside = [
            p for f in (Path(), project) if (p := (f / word).resolve()).is_relative_to(results)
        ]
        given.targets.append(
            inside[0].relative_to(workdir).as_posix() if inside and Path(word).suffix else word
        )
    given.config = [
        f"encoded_config_path={quote(os.fsencode(config), safe='')}",
        f"results={results.relative_to(workdir)}",
        f"routine={not (options or targets)}",
    ]
    if given.executor == "slurm":
        given.slurm_pass_command_as_script = True  # an apostrophe breaks the plugin's other way
    elif given.executor in (None, "local"):
        limits = [limit for limit in (given.cores, given.jobs) if limit]
        given.cores, given.jobs = min(limits or [snakemake.parse_cores("all")]), None
        # With either default, the scheduler's time grows as the square of the number of jobs.
        given.max_jobs_per_timespan = None
        given.scheduler_subsample = given.scheduler_subsample or 4 * given.cores
    if error := why_unwritable(workdir / ".snakemake") or why_unwritable(results):
        raise error
    _find_room_for_caches(workdir / ".snakemake" / "cache")
    sys.argv[1:] = ["run", *arguments.rest]
    display = Display(results)
    if speaks_for_it := all(getattr(given, key, None) in (None, False) for key in _TALKATIVE):
        logger.addFilter(display)
    logging.raiseExceptions = False  # on a full disk, each line of the log would print a traceback
    try:
        with chdir(workdir):
            succeeded = snakemake.args_to_api(given, parser)
    finally:
        display.stop()
        logger.removeFilter(display)
    if not succeeded and (error := display.no_room or why_unwritable(results)):
        raise error
    if display.idle and (targets or given.until or given.omit_from or given.allowed_rules):
        print("Nothing to be done.")
    elif display.idle:
        _show_again(config, results)
    elif given.dryrun and succeeded and speaks_for_it:
        forced = bool(given.forceall or given.force or given.forcerun)
        print(dry_run_text(Project(config, results), display.steps, forced))
    if deposit:
        write_deposit(Project(config, results), deposit)
        print(printable(f"Wrote the deposit {deposit}"))
    return 0 if succeeded else 1
