"""`glancing.fit` on data in memory, and its result in a notebook."""

import pickle

import matplotlib
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from scipy.optimize import curve_fit
from support import ROOT

import glancing
from glancing.report.tables.summary import COLUMNS

INPUTS = ROOT / "tests" / "inputs"
FILE = INPUTS / "atom_number.csv"


def rate(data, **keys):
    found = glancing.fit(data, glancing.Settings(**keys), "decay").methods["decay"]
    return found.loss_rate_per_s.item(), found.uncertainty_per_s.item()


def points(data, **keys):
    measured = glancing.fit(data, glancing.Settings(**keys), "extrapolated").measured
    return [measured[name].values.tolist() for name in ("hold_time", "fraction", "uncertainty")]


def test_data_in_memory_gives_the_files_result():
    frame, expected = pd.read_csv(FILE), points(FILE)
    assert rate(frame) == rate(FILE)
    series = frame.set_index("hold_time_s")["atom_number"]
    timed = frame.assign(t=pd.to_timedelta(frame.pop("hold_time_s"), unit="s"))
    gaps = pd.concat([series, pd.Series({99: pd.NA})]).astype("Int64").rename_axis("t (s)")
    coordinate = ("t", 1000 * series.index, {"units": "ms"})
    for data in (
        pd.read_csv(FILE),
        series,
        timed,
        gaps.rename("N"),
        series.to_xarray(),
        xr.Dataset({"N": ("t", series.values)}, {"t": coordinate}),
        glancing.fit(FILE, methods="decay").measured,
    ):
        assert points(data) == expected
    bare = pd.read_csv(INPUTS / "no_header.txt", sep="\t", header=None)
    assert points(bare, columns={"hold_time": 1, "signal": 2}, units="hold_time: s") == expected


def test_a_frame_with_two_header_rows():
    path, keys = INPUTS / "two_row_header.csv", {"units": "hold_time: s"}
    assert points(pd.read_csv(path, header=[0, 1], index_col=0), **keys) == points(path, **keys)


def test_what_cannot_be_used_says_why():
    with pytest.raises(glancing.GlancingError, match=r"'data', column 'time': no unit"):
        rate(pd.DataFrame({"time": [0, 1, 2], "N": [9, 7, 5]}))
    with pytest.raises(glancing.GlancingError, match="`window` cannot act"):
        rate(glancing.fit(FILE, methods="decay").measured, window="0 s, 5 s")
    with pytest.raises(glancing.GlancingError, match="one DataFrame"):
        rate(np.ones((3, 2)))
    with pytest.raises(glancing.GlancingError, match="give only one"):
        rate(FILE, lifetime="4 s")


def test_a_stated_lifetime_needs_no_data():
    assert rate(None, lifetime="25.0(5) s") == pytest.approx((0.04, 0.0008))


def test_simulated_shots_to_a_summary_and_figures():
    keys = {"sensor": "Rb87", "gas": "Ar", "transfer": "universal", "trap": "quadrupole"}
    settings = glancing.Settings(**keys, bootstrap_samples=2)
    design = glancing.Design(cuts_mK=[0.3, 0.6, 1, 2], atoms=100_000, loaded=20_000)
    result = glancing.fit(glancing.simulate(settings, 0.646, design), settings, "joint", "007")
    assert result.measured.noise == "counts"

    summary = result.summary()
    assert tuple(summary.columns) == COLUMNS
    (row,) = summary.itertuples()
    assert (row.dataset, row.gamma_per_s) == ("007", result.methods["joint"].gamma_per_s.item())
    assert row.gamma_per_s == pytest.approx(0.646, rel=0.03)

    with matplotlib.rc_context({"font.size": 30}):
        before = dict.copy(matplotlib.rcParams)
        figures = result.figures()
        assert all(figure._repr_png_().startswith(b"\x89PNG") for figure in figures.values())
        assert figures._repr_html_().count("<img") == len(set(figures.values())) > 1
        assert dict.copy(matplotlib.rcParams) == before


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/groups.md"])
def test_the_manuals_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tests").symlink_to(ROOT / "tests")
    names = {}
    for block in (ROOT / page).read_text(encoding="utf-8").split("```python")[1:]:
        exec(block.split("```")[0], names)
    result = names.get("result") or names["results"]["Na"]
    assert result.loss_rate_per_s.value == pytest.approx(0.25 if "result" in names else 0.05, 0.02)


T = np.linspace(0, 12, 10)
N = np.random.default_rng(0).normal(1e4 * np.exp(-0.25 * T), 50)
TRAP = {"sensor": "Rb87", "gas": "Ar", "transfer": "universal", "hold_depth": "1 mK"}


def test_arrays_lists_and_dicts_give_one_result():
    frame = pd.DataFrame({"hold_time_s": T, "N": N, "N_err": 50.0})
    expected = glancing.fit(frame, glancing.Settings(offset=0)).loss_rate_per_s
    in_ms = xr.DataArray(1000 * T, attrs={"units": "ms"})
    for arguments, keys in [
        ((T, N), {"error": 50, "offset": 0}),
        ((list(T), tuple(N), [50] * 10, {"offset": 0}), {}),
        ((1000 * T,), {"signal": N, "error": 50, "offset": 0, "units": {"hold_time": "ms"}}),
        ((pd.to_timedelta(T, "s"), frame.N), {"error": frame.N_err, "settings": {"offset": 0}}),
        ((in_ms, N), {"error": 50, "settings": glancing.Settings(offset="fit"), "offset": 0}),
        ((frame.to_dict("list"), {"offset": 0}), {}),
    ]:
        found = glancing.fit(*arguments, **keys).loss_rate_per_s
        assert (found.value, found.total) == pytest.approx((expected.value, expected.total), 1e-4)
    repeats = np.random.default_rng(0).normal(N[:, None], 50, (10, 3))
    assert glancing.fit(T, repeats).loss_rate_per_s == glancing.fit(T, repeats.T).loss_rate_per_s


@pytest.mark.parametrize(
    ("arguments", "keys"),
    [
        ((T,), {}),
        ((T, N[:3]), {}),
        ((T, N), {"error": [1, 2]}),
        ((T, ["a"] * 10), {}),
        ((T.astype("M8[s]"), N), {}),
        ((T, N), {"sensr": "Rb87"}),
        ((T, N), {"hold_depth": 1}),
        (({"t_s": T, "N": N[:3]},), {}),
        (({"time": T, "N": N},), {}),
        ((INPUTS / "four_powers.csv",), {}),
        ((5,), {}),
    ],
)
def test_a_mistake_raises_the_packages_error_with_no_flags(arguments, keys):
    with pytest.raises(glancing.GlancingError) as error:
        glancing.fit(*arguments, **keys)
    assert " --" not in str(error.value) and "(--" not in str(error.value)


def test_the_values_are_those_of_the_stored_results():
    result = glancing.fit(T, N, error=50, **TRAP)
    decay, lifetime, pascal = result.methods["decay"], result.lifetime_s, result.pressure_Pa
    stored = (decay.lifetime_s, decay.lifetime_uncertainty_s, decay.lifetime_total_uncertainty_s)
    assert (float(lifetime), lifetime.statistical, lifetime.total) == pytest.approx(
        [each.item() for each in stored]
    )
    assert (lifetime.low, lifetime.high) == (1 / decay.high_per_s, 1 / decay.low_per_s)
    assert (pascal.value, pascal.total) == (
        result.pressure.pressure_Pa,
        result.pressure.pressure_uncertainty_Pa,
    )
    for value in (lifetime, result.loss_rate_per_s, result.gamma_per_s, pascal):
        assert str(value) in " ".join(str(result).split())
        for spec in (".3e", ".3", "12", ">12", "+", ",.2f", "#.4", "08", ".1%"):
            assert format(value, spec) == format(value.value, spec)
    assert glancing.fit(T, N).pressure_Pa is None


def test_the_errors_are_those_of_curve_fit_and_of_the_stated_input():
    def exponential(t, loss_rate, amplitude):
        return amplitude * np.exp(-loss_rate * t)

    best, covariance = curve_fit(exponential, T, N, [0.2, 1e4], [50] * 10, absolute_sigma=True)
    result = glancing.fit(T, N, error=50, model="exponential", other_loss="0.010(3) 1/s")
    rate, statistical = result.loss_rate_per_s, covariance[0, 0] ** 0.5
    assert (rate.statistical, rate.systematic) == pytest.approx((statistical, 0.003), rel=1e-3)
    assert rate.total == pytest.approx(np.hypot(statistical, 0.003), rel=1e-3)
    assert result.budget.loss_rate_per_s["other loss"] == pytest.approx(0.003, rel=1e-3)
    plain = glancing.fit(T, N, error=50, model="exponential")
    assert list(plain.covariance) == ["loss_rate", "amplitude"]
    assert plain.covariance.to_numpy() == pytest.approx(covariance, rel=1e-3)
    chi_square = (((N - exponential(T, *best)) / 50) ** 2).sum()
    assert (plain.chi_square, plain.degrees_of_freedom) == (pytest.approx(chi_square), 8)
    bent = glancing.fit(INPUTS / "two_body.csv")
    assert bent.alternatives.set_index("model").chi_square["exponential"] > bent.chi_square + 10


def test_shared_inputs_cancel_in_arithmetic():
    keys = TRAP | {"hold_depth": "1 nK", "rate_coefficient": "2.8(1)e-15 m3/s"}
    a, b = (glancing.fit(loss_rate=x, **keys) for x in ("0.500(5) 1/s", "0.250(5) 1/s"))
    ratio = a.pressure_Pa / b.pressure_Pa
    assert (ratio.n, ratio.s) == pytest.approx((2, 2 * np.hypot(0.01, 0.02)), rel=1e-3)
    whole = np.linalg.norm([0.005, 0.005, 0.75 / 28]) / 0.75
    both = sum([a.pressure_Pa, b.pressure_Pa])
    assert both.s / both.n == pytest.approx(whole, rel=1e-3)
    assert (a.lifetime_s * a.loss_rate_per_s).s == pytest.approx(0, abs=1e-12)
    assert (ratio * b.pressure_Pa / pickle.loads(pickle.dumps(a)).pressure_Pa).s < 1e-12


def test_labels_and_keys_in_python():
    data = {"detuning": ["-5 MHz"] * 10, "t_s": T, "N": N}
    assert glancing.fit(data, group_by="detuning").summary().detuning.item() == "-5 MHz"
    with pytest.raises(glancing.GlancingError, match="'sensor'"):
        glancing.Settings(sensr="Rb87")


@pytest.mark.parametrize(
    ("file", "keys"),
    [
        ("fast_loss.csv", {}),
        ("late_fall.csv", {}),
        ("two_body.csv", {"model": "nonlinearity, three_body"}),
        ("delayed_loading.csv", {}),
        ("switch_off.csv", {}),
    ],
)
def test_the_curve_is_the_fitted_one_at_the_datas_own_times(file, keys):
    result = glancing.fit(INPUTS / file, **keys)
    points, fitted = result.measured, result.methods["decay"].model.values
    time = points.hold_time.values + (points.part_origin.item() if "part_origin" in points else 0)
    assert result.curve(time) == pytest.approx(fitted, rel=1e-6)
    in_ms = xr.DataArray(1000 * time[3], attrs={"units": "ms"})
    assert pickle.loads(pickle.dumps(result)).curve(in_ms) == pytest.approx(fitted[3], rel=1e-6)


def test_a_scan_has_a_curve_at_each_cut_and_starts_a_prediction():
    keys = TRAP | {"hold_depth": "6 mK", "trap": "quadrupole", "bootstrap_samples": 2}
    result = glancing.fit(ROOT / "data" / "argon_simulated.csv", methods="joint", **keys)
    points, fitted = result.measured, result.methods["joint"].model
    result = pickle.loads(pickle.dumps(result))
    assert result.curve(points.hold_time, points.cut) == pytest.approx(fitted.values, rel=1e-6)
    assert result.curve(1.0, 0) == pytest.approx(0, abs=1e-12)
    assert np.isnan(result.curve(1.0, 3))
    times, cuts = np.array([1.0, 2.5, 6.0]), np.array([0.33, 1.9])
    predicted = glancing.predict(keys, result.gamma_per_s, times, cuts, initial=result)
    assert predicted.values == pytest.approx(result.curve(times[:, None], cuts), rel=2e-4)
    # The truth is known between the hold times too: atoms at 111 uK, of which 80% are recaptured.
    assert predicted.values == pytest.approx(0.8 * glancing.predict(keys, 0.646, times, cuts), 0.02)
    measured = glancing.predict(keys, 0.646, times, cuts, initial=points)
    assert measured.values == pytest.approx(predicted.values, rel=0.04)


def test_it_draws_on_a_users_axes_and_shows_their_text_as_text():
    result, axes = glancing.fit(T, N, name="<b>$x"), Figure().add_subplot()
    assert result.plot(axes) is axes
    assert axes.lines[0].get_ydata() == pytest.approx(N)
    result.plot(axes, label="again")
    result.plot(axes, label="green", color="green")
    assert [to_hex(x.get_color()) for x in axes.lines[::2]] == ["#1f77b4", "#ff7f0e", "#008000"]
    assert axes.get_legend_handles_labels()[1][-2:] == ["again", "green"]
    assert result.plot()._repr_png_().startswith(b"\x89PNG")
    assert "&lt;b&gt;$x" in result._repr_html_()
    assert result._repr_html_().count("background") == 2 * len(result.warnings) > 0


def test_the_paragraph_is_made_from_the_result():
    result = glancing.fit(INPUTS / "fast_loss.csv", offset=0, **TRAP)
    paragraph, sources = result.methods_paragraph(), result.pressure.gas_rate_coefficient_source
    for part in (result.equation, str(result.pressure_Pa), sources.item(), "2310.04583", "114502"):
        assert part in paragraph
    assert "114502" not in glancing.fit(T, N, model="exponential").methods_paragraph()
