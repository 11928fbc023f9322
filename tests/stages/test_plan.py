"""Planned shots, against the closed form of a two-parameter fit and against simulated ones."""

import json

import numpy as np
import pandas as pd
import pytest
from support import CASES, RB_AR

import glancing

TIME = np.repeat(np.linspace(0, 30, 10), 3)


def pilot(**keys):
    true = 1000 * np.exp(-0.05 * TIME)
    data = {"wait (ms)": 1000 * TIME, "atoms": true, "error": 0.02 * true}
    return glancing.fit(data, **keys)


def test_with_relative_noise_the_best_shots_are_at_the_ends():
    """ln N is then a straight line, whose slope has the variance σ²/Σ(t − mean)²."""
    plan = glancing.plan(pilot(model="exponential"), "1 h", "10 s", longest_hold="40 s")
    time = plan["wait (ms)"].to_numpy() / 1000
    cost = time + 10
    assert 3500 < cost.sum() <= 3600
    assert (time.min(), time.max()) == (0, 40)
    assert 0.75 < cost[(time == 0) | (time == 40)].sum() / cost.sum() < 0.8
    assert abs(np.corrcoef(time, np.arange(len(time)))[0, 1]) < 0.25
    expected = 0.02 / np.sqrt(len(time) * time.var())
    assert plan.attrs["uncertainty_per_s"] == pytest.approx(expected, rel=0.02)
    assert plan.attrs["pilot_uncertainty_per_s"] > 1.5 * expected
    assert plan.attrs["measure_first"] == []


def test_counted_atoms_scatter_as_planned():
    rng, keys = np.random.default_rng(0), {"model": "exponential", "methods": "decay"}

    def fit(time):
        loaded = rng.binomial(1, 0.5, len(time))
        survived = rng.binomial(loaded, 0.9 * np.exp(-0.05 * time))
        return glancing.fit({"hold_time_s": time, "loaded": loaded, "survived": survived}, **keys)

    plan = glancing.plan(fit(np.tile(TIME, 100)), "8 h", "1 s")
    errors = [fit(plan.hold_time_s.to_numpy()).loss_rate_per_s.statistical for _ in range(5)]
    assert np.mean(errors) == pytest.approx(plan.attrs["uncertainty_per_s"], rel=0.1)


def test_where_an_effect_is_open_measuring_it_comes_first():
    known = {"two_body": 0, "heating": 0, "nonlinearity": 0, "fast_loss": 0}
    plan = glancing.plan(pilot(**known), "1 h", "10 s", longest_hold="30 s")
    assert plan.attrs["measure_first"] == ["offset"]


def test_a_scan_is_planned_in_the_pilots_own_units(cli, tmp_path):
    file = CASES / "argon_quadrupole_shots.csv"
    command = ["plan", file, *RB_AR, "--trap=quadrupole", "--hold-depth=6 mK", "--model=plain"]
    command += ["--overhead=10 s", "--json", "--output=shots.csv"]
    status, _, error = cli(*command, "--duration=1 min")
    assert (status, list(tmp_path.iterdir())) == (1, []), error
    expected = json.loads(cli(*command, "--duration=2 h")[1])
    assert expected["pilot_uncertainty_per_s"] > 1.3 * expected["uncertainty_per_s"]
    assert expected["pilot_total_uncertainty_per_s"] >= expected["total_uncertainty_per_s"]
    shots, own = pd.read_csv("shots.csv"), pd.read_csv(file, comment="#")
    assert list(shots) == ["hold time (ms)", "RF frequency (MHz)"]
    assert set(shots["RF frequency (MHz)"]) <= set(own["RF frequency (MHz)"])
    before = (tmp_path / "shots.csv").read_bytes()
    assert cli(*command, "--duration=1 h")[0] == 1
    assert (tmp_path / "shots.csv").read_bytes() == before
