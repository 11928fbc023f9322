"""Several curves in one file: a result for each, and one for all."""

import json

import numpy as np
import pandas as pd
import pytest
from support import ROOT, codes, said

import glancing
from glancing.remarks import Code

INPUTS = ROOT / "tests" / "inputs"
TIME = np.linspace(0, 12, 10)


def decays(rates, seed=0, label="oven"):
    rng = np.random.default_rng(seed)
    frames = []
    for value, rate in rates.items():
        true = 1e4 * np.exp(-rate * TIME)
        columns = {"hold_time_s": TIME, "N": rng.normal(true, 0.02 * true), "N_err": 0.02 * true}
        frames.append(pd.DataFrame({label: value, **columns}))
    return pd.concat(frames, ignore_index=True)


def objects(cli, *arguments):
    status, out, _ = cli("fit", *arguments, "--json")
    return status, [json.loads(line) for line in out.splitlines()]


@pytest.mark.parametrize(
    ("file", "by", "rates"),
    [
        ("four_powers.csv", "power_W", {"0.5": 12, "1": 16, "1.5": 20, "2": 24}),
        ("four_powers.csv", "1", {"0.5": 12, "1": 16, "1.5": 20, "2": 24}),
        ("two_species.csv", "Na retention, 2", {"Na": 0.05, "K": 0.09}),
        ("two_species.csv", "columns", {"K": 0.09, "Na": 0.05}),
    ],
)
def test_each_group_has_its_own_rate(cli, tmp_path, file, by, rates):
    status, found = objects(cli, INPUTS / file, "--group-by", by, "--plot", "a.png")
    assert status == 0
    assert [each["group"] for each in found] == list(rates)
    for each, rate in zip(found, rates.values(), strict=True):
        decay = each["methods"]["decay"]
        assert abs(decay["loss_rate_per_s"] - rate) < 3 * decay["uncertainty_per_s"] < 0.2 * rate
        assert Code.NOISE_AS_GIVEN in codes(each)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_group_is_fitted_as_its_rows_alone_would_be():
    data = decays({"a": 0.1, "b": 0.3}).sample(frac=1, random_state=0)
    alone = glancing.fit(data[data.oven == "b"].drop(columns="oven"))
    for source in (data, data.to_xarray()):
        assert glancing.fit(source, group_by="oven")["b"].loss_rate_per_s == alone.loss_rate_per_s


def test_curves_side_by_side_have_their_own_times_errors_and_counts():
    a, b = (decays({0: rate}, seed) for seed, rate in enumerate((0.1, 0.3)))
    alone = [glancing.fit(each).loss_rate_per_s for each in (a, b[:7])]
    b.loc[7:] = np.nan
    layouts = [
        {"t1 (s)": a.hold_time_s, "Rb": a.N, "err": a.N_err, "t2 (s)": b.hold_time_s}
        | {"Cs": b.N, "sigma": b.N_err},
        {"t_s": TIME, "N_Rb": a.N, "N_Cs": b.N, "N_Cs_err": b.N_err, "N_Rb_err": a.N_err},
    ]
    for layout in layouts:
        assert [x.loss_rate_per_s for x in glancing.fit(layout, group_by="columns")] == alone
    counts = {"t_s": TIME, "Rb loaded": 500, "Rb survived": np.rint(500 * np.exp(-0.1 * TIME))}
    counts |= {"Cs loaded": 400, "Cs survived": np.rint(400 * np.exp(-0.2 * TIME))}
    results = glancing.fit(counts, group_by="columns")
    assert [float(x.loss_rate_per_s) for x in results] == pytest.approx([0.1, 0.2], rel=0.01)
    assert results["Cs"].measured.noise == "counts"


def test_curves_side_by_side_are_read_as_people_type_them(tmp_path):
    header, *rows = (INPUTS / "two_species.csv").read_text().splitlines()
    expected = [x.lifetime_s for x in glancing.fit(INPUTS / "two_species.csv", group_by="columns")]
    for lines in (
        [line.replace(",", ", ") for line in (header, *rows)],
        [header, "s,-,-,-,-", *rows],
        [header, *(row.replace(",", " s,", 1) for row in rows)],
    ):
        (tmp_path / "a.csv").write_text("\n".join(lines))
        found = glancing.fit(tmp_path / "a.csv", group_by="columns")
        assert [x.lifetime_s for x in found] == expected


def test_each_runs_clock_starts_anew_and_their_mean_has_their_spread(cli):
    flags = ("--sample-rate=10 Hz", "--group-by=run", "--model=exponential", "--combine")
    _, (*runs, last) = objects(cli, INPUTS / "twenty_runs.csv", *flags)
    rates = [each["methods"]["decay"]["loss_rate_per_s"] for each in runs]
    assert (len(rates), min(rates), max(rates)) == pytest.approx((20, 0.30, 0.82), abs=0.05)
    mean = last["combined"]["methods"]["decay"]
    assert mean["loss_rate_per_s"] == pytest.approx(0.54, abs=0.02)
    assert mean["total_uncertainty_per_s"] == pytest.approx(np.std(rates) / 20**0.5, rel=0.3)
    assert said(mean, Code.RESULTS_DISAGREE)["freedom"] == mean["degrees_of_freedom"] == 19


def test_faint_runs_are_fitted_too():
    rng, time = np.random.default_rng(0), np.arange(400) / 10
    true = -np.expm1(-0.5 * np.maximum(time - 10, 0)) * (time < 32)
    data = {"run": np.repeat(range(6), 400), "signal": rng.normal(np.tile(true, 6), 0.3)}
    results = glancing.fit(data, group_by="run", sample_rate="10 Hz", model="exponential")
    mean = glancing.combine(results).loss_rate_per_s
    assert len(results) == 6
    assert abs(mean.value - 0.5) < 2 * mean.total < 0.3
    noise = {"run": data["run"], "signal": rng.normal(1, 0.3, 2400)}
    with pytest.raises(glancing.GlancingError):
        glancing.fit(noise, group_by="run", sample_rate="10 Hz")


def test_a_group_fails_alone_and_no_row_is_lost(cli, tmp_path):
    data = decays({"a": 0.1, "b": 0.2, None: 0.3})
    data.loc[12, "N_err"] = -1
    data.to_csv(tmp_path / "a.csv", index=False)
    status, found = objects(cli, "a.csv", "--group-by=oven", "--combine")
    assert status == 1
    assert ["error" in each for each in found] == [False, True, False, False]
    assert "line 14" in found[1]["error"]
    assert said(found[-1]["combined"], Code.RESULTS_LEFT_OUT)["count"] == 1
    results = glancing.fit(tmp_path / "a.csv", group_by="oven")
    assert list(results.failures) == ["b"]
    assert results.summary()["status"].tolist() == ["ok", "failed", "ok"]
    assert len(cli("fit", "a.csv", "--group-by=oven")[1].split("FAILED")) == 2


@pytest.mark.parametrize("by", ["run", "N", "furnace"])
def test_what_makes_no_groups_or_too_many_is_refused(by):
    data = pd.DataFrame({"run": np.arange(4002) // 2, "t_s": np.arange(4002) % 2})
    data = data.assign(N=np.arange(4002))[: 4002 if by == "run" else 20]
    with pytest.raises(glancing.GlancingError, match=r"'data'"):
        glancing.fit(data, group_by=by)


@pytest.mark.parametrize("label", ["oven", "run"])
@pytest.mark.parametrize("jitter", [0, 0.1])
def test_a_column_that_splits_the_curves_is_named_first(cli, fit_json, tmp_path, label, jitter):
    for rates, splits in (({1: 0.1, 2: 0.15, 3: 0.2}, True), ({1: 0.1, 2: 0.1, 3: 0.1}, False)):
        data = decays(rates, label=label)
        data["hold_time_s"] += jitter * data[label]
        data.to_csv(tmp_path / "a.csv", index=False)
        assert (Code.COLUMN_SPLITS_CURVES in codes(fit_json("a.csv"))) == splits
        assert (f"--group-by {label}" in cli("fit", "a.csv")[1].splitlines()[0]) == splits


def test_columns_that_differ_in_every_row_get_no_warning(fit_json, tmp_path):
    data = decays({1: 0.1, 2: 0.1, 3: 0.1}).drop(columns="oven")
    data[[f"x{n}" for n in range(40)]] = np.random.default_rng(0).random((30, 40))
    data.to_csv(tmp_path / "a.csv", index=False)
    assert fit_json("a.csv")["warnings"] == []


def test_all_the_repeats_of_a_trace_count_and_the_total_has_their_spread(fit_json):
    found = fit_json(INPUTS / "twenty_runs.csv", "--sample-rate=10 Hz")
    decay, differ = found["methods"]["decay"], said(found, Code.REPEATS_DIFFER)
    assert said(found, Code.COLUMN_SPLITS_CURVES)["count"] == differ["count"] == 20
    assert differ["spread"] == pytest.approx(0.34, abs=0.07)
    assert abs(decay["loss_rate_per_s"] - 0.54) < 2 * decay["total_uncertainty_per_s"] < 0.4
