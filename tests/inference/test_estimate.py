"""The rate and its total with nothing declared, against curves that are solved here."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from fitting import budget_of, fit_decay
from scipy.integrate import solve_ivp
from support import ROOT, codes, said, shots, warned

import glancing
from glancing.inference.results.measurement import Histogram, Reading
from glancing.reading.sources import Source
from glancing.remarks import Code
from glancing.stages.ingest_data import ingest
from glancing.storage.datasets import to_dataset

INPUTS = ROOT / "tests" / "inputs"
TIME = np.linspace(0, 15, 12)


def decay_of(file, **keys):
    return fit_decay(ingest([Source(INPUTS / file)], glancing.Settings(**keys)), **keys)


def cloud(seed, density_loss=0.0, power=1.0, noise=0.02):
    """Three shots at each time, of atoms that the gas takes at 0.2 1/s."""

    def slope(_, number):
        return -0.2 * number - density_loss * np.abs(number) ** (1 + power)

    true = np.repeat(solve_ivp(slope, TIME[[0, -1]], [1.0], t_eval=TIME, rtol=1e-9).y[0], 3)
    scatter = np.random.default_rng(seed).normal(1, noise, len(true))
    return shots(hold_time=np.repeat(TIME, 3), fraction=true * scatter)


def test_sound_data_keeps_its_plain_rate_and_has_a_total_to_quote():
    for seed in range(5):
        found = fit_decay(cloud(seed))
        assert found.rate_per_s == found.exponential_rate_per_s
        assert found.uncertainty_per_s < found.total_uncertainty_per_s < 0.04 * 0.2
        assert np.linalg.norm([*budget_of(found).values()]) == pytest.approx(
            found.total_uncertainty_per_s
        )
    assert to_dataset(fit_decay(cloud(4))).identical(to_dataset(found))


@pytest.mark.parametrize(
    ("power", "keys"),
    [
        (1, {}),
        (2, {}),
        (2, {"two_body": "fit"}),
        (0.4, {"condensate": True, "two_body": "fit"}),
        (0.8, {"condensate": True, "two_body": "fit"}),
    ],
)
def test_strong_density_dependent_loss_of_any_form_is_in_the_rate(power, keys):
    found = fit_decay(cloud(0, 1.0, power, 0.01), **keys)
    assert abs(found.rate_per_s - 0.2) < 2 * found.total_uncertainty_per_s < 0.1
    assert found.exponential_rate_per_s > 0.24
    assert found.status == "ok"
    assert (Code.EFFECT_INCLUDED in warned(found)) == (power != 0.4)


def test_the_warning_gives_the_plain_rate():
    found = fit_decay(cloud(0, 0.5))
    plain, _ = said(found, Code.EFFECT_INCLUDED)["plain"]
    assert plain == pytest.approx(found.exponential_rate_per_s, rel=0.02)


def test_summed_atoms_are_single_atoms_unless_an_effect_says_otherwise():
    found = decay_of("summed_atoms.csv")
    assert found.rate_per_s == pytest.approx(0.370, abs=0.001)
    assert 0.026 < found.total_uncertainty_per_s < 0.037
    assert list(budget_of(found)) == ["statistics", "heating", "offset", "fast loss"]
    assert "nonlinearity" in budget_of(decay_of("summed_atoms.csv", two_body="0.01 1/s"))


def test_a_histogram_bounds_the_offset():
    time = np.repeat([0.0, 2, 5, 9, 14], 600)
    survived = (np.random.default_rng(0).random(3000) < np.exp(-0.25 * time)).astype(int)
    data = shots(hold_time=time, loaded=0 * survived + 1, survived=survived, fraction=survived / 1)
    reading = Reading(histogram=Histogram(np.ones((2, 2)), np.arange(3), 1, false_positives=1e-5))
    clean, unknown = fit_decay(replace(data, reading=reading)), fit_decay(data)
    assert budget_of(clean)["offset"] < budget_of(unknown)["offset"] / 10


@pytest.mark.parametrize("keys", [{}, {"heating": "fit"}])
def test_a_late_fall_is_heating(keys):
    found = decay_of("late_fall.csv", **keys)
    # With fifteen times as many candidates the interval ends at 0.11, and the usual sampling moves
    # that by up to a fifth.
    assert found.low_per_s < 0.05 < found.high_per_s < 0.14 < found.exponential_rate_per_s
    assert found.status == "ok"


def test_heating_that_may_be_there_makes_the_interval_lopsided():
    time, loaded = np.array([0, 0.2, 0.5, 1, 2, 5, 10]), np.full(7, 600)
    survived = np.rint(570 * np.exp(-0.2 * time - 0.004 * time**2)).astype(int)
    found = fit_decay(
        shots(hold_time=time, loaded=loaded, survived=survived, fraction=survived / 600)
    )
    rate = found.rate_per_s
    assert rate - found.low_per_s > 3 * (found.high_per_s - rate)
    assert rate - found.total_uncertainty_per_s < 0.2 < found.high_per_s < found.upper_limit_per_s


def test_flat_noise_gives_a_limit_that_holds_and_is_no_loading_curve():
    rng, time, limits = np.random.default_rng(0), np.linspace(0, 10, 8), []
    for _ in range(20):
        found = fit_decay(shots(hold_time=time, fraction=rng.normal(1 - 0.002 * time, 0.02)))
        assert Code.LOADING_CURVE not in codes(found)
        assert found.rate_per_s >= 0
        limits.append(found.upper_limit_per_s)
    assert np.mean(np.array(limits) > 0.002) >= 0.9
    # A plain exponential's limit is 0.006. Flat data does not exclude an offset of most of the
    # signal, which doubles that.
    assert np.median(limits) < 0.015


@pytest.mark.parametrize(("same_atoms", "exposure"), [(False, 5500), (True, 1000)])
def test_if_no_atom_is_lost_the_limit_is_poissons(fit_json, tmp_path, same_atoms, exposure):
    rows = [f"{time},100,100" for time in range(11)]
    (tmp_path / "a.csv").write_text("\n".join(["hold_time_s,loaded,survived", *rows]))
    flags = ["--sensor=Rb87", "--gas=Ar", "--transfer=universal", "--hold-depth=10 uK"]
    found = fit_json("a.csv", *flags, *["--same-atoms"] * same_atoms)
    limit = found["methods"]["decay"]["upper_limit_per_s"]
    assert 3 / exposure < limit < (1.05 if same_atoms else 2) * 3 / exposure  # the height is free
    pascal = limit / 2.79e-15 * 1.380649e-23 * 294
    assert found["pressure"]["upper_limit_Pa"] == pytest.approx(pascal, rel=0.02, abs=0)


def test_what_fixes_no_rate_is_refused():
    assert decay_of("three_points.csv", two_body="fit", offset="0").status == "not applicable"
    assert decay_of("three_points.csv").total_uncertainty_per_s > 0.01
    survived = np.array([98, 0, 0, 0])
    gone = shots(
        hold_time=[0, 5, 10, 20], loaded=[100] * 4, survived=survived, fraction=survived / 100
    )
    assert fit_decay(gone).status == "not applicable"


def test_standard_errors_of_few_shots_are_smoothed():
    found = decay_of("few_shot_errors.csv")
    assert said(found, Code.UNCERTAINTIES_SMOOTHED)["shots"] == pytest.approx(3, abs=0.5)
    assert abs(found.rate_per_s - 0.048) < found.uncertainty_per_s < 0.0015
    pulls, ideal = [], {"model": "exponential"}
    for seed in range(40):
        three = cloud(seed, noise=0.05).fraction.reshape(-1, 3)
        data = shots(
            hold_time=TIME, fraction=three.mean(1), uncertainty=three.std(1, ddof=1) / 3**0.5
        )
        found = fit_decay(data, **ideal)
        pulls.append((found.rate_per_s - 0.2) / found.uncertainty_per_s)
    assert np.sqrt(np.mean(np.square(pulls))) == pytest.approx(1, abs=0.3)


def test_uncertainties_that_really_differ_are_kept():
    rng, time = np.random.default_rng(0), np.linspace(0, 15, 30)
    error = np.exp(-0.2 * time) * rng.choice([0.003, 0.05], 30)
    found = fit_decay(
        shots(hold_time=time, fraction=rng.normal(np.exp(-0.2 * time), error), uncertainty=error)
    )
    assert found.fit.curves.noise == pytest.approx(error)


def test_the_same_atoms_are_noticed_and_have_the_error_of_their_losses():
    for keys in ({}, {"same_atoms": True}):
        found = decay_of("same_atoms.csv", **keys)
        assert found.rate_per_s == pytest.approx(0.001, rel=0.01)
        assert found.uncertainty_per_s == pytest.approx(0.001 / np.sqrt(451), rel=0.03)
        assert (Code.FITTED_AS_SAME_ATOMS in warned(found)) == (not keys)


def test_the_same_atoms_as_a_signal_scatter_as_quoted():
    rng, time, pulls = np.random.default_rng(0), np.linspace(0, 600, 41), []
    for _ in range(30):
        left = (rng.exponential(1000, 1000) > time[:, None]).sum(axis=1) + rng.normal(0, 2, 41)
        found = fit_decay(shots(hold_time=time, fraction=left), same_atoms=True, cooled=True)
        pulls.append((found.exponential_rate_per_s - 0.001) / found.uncertainty_per_s)
    assert np.sqrt(np.mean(np.square(pulls))) == pytest.approx(1, abs=0.35)


def test_a_curve_goes_through_a_trace_that_wobbles():
    result = glancing.fit(INPUTS / "wobble.csv", methods="decay")
    found = result.methods["decay"]
    assert found.loss_rate_per_s == pytest.approx(0.1, rel=0.03)
    assert abs((found.model - result.measured.fraction).mean()) < 1e-3
    assert found.status == "ok"


def test_a_misfit_has_one_status_everywhere_and_a_wider_total():
    rng, true = np.random.default_rng(0), np.exp(-0.2 * TIME)
    data = {"fraction": rng.normal(true, 0.05 * true), "uncertainty": 0.01 * true}
    keys = {"sensor": "Rb87", "gas": "Ar", "transfer": "universal", "hold_depth": "10 uK"}
    frame = pd.DataFrame(data | {"hold_time_s": TIME})
    result = glancing.fit(frame, glancing.Settings(**keys, bootstrap_samples=2), ["joint", "decay"])
    stored = [x.attrs["status"] for x in (*result.methods.values(), result.pressure)]
    assert {*stored, *result.summary()["status"]} == {"model does not fit"}
    decay = result.methods["decay"]
    assert decay.line_uncertainty.sel(line="scatter") > 3 * decay.uncertainty_per_s
