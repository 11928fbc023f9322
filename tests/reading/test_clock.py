"""When each shot was taken, however the file says it."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import h5py
import numpy as np
import pandas as pd
import pytest
from support import codes

from glancing.reading.shots import read_shots
from glancing.reading.sources import InMemory, Source
from glancing.remarks import Code

SECONDS = 600.0 * np.arange(12)
HOLD = [0, 1, 2, 4] * 3
ORDER = np.random.default_rng(0).permutation(12)
NIGHT = [datetime(2026, 3, 3, 23, 10) + timedelta(seconds=x) for x in SECONDS]
#: Summer time ends during these.
AUTUMN = [
    (datetime(2026, 10, 25, 0, 5, tzinfo=UTC) + timedelta(seconds=x)).astimezone(ZoneInfo("CET"))
    for x in SECONDS
]


def frame(**clock):
    return pd.DataFrame({**clock, "hold_time_s": HOLD, "signal": np.exp(-0.2 * np.array(HOLD))})


def texts(dates, form):
    return [date.strftime(form) for date in dates]


def read(tmp_path, table, suffix=".csv", **keys):
    path = tmp_path / f"a{suffix}"
    (table.to_csv if suffix == ".csv" else table.to_excel)(path, index=False)
    return read_shots([Source(path)], **keys)


@pytest.mark.parametrize(
    "clock",
    [
        {"taken": texts(NIGHT, "%Y-%m-%d %H:%M:%S")},
        {"taken": texts(NIGHT, "%Y%m%dT%H%M%S.%f")},
        {"taken": texts(NIGHT, "%Y-%m-%d_%H-%M-%S")},
        {"taken": texts(NIGHT, "%a %b %d %H:%M:%S %Y")},
        {"taken": texts(NIGHT, "%d/%m/%Y %H:%M")},
        {"taken": texts(NIGHT, "%m/%d/%Y %I:%M:%S %p")},
        {"date": texts(NIGHT, "%d.%m.%Y"), "time": texts(NIGHT, "%H:%M:%S")},
        {"time": texts(NIGHT, "%H:%M:%S")},
        {"when": [date.isoformat() for date in AUTUMN]},
        {"unix_time": 1.78e9 + SECONDS},
        {"time (ms)": 1.78e12 + 1000 * SECONDS},
        {"clock (min)": SECONDS / 60},
    ],
    ids=lambda clock: str(next(iter(clock.values()))[0]),
)
def test_shuffled_rows_keep_their_times(tmp_path, clock):
    shots = read(tmp_path, frame(**clock).iloc[ORDER])
    assert shots.clock - shots.clock.min() == pytest.approx(SECONDS[ORDER])
    assert not shots.remarks


@pytest.mark.parametrize(
    "clock",
    [
        {"timestamp": texts(AUTUMN, "%Y-%m-%d %H:%M:%S %Z")},
        {"date": "2026-03-03", "time": texts(NIGHT, "%H:%M:%S")},
    ],
)
def test_a_clock_that_goes_back_is_mended(tmp_path, clock):
    assert np.diff(read(tmp_path, frame(**clock)).clock) == pytest.approx(600)


def test_workbooks_frames_and_named_columns(tmp_path):
    in_two = frame(day=[date.date() for date in NIGHT], at=[date.time() for date in NIGHT])
    indexed = frame().set_index(pd.DatetimeIndex(AUTUMN))
    for shots in (
        read(tmp_path, frame(when=NIGHT), ".xlsx"),
        read(tmp_path, in_two, ".xlsx"),
        read_shots([InMemory.of(indexed, "data")]),
        read(tmp_path, frame(shot=SECONDS), columns={"clock": "shot"}),
    ):
        assert np.diff(shots.clock) == pytest.approx(600)


@pytest.mark.parametrize("program", ["labscript", "ARTIQ"])
def test_files_of_one_shot_have_their_start(tmp_path, program):
    for index in range(12):
        with h5py.File(tmp_path / f"{index}.h5", "w") as file:
            file["results/hold_time_s"], file["results/atom_number"] = HOLD[index], 9 - HOLD[index]
            if program == "labscript":
                file.attrs["run time"] = f"{NIGHT[index]:%Y%m%dT%H%M%S.%f}"
            else:
                file["start_time"] = 1.78e9 + SECONDS[index]
    shots = read_shots([Source(tmp_path / f"{index}.h5") for index in ORDER])
    assert shots.clock - shots.clock.min() == pytest.approx(SECONDS[ORDER])


def test_what_is_no_clock(tmp_path):
    one_hold = frame(unix_time=1.78e9 + np.arange(12.0)).assign(hold_time_s=range(12))
    for table, keys in (
        (frame(shot=range(12)), {}),
        (frame(date="2026-03-03"), {}),
        (frame(timestamp=NIGHT), {"columns": {"clock": "none"}}),
        (one_hold, {}),
    ):
        shots = read(tmp_path, table, **keys)
        assert shots.clock is None
        assert not shots.remarks


def test_a_clock_that_cannot_be_read_loses_no_shot(tmp_path):
    shots = read(tmp_path, frame(timestamp=[*NIGHT[:5], "later", *NIGHT[6:]]))
    assert (len(shots), shots.clock, codes(shots)) == (12, None, [Code.CLOCK_UNREAD])
    assert "line 7" in shots.remarks[0].values["cause"]
