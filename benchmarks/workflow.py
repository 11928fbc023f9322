"""The time and the memory of the workflow, from the example to an archive.

Run `python benchmarks/workflow.py [PART...]` on Linux. The parts are example, cost, lifetime, jobs
and dry-run, which together take about six minutes. The parts archive and compare run 1,000 and 200
datasets, and only when they are named.
"""

import os
import resource
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np
import yaml
from fits import DESIGN, KEYS, command_time, write_experiments

from glancing.stages.simulate import Design

TWEEZER = {"sensor": "Rb87", "gas": "H2", "trap": "harmonic", "hold_depth": "1 mK"}


def project(folder: Path, count: int, design: Design = DESIGN) -> Path:
    """Write simulated datasets with their config."""
    folder.mkdir()
    datasets = {path.stem: {"file": path.name} for path in write_experiments(folder, count, design)}
    config = folder / "config.yaml"
    config.write_text(yaml.safe_dump({"datasets": datasets, "defaults": KEYS}))
    return config


def example(folder: Path) -> None:
    """The example on two cores: with numba's compilation, without it, and with nothing to do."""
    os.environ["NUMBA_CACHE_DIR"] = str(folder / "numba")
    command_time("init", folder / "lab")
    first, second, idle = (
        command_time("run", folder / "lab", "--cores", 2, "--results", results)
        for results in ("first", "second", "second")
    )
    del os.environ["NUMBA_CACHE_DIR"]
    print(f"example: {first:.1f} s with compiling, {second:.1f} s without")
    print(f"nothing to do: {idle:.1f} s, {idle / second:.2f} of a run")


def _times(*arguments: object) -> np.ndarray:
    """The CPU time of a command with all its processes, and its wall time."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    wall = command_time(*arguments)
    return np.array([sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, wall])


def _one_more(what: str, configs: list[Path], keys: dict[str, str]) -> None:
    """Compare two projects in the workflow, with its figures, and in `glancing fit`."""
    files = [sorted(config.parent.glob("*.csv")) for config in configs]
    more = len(files[1]) - len(files[0])
    flags = [word for key, value in keys.items() for word in (f"--{key.replace('_', '-')}", value)]
    command_time("fit", files[0][0], *flags)  # so that neither of the two pays for compiling
    small, large = (_times("fit", *paths, *flags)[0] for paths in files)
    numerics = (large - small) / more
    small, large = (_times("run", config, "--cores", 2) for config in configs)
    cpu, wall = (large - small) / more
    print(f"one more {what}: {cpu:.2f} s of CPU, {cpu / numerics:.1f} times the {numerics:.2f} s")
    print(f"of its numerics, and {wall:.2f} s on two cores")


def cost(folder: Path) -> None:
    """One more scan."""
    _one_more("scan", [project(folder / str(count), count) for count in (2, 12)], KEYS)


def lifetimes(folder: Path, count: int) -> Path:
    """Write simulated lifetimes of single atoms, at 11 hold times each, with their config."""
    folder.mkdir()
    times = np.linspace(0, 20, 11)
    for index in range(count):
        survived = np.random.default_rng(index).binomial(200, 0.98 * np.exp(-times / 12))
        rows = np.column_stack([times, np.full(11, 200), survived])
        header = "hold_time_s,loaded,survived"
        np.savetxt(folder / f"run{index}.csv", rows, "%g", ",", header=header, comments="")
    datasets = {path.stem: {"file": path.name} for path in sorted(folder.iterdir())}
    config = folder / "config.yaml"
    config.write_text(yaml.safe_dump({"datasets": datasets, "defaults": TWEEZER}))
    return config


def lifetime(folder: Path) -> None:
    """One more small lifetime, with its pressure."""
    _one_more("lifetime", [lifetimes(folder / str(count), count) for count in (8, 38)], TWEEZER)


def _job(command: str, folder: Path) -> str:
    """The wall time and the peak memory of one job. GNU time keeps our memory out of the job's."""
    start = perf_counter()
    words = ["time", "-f", "%M", "sh", "-c", command]
    done = subprocess.run(words, cwd=folder, check=True, capture_output=True, text=True)
    return f"{perf_counter() - start:.1f} s, {int(done.stderr.split()[-1]) / 1024:.0f} MB"


def jobs(folder: Path) -> None:
    """Each rule alone, with its imports, for the usual points and for ten times as many."""
    designs = [DESIGN, Design(cuts_mK=list(np.arange(1, 281) / 140))]
    designs.append(Design(times_s=list(np.linspace(0.7, 3.9, 70))))
    rows: dict[str, list[str]] = {}
    for index, design in enumerate(designs):
        place = project(folder / str(index), 1, design).parent
        for name in ("logs", ".glancing/run0", ".glancing/_overview"):
            (place / "results" / name).mkdir(parents=True)
        dry = [sys.executable, "-m", "glancing", "run", place, "--dry-run", "--printshellcmds"]
        lines = subprocess.check_output(dry, text=True).splitlines()
        waiting = [
            line.strip().removeprefix("Shell command: ") for line in lines if " --to " in line
        ]
        while waiting:  # a dry run does not list the jobs in their order
            command = next(
                command
                for command in waiting
                if all((place / f).exists() for f in shlex.split(command.split(" --to ")[0])[8:])
            )
            waiting.remove(command)
            rows.setdefault(shlex.split(command)[4], []).append(_job(command, place))
    print("| Rule | 28 cuts, 7 hold times | 280 cuts | 70 hold times |\n|---|---|---|---|")
    for step, cells in rows.items():
        print(f"| `{step}` | {' | '.join(cells)} |")


def dry_run(folder: Path) -> None:
    """Planning a hundred datasets against a thousand."""
    few, many = (
        command_time("run", project(folder / str(count), count), "--cores", 2, "--dry-run")
        for count in (100, 1000)
    )
    print(f"dry run: {few:.1f} s for 100, {many:.1f} s for 1,000, a ratio of {many / few:.1f}")


def archive(folder: Path) -> None:
    """A thousand datasets on two cores, and then again with nothing to do."""
    config = project(folder / "archive", 1000)
    first, idle = (command_time("run", config, "--cores", 2) for _ in range(2))
    print(f"1,000 datasets: {first / 60:.0f} min, and {idle:.0f} s with nothing to do")


def compare(folder: Path) -> None:
    """What moved in 200 lifetimes when their gas's temperature changes."""
    config = lifetimes(folder / "archive", 200)
    command_time("run", config, "--cores", 2)
    config.write_text(config.read_text().replace("gas: H2", "gas: H2\n  gas_temperature: 300 K"))
    rerun = command_time("run", config, "--cores", 2)
    seconds = command_time("compare", config.parent)
    size = sum(path.stat().st_size for path in config.parent.glob("results/.history/*"))
    print(f"compare: {seconds:.1f} s, {seconds / rerun:.3f} of the rerun; history: {size:,} bytes")


if __name__ == "__main__":
    parts = {"example": example, "cost": cost, "lifetime": lifetime, "jobs": jobs}
    parts["dry-run"] = dry_run
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            os.chdir(scratch)
            (parts | {"archive": archive, "compare": compare})[name](Path(scratch))
