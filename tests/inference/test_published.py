import numpy as np
import pytest
import xarray as xr
from fitting import fit_decay
from scipy.special import gammainc, ndtr
from support import ARGON, CASES, CUTS, RB_AR, TIMES, evolve, points, shots, warned

from glancing.errors import InputError
from glancing.inference.measurement import combine_repeats
from glancing.inference.paper.curves import curve_of, draw_curves
from glancing.inference.paper.extrapolation import fit_extrapolated
from glancing.inference.paper.published import fit_published
from glancing.inference.paper.smoothing import smooth_curves
from glancing.inference.results.base import Method
from glancing.remarks import Code
from glancing.stages.simulate import Design, record_shots
from glancing.storage.datasets import to_dataset
from glancing.trap.evolution import CollisionModel, thermal_cdf

TRUTH = 0.8 * evolve(CollisionModel(ARGON, 6), thermal_cdf(0.11, 3, 6), 0.646, TIMES, CUTS)


def test_raw_and_smoothed_recover_the_rate_under_the_papers_kinematics(fit_json):
    methods = fit_json(CASES / "argon_no_cross_term.csv", *RB_AR)["methods"]
    for method in ("raw", "smoothed"):
        assert methods[method]["gamma_per_s"] == pytest.approx(0.646, rel=2e-3)
        paper = methods[method]["paper_uncertainty_f0_fixed_per_s"]
        assert methods[method]["uncertainty_per_s"] > 1.5 * paper


def test_they_keep_the_papers_kinematics_when_a_trap_is_set(fit_json):
    found = fit_json(
        CASES / "argon_quadrupole.csv", *RB_AR, "--trap", "quadrupole", "--method", "raw"
    )
    assert found["methods"]["raw"]["gamma_per_s"] / 0.646 - 1 == pytest.approx(-0.007, abs=0.001)


def test_main_uncertainties_match_the_real_scatter():
    pulls = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        measured = combine_repeats(record_shots(TRUTH, Design(), rng))
        curves = smooth_curves(measured, rng)
        fits = [
            fit_published(m, measured, curves, ARGON, 60, rng)
            for m in (Method.RAW, Method.SMOOTHED)
        ]
        pulls.append([(fit.rate_per_s - 0.646) / fit.uncertainty_per_s for fit in fits])
    assert np.sqrt(np.mean(np.square(pulls), axis=0)) == pytest.approx(1, abs=0.45)


@pytest.mark.parametrize(
    "shape",
    [
        lambda e: gammainc(4, e / 0.03),
        lambda e: ndtr((e - 0.9) / 0.02),
        lambda e: (gammainc(20, e / 0.015) + gammainc(80, e / 0.017)) / 2,
    ],
    ids=["plateau", "edge", "two humps"],
)
def test_curves_are_monotone_from_zero_and_follow_the_truth(shape):
    rng = np.random.default_rng(1)
    truth = np.outer([0.8, 0.3], shape(CUTS))
    error = np.hypot(0.01 * truth, 0.002)
    smoothed = smooth_curves(points([0, 1], CUTS, rng.normal(truth, error), error), rng)
    assert (smoothed.cdf[:, 0] == 0).all()
    assert (np.diff(smoothed.cdf) >= -1e-12).all()
    assert (smoothed.density >= 0).all()
    at_cuts = [np.interp(CUTS, smoothed.energy, curve) for curve in smoothed.cdf]
    assert np.abs((at_cuts - truth) / error).max() < 3.5
    assert (np.diff(draw_curves(curve_of(smoothed, 0), 50, rng)) >= 0).all()


def test_it_records_whether_it_rejected_or_projected():
    truth = np.array([CUTS / 2, gammainc(4, CUTS / 0.02) - 0.005 * CUTS])
    error = np.full_like(truth, 0.003)
    smoothed = smooth_curves(points([0, 1], CUTS, truth, error), np.random.default_rng(0))
    assert list(smoothed.monotone_by) == ["rejection", "projection"]


def test_tiny_noise_and_many_points_keep_an_exact_posterior():
    """By default gpytorch raises small noise, and approximates above 800 points."""
    rng, cuts = np.random.default_rng(2), np.linspace(0.002, 2, 900)
    truth = np.outer([0.8, 0.4], gammainc(3, cuts / 0.4))
    error = np.full_like(truth, 1e-4)
    smoothed = smooth_curves(points([0, 1], cuts, rng.normal(truth, error), error), rng)
    assert 5e-6 < np.median(smoothed.cdf_uncertainty[:, 10:]) < 5e-5
    expected = np.outer([0.8, 0.4], gammainc(3, smoothed.energy / 0.4))
    assert np.abs(smoothed.cdf - expected).max() < 2e-4


def test_extrapolation_finds_the_intercept_and_leaves_out_noisy_shallow_cuts():
    rate = 0.7 - 0.05 * CUTS + 0.004 * CUTS**2
    fit = fit_extrapolated(
        points(TIMES, CUTS, gammainc(4.5, CUTS / 0.11) * np.exp(-np.outer(TIMES, rate)))
    )
    assert fit.rate_per_s == pytest.approx(0.7, rel=1e-5)
    assert fit.gamma_all_points_per_s == pytest.approx(0.7, rel=1e-5)
    assert not fit.loss_rates.used[0]
    assert fit.loss_rates.used[3:].all()


def lifetime(**columns):
    return combine_repeats(shots(**columns))


def test_decay_of_counts_is_the_binomial_maximum():
    """Two points have a closed form."""
    fit = fit_decay(
        lifetime(hold_time=[0.0, 2], loaded=[400, 500], survived=[360, 150], fraction=[0.9, 0.3])
    )
    assert fit.rate_per_s == pytest.approx(np.log(3) / 2)
    assert fit.uncertainty_per_s == pytest.approx(np.sqrt(0.1 / 360 + 0.7 / 150) / 2, rel=1e-4)
    assert "gamma_per_s" not in to_dataset(fit)


def test_repeats_share_one_noise_law():
    measured = combine_repeats(record_shots(TRUTH, Design(), np.random.default_rng(3)))
    expected = np.hypot(0.02 * TRUTH, 0.002).ravel() / np.sqrt(3)
    assert measured.uncertainty == pytest.approx(expected, rel=0.2)


def test_noise_is_estimated_without_repeats_or_uncertainties():
    measured = combine_repeats(record_shots(TRUTH, Design(repeats=1), np.random.default_rng(3)))
    assert np.median(measured.uncertainty / np.hypot(0.02 * TRUTH, 0.002).ravel()) == pytest.approx(
        1, abs=0.25
    )
    assert Code.NOISE_NOT_KNOWN in warned(measured)


def test_two_bare_points_are_refused():
    with pytest.raises(InputError, match="noise of these 2 points"):
        lifetime(hold_time=[0.0, 1], fraction=[0.9, 0.3])


def test_the_order_of_the_rows_does_not_matter():
    rows = record_shots(TRUTH, Design(), np.random.default_rng(4))
    backwards = rows.select(np.arange(len(rows))[::-1])
    xr.testing.assert_equal(*(to_dataset(combine_repeats(x)) for x in (rows, backwards)))
