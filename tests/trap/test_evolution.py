import numpy as np
import pytest
from scipy.special import gammainc
from scipy.stats import poisson
from support import ARGON, CUTS, TIMES, evolve

from glancing.errors import ConvergenceError
from glancing.scattering.transfer import Transfer, mix
from glancing.trap.atom_by_atom import follow_atoms, thermal_energies
from glancing.trap.evolution import CollisionModel, poisson_weights, thermal_cdf
from glancing.trap.kernels import exact_kernel, paper_kernel


def exponential(mean, elastic=1.0):
    energy = np.linspace(0, 40 * mean, 2001)
    decay = np.exp(-energy / mean)
    return Transfer(energy, elastic * decay / mean, elastic * (1 - decay))


@pytest.mark.parametrize(("mean", "elastic"), [(0.1, 1), (0.5, 1), (0.5, 0.7), (8, 1)])
def test_exponential_transfers_match_the_closed_form(mean, elastic):
    """A gamma distribution plus k exponential transfers of its scale is a gamma distribution."""
    times, k = np.array([0, 0.5, 2, 12]), np.arange(80)
    weights = poisson.pmf(k, 0.8 * times[:, None]) * elastic**k
    expected = weights @ gammainc(2.5 + k[:, None], CUTS / mean)
    model = CollisionModel(exponential(mean, elastic), 2.0)
    found = evolve(model, lambda energy: gammainc(2.5, energy / mean), 0.8, times, CUTS)
    assert np.abs(found - expected).max() < 1e-5 * expected.max()


@pytest.mark.parametrize("delta", [0, 0.7, 1.5, 3])
def test_the_cross_term_keeps_atoms_and_mean_heating_and_adds_variance(delta):
    edges = np.linspace(0, 12, 601)
    energy = (edges[1:] + edges[:-1]) / 2
    after, start, mean = exact_kernel(exponential(0.2), edges, delta, 40)[:, 50], energy[50], 0.2
    assert after.sum() == pytest.approx(1, abs=1e-6)
    assert after @ energy == pytest.approx(start + mean, rel=2e-4)
    variance = mean**2 + 4 * start * mean / (2 * delta + 3)
    assert after @ (energy - start - mean) ** 2 == pytest.approx(variance, rel=2e-3)


def test_the_paper_kernel_never_cools():
    kernel = paper_kernel(ARGON, np.linspace(0, 2, 30))
    assert not np.triu(kernel, 1).any()
    assert kernel.min() >= 0


@pytest.mark.parametrize("delta", [None, 0.0, 1.5, 3.0])
def test_the_series_matches_atoms_followed_one_by_one(delta):
    rng, transfer, atoms = np.random.default_rng(0), exponential(1.0), 500_000
    energy = thermal_energies(rng, atoms, 0.3, delta or 0, 3.0)
    simulated = follow_atoms(
        rng, energy, transfer, gamma=0.6, delta=delta, hold_depth=3.0, times=TIMES, cuts=CUTS
    )
    series = evolve(
        CollisionModel(transfer, 3.0, delta), thermal_cdf(0.3, delta or 0, 3.0), 0.6, TIMES, CUTS
    )
    assert (np.abs(simulated - series) < 4.5 * np.sqrt(series / atoms) + 1e-5).all()


def test_poisson_weights_continue_below_zero():
    assert poisson_weights(np.array([-0.3, 0, 4]), 40).sum(axis=1) == pytest.approx(1)


def test_a_mixture_is_the_weighted_mean():
    short, energy = ARGON.stretched(0.1), np.linspace(0, 30, 77)
    expected = 0.3 * short.cdf(energy) + 0.7 * ARGON.cdf(energy)
    assert mix([short, ARGON], [0.3, 0.7]).cdf(energy) == pytest.approx(expected, abs=1e-8)


def test_transfers_in_the_wrong_unit_are_refused():
    with pytest.raises(ConvergenceError, match="units"):
        evolve(CollisionModel(exponential(1e-5), 2.0), thermal_cdf(0.1, 3, 2), 1, TIMES, CUTS)
