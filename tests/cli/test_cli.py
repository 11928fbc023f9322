import json
import os
import subprocess
import sys

import numpy as np
import pytest
from support import CASES, RB_AR, ROOT, codes, write_lifetime, write_small

import glancing
from glancing.remarks import Code
from glancing.settings.gases import resolve_gases
from glancing.units import concise, parse_quantity

HEADER = "hold_time_s,trap_depth_mK,recapture_fraction,uncertainty\n"
POTENTIAL = (
    "sensor: Li7\ngas: He4\nform: inverse-powers\nterms: {12: 17360786.269935876, 6: -22.5}\n"
)


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("trap_depth_mK,recapture_fraction\n1,0.5\n", (), "time"),
        ("hold_time_s,trap_depth_mK\n1,0.5\n", (), "fraction"),
        (HEADER.replace("_mK", " (furlong)") + "1,1,0.5,0.1\n", (), "furlong"),
        (HEADER + "1,1,0.5,0.1\n1,2,0.6,0.1\n", (), "a.csv: all the data is at one hold time"),
        (HEADER + "1,1,0.5,0.1\n2,18,0.6,0.1\n", (), "a.csv: the cut at 18 mK is beyond the range"),
        (None, ("--gas", "Unobtainium"), "unknown gas 'Unobtainium'"),
        (None, ("--gas", "SF6"), "for Rb + SF6"),
        (None, ("--sensor", "Rb"), "Rb85 or Rb87"),
        (None, ("--hold-depth", "6"), "hold_depth: '6' has no unit"),
        (None, ("--hold-depth", "0.5 mK"), "above hold_depth"),
        (None, ("--trap", "round"), "trap: 'round' is not quadrupole"),
        (None, ("--gas", "H2: 0.8, N2: 0.3"), "the shares add up to 1.1"),
        (None, ("--gas", "H2: 0.8, N2: 0.2", "--u-d", "9 mK"), "give u_d for each gas"),
        (None, ("--baseline", "2 1/s"), "not positive after subtracting the baseline"),
        (None, ("--baseline", "0.1"), "'0.1' has no unit"),
        (None, ("--transfer", "scatering"), "is not universal, scattering or a file"),
        (None, ("--atom-number", "1e6"), "cloud_widths is missing"),
        (None, ("--method", "best"), "unknown method 'best'"),
        (None, ("--method", "raw"), "a.csv: raw: it needs a hold time with"),
    ],
)
def test_bad_input_gets_one_message(cli, tmp_path, text, flags, message):
    path = tmp_path / "a.csv"
    path.write_text(text) if text else write_small(path)
    status, _, err = cli("fit", "a.csv", *RB_AR, *flags)
    messages = [line for line in err.splitlines() if line.startswith("glancing: ")]
    assert status == 1
    assert len(messages) == 1
    assert message in messages[0]


def test_json_has_one_line_per_file_and_nothing_is_left_behind(cli, tmp_path):
    write_small(tmp_path / "a.csv")
    status, out, _ = cli("fit", "a.csv", "missing.csv", "a.csv", *RB_AR, "--json")
    first, second, third = map(json.loads, out.splitlines())
    assert status == 1
    assert first == third
    assert "error" in second
    assert first["methods"]["smoothed"]["status"] == "not applicable"
    assert first["settings"]["gas_temperature"] == "294 K"
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]


@pytest.mark.parametrize(("flags", "kind"), [((), "scattering"), (("--u-d", "9 mK"), "universal")])
def test_the_json_names_the_default_transfer(fit_json, tmp_path, flags, kind):
    found = fit_json(write_small(tmp_path / "a.csv"), "--sensor", "Li7", "--method=joint", *flags)
    assert found["settings"]["transfer"] == kind


def test_joint_needs_no_torch(tmp_path):
    arguments = ["fit", str(write_small(tmp_path / "a.csv")), *RB_AR, "--method", "joint"]
    code = f"import sys, glancing.cli as c; sys.exit(c.main({arguments}) or 'torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


def test_a_misfit_is_shown_in_the_terminal(cli):
    out = cli("fit", CASES / "xenon_harmonic.csv", *RB_AR, "--method", "joint")[1]
    assert "MODEL DOES NOT FIT" in out


def test_a_table_of_transfers_is_used_and_not_renormalised(cli, fit_json, tmp_path):
    energy = np.linspace(0, 22, 200)
    density = (
        np.polynomial.Polynomial([0.673, -0.954, 0.684, -0.28, 0.06, -0.0054])(energy / 8.8) / 8.8
    )
    for name, part in (("pt.csv", slice(None)), ("short.csv", slice(10))):
        table = np.column_stack([energy, density])[part]
        np.savetxt(tmp_path / name, table, delimiter=",", header="energy_mK,density_per_mK")
    flags = (CASES / "argon_no_cross_term.csv", "--method", "joint", "--transfer")
    found = fit_json(*flags, "pt.csv")
    assert found["methods"]["joint"]["gamma_per_s"] == pytest.approx(0.646, rel=1e-3)
    assert "rate_coefficient" in found["pressure"]["reason"]
    assert "below the highest cut" in cli("fit", *flags, "short.csv")[2]


def test_simulated_counts_come_back(cli, fit_json):
    flags = ("--sensor", "Cs133", "--gas", "Kr", "--trap", "box", "--hold-depth", "500 uK")
    design = (
        "--times",
        "0:900:6 ms",
        "--cuts",
        "30:400:12 uK",
        "--loaded",
        "20000",
        "--repeats",
        "1",
    )
    assert (
        cli("simulate", "a.csv", "--gamma", "3", "--atom-temperature", "40 uK", *flags, *design)[0]
        == 0
    )
    joint = fit_json("a.csv", *flags, "--method", "joint")["methods"]["joint"]
    assert abs(joint["gamma_per_s"] - 3) < 3 * joint["uncertainty_per_s"] < 0.06
    assert "exists already" in cli("simulate", "a.csv")[2]


def test_scatter_prints_the_reference_values(cli, tmp_path):
    (tmp_path / "B.yaml").write_text(POTENTIAL)
    status, out, _ = cli("scatter", "B.yaml", "Rb87+Ar", "--speeds", "50,100", "--json")
    own, builtin = map(json.loads, out.splitlines())
    assert status == 0
    assert own["rate_coefficient_m3_per_s"] == pytest.approx(1.513784e-15, rel=1e-4, abs=0)
    assert own["cross_sections_a0sq"] == pytest.approx([1989.585903, 846.1889052], rel=1e-4)
    assert builtin["rate_coefficient_m3_per_s"] == pytest.approx(3.051e-15, rel=1e-3, abs=0)


def test_a_potential_for_another_pair_is_refused(cli, tmp_path):
    (tmp_path / "B.yaml").write_text(POTENTIAL)
    err = cli("fit", write_small(tmp_path / "a.csv"), *RB_AR, "--transfer", "B.yaml")[2]
    assert "its sensor is Li7" in err


def test_the_cache_is_keyed_by_content_and_survives_damage(fit_json, tmp_path):
    flags = (
        write_small(tmp_path / "a.csv"),
        "--sensor",
        "Rb87",
        "--method",
        "joint",
        "--cache",
        "cache",
    )
    argon, xenon = (fit_json(*flags, "--gas", gas) for gas in ("Ar", "Xe"))
    assert argon["methods"] != xenon["methods"]
    first, second = (tmp_path / "cache").iterdir()
    first.write_bytes(b"damaged")
    stamp = second.stat().st_mtime_ns
    assert [fit_json(*flags, "--gas", gas) for gas in ("Ar", "Xe")] == [argon, xenon]
    assert second.stat().st_mtime_ns == stamp


def test_u_d_from_c6_agrees_with_the_measured_one_and_scales_with_temperature():
    def u_d(**keys):
        return resolve_gases(glancing.Settings(gas="Ar", **keys))[0].u_d.value

    # U_d goes as 1/m_t and as C6^(-2/5). C6 is 334.3 for Rb and 405.0 for Cs.
    assert u_d(sensor="Cs") == pytest.approx(
        8.8 * 86.909 / 132.905 * (334.3 / 405) ** 0.4, rel=0.03
    )
    for sensor in ("Cs", "Rb87"):
        assert u_d(sensor=sensor, gas_temperature="588 K") / u_d(sensor=sensor) == pytest.approx(
            2**0.2
        )


def test_init_overwrites_nothing(cli, tmp_path):
    assert cli("init", "lab")[0] == 0
    assert "588" in cli("check", "lab")[1]
    (tmp_path / "lab" / "config.yaml").write_text("mine")
    assert cli("init", "lab")[0] == 1
    assert (tmp_path / "lab" / "config.yaml").read_text() == "mine"


def test_the_example_data_says_that_it_is_simulated():
    assert all(path.read_text().startswith("# Simulated") for path in (ROOT / "data").glob("*.csv"))


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.6461, 0.004, "0.646(4)"),
        (0.6461, 0.0012, "0.6461(12)"),
        (9.3e-7, 5e-8, "9.3(5)e-7"),
        (0.6, 0.00096, "0.6000(10)"),
    ],
)
def test_concise_notation_reads_back(value, error, text):
    assert concise(value, error) == text
    assert parse_quantity(f"{text} 1/s", "rate") == pytest.approx((value, error), rel=0.05, abs=0)


def test_a_pattern_is_one_dataset_with_a_warning_unless_each_is_asked_for(cli, tmp_path):
    (folder := tmp_path / "run@300K").mkdir()
    for rate in (0.5, 0.6):
        write_lifetime(folder / f"a{rate}.csv", rate)

    def objects(*words):
        status, out, err = cli("fit", *words, "--json", "--method", "decay")
        assert status == 0, err
        return [json.loads(line) for line in out.splitlines()]

    (pooled,) = objects("run@300K/*.csv")
    assert Code.FILES_POOLED in codes(pooled)
    rates = [
        x["methods"]["decay"]["loss_rate_per_s"] for x in objects("run@*/*.csv@1 mK", "--each")
    ]
    assert rates == pytest.approx([0.5, 0.6], rel=1e-3)


def test_redirected_output_under_cp1252_spells_out_the_symbols(tmp_path):
    words = ["pressure", "--lifetime", "2.0(1) s", *RB_AR, "--hold-depth", "1 mK", "--verbose"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(
        [sys.executable, "-m", "glancing", *words], env=environment, capture_output=True, check=True
    )
    text = done.stdout.decode("cp1252")
    assert "Gamma" in text and "<sigmav>" in text and "?" not in text and "\\u" not in text
