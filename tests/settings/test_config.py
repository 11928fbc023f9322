import re

import pytest
from support import ROOT

from glancing.errors import InputError
from glancing.settings.config import ConfigFile, folder_name, read_config
from glancing.settings.keys import GROUPS, Settings
from glancing.settings.steps import seen_by


def read(tmp_path, config, sheet=None):
    (tmp_path / "config.yaml").write_text(config, encoding="utf-8")
    if sheet:
        (tmp_path / "sheet.csv").write_text(sheet, encoding="utf-8")
    return read_config(tmp_path / "config.yaml").entries


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (
            "datasets: {a: {file: a.csv, hold_dept: 6 mK}}",
            "'a': unknown key 'hold_dept'; did you mean 'hold_depth'",
        ),
        ("datasets: {a: {file: a.csv}}\ndefault: {}", "unknown key 'default'"),
        ("datasets: {a: {file: a.csv}}\ndefaults: {tarp: box}", "defaults: unknown key 'tarp'"),
        ("datasets: {a: {file: a.csv}}\ngas: Ar", "belongs in a dataset"),
        ("datasets:\n  a: {file: a.csv}\n  a: {file: b.csv}", "line 3: 'a' is given twice"),
        ("datasets: {a: {file: a.csv}, A: {file: b.csv}}", "used twice"),
        ("datasets: [", "line 2"),
        ("datasets: {}", "no datasets"),
        ("- a.csv", "starts with"),
    ],
)
def test_a_wrong_config_is_refused(tmp_path, config, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, config)


def test_yaml_does_not_change_values(tmp_path):
    entries = read(
        tmp_path,
        "datasets: "
        "{010: {file: a.csv, gas: NO, scattering_tolerance: 1e-5, trap: 0, fit_u_d: yes}}",
    )
    settings = entries["010"].dataset().settings
    assert (settings.gas, settings.scattering_tolerance, settings.delta, settings.fit_u_d) == (
        "NO",
        1e-5,
        0,
        True,
    )


def test_a_sheet_with_defaults_overrides_and_free_columns(tmp_path):
    sheet = (
        "Name,File,Gas,Hold depth (µK),Date,Gauge reading (mbar),published_gamma_per_s,Operator\n"
        "one,a.csv @ 1 mK; b.csv @ 20 MHz,,600,2021-03-04,2e-9,0.67(1),left bench\n"
        ',c.csv,"H2: 0.5, N2: 0.5",,,,,\n'
    )
    entries = read(tmp_path, "datasets: sheet.csv\ndefaults: {gas: Ar, hold_depth: 6 mK}", sheet)
    one, other = entries["one"].dataset(), entries["c"].dataset()
    assert [file[1:] for file in one.files] == [(None, 1.0, None), (None, None, 2e7)]
    assert one.settings.gas == "Ar"
    assert one.settings.quantity("hold_depth").value == pytest.approx(0.6)
    assert one.settings.quantity("gauge_pressure").value == pytest.approx(2e-7)
    assert one.settings.quantity("published_gamma") == pytest.approx((0.67, 0.01))
    assert entries["one"].info == {"Date": "2021-03-04", "Operator": "left bench"}
    assert (other.settings.gas, other.settings.hold_depth) == ({"H2": 0.5, "N2": 0.5}, "6 mK")


def test_a_sheet_with_semicolons_and_decimal_commas(tmp_path):
    entries = read(
        tmp_path, "datasets: sheet.csv", "dataset;file;trap;hold_depth\na;a.csv;1,5;2,5 mK\n"
    )
    settings = entries["a"].dataset().settings
    assert (settings.delta, settings.quantity("hold_depth").value) == (1.5, 2.5)


@pytest.mark.parametrize("header", ["hold_dept", "tarp", "Sensr"])
def test_a_misspelt_column_is_not_taken_for_a_free_one(tmp_path, header):
    with pytest.raises(InputError, match="looks like a misspelt"):
        read(tmp_path, "datasets: sheet.csv", f"dataset,file,{header}\na,a.csv,6 mK\n")


def test_a_bad_value_names_its_line_and_spares_the_others(tmp_path):
    entries = read(tmp_path, "datasets: sheet.csv", "dataset,file,gas\na,a.csv,Ar\nb,b.csv,Air\n")
    assert entries["a"].dataset().settings.gas == "Ar"
    with pytest.raises(InputError, match="line 3: gas: unknown gas 'Air'"):
        entries["b"].dataset()


@pytest.mark.parametrize(
    "name", ["..", "../up", "/etc/x", "a b", "$(x)", "-rf", "{x}", "tables", "µ", "x" * 400, "a\n"]
)
def test_a_name_is_never_a_path_or_a_shell_word(name):
    assert re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_]{0,59}-[0-9a-f]{8}", folder_name(name))


def test_the_manual_and_the_help_list_every_key_in_its_group(cli, capsys):
    def rows(model):
        for key, field in model.model_fields.items():
            default = "" if field.is_required() or field.default in (None, {}) else field.default
            yield f"| `{key}` | {default} | {field.description} |"

    page = (ROOT / "docs" / "config.md").read_text(encoding="utf-8")
    top, *sections = page.partition("\n## A sheet")[0].split("\n### ")
    manual = {re.match(r"\[?([^]\n]+)", x)[1]: re.findall(r"(?m)^\| `.*", x) for x in sections}
    assert [*manual.items()] == [(title, [*rows(model)]) for title, model in GROUPS.items()]
    assert all(row in top for row in rows(ConfigFile))
    assert [key for x in GROUPS.values() for key in x.model_fields] == [*Settings.model_fields]

    with pytest.raises(SystemExit):
        cli("fit", "--help")
    helps = dict(x.split(":\n", 1) for x in capsys.readouterr().out.split("\n\n") if ":\n" in x)
    for title, model in GROUPS.items():
        flags = re.findall(r"(?m)^  --(\S+)", helps[title])
        assert [flag.replace("-", "_") for flag in flags] == [*model.model_fields]


def test_each_key_reaches_a_stage_or_is_only_shown():
    stages = ("ingest_data", "fit_decay", "fit_joint", "assess_pressure")
    seen = {key for stage in stages for key in seen_by(stage, Settings())}
    assert set(Settings.model_fields) - seen == {
        "gauge_pressure",
        "gauge_uncertainty",
        "published_gamma",
    }
