"""`glancing` against a user's own script with pandas, lmfit and matplotlib, in CPU time.

Run `python benchmarks/peer.py`, with the extra `benchmarks` installed. Both fit simulated lifetimes
of 11 points. As commands, they also print the result and save a PNG of the fit with its residuals.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from time import process_time

os.environ["OMP_NUM_THREADS"] = "1"

import lmfit
import numpy as np

import glancing

SCRIPT = """
import sys
from pathlib import Path
import lmfit, matplotlib.pyplot as plt, numpy as np, pandas as pd

model = lmfit.Model(lambda t, amplitude, rate: amplitude * np.exp(-rate * t))
for file in sys.argv[1:]:
    t, number, error = pd.read_csv(file).to_numpy().T
    result = model.fit(number, t=t, weights=1 / error, amplitude=number[0], rate=1 / t.mean())
    print(result.fit_report())
    figure, (top, below) = plt.subplots(2, sharex=True, height_ratios=[3, 1])
    top.errorbar(t, number, error, fmt="o", label="data")
    top.plot(fine := np.linspace(0, t.max(), 200), result.eval(t=fine), label="fit")
    top.set(ylabel="Atoms", title=Path(file).stem)
    top.legend()
    below.plot(t, (number - result.best_fit) / error, "o")
    below.set(xlabel="Hold time (s)", ylabel="Residual")
    figure.savefig(Path(file).with_suffix(".png"))
    plt.close(figure)
"""
ROUNDS = 4
TIME = np.linspace(0, 20, 11)
TRUE = 1e5 * np.exp(-TIME / 8)
ERROR = 0.03 * TRUE
TRAP = {"sensor": "Rb87", "gas": "H2", "hold_depth": "1 mK"}


def atom_numbers(seed: int) -> np.ndarray:
    """With 3% of noise."""
    return np.random.default_rng(seed).normal(TRUE, ERROR)


def in_a_warm_process() -> np.ndarray:
    """The mean time of lmfit, of a default fit and of one with a pressure. They take turns."""
    model = lmfit.Model(lambda t, amplitude, rate: amplitude * np.exp(-rate * t))
    fits = (
        lambda y: model.fit(y, t=TIME, weights=1 / ERROR, amplitude=y[0], rate=1 / TIME.mean()),
        lambda y: glancing.fit(TIME, y, error=ERROR),
        lambda y: glancing.fit(TIME, y, error=ERROR, **TRAP),
    )
    times = np.zeros((101, len(fits)))
    for seed, index in np.ndindex(times.shape):
        numbers, start = atom_numbers(seed), process_time()
        fits[index](numbers)
        times[seed, index] = process_time() - start
    return times[1:].mean(axis=0)


def seconds(command: list[str], folder: str) -> float:
    """With Python's start."""
    environment, before = os.environ | {"MPLBACKEND": "agg"}, os.times()
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    return sum(os.times()[2:4]) - sum(before[2:4])


def as_commands(count: int) -> np.ndarray:
    """The least time of the script and of `glancing fit`, for so many files."""
    files, header = [f"{seed}.csv" for seed in range(count)], "hold_time_s,atom_number,error"
    with tempfile.TemporaryDirectory() as folder:
        for seed, file in enumerate(files):
            rows = np.transpose([TIME, atom_numbers(seed), ERROR])
            np.savetxt(Path(folder, file), rows, "%g", ",", header=header, comments="")
        ours = [sys.executable, "-m", "glancing", "fit", *files, "--plot", "pictures/"]
        commands = [sys.executable, "-c", SCRIPT, *files], ours
        return np.min([[seconds(x, folder) for x in commands] for _ in range(ROUNDS)], axis=0)


def report(work: str, other: float, own: float) -> None:
    print(f"{work}: {own:.3g} s against {other:.3g} s, a ratio of {own / other:.2f}")


if __name__ == "__main__":
    peer, default, with_pressure = in_a_warm_process()
    report("A default fit, against lmfit", peer, default)
    report("With a pressure, against without", default, with_pressure)
    report("One file with its picture", *as_commands(1))
    report("30 files with pictures", *as_commands(30))
