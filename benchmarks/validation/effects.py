"""Effects that are fitted, effects in a scan that are not declared, and failed shots."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from common import (
    GAMMA,
    GAS,
    PAPER,
    background,
    bias,
    covers,
    fit,
    generator,
    includes_effect,
    lines_total,
    noise_free,
    table,
)

from glancing.inference.measurement import combine_repeats
from glancing.inference.model import one_depth
from glancing.inference.model.effect import DataKind, Setup
from glancing.inference.model.known import Known
from glancing.inference.model.scan import scan_fitter, unseen_uncertainty
from glancing.inference.noise.law import Noise
from glancing.inference.results.measurement import Shots
from glancing.settings.keys import Settings
from glancing.stages.simulate import Design, record_shots, simulated_curves


class Experiment(NamedTuple):
    """A design, with a size of each effect that is plainly visible in it."""

    name: str
    keys: dict
    gamma: float
    design: Design
    sizes: dict[str, tuple[float, str]]


SCAN = Experiment(
    "scan",
    PAPER,
    GAMMA,
    Design(),
    {
        "heating": (4, "uK/s"),
        "two_body": (0.08, "1/s"),
        "nonlinearity": (12, "%"),
        "offset": (0.002, ""),
    },
)
LIFETIME = Experiment(
    "lifetime",
    GAS | {"trap": "harmonic", "hold_depth": "1 mK", "atom_temperature": "40 uK"},
    0.03,
    Design(times_s=[0.1, 2, 4, 7, 10, 14, 18, 24, 30, 40, 50, 65, 80], cuts_mK=[1.0]),
    {
        "heating": (12, "uK/s"),
        "two_body": (0.012, "1/s"),
        "nonlinearity": (24, "%"),
        "offset": (0.02, ""),
    },
)


def _truth(
    experiment: Experiment, key: str | None, share: float, atoms: float
) -> tuple[str, np.ndarray]:
    """The effect's size as text, and the curves of atoms that are followed one by one."""
    size, unit = experiment.sizes[key] if key else (0, "")
    text = f"{share * size:g} {unit}".strip()
    atoms /= (10 if experiment is LIFETIME else 1) * (3 if key == "heating" else 1)
    design = experiment.design.model_copy(update={"atoms": int(atoms)})
    settings = Settings(**experiment.keys | ({key: text} if key else {}))
    return text, simulated_curves(settings, experiment.gamma, design, np.random.default_rng(2))


def _with_free(experiment: Experiment, key: str, shots: Shots) -> tuple[float, float, float]:
    """Γ, its statistical uncertainty and the likelihood's part of that, without the budget."""
    measured, settings = combine_repeats(shots), Settings(**experiment.keys)
    model = replace(background().model(measured.cut, settings), delta=settings.delta)
    noise = Noise.of(measured)
    if temperature := settings.quantity("atom_temperature"):
        cloud = one_depth.thermal_cloud(measured, model, temperature.value)
        found = one_depth.fit_curve(cloud, noise, Known(Setup(DataKind.DECAY), {key: "fit"}))
    else:
        found = scan_fitter(measured, model)(noise, Known(Setup(DataKind.SCAN), {key: "fit"}))
    return found.rate, np.hypot(found.uncertainty(), unseen_uncertainty(found)), found.uncertainty()


def _shots(experiment: Experiment, curves: np.ndarray, count: float, label: str) -> Iterator[Shots]:
    rng = generator(*label.encode())
    return (record_shots(curves, experiment.design, rng) for _ in range(round(count)))


def fitted(each: Callable, share: float) -> str:
    """Each effect present and fitted."""

    def rows() -> Iterator[list]:
        for experiment in (SCAN, LIFETIME):
            for key in experiment.sizes:
                size, curves = _truth(experiment, key, 1, 6e7 * share)
                run = partial(_with_free, experiment, key)
                shots = _shots(experiment, curves, 600 * share, key)
                gamma, error, _ = np.array(list(each(run, shots))).T
                limit = run(noise_free(curves, experiment.design))[2]
                yield [
                    *(
                        experiment.name,
                        f"`{key}: {size}`",
                        len(gamma),
                        bias(gamma, experiment.gamma),
                    ),
                    f"{100 * gamma.std(ddof=1) / experiment.gamma:.2f}",
                    f"{gamma.std(ddof=1) / limit:.2f}",
                    covers(gamma, error, experiment.gamma),
                ]

    header = (
        "Design | Truth | Runs | Bias (%) | Scatter (%) | / Cramér-Rao limit | 68% interval covers"
    )
    return table(header, rows())


def _budgeted(shots: Shots) -> tuple[float, float, bool, bool]:
    """The total leaves out the lines for inputs that a simulation knows exactly."""
    found = fit(shots, PAPER)
    total = lines_total(found, lambda line: line not in ("P_t", "trap shape"))
    return found.rate_per_s, total, includes_effect(found), found.status != "ok"


def undeclared(each: Callable, share: float) -> str:
    """The paper's scan with one effect, and nothing declared."""

    def row(key: str | None, part: float, runs: int) -> list:
        size, curves = _truth(SCAN, key, part, 1e7 * share)
        shots = _shots(SCAN, curves, runs * share, f"{key} {part}")
        gamma, total, included, misfit = np.array(list(each(_budgeted, shots))).T
        return [
            *(f"`{key}: {size}`" if key else "none", len(gamma)),
            f"{np.sqrt(np.mean((gamma / GAMMA - 1) ** 2)):.2%}",
            f"{np.median(total) / GAMMA:.2%}",
            covers(gamma, 2 * total, GAMMA),
            *(f"{flag.mean():.0%}" for flag in (included, misfit)),
        ]

    cases = [(None, 0, 300)] + [(key, part, 100) for key in SCAN.sizes for part in (0.25, 0.5, 1)]
    header = (
        "Effect | Runs | rms error | Median total | Within two totals | Effect included | Misfit"
    )
    return table(header, (row(*case) for case in cases))


def _failing(curves: np.ndarray, run: int) -> list[float]:
    rng = generator(7, run)
    clean = record_shots(curves, SCAN.design, rng)
    failed = replace(clean, fraction=clean.fraction * (rng.random(len(clean)) > 0.01))
    fits = fit(clean, PAPER), fit(failed, PAPER), fit(failed, PAPER | {"outliers": "drop"})
    return [x for found in fits for x in (found.rate_per_s, found.uncertainty_per_s)]


def failed_shots(each: Callable, share: float) -> str:
    """The same scans, clean and with 1% of their shots at zero."""
    _, curves = _truth(SCAN, None, 0, 6e7 * share)
    runs = np.array(list(each(partial(_failing, curves), range(round(200 * share)))))
    names = ("clean", "1% failed, kept", "1% failed, `outliers: drop`")
    return table(
        "Shots | Runs | Bias (%) | Scatter / that of clean data | 68% interval covers",
        (
            [
                name,
                len(runs),
                bias(x, GAMMA),
                f"{x.std() / runs[:, 0].std():.2f}",
                covers(x, error, GAMMA),
            ]
            for name, x, error in zip(names, runs.T[::2], runs.T[1::2], strict=True)
        ),
    )
