from dataclasses import replace

import numpy as np
import pytest
from fitting import MODEL, PAPER, budget_of, effect_of, fit_joint
from support import CASES, CUTS, RB_AR, TIMES, evolve, points, said, warned

import glancing
from glancing.inference.model.effect import DataKind, Setup
from glancing.inference.model.effects import EFFECTS
from glancing.remarks import Code
from glancing.stages.simulate import Design, record_shots, simulated_curves
from glancing.trap.evolution import thermal_cdf

TRUTH = 0.8 * evolve(MODEL, thermal_cdf(0.11, 3, 6), 0.646, TIMES, CUTS)
USUAL = np.hypot(0.02 * TRUTH, 0.002) / np.sqrt(3)
NONE = dict.fromkeys(EFFECTS, "0")
SCAN = (*RB_AR, "--trap", "quadrupole", "--hold-depth", "6 mK", "--method", "joint")
TWEEZER = (*RB_AR, "--gas", "N2", "--trap", "harmonic", "--hold-depth", "1 mK")
TWEEZER += ("--atom-temperature", "40 uK", "--method", "joint")


@pytest.mark.parametrize(
    ("name", "flags", "key", "result", "size", "gamma"),
    [
        ("argon_offset", SCAN, "offset", "offset", 0.002, 0.646),
        ("argon_two_body", SCAN, "two_body", "two_body_per_s", 0.03, 0.646),
        ("tweezer_heated", TWEEZER, "heating", "heating_mK_per_s", 0.012, 0.03),
    ],
)
def test_the_cases_come_back_fitted_and_are_found_or_covered_if_not(
    fit_json, name, flags, key, result, size, gamma
):
    file, flag = CASES / f"{name}.csv", f"--{key.replace('_', '-')}"
    fitted = fit_json(file, *flags, flag, "fit")["methods"]["joint"]
    assert fitted["gamma_per_s"] == pytest.approx(gamma, rel=2e-3)
    assert fitted[result] == pytest.approx(size, rel=0.06)
    assert fitted["status"] == "ok"
    assert abs(fitted[f"{key}_gamma_correlation"]) > 0.7

    unset = fit_json(file, *flags)["methods"]["joint"]
    line = next(line for line in unset["budget"] if line["line"] == EFFECTS[key].name)
    assert abs(unset["gamma_per_s"] - gamma) < 1.5 * unset["total_uncertainty_per_s"]
    assert f"`{key}: 0`" in line["basis"]
    assert unset[f"gamma_with_{key}_per_s"] == pytest.approx(gamma, rel=0.025)
    assert unset["status"] == "ok"
    if key != "two_body":  # which is 2.4σ in that file
        assert unset["gamma_per_s"] == pytest.approx(gamma, rel=5e-3)
        assert said(unset, Code.EFFECT_INCLUDED)["keys"] == [key]


def test_all_the_simulated_effects_are_recovered_together():
    sizes = {"offset": "0.004", "two_body": "0.1 1/s", "heating": "20 uK/s", "nonlinearity": "5%"}
    other = {"other_loss": "0.05 1/s"}
    settings, rng = glancing.Settings(**PAPER | sizes | other), np.random.default_rng(0)
    curves = simulated_curves(settings, 0.646, Design(atoms=1_500_000), rng)
    measured = points(TIMES, CUTS, curves, USUAL / 3)
    stated = fit_joint(measured, **sizes | other)
    assert stated.rate_per_s == pytest.approx(0.646, rel=4e-3)
    assert not warned(stated)
    free = fit_joint(measured, 20, **dict.fromkeys(sizes, "fit") | other, fit_u_d=True)
    assert abs(free.rate_per_s - 0.646) < 2 * free.uncertainty_per_s < 0.01
    heating, nonlinearity = effect_of(free, "heating"), effect_of(free, "nonlinearity")
    assert abs(heating.size - 0.02) < 2 * heating.uncertainty < 0.005
    assert abs(nonlinearity.size - 0.05) < 2 * nonlinearity.uncertainty
    assert free.bootstrap.uncertainty_per_s == pytest.approx(free.uncertainty_per_s, rel=0.4)
    assert abs(fit_joint(measured, **NONE).rate_per_s / 0.646 - 1) > 0.02


def test_an_effect_that_is_stated_as_zero_adds_nothing():
    measured = points(TIMES, CUTS, TRUTH, USUAL)
    unset, none = fit_joint(measured), fit_joint(measured, **NONE)
    assert none.rate_per_s == unset.rate_per_s
    assert none.uncertainty_per_s == unset.uncertainty_per_s
    lines = budget_of(none)
    assert [lines[x.name] for x in EFFECTS.values() if x.applies_to(Setup(DataKind.SCAN))] == [
        0
    ] * 5
    rest = [lines[name] for name in ("statistics", "unresolved f_0", "P_t", "trap shape")]
    assert none.total_uncertainty_per_s == pytest.approx(np.linalg.norm(rest))
    assert unset.total_uncertainty_per_s > 1.2 * none.total_uncertainty_per_s


@pytest.mark.parametrize(
    ("key", "stated", "moved"),
    [("offset", "0.0010(5)", "0.0015(5)"), ("heating", "2(1) uK/s", "3(1) uK/s")],
)
def test_a_stated_uncertainty_is_what_a_refit_gives(key, stated, moved):
    measured = points(TIMES, CUTS, TRUTH + 0.001 * (key == "offset"), USUAL)
    here, there = (fit_joint(measured, **NONE | {key: text}) for text in (stated, moved))
    shift = there.rate_per_s - here.rate_per_s
    (own,) = (each for each in here.budget.inputs if each.line == key)
    assert own.shift == pytest.approx(shift, rel=0.1)


def test_an_effect_that_is_one_sigma_from_its_stated_size_is_no_misfit():
    found = fit_joint(points(TIMES, CUTS, TRUTH + 0.008, USUAL), **NONE | {"offset": "0.004(4)"})
    assert found.status == "ok"
    assert found.rate_per_s == pytest.approx(0.646, rel=1e-3)


def test_a_scan_tells_another_loss_from_the_gas():
    curves = TRUTH * np.exp(-0.1 * TIMES)[:, None]
    found = fit_joint(points(TIMES, CUTS, curves, USUAL), **NONE | {"other_loss": "fit"})
    assert found.rate_per_s == pytest.approx(0.646, rel=0.01)
    other = effect_of(found, "other_loss")
    assert abs(other.size - 0.1) < other.uncertainty < 0.06


def test_a_statement_that_the_data_contradicts_is_flagged():
    found = fit_joint(points(TIMES, CUTS, TRUTH + 0.004, USUAL), **NONE)
    assert said(found, Code.EFFECT_CONTRADICTED)["key"] == "offset"
    assert found.status == "model does not fit"


def test_effects_that_cannot_be_told_from_gamma_are_named():
    times = np.linspace(0, 0.3, 6)
    curves = 0.8 * evolve(MODEL, thermal_cdf(0.11, 3, 6), 0.646, times, CUTS)
    found = fit_joint(points(times, CUTS, curves, np.hypot(0.01 * curves, 0.001)), two_body="fit")
    assert said(found, Code.EFFECT_LIKE_RATE)["keys"] == ["two_body"]


@pytest.mark.parametrize("cuts", [[*np.linspace(0.04, 0.4, 10), 2.5], [0.15, 2.5]])
def test_a_free_effect_with_a_gap_between_the_cuts(cuts):
    """As in tweezers, with shallow cuts and the full depth. The gap must hold no false atoms."""
    keys, rng = {"trap": "harmonic", "hold_depth": "2.5 mK"}, np.random.default_rng(1)
    truth = glancing.Settings(**PAPER | keys, atom_temperature="50 uK", heating="10 uK/s")
    design = Design(cuts_mK=cuts, times_s=[0, 0.3, 0.7, 1.2, 2, 3, 4.5], atoms=300_000)
    curves = simulated_curves(truth, 0.646, design, rng)
    for _ in range(3):
        found = fit_joint(record_shots(curves, design, rng), **keys | NONE | {"heating": "fit"})
        assert abs(found.rate_per_s - 0.646) < 3 * found.uncertainty_per_s
        assert found.fit.checks.p_value > 1e-3
        initial = found.fit.curves.initial_cdf
        assert initial.max() < initial[-1] + 0.01  # the noise of a point


@pytest.mark.parametrize("share", [0.01, 0.06])
def test_failed_shots_are_dropped_and_listed(share):
    rng = np.random.default_rng(1)
    clean = record_shots(TRUTH, Design(), rng)
    failed = (rng.random(len(clean)) < share) & (clean.fraction > 0.02)
    flawed = replace(clean, fraction=clean.fraction * ~failed)
    kept, dropped = fit_joint(flawed), fit_joint(flawed, outliers="drop")
    assert Code.OUTLIERS_KEPT in warned(kept)
    assert (
        dropped.fit.shot_dropped.sum()
        == failed.sum()
        == said(dropped, Code.OUTLIERS_DROPPED)["count"]
    )
    without = fit_joint(clean.select(~failed))
    assert dropped.rate_per_s == pytest.approx(without.rate_per_s, rel=3e-4)
    assert dropped.uncertainty_per_s == pytest.approx(without.uncertainty_per_s, rel=0.02)
    assert kept.uncertainty_per_s > 2 * dropped.uncertainty_per_s


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("--heating=-3 uK/s", "heating: '-3 uK/s' is negative"),
        ("--heating=12", "heating: '12' has no unit"),
        ("--two-body=0.03", "two_body: '0.03' has no unit"),
        ("--nonlinearity=3", "write a share like 3%"),
        ("--offset=2 mV", "offset: it is in 'mV', but the readings have no unit"),
        ("--offset=free", "neither a size nor fit"),
        ("--outliers=remove", "'keep' or 'drop'"),
    ],
)
def test_a_bad_effect_gets_a_message(cli, flag, message):
    status, _, err = cli("fit", CASES / "argon_offset.csv", *SCAN, flag)
    assert status == 1
    assert message in err
