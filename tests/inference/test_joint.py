import numpy as np
import pytest
from fitting import MODEL, fit_joint
from scipy.special import gammainc
from support import ARGON, CASES, CUTS, RB_AR, TIMES, codes, evolve, points, said, warned

from glancing.inference.measurement import combine_repeats
from glancing.remarks import Code
from glancing.stages.simulate import Design, record_shots
from glancing.trap.atom_by_atom import follow_atoms
from glancing.trap.evolution import CollisionModel, thermal_cdf

CLOUD = thermal_cdf(0.11, 3, 6)
TRUTH = 0.8 * evolve(MODEL, CLOUD, 0.646, TIMES, CUTS)
CLEAN = [
    ("argon_no_cross_term", "Ar", ("--hold-depth", "6 mK"), 0.646, 8.8),
    ("argon_quadrupole", "Ar", ("--hold-depth", "6 mK", "--trap", "quadrupole"), 0.646, 8.8),
    ("xenon_harmonic", "Xe", ("--trap", "harmonic"), 0.12, 5.0),
]


def shots_of(curves=TRUTH, seed=0, **design):
    return record_shots(curves, Design(**design), np.random.default_rng(seed))


@pytest.mark.parametrize(("name", "gas", "flags", "gamma", "u_d"), CLEAN)
def test_clean_cases_give_gamma_and_u_d(fit_json, name, gas, flags, gamma, u_d):
    common = (CASES / f"{name}.csv", "--sensor", "Rb87", "--method", "joint", *flags)
    common += ("--transfer", "universal")
    fixed = fit_json(*common, "--gas", gas)["methods"]["joint"]
    assert fixed["gamma_per_s"] == pytest.approx(gamma, rel=1e-3)
    assert fixed["status"] == "ok"
    free = fit_json(*common, "--gas", "H2", "--fit-u-d")["methods"]["joint"]
    assert free["u_d_mK"] == pytest.approx(u_d, rel=0.03)
    assert free["uncertainty_per_s"] > fixed["uncertainty_per_s"]
    assert free["u_d_gamma_correlation"] < -0.5


def test_shots_reach_the_cramer_rao_limit(fit_json):
    flags = ("--trap", "quadrupole", "--hold-depth", "6 mK", "--method", "joint")
    joint = fit_json(CASES / "argon_quadrupole_shots.csv", *RB_AR, *flags)["methods"]["joint"]
    assert joint["gamma_per_s"] == pytest.approx(0.6446, abs=3e-4)
    assert joint["uncertainty_per_s"] == pytest.approx(0.0012, rel=0.1)
    assert warned(joint) == [Code.KNIFE_NEEDS_KEYS]


def test_without_a_trap_it_states_the_bias(fit_json):
    flags = ("--hold-depth", "6 mK", "--method", "joint")
    joint = fit_json(CASES / "argon_quadrupole.csv", *RB_AR, *flags)["methods"]["joint"]
    assert joint["gamma_per_s"] + joint["shift_if_quadrupole_per_s"] == pytest.approx(
        0.646, rel=5e-4
    )
    assert Code.PAPER_KINEMATICS_BIAS in warned(joint)


@pytest.mark.parametrize(
    ("initial", "delta", "scale"),
    [
        (lambda e: (gammainc(20, e / 0.0125) + gammainc(60, e / 0.02)) / 2, 0.0, 1),
        (lambda e: gammainc(3, e / 0.02), 1.5, 1e-3),
        (lambda e: gammainc(4.5, e / 0.22), 3.0, 200),
    ],
    ids=["two humps", "cold and fast", "hot and slow"],
)
def test_other_clouds_and_time_scales(initial, delta, scale):
    model = CollisionModel(ARGON.stretched(0.6), 6.0, delta)
    curves = evolve(model, initial, 0.646 / scale, TIMES * scale, CUTS)
    fit = fit_joint(points(TIMES * scale, CUTS, curves), trap=delta, u_d="5.28 mK")
    assert fit.rate_per_s * scale == pytest.approx(0.646, rel=1e-3)


def test_a_cloud_below_the_first_cut_widens_the_error_and_warns():
    fit = fit_joint(
        points(TIMES, CUTS, evolve(MODEL, thermal_cdf(0.002, 3, 6), 0.646, TIMES, CUTS))
    )
    unresolved = fit.budget.line("unresolved f_0").uncertainty
    assert abs(fit.rate_per_s - 0.646) < 2 * np.hypot(fit.uncertainty_per_s, unresolved)
    assert Code.CUTS_TOO_COARSE in warned(fit)


@pytest.mark.parametrize(
    "design",
    [
        {},
        {"relative_noise": 0.1, "absolute_noise": 0.01},
        {"loaded": 100, "repeats": 1},
        {"repeats": 1},
    ],
    ids=["repeats", "noisy", "counts", "bare"],
)
def test_errors_match_the_scatter_and_sound_data_rarely_warns(design):
    fits = [fit_joint(combine_repeats(shots_of(seed=seed, **design))) for seed in range(24)]
    pulls = np.array([(fit.rate_per_s - 0.646) / fit.uncertainty_per_s for fit in fits])
    assert abs(pulls.mean()) < 0.6
    assert pulls.std() == pytest.approx(1, abs=0.4)
    assert sum(bool(warned(fit)) for fit in fits) <= 2


def test_the_bootstrap_agrees_with_the_likelihood():
    fit = fit_joint(combine_repeats(shots_of()), samples=200)
    assert len(fit.bootstrap.samples) == 200
    assert fit.bootstrap.uncertainty_per_s == pytest.approx(fit.uncertainty_per_s, rel=0.15)


def test_a_ragged_grid():
    shots = shots_of()
    kept = (shots.hold_time == TIMES[0]) | np.isin(shots.cut, CUTS[[6, 27]])
    fit = fit_joint(combine_repeats(shots.select(kept)))
    assert abs(fit.rate_per_s - 0.646) < 3 * fit.uncertainty_per_s < 0.02


def test_one_cut_per_hold_time_gives_no_confident_rate():
    shots = shots_of()
    diagonal = np.isclose(shots.cut, CUTS[3::4][np.searchsorted(TIMES, shots.hold_time)])
    fit = fit_joint(combine_repeats(shots.select(diagonal)))
    assert fit.status == "not applicable" or abs(fit.rate_per_s - 0.646) < 3 * fit.uncertainty_per_s


def test_an_outlier_is_named():
    shots = shots_of()
    shots.fraction[shots.fraction.argmax()] *= 0.7
    outliers = said(fit_joint(shots), Code.OUTLIERS_KEPT)
    assert outliers["count"] == 1 and "0.7 s" in outliers["places"]


def test_drift_of_one_hold_time_is_found():
    drifted = TRUTH * np.where(TIMES == 2.3, 1.03, 1)[:, None]
    assert said(fit_joint(shots_of(drifted)), Code.HOLD_TIME_SHIFTED)["time_s"] == 2.3


def test_a_rate_that_changes_in_time_is_found():
    warped = 0.8 * evolve(MODEL, CLOUD, 0.646, TIMES + 0.05 * np.maximum(TIMES - 2.3, 0), CUTS)
    fit = fit_joint(combine_repeats(shots_of(warped)))
    halves = fit.fit.checks.by_time
    assert halves.second / halves.first == pytest.approx(1.05, abs=0.02)
    assert Code.RATE_CHANGES_WITH_TIME in warned(fit)


def test_a_wrong_gas_is_found():
    xenon = CollisionModel(ARGON.stretched(5 / 8.8), 6.0, 3.0)
    fit = fit_joint(shots_of(0.8 * evolve(xenon, CLOUD, 0.646, TIMES, CUTS)))
    assert Code.RATE_CHANGES_WITH_CUT in warned(fit)


def test_understated_uncertainties_are_reported_and_not_rescaled():
    error = np.hypot(0.02 * TRUTH, 0.002)
    noisy = np.random.default_rng(0).normal(TRUTH, error)
    honest, bold = (fit_joint(points(TIMES, CUTS, noisy, e)) for e in (error, error / 3))
    assert bold.uncertainty_per_s == pytest.approx(honest.uncertainty_per_s / 3, rel=0.05)
    assert Code.CHI_SQUARE_TOO_HIGH in warned(bold)


def test_the_model_free_transfer_covers_the_truth():
    fit = fit_joint(combine_repeats(shots_of()), fit_u_d=True, u_d="20 mK")
    free, measured = fit.free_transfer, fit.free_transfer.measured
    deviation = np.abs(measured.cumulative - ARGON.cdf(measured.energy))
    assert (deviation <= 3 * measured.uncertainty).all()
    assert 0.03 < free.u_d_uncertainty_mK / free.u_d_mK < 0.12


def test_poor_data_is_said_not_to_constrain_the_transfer():
    fit = fit_joint(combine_repeats(shots_of(loaded=5, repeats=1)), fit_u_d=True)
    assert {Code.U_D_UNCERTAIN, Code.U_D_AT_BOUND} & set(warned(fit))


def test_one_depth_gives_gamma_where_the_loss_rate_is_low(fit_json, tmp_path):
    rng, times = np.random.default_rng(0), np.linspace(0, 4, 9)
    energy = rng.gamma(3, 0.15, 4_000_000)
    left = follow_atoms(
        rng, energy, ARGON, gamma=0.6, delta=1.5, hold_depth=1.5, times=times, cuts=np.array([1.5])
    )
    rows = [f"{t},{0.9 * x},{0.002 * x}" for t, x in zip(times, left[:, 0], strict=True)]
    (tmp_path / "one.csv").write_text(
        "\n".join(["hold_time_s,recapture_fraction,uncertainty", *rows])
    )
    flags = ("one.csv", *RB_AR, "--trap", "harmonic", "--hold-depth", "1.5 mK")
    methods = fit_json(*flags, "--atom-temperature", "150 uK")["methods"]
    assert methods["joint"]["gamma_per_s"] == pytest.approx(0.6, rel=2e-3)
    assert methods["decay"]["loss_rate_per_s"] < 0.96 * 0.6

    joint = fit_json(*flags)["methods"]["joint"]
    line = next(line for line in joint["budget"] if line["line"] == "atom temperature")
    assert abs(joint["gamma_per_s"] - 0.6) < line["uncertainty_per_s"] < 0.15 * 0.6

    methods = fit_json("one.csv", *RB_AR)["methods"]
    assert methods["joint"]["reason_code"] == Code.NEEDS_DEPTH
    assert not any("gamma_per_s" in fit for fit in methods.values())
    assert Code.LOSS_RATE_IS_NOT_GAMMA in codes(methods["decay"])


@pytest.mark.parametrize("run", [109, 284])
def test_a_chance_short_step_does_not_stall_the_search(run):
    curves = 0.8 * evolve(MODEL, thermal_cdf(0.111, 3, 6), 0.646, TIMES, CUTS)
    fit = fit_joint(combine_repeats(shots_of(curves, [3, run], loaded=10, repeats=1)))
    assert abs(fit.rate_per_s - 0.646) < 3 * fit.uncertainty_per_s
