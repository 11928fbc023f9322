"""Finding the curve in a switched trace."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import odeint
from scipy.signal import lfilter
from switched_traces import WITH_CURVE, WITH_NONE, plain_rate, simulate, used

import glancing
from glancing.errors import InputError

ROOT = Path(__file__).parents[2]
TIME = np.arange(1000) / 50


def noisy(signal, size=0.005):
    return signal + np.random.default_rng(1).normal(0, size, len(signal))


def loading(start, rate, time=TIME):
    return -np.expm1(-rate * (time - start).clip(0))


def slow(signal, seconds):
    memory = np.exp(-TIME[1] / seconds)
    return lfilter([1 - memory], [1, -memory], signal)


@pytest.mark.parametrize("kind", WITH_CURVE)
def test_the_curve_is_found_and_its_window_repeats_it(kind):
    rng = np.random.default_rng(0)
    for _ in range(3):
        time, signal, rate = simulate(kind, rng)
        shots = used(time, signal)
        assert plain_rate(shots) == pytest.approx(rate, rel=0.1)
        assert f'window "{shots.reading.window}"' in shots.reading.understood.splitlines()[-1]
        again = used(time, signal, shots.reading.window)
        assert np.array_equal(again.hold_time, shots.hold_time)
        assert np.array_equal(again.fraction, shots.fraction)
        assert again.reading.free_offset == shots.reading.free_offset


@pytest.mark.parametrize("kind", WITH_NONE)
def test_no_curve_is_invented(kind):
    rng = np.random.default_rng(0)
    for _ in range(4):
        with pytest.raises(InputError, match=r"trace.csv.*no loading curve or decay.*`window`"):
            used(*simulate(kind, rng)[:2])


@pytest.mark.parametrize(
    ("name", "rate"),
    [
        ("tests/inputs/block_and_reload.csv", 0.2),
        ("tests/inputs/switch_off.csv", 4),
        ("tests/inputs/scope_units_above.csv", 0.5),
        ("tests/inputs/scope_step_in_header.csv", 0.5),
        ("data/mot_simulated.csv", 0.3),
    ],
)
def test_a_file_needs_no_settings(name, rate):
    found = glancing.fit(ROOT / name, methods=["decay"])
    assert found.methods["decay"].exponential_rate_per_s == pytest.approx(rate, rel=0.03)
    assert found.measured.warnings == "[]"


@pytest.mark.parametrize(
    "signal",
    [
        np.exp(-0.02 * TIME),
        1 / (1 + TIME),
        np.exp(-0.01 * TIME - 2e-5 * TIME**4),
        0.3 + loading(0, 0.2),
        np.ceil(30 * np.exp(-0.15 * TIME)) / 30,
    ],
    ids=["slow decay", "two-body loss", "late fall", "loading", "atom by atom"],
)
def test_one_curve_is_used_as_it_is(signal):
    shots = used(TIME, signal := noisy(signal))
    assert shots.hold_time == pytest.approx(TIME) and (shots.fraction == signal).all()
    assert not shots.reading.free_offset


def test_a_decay_from_the_trigger_on_keeps_its_zero():
    shots = used(TIME - 4, noisy(1 - loading(4, 0.3)))
    assert shots.reading.window.startswith("0 s") and not shots.reading.free_offset


@pytest.mark.parametrize("sign", [1, -1])
def test_a_decay_within_a_trace_has_its_own_start_and_no_known_zero(sign):
    shots = used(TIME, sign * noisy(1.2 - loading(6, 0.5)))
    assert shots.reading.parts[0].origin == pytest.approx(6, abs=0.2) and shots.hold_time[0] == 0
    assert shots.reading.free_offset and shots.fraction[0] > 1


def test_the_rate_of_a_decay_on_scattered_light():
    frame = pd.DataFrame({"t_s": TIME, "signal": noisy((TIME > 3) * (1.6 - loading(3, 0.25)))})
    found = glancing.fit(frame, methods=["decay"])
    decay = found.methods["decay"]
    assert decay.loss_rate_per_s == pytest.approx(0.25, rel=0.02)
    assert decay.exponential_rate_per_s == pytest.approx(0.25, rel=0.02)
    stated = glancing.Settings(window=found.measured.window)
    assert glancing.fit(frame, stated, ["decay"]).methods["decay"].equals(decay)


def test_a_decay_that_settles_far_from_zero_has_no_known_zero():
    assert used(TIME, noisy(2 + np.exp(-0.4 * TIME))).reading.free_offset


def test_a_tail_is_no_curve_and_no_part_of_one():
    with pytest.raises(InputError, match="only steps"):
        used(TIME, noisy(slow(1.0 * ((TIME > 4) & (TIME < 13)), 0.08)))
    shots = used(TIME, noisy(slow((TIME > 4) * (2 + loading(4, 0.4)), 0.1)))
    assert plain_rate(shots) == pytest.approx(0.4, rel=0.01)


def test_a_fast_change_is_a_curve_only_in_a_short_record():
    time = np.arange(-5000, 20_000) / 10_000
    signal = noisy(1.2 - loading(0, 60, time))
    with pytest.raises(InputError, match="no loading curve"):
        used(time, signal)
    assert plain_rate(used(time[4500:6000], signal[4500:6000])) == pytest.approx(60, rel=0.01)


def test_dark_time_after_the_trigger_is_left_out():
    signal = np.select([TIME < 2, TIME < 4.3], [2, 0], 1 + loading(4.3, 0.3))
    assert used(TIME - 4, noisy(signal)).reading.window.startswith("0.3")


@pytest.mark.parametrize("shape", [lambda x: -np.expm1(-x), np.tanh], ids=["one-body", "two-body"])
def test_a_short_wait_in_noise_is_left_out_and_none_is_invented(shape):
    for wait in 0, 1:
        shots = used(TIME, noisy(0.2 + shape(0.2 * (TIME - wait).clip(0)), 0.06))
        assert shots.reading.parts[0].first == pytest.approx(1.2 * wait, rel=0.3)


def test_a_curve_before_a_long_plateau():
    time = np.arange(20_000) / 20
    shots = used(time, noisy((time > 100) * (0.5 + loading(100, 0.5, time)), 0.02))
    assert plain_rate(shots) == pytest.approx(0.5, rel=0.03)


def test_a_spike_does_not_divide_a_curve():
    signal = noisy((TIME > 2) * (1 + loading(2, 0.3)))
    signal[[300, 301, 700]] += 3
    shots = used(TIME, signal)
    assert len(shots) > 890 and "3 samples are spikes" in shots.reading.understood
    assert plain_rate(shots) == pytest.approx(0.3, rel=0.01)


@pytest.mark.parametrize(("decay", "rate", "other"), [(1.2, 0.8, "decay"), (3, 0.5, "loading")])
def test_loading_comes_before_a_decay_that_is_not_much_larger(decay, rate, other):
    late = 1.5 + decay * (1 - loading(10, 0.5))
    shots = used(TIME, noisy(np.where(TIME < 10, (TIME > 2) * (0.3 + loading(2, 0.8)), late)))
    assert plain_rate(shots) == pytest.approx(rate, rel=0.02)
    assert f"not used: the {other}" in shots.reading.understood


def test_repeats_of_unequal_level_height_and_length_keep_their_rate():
    first, second = 0.5 + loading(1, 0.6), 0.6 + 1.2 * loading(15, 0.6)
    signal = np.select([TIME < 1, TIME < 14, TIME < 15], [0, first, 0], second)
    shots = used(TIME, noisy(signal, 0.001))
    assert len(shots.reading.parts) == 2 and "2 loading curves" in shots.reading.understood
    assert plain_rate(shots) == pytest.approx(0.6, rel=0.002)


def test_curves_of_different_rates_are_no_repeats():
    signal = np.where(TIME < 10, loading(1, 0.6), loading(11, 0.8)) + 0.5
    shots = used(TIME, noisy(signal * (TIME % 10 > 1)))
    assert len(shots.reading.parts) == 1 and "not used" in shots.reading.understood


def test_a_stated_window_is_obeyed():
    signal = noisy(np.exp(-0.2 * TIME))
    shots = used(TIME, signal, "5 s, 9 s")
    assert shots.hold_time == pytest.approx(TIME[250:451])
    assert not shots.reading.free_offset
    assert len(used(TIME, noisy(1 + 0 * TIME), "0 s, 20 s")) == 1000
    with pytest.raises(InputError, match="some rise and some fall"):
        used(TIME, noisy(slow(1.0 * (TIME < 10), 2)), "0 s, 9 s, 10 s, 20 s")


@pytest.mark.parametrize("rail", [-0.5, 2.5])
@pytest.mark.parametrize("at", [1, 9, 17.5])
def test_samples_at_a_rail_are_missing(rail, at):
    """A full trap, a dark time, and a reload on scattered light whose step is in the noise."""
    signal = noisy(np.select([TIME < 3, TIME < 5], [1.35, 0.2], 0.35 + loading(5, 0.2)), 0.02)
    signal[(at <= TIME) & (at + 1.5 > TIME)] = rail
    for window in (None, "5.1 s, 20 s"):
        shots = used(TIME, signal, window)
        assert rail not in shots.fraction and np.ptp(shots.hold_time) > 14
        assert plain_rate(shots) == pytest.approx(0.2, rel=0.03)


def test_a_curve_that_runs_into_a_rail_is_fitted_below_it_and_counts_of_zero_are_data():
    shots = used(TIME, np.minimum(noisy(0.1 + loading(0, 0.3), 0.01), 1.0))
    assert plain_rate(shots) == pytest.approx(0.3, rel=0.03)
    counts = np.random.default_rng(0).poisson(40 * np.exp(-0.5 * TIME)).astype(float)
    assert len(used(TIME, counts, "0 s, 20 s")) > 990


def test_a_bend_is_not_taken_for_correlated_noise():
    """Two-body loss, by its rate equation, with a faint slow noise."""
    time, gamma, beta, rate = np.arange(2000) / 1000, 0.45, 7.0, 0.126
    atoms = odeint(lambda n, _: rate - gamma * n - beta * n**2, 0.0, time)[:, 0]
    for seed in range(3):
        white, kicks = np.random.default_rng(seed).normal(size=(2, time.size))
        noise = 0.0025 * white + 4e-5 * lfilter([1], [1, -0.99], kicks)
        found = glancing.fit(time, 0.05 + atoms + noise, methods="decay")
        assert found.model == "two_body"
        assert abs(found.loss_rate_per_s.value - gamma) < 2.5 * found.loss_rate_per_s.total < 1


@pytest.mark.parametrize("jump", [0, 0.4])
@pytest.mark.parametrize("two_body", [0, 0.4])
def test_the_loading_rate_is_that_of_the_empty_trap_wherever_the_window_starts(jump, two_body):
    atoms = odeint(lambda n, _: 0.3 - 0.3 * n - two_body * n**2, 0.0, (TIME - 4).clip(0))[:, 0]
    signal = noisy(0.2 + jump * (TIME >= 4) + atoms, 0.001)
    for window in (None, "5.5 s, 20 s"):
        found = glancing.fit(TIME, signal, methods="decay", window=window)
        assert found.parameters["loading_rate"].value == pytest.approx(0.3, rel=0.06)


@pytest.mark.parametrize("time", [TIME, TIME[::40]], ids=["trace", "points"])
@pytest.mark.parametrize(("level", "height"), [(-3, 1), (-1, -1), (3, -1), (2, 1)])
@pytest.mark.parametrize("curve", ["loading", "decay"])
def test_the_stated_kind_of_curve_is_fitted_whatever_the_sign(time, level, height, curve):
    signal = noisy(level + height * loading(0, 0.3, time))
    found = glancing.fit(time, signal, methods="decay", curve=curve, offset="fit")
    if (level, curve, len(time)) == (2, "decay", 25):  # a few positive points are not turned over
        assert found.loss_rate_per_s is None
        return
    assert found.loss_rate_per_s.value == pytest.approx(0.3, rel=0.05)
    assert ("loading_rate" in found.parameters) == (curve == "loading")
    assert "sign_reversed" not in found.measured.remarks


def test_the_stated_kind_is_chosen_among_two_curves():
    late = 1.5 + 1.2 * (1 - loading(10, 0.5))
    signal = noisy(np.where(TIME < 10, (TIME > 2) * (0.3 + loading(2, 0.8)), late))
    found = glancing.fit(TIME, signal, methods="decay", curve="decay")
    assert found.loss_rate_per_s.value == pytest.approx(0.5, rel=0.02)


@pytest.mark.parametrize("how", ["shuffled", "with uncertainties", "fractions"])
def test_other_data_is_not_searched(how):
    frame = pd.DataFrame({"t_s": TIME[:200], "signal": noisy(0.5 + 0.3 * (TIME[:200] < 1))})
    frame = {
        "shuffled": frame.sample(frac=1, random_state=0),
        "with uncertainties": frame.assign(uncertainty=0.005),
        "fractions": frame.rename(columns={"signal": "fraction"}),
    }[how]
    measured = glancing.fit(frame, methods=["extrapolated"]).measured
    assert measured.sizes["point"] == 200 and "window" not in measured.attrs
