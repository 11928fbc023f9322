"""The mean of several results."""

import json

import numpy as np
import pandas as pd
import pytest
from support import ROOT, codes, said

import glancing
from glancing.budget.least_squares import Member, weighted_mean
from glancing.inference.results.budget import Input, Line, total_of
from glancing.remarks import Code

INPUTS = ROOT / "tests" / "inputs"
TIME = np.linspace(0, 12, 10)
ARGON = {"gas": "Ar", "transfer": "universal", "bootstrap_samples": 2}


def mean_of(pairs, power=None, **shared):
    """Of values with their own errors, and the shifts that they share."""
    common = [Input(name, shift, "", name) for name, shift in shared.items()]
    members = [Member(x, [Input(Line.STATISTICS, s, ""), *common], power) for x, s in pairs]
    return weighted_mean(members, "1/s")


def test_the_mean_of_independent_results_is_the_textbooks():
    mean = mean_of([(10, 1), (11, 2)], power=0.0)
    assert (mean.value, total_of(mean.inputs)) == pytest.approx((10.2, 1.25**-0.5))
    assert mean.agreement[:2] == pytest.approx((0.2, 1))


def test_a_shared_input_does_not_average_down_and_hides_no_disagreement():
    assert total_of(mean_of([(100, 0.3)] * 9, depth=1).inputs) == pytest.approx(np.hypot(0.1, 1))
    apart = mean_of([(100, 0.3), (102, 0.3)], depth=1)
    assert apart.agreement.chi_square == pytest.approx(4 / 0.18)
    true = 1e4 * np.exp(-0.2 * TIME)
    keys = ARGON | {"sensor": "Rb87", "hold_depth": "3(1) mK", "model": "exponential"}
    signals = np.random.default_rng(0).normal(true, 0.02 * true, (4, len(TIME)))
    results = [glancing.fit(TIME, each, error=0.02 * true, **keys) for each in signals]
    one, mean = results[0].pressure_Pa, glancing.combine(results).pressure_Pa
    assert mean.statistical == pytest.approx(one.statistical / 2, rel=0.05, abs=0)
    assert mean.systematic == pytest.approx(one.systematic, rel=0.05, abs=0)


def test_poisson_errors_do_not_bias_the_mean():
    runs = np.random.default_rng(0).poisson(20, (400, 5))
    means = [mean_of([(n, n**0.5) for n in counts], power=0.5).value for counts in runs]
    assert np.mean(means) == pytest.approx(20, abs=0.3)  # weights of 1/n give 19.2


def test_limits_count_in_the_mean():
    rng = np.random.default_rng(1)
    flat = [
        glancing.fit(TIME, rng.normal(1, 0.02, 10), error=0.02, model="exponential")
        for _ in range(9)
    ]
    fitted = [each.parameters["loss_rate"].value for each in flat]
    mean = glancing.combine(flat)
    assert min(fitted) < 0
    assert mean.degrees_of_freedom == 8
    assert mean.loss_rate_per_s.value == pytest.approx(max(np.mean(fitted), 0), abs=2e-5)
    assert mean.loss_rate_per_s.limit < 0.6 * np.median(
        [x.loss_rate_per_s.limit or 1 for x in flat]
    )


def test_two_sensors_are_compared_by_their_pressure_alone():
    def series(sensor, rate, coefficient):
        keys = ARGON | {"sensor": sensor, "hold_depth": "1 uK", "rate_coefficient": coefficient}
        rates = rate * (1 + 0.01 * np.array([-1.2, -0.6, 0, 0.6, 1.2]))
        return [glancing.fit(loss_rate=f"{x} ± {x / 1000} 1/s", u_d="8 mK", **keys) for x in rates]

    rubidium = series("Rb87", 0.5, "2.80(6)e-15 m3/s")
    caesium = series("Cs133", 0.545, "3.05(8)e-15 m3/s")
    each = [glancing.combine(results).pressure_Pa.total for results in (rubidium, caesium)]
    both = glancing.combine(rubidium + caesium)
    assert both.pressure_Pa.total == pytest.approx(np.sum(np.power(each, -2)) ** -0.5, rel=0.03)
    assert both.gamma_per_s is both.loss_rate_per_s is None
    assert both.methods["joint"].attrs["reason_code"] == Code.NOT_ONE_QUANTITY
    assert both.summary()["pressure_Pa"].dropna().item() == both.pressure_Pa.value


def test_rates_of_unlike_traps_have_a_mean_only_with_a_warning():
    results = [
        glancing.fit(loss_rate=rate, hold_depth=depth)
        for rate, depth in (("0.100(1) 1/s", "1 mK"), ("0.080(1) 1/s", "5 mK"))
    ]
    assert codes(glancing.combine(results).methods["decay"]) == [Code.RESULTS_UNLIKE]


def test_the_same_numbers_count_once_in_whatever_form(cli, tmp_path):
    file = INPUTS / "atom_number.csv"
    (tmp_path / "copy.csv").write_bytes(file.read_text().replace("\n", "\r\n").encode())
    one, *_, last = map(
        json.loads, cli("fit", file, file, "copy.csv", "--combine", "--json")[1].splitlines()
    )
    assert said(last["combined"], Code.RESULTS_LEFT_OUT)["count"] == 2
    totals = (x["methods"]["decay"]["total_uncertainty_per_s"] for x in (one, last["combined"]))
    assert next(totals) == pytest.approx(next(totals))

    pasted = pd.concat(pd.read_csv(file, comment="#").assign(run=run) for run in "ab")
    assert glancing.combine(glancing.fit(pasted, group_by="run")).degrees_of_freedom == 0
    stated = glancing.fit(loss_rate="0.100(4) 1/s")
    assert glancing.combine([stated, stated]).loss_rate_per_s.total == pytest.approx(0.004)


def test_few_counts_may_be_equal_by_chance():
    counts = {"run": [*"aaabbb"], "t_s": [0, 2, 4] * 2, "loaded": 10, "survived": [10, 6, 4] * 2}
    results = glancing.fit(counts, group_by="run", model="exponential")
    assert glancing.combine(results).degrees_of_freedom == 1
    a, b = (glancing.fit(pd.DataFrame(counts)[:3], model="exponential") for _ in "ab")
    assert glancing.combine([a, b, a]).degrees_of_freedom == 1


def test_what_a_scan_leaves_unresolved_is_shared_and_no_statistics():
    """Few cuts, and little noise."""
    keys = ARGON | {"sensor": "Rb87", "hold_depth": "6 mK", "model": "exponential"}
    keys, times, cuts = keys | {"trap": "quadrupole"}, [0.7, 1.8, 2.8, 3.9], np.arange(1, 7) / 3
    true = glancing.predict(glancing.Settings(**keys), 0.646, times, cuts)
    table = true.to_dataframe().reset_index().set_axis(["t_s", "cut_mK", "fraction"], axis=1)
    rng, table["error"] = np.random.default_rng(0), 0.002 * table.fraction
    scans = [table.assign(fraction=rng.normal(table.fraction, table.error)) for _ in range(12)]
    results = [glancing.fit(each, methods="joint", **keys) for each in scans]
    scatter = np.std([each.gamma_per_s.value for each in results], ddof=1)
    assert results[0].gamma_per_s.statistical == pytest.approx(scatter, rel=0.4)

    def unresolved(result):
        stored = result.methods["joint"]
        return stored.line_uncertainty.sel(line=Line.UNRESOLVED.value).item()

    assert unresolved(results[0]) > 2 * scatter
    assert unresolved(glancing.combine(results)) == pytest.approx(unresolved(results[0]), rel=0.05)
