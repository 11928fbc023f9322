"""The sheet as people fill it in."""

from datetime import datetime

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from glancing.errors import InputError
from glancing.reading.dates import read_dates
from glancing.settings.config import read_config
from glancing.settings.sheet import read_sheet


@pytest.fixture
def config(tmp_path):
    def read(sheet, defaults="{}", encoding="utf-8"):
        (tmp_path / "config.yaml").write_text(f"datasets: sheet.csv\ndefaults: {defaults}")
        (tmp_path / "sheet.csv").write_text(sheet, encoding=encoding)
        return read_config(tmp_path / "config.yaml")

    return read


@pytest.mark.parametrize(
    "sheet",
    [
        "name,lifetime\na,25.0(5) s",
        "Lifetime of the trap\nname,Lifetime (s),operator,remark\na,25.0(5),Ann,fine",
        "name,file,lifetime\nunit,-,ms\na,n/a,25000 ± 500",
        "name,lifetime_s,lifetime error (s)\na,25,0.5",
        "name;lifetime (s)\na;25,0 ± 0,5",
        "name,loss rate (1/s),lifetime\na,0.0400(8),NaN",
    ],
)
def test_a_rate_in_place_of_a_file(config, sheet):
    dataset = config(sheet).entries["a"].dataset()
    assert dataset.files == []
    assert dataset.settings.stated_loss_rate == pytest.approx((0.04, 0.0008))


def test_a_row_has_a_file_or_a_rate_and_its_own_wins(config):
    sheet = "name,file,loss_rate,gas\na,a.csv,,\nb,,0.5 /s,\nc,,,Ar\nd,d.csv,0.5 /s,"
    entries = config(sheet, "{lifetime: 10 s}").entries
    rates = [entries[name].dataset().settings.stated_loss_rate for name in "abc"]
    assert rates == [None, (0.5, None), (0.1, None)]
    assert config(sheet, "{file: x.csv}").entries["b"].dataset().files == []
    assert entries["d"].dataset().settings.stated_loss_rate is None
    assert entries["d"].info == {"loss_rate": "0.5 /s"}
    with pytest.raises(InputError, match="line 4: the key 'file' is missing"):
        config(sheet).entries["c"].dataset()


def test_remarks_under_the_name_of_a_key_stay_remarks(config):
    found = config("file,heating,windows,offset\na.csv,bake-out on,quartz,fit\nb.csv,off,,")
    assert found.entries["a"].info == {"heating": "bake-out on", "windows": "quartz"}
    assert found.entries["a"].dataset().settings.offset == "fit"
    assert ["only shown" in warning for warning in found.warnings] == [True, True]


def test_a_lifetime_with_a_doubtful_comma(config):
    with pytest.raises(InputError, match=r"line 2.*may mean 1\.25 or 1250"):
        config('name,lifetime (s)\na,"1,250"\nb,900')


def test_empty_cells_and_columns_and_sodium(config):
    sheet = (
        "dataset,file,sensor,hold_depth,trap,tarp,gas,gas,species\n"
        "a,a.csv,Na,n/a,NaN,,Ar,,Na\nb,b.csv,NA,-,NA,n/a,N/A,,#N/A\nNaN,NaN,,,,,,,\n"
    )
    entries = config(sheet, "{hold_depth: 6 mK, sensor: Rb87}").entries
    for entry in entries.values():
        found = entry.dataset().settings
        assert (found.sensor, found.hold_depth, found.trap) == ("Na23", "6 mK", None)
    assert [entry.info for entry in entries.values()] == [{"species": "Na"}, {}]


def test_a_row_of_units_but_not_a_dataset_named_like_one(config):
    entries = config("file,hold depth,gauge,date\n,(uK),mbar,\na.csv,600,2e-9,2024-01-31").entries
    found = entries["a"].dataset().settings
    assert (list(entries), found.hold_depth, found.gauge_pressure) == (["a"], "600 uK", "2e-9 mbar")
    assert list(config("name,file,sensor\ns,a.csv,K\nm,b.csv,K").entries) == ["s", "m"]


def test_a_code_page_is_read_and_named(config):
    found = config("dataset;file;примечание\nаргон;a.csv;новый насос", encoding="cp1251")
    ((entry),) = found.entries.values()
    assert (entry.name, entry.info) == ("аргон", {"примечание": "новый насос"})
    assert "Windows-1251" in found.warnings[0]


@settings(derandomize=True, deadline=None, database=None, max_examples=100)
@given(
    dates=st.lists(st.dates(datetime(1990, 1, 1).date(), datetime(2060, 1, 1).date()), max_size=4),
    form=st.sampled_from(
        [
            *("%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%d-%m-%Y", "%Y-%m-%d"),
            *("%Y/%m/%d", "%Y%m%d", "%Y.%m.%d", "%d %b %Y", "%B %d, %Y", "%d-%b-%y"),
            *("%m/%d/%Y %I:%M %p", "%Y-%m-%dT%H:%M:%S+01:00", "%d.%m.%Y %H:%M"),
        ]
    ),
)
def test_one_clear_date_settles_the_column(dates, form):
    dates = [datetime(date.year, date.month, date.day) for date in (*dates, datetime(2024, 1, 31))]
    assert read_dates([date.strftime(form) for date in dates])[:2] == (dates, None)


@pytest.mark.parametrize("text", ["2. März 2023", "2023年3月2日", "2nd March 2023", "2023_03_02"])
def test_other_spellings(text):
    assert read_dates([text])[:2] == ([datetime(2023, 3, 2)], None)


def test_what_is_no_date_stays_as_it_is():
    assert read_dates(["1.5", "12", "Mark 2", "may be", "1.2.3", "5 May"])[:2] == ([None] * 6, None)


def test_ambiguous_dates_are_named_and_the_advice_works(config):
    rows = "\na.csv,02/03/2023\nb.csv,04/01/2024"
    assert "ambiguous in '02/03/2023'" in config(f"file,Date{rows}").warnings[0]
    assert "taken as 02 March 2023" in config(f"file,date{rows}".replace("/", ".")).warnings[0]
    assert "'soon' is not a date" in config("file,date\na,2024-01-31\nb,soon").warnings[0]
    assert not config(f"file,date (dd/mm/yyyy){rows}").warnings
    assert read_dates(["02/03/2023"], "date (MM/DD/YYYY)").values == [datetime(2023, 2, 3)]
    assert read_dates(["13/01/2024", "01/13/2024"]).values == [None, None]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("\ta: {file: a.csv}", "a tab"),
        ("\xa0\xa0a: {file: a.csv}", "no-break space"),
        ("  a:\xa0{file: a.csv}", "no-break space"),
        ("  a: {file: a.csv,\xa0gas: Ar}", "no-break space"),
        ("  a: {file:\u202fa.csv}", "narrow no-break space"),
        ("\u3000a: {file: a.csv}", "ideographic space"),
    ],
)
def test_invisible_characters_in_a_config_are_named(tmp_path, line, cause):
    path = tmp_path / "config.yaml"
    path.write_text(f"datasets:\n{line}\n", encoding="utf-8")
    with pytest.raises(InputError, match=f"line 2: .*{cause}"):
        read_config(path)
    path.write_text("datasets:\n  a: {file: a.csv, u_d: 6\xa0mK}  # see:\xa0x\n", encoding="utf-8")
    assert read_config(path).entries["a"].dataset().settings.quantity("u_d").value == 6


def test_merged_cells_and_unsaved_formulas(tmp_path):
    book = openpyxl.Workbook()
    for row in [["file", "gas", "twice"], ["a.csv", "Ar", "=2*1"], ["b.csv", None, "=2*2"]]:
        book.active.append(row)
    book.active.merge_cells("B2:B3")
    book.save(path := tmp_path / "sheet.xlsx")
    assert [keys["gas"] for *_, keys in read_sheet(path, ["file", "gas"]).rows] == ["Ar", "Ar"]
    book.active["C1"] = "m_f"
    book.save(path)
    with pytest.raises(InputError, match="column 'm_f': a formula with no saved result"):
        read_sheet(path, ["file", "gas", "m_f"])


def test_a_switch_is_set_by_yes_or_no_and_not_by_a_remark(config):
    found = config("file,condensate,same atoms,other losses\na.csv,nearly pure,yes,none seen")
    assert found.entries["a"].info == {"condensate": "nearly pure", "other losses": "none seen"}
    assert found.entries["a"].values["same_atoms"] == "yes"
