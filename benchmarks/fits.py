"""The speed of the bootstrap, of the joint fit and of the simulator, on one core.

Run `python benchmarks/fits.py`.
"""

import os
import subprocess
import sys
import tempfile
import timeit
from pathlib import Path
from time import perf_counter

os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
from scipy.optimize import minimize_scalar

from glancing import predict
from glancing.inference.paper.published import Series
from glancing.scattering.transfer import Transfer
from glancing.scattering.universal import PAPER_U_D, universal_curve
from glancing.settings.keys import Settings
from glancing.stages.simulate import Design, record_shots
from glancing.trap.evolution import CollisionModel, Evolution, poisson_weights, thermal_cdf

GAMMA = 0.646  # 1/s, the paper's result
DESIGN = Design()
KEYS = {"sensor": "Rb87", "gas": "Ar", "trap": "quadrupole", "hold_depth": "6 mK"}


def write_experiments(folder: Path, count: int, design: Design = DESIGN) -> list[Path]:
    """Simulated files, which differ in their noise."""
    curves = predict(Settings(**KEYS), GAMMA, design.times_s, design.cuts_mK).values
    paths = [folder / f"run{index}.csv" for index in range(count)]
    for index, path in enumerate(paths):
        shots = record_shots(design.recapture * curves, design, np.random.default_rng(index))
        rows = np.column_stack([shots.hold_time, shots.cut, shots.fraction])
        np.savetxt(path, rows, "%.7g", ",", header="hold_time_s,trap_depth_mK,recapture_fraction")
    return paths


def command_time(*arguments: object) -> float:
    """The wall time of a `glancing` command, in s."""
    start = perf_counter()
    command = [sys.executable, "-m", "glancing", *map(str, arguments)]
    subprocess.run(command, check=True, capture_output=True)
    return perf_counter() - start


def bootstrap() -> None:
    """200 fits at once, against a search that redoes the convolutions for each trial Γ.

    Both are given the same converged kernel, so only the convolutions are redone.
    """
    times, cuts = np.array(DESIGN.times_s[1:]) - DESIGN.times_s[0], np.array(DESIGN.cuts_mK)
    model = CollisionModel(Transfer(*universal_curve(PAPER_U_D["Ar"].value)), cuts[-1])
    initial = thermal_cdf(0.11, 3, 6)
    evolution = Evolution.converged(model, cuts, initial)

    def curves(gamma: float) -> np.ndarray:
        terms = evolution.terms(initial)
        return (poisson_weights(gamma * times, len(terms)) @ terms).ravel()

    samples = curves(GAMMA) * np.random.default_rng(0).normal(1, 0.012, (200, len(curves(GAMMA))))

    def literal() -> list[float]:
        return [
            minimize_scalar(lambda gamma, y=y: ((curves(gamma) - y) ** 2).sum(), (0.5, 0.8)).x
            for y in samples
        ]

    def together() -> np.ndarray:
        series = Series(np.repeat(times, len(cuts)), np.tile(cuts, len(times)))
        return series.fit(evolution.terms(initial)[None], samples)

    slow, fast = (min(timeit.repeat(run, number=1, repeat=5)) for run in (literal, together))
    apart = np.abs(together() / literal() - 1).max()
    print(f"200 fits: {1e3 * fast:.1f} ms, against {1e3 * slow:.0f} ms for the literal recipe")
    print(f"  that is {slow / fast:.0f} times faster; their Γ differ by at most {apart:.0e}")


def commands() -> None:
    """Whole commands, with Python's start."""
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in KEYS.items()]
    with tempfile.TemporaryDirectory() as folder:
        files = write_experiments(Path(folder), 100)
        one, hundred = (
            command_time("fit", *some, *flags, "--method=joint") for some in (files[:1], files)
        )
    print(
        f"joint: {one:.1f} s for one file, {hundred:.1f} s for 100, {hundred / one:.1f} times that"
    )
    print(f"simulate, a million atoms: {command_time('simulate', *flags):.1f} s")


if __name__ == "__main__":
    bootstrap()
    commands()
