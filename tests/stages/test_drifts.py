"""Drifts along the clock, against shots that are made from a closed form."""

import numpy as np
import pandas as pd
import pytest
from support import ROOT, said, warned

import glancing
from glancing.remarks import Code

INPUTS = ROOT / "tests" / "inputs"
TIMES = np.linspace(0, 36, 10)


def night(time, drift=0.0, loading=0.0, noise=0.01, loaded=None):
    """A rate of 0.05 1/s at the mean of the clock."""
    rng, clock = np.random.default_rng(0), np.cumsum(time + 10)
    x = (clock - clock.mean()) / np.ptp(clock)
    true = 0.8 * (1 + loading * x) * np.exp(-0.05 * (1 + drift * x) * time)
    data = pd.DataFrame({"unix_time": 1.8e9 + clock, "hold_time_s": time})
    if loaded:
        return data.assign(loaded=loaded, survived=rng.binomial(loaded, true))
    return data.assign(fraction=rng.normal(true, noise * true))


def shuffled(passes):
    return np.random.default_rng(1).permutation(np.tile(TIMES, passes))


def decay(data, **keys):
    return glancing.fit(data, methods="decay", **keys)


def test_a_scan_in_ordered_passes():
    keys = {"sensor": "Rb87", "gas": "Ar", "transfer": "universal", "trap": "quadrupole"}
    keys |= {"hold_depth": "6 mK", "methods": "joint", "bootstrap_samples": 20}
    result = glancing.fit(INPUTS / "night_in_order.csv", **keys)
    blind = glancing.fit(INPUTS / "night_in_order.csv", columns={"clock": "none"}, **keys)
    assert result.gamma_per_s.value == pytest.approx(0.646, abs=0.002)
    assert blind.gamma_per_s.value > 0.65
    assert said(result.methods["joint"], Code.DRIFT_SEEN)["percent"][0] == pytest.approx(5, abs=0.6)
    assert result.methods["joint"].relative_noise == pytest.approx(0.02, rel=0.1)
    assert result.methods["joint"].model.size == 196
    assert "clock" in result.figures()


@pytest.mark.parametrize("loaded", [None, 5000])
def test_both_drifts_are_found_and_the_equation_is_the_fit(loaded):
    data = night(np.tile(TIMES, 4), 0.3, -0.15, loaded=loaded)
    result = decay(data)
    assert result.model == "drift, loading_drift"
    for name, true in (("loss_rate", 0.05), ("drift", 0.3), ("loading_drift", -0.15)):
        parameter = result.parameters[name]
        assert abs(parameter.value - true) < 3 * parameter.uncertainty < 0.3 * abs(true)
    clock = (data.unix_time - data.unix_time.mean()) / np.ptp(data.unix_time)
    names = {name: each.value for name, each in result.parameters.items()}
    names |= {"exp": np.exp, "t": data.hold_time_s, "clock": clock}
    exec(result.equation, names)
    by_point = names["signal"].groupby(data.hold_time_s).mean()
    assert result.methods["decay"].model.values == pytest.approx(by_point.values, rel=1e-5)


def test_a_stated_drift_is_honoured_contradicted_or_refused():
    data = night(np.tile(TIMES, 4), loading=-0.2)
    stated = decay(data, loading_drift="-20%")
    assert (stated.model, warned(stated.methods["decay"])) == ("exponential", [])
    assert stated.loss_rate_per_s.value == pytest.approx(0.05, rel=0.01)
    assert decay(data, loading_drift=0, drift=0).methods["decay"].attrs["status"] != "ok"
    assert decay(data.drop(columns="unix_time"), drift="fit").loss_rate_per_s is None


def test_one_pass_in_order_cannot_exclude_a_drift():
    data = night(TIMES, loading=-0.06, noise=0.003)
    known = {"offset": 0, "two_body": 0, "heating": 0, "nonlinearity": 0, "fast_loss": 0}
    result, blind = decay(data, **known), decay(data.drop(columns="unix_time"), **known)
    assert Code.DRIFT_LIKE_RATE in warned(result.methods["decay"])
    assert abs(blind.loss_rate_per_s.value - 0.05) > 5 * blind.loss_rate_per_s.total
    assert abs(result.loss_rate_per_s.value - 0.05) < 2 * result.loss_rate_per_s.total


def test_steady_shuffled_shots_keep_their_result():
    data = night(shuffled(6))
    result, blind = decay(data), decay(data.drop(columns="unix_time"))
    assert (result.model, warned(result.methods["decay"])) == ("exponential", [])
    assert result.loss_rate_per_s.value == pytest.approx(blind.loss_rate_per_s.value, rel=1e-4)
    assert result.loss_rate_per_s.total == pytest.approx(blind.loss_rate_per_s.total, rel=0.15)
    assert result.chi_square == pytest.approx(blind.chi_square, rel=1e-2)


def test_a_stretch_out_of_lock_is_named_and_a_failed_shot_is_none():
    data = night(shuffled(16))
    lone = data.assign(fraction=data.fraction.where(data.index != 70, 0.0))
    assert Code.STRETCH_IS_OFF not in warned(decay(lone).methods["decay"])
    data.loc[60:89, "fraction"] *= 0.9
    found = said(decay(data).methods["decay"], Code.STRETCH_IS_OFF)
    ends = pd.to_datetime([found["first"], found["last"]]) - pd.Timestamp(0)
    assert ends.total_seconds().values == pytest.approx(data.unix_time[[60, 89]].values, abs=100)


def test_a_duration_gives_the_rate_against_time():
    data = night(shuffled(20), drift=-0.8)  # 5,600 s
    results = decay(data, group_by="30 min")
    starts = pd.to_datetime([each.group for each in results])
    assert list(np.diff(starts) / pd.Timedelta("1 min")) == [30, 30]  # the last 200 s are joined
    rates = [each.loss_rate_per_s.value for each in results]
    assert rates == pytest.approx([0.0635, 0.0507, 0.0372], rel=0.02)
    assert len(results.plot().axes) == 2
    with pytest.raises(glancing.GlancingError, match="clock"):
        decay(data.drop(columns="unix_time"), group_by="30 min")
