"""How often the curve of a simulated switched trace is found, and how often one is invented.

Run `python benchmarks/traces.py [RUNS]`, with 100 runs of each kind by default. A curve is found if
scipy's fit of the part that is used is within 10% of the true rate. Last, a million samples are
fitted with no `window` and with the one that was found, for the ratio of the CPU times.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import numpy as np
import pandas as pd

import glancing
from glancing.errors import InputError

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from switched_traces import WITH_CURVE, WITH_NONE, plain_rate, simulate, used


def outcomes(kind: str, runs: int) -> dict[str, float]:
    """The shares of the runs that give a curve and the right one, and the rate's median error."""
    rng, errors = np.random.default_rng([11, *kind.encode()]), []
    for _ in range(runs):
        time, signal, rate = simulate(kind, rng)
        try:
            shots = used(time, signal)
        except InputError:
            continue
        errors.append(plain_rate(shots) / rate - 1 if rate else np.nan)
    if kind in WITH_NONE:
        return {"invented (%)": 100 * len(errors) / runs}
    found = np.count_nonzero(np.abs(errors) < 0.1)
    return {"found (%)": 100 * found / runs, "median error (%)": 100 * np.median(errors)}


def cost_of_the_search() -> float:
    """The CPU time of a whole fit of a million samples, over that with the window stated."""
    time, signal, _ = simulate("block and reload", np.random.default_rng(0), 1_000_000)
    with TemporaryDirectory() as folder:
        path = Path(folder, "trace.csv")
        table = np.column_stack([time, signal])
        np.savetxt(path, table, "%.8g", ",", header="Time (s),CH1 (V)", comments="")
        window = glancing.fit(path).measured.attrs["window"]
        seconds = []
        for settings in [glancing.Settings(), glancing.Settings(window=window)] * 3:
            start = process_time()
            glancing.fit(path, settings)
            seconds.append(process_time() - start)
    return min(seconds[::2]) / min(seconds[1::2])


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 100
    for kinds in WITH_CURVE, WITH_NONE:
        table = pd.DataFrame({kind: outcomes(kind, count) for kind in kinds}).T
        table.loc["all"] = table.mean()
        print(table.round(2), end="\n\n", flush=True)
    print(f"A million samples take {cost_of_the_search():.2f} times as long with no window.")
