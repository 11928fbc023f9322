"""The knife's matrices, from atoms that are released, orbit, and are kicked again and again.

Every atom is kicked in every round, and carries the chance of so small a transfer as its weight.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numba
import numpy as np

from glancing.scattering.transfer import Transfer
from glancing.trap.knife import LONGER_SWEEP, STEEPER_GRADIENT, KnifeSetup, Orbits
from glancing.trap.leapfrog import SETTLING, advance, choose_step
from glancing.trap.quadrupole import Release, Thermal

_CELLS, _LOWEST_CELL = 128, 1e-3  #: of M, in equal ratios from this share of the depth
_BATCHES, _FIRST_ATOMS, _MOST_ATOMS = 8, 16_000, 120_000  #: the atoms are those of one batch
#: The sampling error in Γ that is aimed at, for a scan across the sampled cloud.
_TOLERANCE = 1.5e-4
_MOST_ORDERS, _NEGLIGIBLE = 40, 1e-6
#: Variants and sampling errors are kept for this many collisions. Later ones add little.
_VARIED_ORDERS = 3
#: Each round goes on with half of the atoms, down to this share of them.
_FEWEST = 1 / 32
#: This share of a cloud is scaled to any energy, so that no f_0 meets a cell without atoms.
_SCALED = {Release: 0.15, Thermal: 0.7}
#: A sweep is followed for at most this time, in units of √E. M has long stopped growing by then.
_LONGEST_SWEEP = 1000.0
#: Steps of a sequence that fills the unit square evenly: the inverse powers of the plastic number.
_EVEN_STEPS = np.array([[0.7548776662466927], [0.5698402909980532]])


class Traced(NamedTuple):
    """The orbits, with what their budget and their figure need."""

    orbits: Orbits
    variants: dict[str, np.ndarray]  #: the change of the first matrices, for other setups
    deviations: np.ndarray  #: such changes for each batch; their effects add in quadrature
    examples: np.ndarray  #: the total energy and M of some atoms, in mK
    atoms: int
    step: float
    drift: float  #: the rms relative change of an atom's energy between two collisions
    error: float  #: of Γ, relative, for a scan across the sampled cloud


class _Tally(NamedTuple):
    """Sums over atoms, which add from batch to batch."""

    loaded: np.ndarray  #: by cell
    unscaled: np.ndarray  #: those of the cloud itself
    moved: np.ndarray  #: by order, later cell and first cell


def _edges(setup: KnifeSetup) -> np.ndarray:
    return setup.hold_depth * np.append(0, np.geomspace(_LOWEST_CELL, 1, _CELLS))


def _load(rng: np.random.Generator, setup: KnifeSetup, atoms: int) -> tuple[np.ndarray, np.ndarray]:
    """States, and which of them are not scaled. Scaling an orbit keeps its shape."""
    state = setup.cloud.draw(rng, atoms, setup.trap)
    unscaled = rng.random(atoms) > _SCALED[type(setup.cloud)]
    wanted = setup.hold_depth * (_LOWEST_CELL / 2) ** (rng.random(atoms) ** 1.5)
    scale = np.where(unscaled, 1.0, wanted / setup.trap.energy(state))
    return np.vstack([state[:3] * scale, state[3:] * np.sqrt(scale)]), unscaled


def _measure(
    rng: np.random.Generator, state: np.ndarray, setup: KnifeSetup, step: float
) -> tuple[np.ndarray, np.ndarray]:
    """Let the atoms settle, and sweep. Return their states and M, which is ∞ for a lost atom."""
    root = np.sqrt(setup.trap.energy(state))
    settling = SETTLING * root * rng.uniform(0.5, 1.5, len(root))
    state, before = advance(state, settling, setup.trap, step)
    sweep = np.minimum(setup.knife_time / setup.trap.time, _LONGEST_SWEEP * root)
    state, peak = advance(state, sweep, setup.trap, step)
    return state, np.where(np.maximum(before, peak) < setup.hold_depth, peak, np.inf)


def _quantile(transfer: Transfer, chance: np.ndarray) -> np.ndarray:
    """The transfer in mK that is larger than this share of them."""
    energy = transfer.reach * np.append(0, np.geomspace(1e-9, 1, 4000))
    return np.interp(chance, np.maximum.accumulate(transfer.cdf(energy)), energy)


def _kick(
    rng: np.random.Generator, state: np.ndarray, setup: KnifeSetup, transfer: Transfer
) -> tuple[np.ndarray, np.ndarray]:
    """One collision each that may leave the atom trapped, and the weight of that collision.

    Neighbouring atoms get transfers and directions that are far apart, which evens out the noise.
    Small transfers are drawn more often, since the cuts see them.
    """
    velocity = state[3:]
    speed = np.linalg.norm(velocity, axis=0)
    # A circular orbit has the most energy for its M: three halves, and more above the centre.
    highest = 1.5 * (1 + setup.trap.gravity) * setup.hold_depth
    possible = transfer.cdf((speed / math.sqrt(2) + math.sqrt(highest)) ** 2)
    root, turn = (rng.random((2, 1)) + _EVEN_STEPS * np.arange(len(speed))) % 1
    gain, cosine = _quantile(transfer, possible * root**2), 2 * turn - 1
    across = np.cross(velocity, rng.standard_normal(velocity.shape), axis=0)
    across *= np.sqrt(1 - cosine**2) / np.linalg.norm(across, axis=0)
    kick = np.sqrt(2 * gain) * (cosine * velocity / speed + across)
    return np.vstack([state[:3], velocity + kick]), 2 * root * possible


def _follow(
    setup: KnifeSetup, transfer: Transfer, step: float, atoms: int, orders: int, seed: list[int]
) -> _Tally:
    rng, edges = np.random.default_rng(seed), _edges(setup)
    state, unscaled = _load(rng, setup, atoms)
    state, peak = _measure(rng, state, setup, step)
    kept = np.argsort(peak, kind="stable")[: np.isfinite(peak).sum()]
    state, first = state[:, kept], np.searchsorted(edges, peak[kept]) - 1
    tally = _Tally(
        np.bincount(first, minlength=_CELLS),
        np.bincount(first, unscaled[kept], _CELLS),
        np.zeros((orders, _CELLS, _CELLS)),
    )
    weight = np.ones(len(first))
    for matrix in tally.moved:
        if not len(weight) or np.bincount(first, weight).max() < _NEGLIGIBLE:
            break
        state, chance = _kick(rng, state, setup, transfer)
        state, peak = _measure(rng, state, setup, step)
        kept = np.flatnonzero(np.isfinite(peak))
        state, first, weight = state[:, kept], first[kept], (weight * chance)[kept]
        np.add.at(matrix, (np.searchsorted(edges, peak[kept]) - 1, first), weight)
        if len(kept) > 2 * _FEWEST * atoms:
            kept = np.flatnonzero(rng.random(len(kept)) < 0.5)
            state, first, weight = state[:, kept], first[kept], 2 * weight[kept]
    return tally


def _total(tallies: list[_Tally]) -> _Tally:
    return _Tally(*(np.sum(part, axis=0) for part in zip(*tallies, strict=True)))


def _matrices(tally: _Tally) -> np.ndarray:
    return tally.moved / np.maximum(tally.loaded, 1)


def _deviations(batches: list[_Tally]) -> tuple[np.ndarray, float]:
    """Each batch's part of the sampling error, and what that comes to in Γ.

    Γ follows from the share of the collisions that leave an atom below a cut.
    """
    total = _total(batches)
    mean = _matrices(total)[:_VARIED_ORDERS]
    parts = np.array([batch.moved[:_VARIED_ORDERS] - mean * batch.loaded for batch in batches])
    parts *= math.sqrt(_BATCHES / (_BATCHES - 1)) / np.maximum(total.loaded, 1)
    cloud = total.unscaled if total.unscaled.sum() > total.loaded.sum() / 100 else total.loaded
    below = np.cumsum(cloud)
    cuts = np.searchsorted(below, below[-1] * np.linspace(0.5, 0.999, 8))
    errors = np.cumsum(parts[:, 0] @ cloud, axis=1)[:, cuts] / below[cuts]
    return parts, float(np.linalg.norm(errors.mean(axis=1)))


def _variants(setup: KnifeSetup) -> dict[str, KnifeSetup]:
    cloud, trap = setup.cloud, setup.trap
    if isinstance(cloud, Release):
        other = cloud._replace(temperature=2 * cloud.temperature)
    else:  # as from a MOT: most of its energy is magnetic
        cloud = other = Release(3 * cloud.temperature * trap.length, cloud.temperature / 2)
    return {
        "loading": setup._replace(cloud=other),
        "displaced": setup._replace(cloud=cloud._replace(centre=(1.0, 0.0, -1.0))),
        "sweep": setup._replace(knife_time=LONGER_SWEEP * setup.knife_time),
        "gradient": setup._replace(trap=trap._replace(gravity=trap.gravity / STEEPER_GRADIENT)),
    }


def trace(setup: KnifeSetup, transfer: Transfer) -> Traced:
    """Sample until the error is small. Each batch has its own seed, so threads change no digit."""
    rng = np.random.default_rng(0)
    state, _ = _load(rng, setup, _FIRST_ATOMS)
    step, drift = choose_step(state, setup.trap)
    examples = np.array([setup.trap.energy(state), _measure(rng, state, setup, step)[1]])

    with ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS) as pool:  # type: ignore[attr-defined]

        def run(setup: KnifeSetup, atoms: int, orders: int, seed: int) -> list[_Tally]:
            seeds = [[seed, batch] for batch in range(_BATCHES)]
            return list(pool.map(lambda x: _follow(setup, transfer, step, atoms, orders, x), seeds))

        atoms, batches = _FIRST_ATOMS, run(setup, _FIRST_ATOMS, _MOST_ORDERS, 0)
        deviations, error = _deviations(batches)
        while error > _TOLERANCE and atoms < _MOST_ATOMS:
            more = min(int(atoms * min(1.2 * (error / _TOLERANCE) ** 2, 4)), _MOST_ATOMS) - atoms
            added = run(setup, more, _MOST_ORDERS, atoms)
            atoms, batches = atoms + more, [_total([*x]) for x in zip(batches, added, strict=True)]
            deviations, error = _deviations(batches)
        total = _total(batches)
        matrices, variants = _matrices(total), {}
        for seed, (name, other) in enumerate(_variants(setup).items(), 1):
            # Those for the sweep and the gradient are scaled down, and their noise with them.
            share = 2 if other.cloud != setup.cloud else 6
            tally = _total(run(other, atoms // share, _VARIED_ORDERS, seed))
            change = _matrices(tally) - matrices[:_VARIED_ORDERS]
            variants[name] = change * (tally.loaded * total.loaded > 0)
    orders = max(np.count_nonzero(matrices.max(axis=(1, 2)) > _NEGLIGIBLE), _VARIED_ORDERS)
    orbits = Orbits(_edges(setup), matrices[:orders])
    examples = examples[:, np.isfinite(examples[1])]
    return Traced(orbits, variants, deviations, examples, _BATCHES * atoms, step, drift, error)
