"""Simulated traces of a photodiode that watches a MOT, with a curve and with none."""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.signal import lfilter

from glancing.inference.results.measurement import Reading, Shots
from glancing.settings.keys import Settings
from glancing.stages.used_part import used_part

WITH_CURVE = (
    "block and reload",
    "switch on and off",
    "field on",
    "loading stops",
    "load then decay",
    "decay after a jump",
    "repeats",
    "one curve",
    "rail and reload",
)
WITH_NONE = ("flat", "random walk", "steps", "drift", "steps and drift", "wobble", "spike")


def _noise(rng, count):
    """White, correlated, with 1/f noise or with hum, and of about unit size."""
    white, kind = rng.normal(size=count), rng.integers(4)
    if kind == 1:
        memory = rng.uniform(0.5, 0.9)
        return lfilter([np.sqrt(1 - memory**2)], [1, -memory], white)
    if kind == 2:
        waves = np.fft.rfft(rng.normal(size=2 * count)) / np.sqrt(np.arange(1, count + 2))
        pink = np.fft.irfft(waves)[:count]
        return 0.7 * (white + pink / pink.std())
    if kind == 3:
        return 0.7 * white + np.sin(np.arange(count) * rng.uniform(0.3, 2))
    return white


def _atoms(kind, x, rng):
    """The atoms' signal, where the light is on, and the rate, over a trace from 0 to 1."""
    on, off = rng.uniform(0.08, 0.3), rng.uniform(0.65, 0.9)
    rate = np.exp(rng.uniform(np.log(3), np.log(15))) / (off - on)
    rise, light = -np.expm1(-rate * (x - on).clip(0)), np.ones(len(x))
    if kind in ("block and reload", "rail and reload"):
        return np.where(x < on / 2, 1, rise), (x < on / 2) | (x >= on), rate
    if kind == "switch on and off":
        flash = rng.uniform(0, 2) * ((x >= off) & (x < off + 0.002))
        return rise + flash, (x >= on) & (x < off + 0.002), rate
    if kind == "field on":
        return rise, light, rate
    if kind == "loading stops":
        return 1 - rise, light, rate
    if kind == "load then decay":
        return np.where(x < off, rise, rise[x < off][-1] * np.exp(rate * (off - x))), light, rate
    if kind == "decay after a jump":
        return 1 - rise, x >= on, rate
    if kind == "repeats":
        count = rng.integers(2, 6)
        turn, phase = np.divmod(x * count + on, 1)
        rate, height = rng.uniform(4, 12) * count, rng.normal(1, 0.05, count + 1)[turn.astype(int)]
        return -height * np.expm1(-rate * (phase - 0.1).clip(0) / count), phase >= 0.1, rate
    if kind == "one curve":
        return np.exp(-rate * x) if rng.random() < 0.5 else -np.expm1(-rate * x), light, rate
    levels = rng.uniform(0, 1, 5)[np.searchsorted(np.sort(rng.uniform(0.05, 0.95, 4)), x)]
    drift = rng.uniform(-0.2, 0.2) * x
    return (
        {
            "flat": 0.5 + 0 * x,
            "random walk": 1 + 0.1 * rng.normal(size=len(x)).cumsum() / np.sqrt(len(x)),
            "steps": levels,
            "drift": 1 + drift,
            "steps and drift": levels + drift,
            "wobble": 1 + 0.05 * np.sin(rng.uniform(4, 20) * x + rng.uniform(0, 7)),
            "spike": 0.5 + 2.0 * ((x >= on) & (x < on + 0.003)),
        }[kind],
        light,
        None,
    )


def simulate(kind, rng, count=None):
    """Return the times (s), the signal (V), and the rate (1/s) if there is a curve.

    There are 500 to 10,000 samples over 3 to 60 s, with noise of 0.3% to 5% of the full trap, on
    a dark level and scattered light. Some have slow electronics, a glitch, 8 bits or a reversed
    sign, and the trigger is anywhere in the first half.
    """
    count = count or int(np.exp(rng.uniform(np.log(500), np.log(10_000))))
    x, duration = np.arange(count) / count, np.exp(rng.uniform(np.log(3), np.log(60)))
    atoms, light, rate = _atoms(kind, x, rng)
    signal = rng.uniform(0, 0.2) + light * (rng.uniform(0.1, 2) + atoms)
    if rng.random() < 0.5:
        memory = np.exp(-duration / count / rng.uniform(0.001, 0.015))
        signal = signal[0] + lfilter([1 - memory], [1, -memory], signal - signal[0])
    signal += np.exp(rng.uniform(np.log(0.003), np.log(0.05))) * _noise(rng, count)
    if rng.random() < 0.2:
        signal[rng.integers(count)] += rng.choice([-1, 2])
    if rng.random() < 0.3:
        signal = np.round(signal * 64) / 64
    if kind == "rail and reload":  # the stretch that a scope in its roll mode has erased
        signal[(x - rng.uniform(0, 1)) % 1 < 0.1] = signal.min() - 1
    time = (x - rng.choice([0, rng.uniform(0, 0.5)])) * duration
    return time, signal * rng.choice([1, 1, 1, -1]), rate and rate / duration


def used(time, signal, window=None):
    """The part of a trace that is fitted."""
    columns = {"hold_time": np.round(time, 9), "fraction": signal, "file": np.zeros(len(time), int)}
    reading = Reading(files=("trace.csv",), understood="Read.", quantity="signal")
    shots = Shots(**columns, reading=reading)
    return used_part(shots, Settings(window=window).time_windows)


def plain_rate(shots):
    """The rate of an exponential with a constant, by least squares and with nothing of ours."""
    time, value = shots.hold_time, shots.fraction
    x = (time - time.min()) / np.ptp(time)

    def squares(log_rate):
        columns = np.column_stack([np.ones(len(x)), np.exp(-np.exp(log_rate) * x)])
        return np.linalg.lstsq(columns, value)[1].sum()

    return np.exp(minimize_scalar(squares, bounds=(-3, 5)).x) / np.ptp(time)
