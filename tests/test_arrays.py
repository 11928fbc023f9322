"""Arrays as notebooks have them: with units, with masks, and in shapes that may mislead."""

import io
import sys

import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr

import glancing

UNITS = pint.UnitRegistry()
MS = np.arange(8) * 500.0
ATOMS = 1000 * np.exp(-0.5e-3 * MS) * (1 + 0.002 * np.cos(9 * MS))


def fit(*data, **keys):
    return glancing.fit(*data, methods="decay", model="exponential", **keys)


@pytest.mark.parametrize(
    "data",
    [
        (pd.Series(MS, name="hold time (ms)"), pd.Series(ATOMS, name="atoms")),
        (pd.Index(MS, name="t_ms"), ATOMS),
        (pd.Series(ATOMS, pd.Index(MS, name="time (ms)"), name="atoms"),),
        (xr.DataArray(MS, attrs={"units": "ms"}), ATOMS),
        (xr.DataArray(MS, name="delay / ms"), ATOMS),
        (xr.DataArray(MS * UNITS.ms), ATOMS * UNITS.mV),
        (xr.Dataset({"time": ("n", MS * UNITS.ms), "atoms": ("n", ATOMS)}),),
        (MS * UNITS.ms, ATOMS),
        (list(MS * UNITS.ms), ATOMS),
        ({"time": MS * UNITS.ms, "atoms": ATOMS},),
        (pd.to_timedelta(MS, "ms"), pd.DataFrame({"first": ATOMS, "second": ATOMS})),
    ],
)
def test_a_unit_is_heeded_wherever_it_comes(data):
    assert fit(*data).loss_rate_per_s.value == pytest.approx(0.5, rel=0.01)


@pytest.mark.parametrize(
    ("data", "keys"),
    [
        ((pd.Series(MS, name="t (ms)"), ATOMS), {"units": {"hold_time": "s"}}),
        ((pd.Series(MS, name="t (shots)"), ATOMS), {}),
        ((xr.DataArray(MS, name="t_s", attrs={"units": "ms"}), ATOMS), {}),
        (({"time_s": MS * UNITS.ms, "atoms": ATOMS},), {}),
        ((MS, ATOMS), {"error": []}),
        ((MS, np.rec.fromarrays([ATOMS, ATOMS])), {}),
        ((MS, pd.DataFrame({"a": ["x"] * 8})), {}),
        ((MS, pd.DataFrame()), {}),
    ],
)
def test_what_cannot_be_meant_is_refused(data, keys):
    with pytest.raises(glancing.GlancingError):
        fit(*data, **keys)


def test_masks_hold_in_a_list_of_rows_and_in_records():
    spoilt = np.ma.array(np.where(MS == 1000, 9e9, ATOMS), mask=MS == 1000)
    records = np.ma.array(np.rec.fromarrays([MS, spoilt.data], names="time_ms,atoms"))
    records["atoms"][2] = np.ma.masked
    for data in ((MS / 1e3, [spoilt, 1.001 * spoilt]), (MS / 1e3, list(spoilt)), (records,)):
        assert fit(*data).loss_rate_per_s.value == pytest.approx(0.5, rel=0.01)


@pytest.mark.parametrize(("share", "warns"), [(0.02, True), (0.97, False)])
def test_errors_in_place_of_repeats_are_a_warning(share, warns):
    found = fit(MS / 1e3, np.c_[ATOMS, share * ATOMS])
    assert any(each.code == "repeat_may_be_error" for each in found._record.remarks) == warns


def test_a_result_prints_to_a_stream_that_has_no_greek(monkeypatch):
    found = glancing.fit(MS / 1e3, ATOMS, u_d="8.8 mK", hold_depth="1 mK")
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    print(found, flush=True)
    assert b"Gamma" in stream.buffer.getvalue()
