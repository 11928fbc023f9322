import numba
import numpy as np
import pytest
from scipy import constants
from scipy.integrate import solve_ivp
from support import ARGON

from glancing.trap import knife_sampling
from glancing.trap.kernels import exact_kernel
from glancing.trap.knife import KnifeSetup, taken_share
from glancing.trap.leapfrog import SETTLING, advance, choose_step
from glancing.trap.quadrupole import Quadrupole, Release, Thermal, magnetic_energy

RB87 = 86.909 * constants.atomic_mass
TRAP = Quadrupole(RB87, 0.3)


def test_energy_and_the_vertical_angular_momentum_are_conserved():
    state = Release(5e-4, 0.05).draw(np.random.default_rng(0), 4000, TRAP)
    step, drift = choose_step(state, TRAP)
    energy = TRAP.energy(state)
    after, _ = advance(state, SETTLING * np.sqrt(energy), TRAP, step)
    change = TRAP.energy(after) / energy - 1
    assert np.median(np.abs(change)) < 3e-4
    assert abs(change.mean()) < 5e-4
    assert np.sqrt(np.mean(change**2)) == pytest.approx(drift) and drift < 0.01
    spins = [x[0] * x[4] - x[1] * x[3] for x in (state, after)]
    assert np.abs((spins[1] - spins[0]) / energy**1.5).max() < 1e-3


def test_an_orbit_is_that_of_newtons_equation_in_si_units():
    force = RB87 * constants.g / TRAP.gravity  # the magnetic one, along the vertical

    def motion(_, y):
        slope = y[:3] * [0.25, 0.25, 1] / np.sqrt((y[0] ** 2 + y[1] ** 2) / 4 + y[2] ** 2)
        return [*y[3:], *(-force / RB87 * slope - [0, 0, constants.g])]

    start = np.array([2e-3, 0, 5e-4, 0, 0.1, -0.05])
    path = solve_ivp(motion, (0, 0.1), start, rtol=1e-10, atol=1e-13, max_step=1e-4).y
    units = np.repeat([TRAP.length, TRAP.length / TRAP.time], 3)
    after, peak = advance((start / units)[:, None], 0.1 / TRAP.time, TRAP, 0.01)
    assert after[:, 0] == pytest.approx(path[:, -1] / units, abs=1e-3)
    assert peak[0] == pytest.approx(
        force * magnetic_energy(path).max() / constants.k * 1e3, rel=1e-3
    )


def test_a_thermal_cloud_is_stationary_and_obeys_the_virial_theorem():
    state = Thermal(0.1).draw(np.random.default_rng(0), 40_000, TRAP)
    after, _ = advance(state, 3.0, TRAP, 0.05)
    assert TRAP.energy(state).mean() == pytest.approx(0.45, rel=0.01)
    assert (after[3:] ** 2).sum(axis=0).mean() / 2 == pytest.approx(0.15, rel=0.015)
    assert after[2].mean() == pytest.approx(state[2].mean(), abs=0.005)


def test_the_knife_takes_a_step_if_it_sees_the_total_energy():
    energy = np.linspace(0.1, 1, 300)
    assert taken_share(energy, energy, 0.5, np.array([0.49, 0.51])).tolist() == [0, 1]


@pytest.fixture
def few_atoms(monkeypatch):
    monkeypatch.setattr(knife_sampling, "_FIRST_ATOMS", 2500)
    monkeypatch.setattr(knife_sampling, "_TOLERANCE", 1.0)


def test_threads_change_no_digit_and_thermal_atoms_survive_as_ergodic_ones(few_atoms, monkeypatch):
    setup, traced = KnifeSetup(Quadrupole(RB87, 0.05), Thermal(0.1), 0.1, 6.0), []
    for threads in (1, 3):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        traced.append(knife_sampling.trace(setup, ARGON))
    assert np.array_equal(traced[0].orbits.matrices, traced[1].orbits.matrices)
    edges, cells = traced[0].orbits.edges, slice(50, 100)
    ergodic = exact_kernel(ARGON, edges, 3.0, 20).sum(axis=0)[cells].mean()
    assert traced[0].orbits.matrices[0].sum(axis=0)[cells].mean() == pytest.approx(
        ergodic, rel=0.04
    )
