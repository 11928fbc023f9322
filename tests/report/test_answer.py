"""What the terminal says, and how a result is quoted."""

import json
import math
import re
from pathlib import Path

import pytest
import records
from records import decay, joint, pressure
from support import ROOT

from glancing.inference.results.base import Status
from glancing.inference.results.values import Value, value_of
from glancing.remarks import Code, remark
from glancing.report.terminal.answer import short_text
from glancing.report.terminal.rows import reading_text
from glancing.report.terminal.run import announce
from glancing.report.words.messages import main_warnings
from glancing.stages.record import Failure

INPUTS = ROOT / "tests" / "inputs"
TRAP = ("--sensor", "Rb87", "--gas", "Ar", "--transfer", "universal", "--hold-depth", "1 mK")
BENDS = remark(
    Code.EFFECT_INCLUDED, effects="heating", keys=["heating"], rate="gamma", plain=(1.23e-4, 4e-6)
)


def rows(printed):
    return sum(math.ceil(len(line) / 100) or 1 for line in printed.splitlines())


def record(name="a", **results):
    return records.record(
        name, **{"decay": decay(), "joint": joint(), "pressure": pressure()} | results
    )


def rate(value, total, low, high, limit=None):
    return Value(value, total, 0.0, total, low, high, limit, "1/s")


@pytest.mark.parametrize(
    ("value", "rate", "lifetime"),
    [
        (rate(0.5, 0.01, 0.49, 0.51), "0.500(10)", "2.00(4)"),
        (rate(0.1, 0.08, 0.0125, 0.1), "0.100 (0.0125 to 0.100)", "10.0 (10.0 to 80.0)"),
        (rate(0.1, 0.08, 0.0, 0.11), "0.100 (0 to 0.110)", "10.0 (9.09 or more)"),
        (rate(0.045, 0.05, 0.024, 0.1), "0.0450 (0.0240 to 0.100)", "22.2 (10.0 to 41.7)"),
        (rate(0.0, 0.001, 0.0, 0.001, 0.002), "< 0.0020", "> 500"),
    ],
)
def test_a_value_is_quoted_by_its_kind(value, rate, lifetime):
    assert (value.text(), value.inverse().text()) == (rate, lifetime)


def test_only_noise_makes_a_limit():
    ends = {"low_per_s": 0.0, "high_per_s": 1.1, "upper_limit_per_s": 2.0}
    assert (
        value_of(decay(1.0, 0.9, {"statistics": 0.1, "two-body loss": 0.9}, **ends)).limit is None
    )
    assert value_of(decay(1.0, 0.9, {"statistics": 0.6}, **ends)).limit == 2.0


def test_a_first_look_has_all_that_it_takes_to_repeat_the_fit(cli, fit_json):
    status, out, err = cli("fit", INPUTS / "fast_loss.csv")
    decay, said = fit_json(INPUTS / "fast_loss.csv")["methods"]["decay"], " ".join(out.split())
    assert status == 0
    assert rows(err + out) <= 12
    assert decay["equation"] in said
    assert f"{decay['chi_square']:.1f}/{decay['degrees_of_freedom']}" in said
    assert all(f"{name} = " in said for name in decay["parameters"])
    assert f" {decay['one_over_e_time_s']:.3g} s" in said


@pytest.mark.parametrize(
    "file", ["late_fall", "background", "two_empty_shots", "step", "few_shot_errors", "wobble"]
)
def test_twelve_rows_hold_whole_sentences(cli, file):
    _, out, err = cli("fit", INPUTS / f"{file}.csv", *TRAP)
    assert rows(err + out) <= 12
    warnings = re.findall(r"(?ms)^  warning +(.*?)(?: \(\+\d+\s+more\))?$(?!\n {15})", out)
    assert all(each.endswith(".") for each in warnings)
    assert re.search(r"(?m)^  pressure ", out)


def test_no_loss_is_a_limit_on_the_pressure_too(cli, tmp_path):
    points = "".join(f"{time},200,200\n" for time in (0, 1, 2, 4))
    (tmp_path / "a.csv").write_text(f"hold_time_s,loaded,survived\n{points}")
    found = json.loads(cli("fit", "a.csv", *TRAP, "--json")[1])
    out = cli("fit", "a.csv", *TRAP, "--verbose")[1]
    least, most = re.search(r"lifetime +> (\S+) s.*pressure +< (\S+) Pa", out, re.S).groups()
    limits = 1 / found["methods"]["decay"]["upper_limit_per_s"], found["pressure"]["upper_limit_Pa"]
    assert (float(least), float(most)) == pytest.approx(limits, rel=0.05, abs=0)


def test_each_budget_adds_up_to_the_total_of_its_result(cli):
    flags = ("pressure", "--lifetime", "25.0(5) s", *TRAP, "--baseline", "0.020(2) 1/s")
    found, out = json.loads(cli(*flags, "--json")[1]), " ".join(cli(*flags, "--verbose")[1].split())
    budgets = re.findall(r"budget (statistics.*?)total ([\d.]+)%", out)
    for lines, total in budgets:
        sizes = map(float, re.findall(r"([\d.]+)%", lines))
        assert math.hypot(*sizes) == pytest.approx(float(total), rel=0.06)
    assert len(budgets) == 3
    assert float(total) == pytest.approx(100 * found["pressure"]["relative_uncertainty"], rel=0.05)
    assert rows(cli(*flags)[1]) <= 12


def test_a_refusal_gives_only_the_real_cause(cli):
    status, _, err = cli("fit", INPUTS / "three_points.csv", "--two-body=fit", "--offset=0")
    assert status == 1
    assert "three_points.csv: 3 points and as many free parameters" in err
    assert not any(word in err for word in ("sensor", "several cuts"))


@pytest.mark.parametrize("room", [6, 7, 10])
def test_a_misfit_and_a_bend_show_however_little_room_there_is(room):
    others = [remark(Code.POTENTIAL_CAVEAT, note=f"{word} {'at length ' * 30}") for word in "abcd"]
    misfit = remark(Code.CHI_SQUARE_TOO_HIGH, chi_square=99, freedom=9, p_value=1e-9)
    fit = joint(remarks=(*others, BENDS, misfit), status=Status.DOES_NOT_FIT)
    found = record("n" * 200, joint=fit)
    out = short_text(found, room)
    assert rows(out) <= room
    assert out.index(" 99 ") < out.index("0.000123")
    assert f"(+{len(main_warnings(found)) - out.count('warning')} more)" in out


def test_a_long_reading_keeps_its_window():
    window = 'Used the loading curve in window "1 s, 2 s".'
    said = reading_text(f"'a.csv': ignored {'a column, ' * 80}\n{window}", 3)
    assert rows(said) == 3
    assert said.endswith(f"…\n{window}")


@pytest.mark.parametrize(
    ("file", "verdict"),
    [
        (
            "two_empty_shots",
            "passed: χ², constant rate; assumed: a linear detector that reads zero",
        ),
        ("summed_atoms", "passed: χ², constant rate; assumed: no false counts"),
        ("step", "MODEL DOES NOT FIT"),
        ("late_fall", "the data cannot tell the one-body rate from zero; limits are 95% credible"),
    ],
)
def test_the_heading_says_what_passed_and_what_is_assumed(cli, file, verdict):
    assert cli("fit", INPUTS / f"{file}.csv")[1].splitlines()[0] == f"{file}: {verdict}"


def test_gamma_shows_beside_a_baseline(cli):
    flags = (*TRAP, "--baseline", "0.020(2) 1/s")
    found = json.loads(cli("fit", INPUTS / "atom_number.csv", *flags, "--json")[1])
    out = cli("fit", INPUTS / "atom_number.csv", *flags)[1]
    assert f"{found['pressure']['net_gamma_per_s']:.3f} 1/s" in out


def test_the_advice_is_for_the_last_quantity():
    found = record(
        joint=joint(lines={"heating": 0.1}),
        pressure=pressure(lines={"heating": 0.1, "temperature": 0.2}),
    )
    assert "--gas-temperature" in short_text(found)
    assert "`gas_temperature`" in short_text(found, flags=False)


def test_a_pressure_says_in_its_own_line_that_the_gas_is_assumed():
    assert "mbar if the gas is H2, from Γ" in short_text(
        record(pressure=pressure(lines={"gas": 0.3}))
    )
    assert "H2" not in short_text(record())


def test_an_archive_prints_a_line_for_each_dataset_or_fewer(capsys):
    done = [record(f"d{index}") for index in range(60)]
    failed = [
        Failure(dataset=f"f{i}", error=f"my lab/f{i}.csv: no such file", kind="one")
        for i in range(40)
    ]
    announce(done[:3], Path("/r"))
    assert rows(capsys.readouterr().out) == 4
    announce(done + failed, Path("/r"))
    first, last = capsys.readouterr().out.splitlines()
    assert first == "f0 and 39 more: FAILED: my lab/f0.csv: no such file"
    assert last.startswith("60 of 100 datasets finished")
