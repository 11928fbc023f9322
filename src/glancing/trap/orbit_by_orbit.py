"""Atoms on real orbits through the whole hold, hit at random times."""

from dataclasses import dataclass

import numpy as np

from glancing.scattering.transfer import Transfer
from glancing.trap.atom_by_atom import draw_transfers, random_vectors, two_body_survival
from glancing.trap.knife import KnifeSetup
from glancing.trap.leapfrog import advance, choose_step

#: Heating comes as a kick at least this often, in s, and adds at most this share of the depth.
_HEATING_TIME, _HEATING_STEP = 0.2, 0.002
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class _Hold:
    rng: np.random.Generator
    setup: KnifeSetup
    transfer: Transfer
    step: float

    def uniform(self, state: np.ndarray) -> np.ndarray:
        """A uniform number for each atom. Atoms of like energy get unlike ones, for less noise."""
        rank = np.argsort(np.argsort(self.setup.trap.energy(state)))
        return (self.rng.random() + _GOLDEN * rank) % 1

    def heated(self, state: np.ndarray, gain: float) -> np.ndarray:
        """After many small kicks that add ``gain`` on average."""
        if gain:
            state[3:] += np.sqrt(2 * gain / 3) * self.rng.standard_normal(state[3:].shape)
        return state

    def wait(
        self, state: np.ndarray, duration: float, gamma: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The survivors' states and largest magnetic energies, and when the others were lost."""
        trap, depth = self.setup.trap, self.setup.hold_depth
        clock, peak = np.zeros((2, state.shape[1]))
        states, peaks, lost_at = [state[:, :0]], [peak[:0]], [clock[:0]]
        while len(clock):
            free = -np.log1p(-self.uniform(state)) / gamma if gamma else np.inf
            hit = clock + free < duration
            flight = np.minimum(free, duration - clock)
            state, highest = advance(state, flight / trap.time, trap, self.step)
            peak, inside = np.maximum(peak, highest), highest < depth
            lost_at.append(clock[~inside])
            states.append(state[:, inside & ~hit])
            peaks.append(peak[inside & ~hit])
            state, clock, peak = (x[..., inside & hit] for x in (state, clock + flight, peak))
            gain = draw_transfers(self.uniform(state), self.transfer)
            state[3:] += random_vectors(self.rng, 2 * np.minimum(gain, 100 * depth))
            bound = trap.energy(state) < 4 * depth  # no orbit with more stays below the depth
            lost_at.append(clock[~bound])
            state, clock, peak = (x[..., bound] for x in (state, clock, peak))
        return np.hstack(states), np.concatenate(peaks), np.concatenate(lost_at)


def follow_orbits(
    rng: np.random.Generator,
    atoms: int,
    setup: KnifeSetup,
    transfer: Transfer,
    *,
    gamma: float,
    times: np.ndarray,
    cuts: np.ndarray,
    heating: float = 0.0,
    two_body: float = 0.0,
    gamma_in_sweep: float = 0.0,
) -> np.ndarray:
    """The share of the atoms that a sweep leaves, at each cut (columns) and time (rows)."""
    state = setup.cloud.draw(rng, atoms, setup.trap)
    hold = _Hold(rng, setup, transfer, choose_step(state[:, :5000], setup.trap)[0])
    pauses = np.unique(times)
    if heating:
        interval = min(_HEATING_TIME, _HEATING_STEP * setup.hold_depth / heating)
        pauses = np.union1d(pauses, np.arange(interval, pauses[-1], interval))
    counts, lost_at = np.zeros((len(times), len(cuts))), []
    sweeps = _Hold(rng.spawn(1)[0], setup, transfer, hold.step)
    for start, end in zip(np.append(0, pauses), pauses, strict=False):
        half = heating * (end - start) / 2
        state, _, lost = hold.wait(hold.heated(state, half), end - start, gamma)
        state = hold.heated(state, half)
        lost_at.append(start + lost)
        if end in times:
            _, peak, _ = sweeps.wait(state, setup.knife_time, gamma_in_sweep)
            counts[times == end] = np.searchsorted(np.sort(peak), cuts)
    if two_body:
        counts *= two_body_survival(np.concatenate(lost_at), atoms, two_body, times)[:, None]
    return counts / atoms
