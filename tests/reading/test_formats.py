"""HDF5, MATLAB, NumPy, JSON, workbooks and code pages, with their limits."""

import datetime
import io
import json
import re
import struct
import zipfile

import h5py
import netCDF4
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat
from support import said, warned

from glancing.errors import InputError
from glancing.reading.formats.encodings import decode
from glancing.reading.shots import read_shots
from glancing.reading.sources import InMemory, Source, data_files
from glancing.remarks import Code

TIMES, LEVELS = np.array([0, 0.5, 1, 2, 4]), np.array([900, 700.5, 550, 330, 120])
EXPECTED = TIMES.tolist(), LEVELS.tolist()
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=80)


def curve(shots):
    return shots.hold_time.tolist(), shots.fraction.tolist()


def hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)
    return path


def matlab_73(path, arrays):
    """MATLAB's layout: a header block, matrices only, and their axes in reverse."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in arrays.items():
            file[name] = np.atleast_2d(values).T
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


def matlab_5(path, arrays):
    nested = {}
    for name, values in arrays.items():
        group, _, leaf = name.rpartition("/")
        (nested.setdefault(group, {}) if group else nested)[leaf] = values
    savemat(path, nested, appendmat=False, do_compression=True)
    return path


def matlab_4(path, arrays):
    savemat(path, {k.rpartition("/")[2]: v for k, v in arrays.items()}, appendmat=False, format="4")
    return path


def netcdf(path, arrays):
    for n, (name, values) in enumerate(arrays.items()):
        group, _, leaf = name.rpartition("/")
        data = xr.Dataset({leaf: ([f"n{size}" for size in np.shape(values)], values)})
        data.to_netcdf(path, mode="a" if n else "w", group=group or None, engine="netcdf4")
    return path


def xls(path, arrays):
    book = xlwt.Workbook()
    sheet = book.add_sheet("run")
    for column, (name, values) in enumerate(arrays.items()):
        for row, cell in enumerate([name.rpartition("/")[2], *values.tolist()]):
            sheet.write(row + 2, column + 1, cell)
    book.save(str(path))
    return path


def ods(path, arrays):
    frame = pd.DataFrame({name.rpartition("/")[2]: values for name, values in arrays.items()})
    with path.open("wb") as stream:
        frame.to_excel(stream, engine="odf", index=False)
    return path


def npz(path, arrays):
    with path.open("wb") as stream:
        np.savez_compressed(stream, **arrays)
    return path


def npy(path, arrays):
    names = [name.rpartition("/")[2] for name in arrays]
    with path.open("wb") as stream:
        np.save(stream, np.rec.fromarrays(list(arrays.values()), names=names))
    return path


def json_lists(path, arrays):
    path.write_text(json.dumps({name: np.asarray(x).tolist() for name, x in arrays.items()}))
    return path


def structs_5(path, records):
    savemat(path, {"shot": pd.DataFrame(records, dtype=object).to_records(index=False)}, False)
    return path


def structs_73(path, records):
    with h5py.File(matlab_73(path, {}), "a") as file:
        for name in records[0]:
            cells = file.create_dataset(f"shot/{name}", (len(records), 1), h5py.ref_dtype)
            for n, value in enumerate(each[name] for each in records):
                entry = file.create_dataset(f"#refs#/{name}{n}", data=np.atleast_2d(value or 0.0))
                entry.attrs.update({"MATLAB_empty": 1} if value == [] else {})
                cells[n, 0] = entry.ref
    return path


def json_records(path, records):
    path.write_text(json.dumps(records), encoding="utf-16")
    return path


ARRAYS = [hdf5, matlab_73, matlab_5, matlab_4, netcdf, npz, json_lists]
WRITERS = [*ARRAYS, npy, xls, ods]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("formats") / "data"


@seeded
@given(
    write=st.sampled_from(WRITERS),
    rows=st.lists(st.tuples(st.integers(0, 10**6), st.integers(0, 10**9)), min_size=2, max_size=6),
    groups=st.sampled_from([("", ""), ("run/", "run/"), ("scan/", "results/")]),
)
def test_round_trip(shots_of, path, write, rows, groups):
    time, level = np.array(rows).T / 1000
    write(path, {f"{groups[0]}hold_time_s": time, f"{groups[1]}atom_number": level})
    assert curve(shots_of(path)) == (time.tolist(), level.tolist())


@pytest.mark.parametrize("write", ARRAYS)
@pytest.mark.parametrize(
    "arrays",
    [
        {"run/gain": 3.0, "run/a": TIMES, "run/b": LEVELS},
        {"data": np.column_stack([TIMES, LEVELS])},
        {"data": np.array([TIMES, LEVELS])},
        {"scan/tau": TIMES, "results/N": LEVELS},
    ],
)
def test_the_message_lists_the_variables_and_its_advice_works(advised, path, write, arrays):
    assert curve(advised(write(path, arrays))) == EXPECTED


def test_paths_positions_and_groups(shots_of, advised, path):
    in_s = {"units": "hold_time: s"}
    matlab_5(path, {"data": np.column_stack([LEVELS, TIMES])})
    assert curve(shots_of(path, columns="hold_time: 2, signal: 1", **in_s)) == EXPECTED
    matlab_5(path, {"s/a": TIMES, "s/b": LEVELS, "s/note": "text"})
    assert curve(shots_of(path, columns="hold_time: s.a, signal: /s/b", **in_s)) == EXPECTED
    with pytest.raises(InputError, match=r"(?s)no variable 's/c'.*'s/a' \(5\), 's/b' \(5\)"):
        shots_of(path, columns="hold_time: s/a, signal: s/c")
    hdf5(path, {"a/t_s": TIMES, "a/N": LEVELS, "b/t_s": TIMES + 1, "b/N": LEVELS + 1})
    assert curve(advised(path)) == EXPECTED


def test_what_else_a_matlab_file_holds(shots_of, path):
    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    savemat(path, {"x": 1.0}, appendmat=False)
    start, number = path.read_bytes()[:128], path.read_bytes()[128:]
    names = b"".join(element(1, name) for name in (b"T", b"MCOS", b"table"))
    table = element(14, element(6, struct.pack("<II", 17, 0)) + names + number)
    path.write_bytes(start + table)
    with pytest.raises(InputError, match="tables and objects cannot be read"):
        shots_of(path)
    records = np.rec.fromarrays([TIMES, LEVELS], names="t_s,N")
    for arrays in ({"shots": records}, {"t_s": TIMES, "N": LEVELS.astype(object)}):
        savemat(path, arrays, appendmat=False)
        path.write_bytes(path.read_bytes() + table)
        assert curve(shots_of(path)) == EXPECTED


@settings(seeded, max_examples=30)
@given(
    write=st.sampled_from([structs_5, structs_73, json_records]),
    empty=st.integers(0, 4),
    field=st.sampled_from(["t_s", "N", "depth_mK"]),
)
def test_an_empty_entry_loses_its_shot_and_no_column(shots_of, path, write, empty, field):
    records = [{"t_s": t, "N": n, "depth_mK": 1 + t % 2} for t, n in zip(*EXPECTED, strict=True)]
    records[empty][field] = []
    shots = shots_of(write(path, records))
    assert shots.cut.tolist() == np.delete(1 + TIMES % 2, empty).tolist()
    assert shots.fraction.tolist() == np.delete(LEVELS, empty).tolist()
    assert f"entry {empty + 1}" in said(shots, Code.SHOTS_INCOMPLETE)["places"]


@pytest.mark.parametrize("write", [structs_5, structs_73, json_records])
def test_structs_with_different_numbers_of_repeats(shots_of, path, write):
    records = [{"t_s": 1.0, "N": [9.0, 8.0, 7.0]}, {"t_s": 2.0, "N": [5.0, 4.0]}]
    assert curve(shots_of(write(path, records))) == ([1, 1, 1, 2, 2], [9, 8, 7, 5, 4])


@pytest.mark.parametrize("orient", ["columns", "records", "split", "index", "table", "lines"])
def test_json_from_pandas(shots_of, path, orient):
    frame = pd.DataFrame({"t_s": TIMES, "N": LEVELS, "note": "fine"})
    frame.to_json(path, orient=orient.replace("lines", "records"), lines=orient == "lines")
    assert curve(shots_of(path)) == EXPECTED


def test_json_with_a_header_or_a_cut_that_fits_no_axis(shots_of, path):
    path.write_text(json.dumps([["t_s", "N"], *zip(*EXPECTED, strict=True)]))
    assert curve(shots_of(path)) == EXPECTED
    json_lists(path, {"t_s": TIMES, "N": LEVELS, "knife": [1, 2, 1, 2]})
    assert "knife" in said(shots_of(path), Code.VARIABLE_MAY_BE_CUT)["column"]


SCAN = np.tile(TIMES, 2), np.repeat([1.0, 2.0], 5), np.r_[LEVELS, 1.1 * LEVELS]


def test_the_other_columns_of_a_matrix_do_not_vanish(advised, path):
    shots = advised(npz(path, {"data": np.column_stack(SCAN)}))
    assert "data/2" in said(shots, Code.COLUMN_SPLITS_CURVES)["column"]


def test_a_cut_in_another_group_does_not_vanish(shots_of, path):
    time, power, level = SCAN
    hdf5(path, {"data/t_s": time, "data/N": level, "set/power": power, "set/shot": range(10)})
    assert "set/power" in said(shots_of(path), Code.VARIABLE_MAY_BE_CUT)["column"]
    assert not warned(shots_of(path, columns="trap_depth: none"))
    assert not warned(shots_of(hdf5(path, {"a/t_s": TIMES, "a/N": LEVELS, "b/power": TIMES})))


def test_a_cut_among_the_attributes_does_not_vanish(tmp_path):
    sources = [Source(tmp_path / f"{n}.h5") for n in (1, 2)]
    for frequency, source in enumerate(sources, 1):
        with h5py.File(hdf5(source.path, {"t_s": TIMES, "N": LEVELS}), "a") as file:
            file.attrs.update({"rf_MHz": frequency, "executed": True})
    assert warned(read_shots(sources)) == [Code.VARIABLE_MAY_BE_CUT]
    assert not warned(read_shots(sources[:1]))
    assert np.unique(read_shots(sources, columns={"rf_frequency": "rf_MHz"}).cut).size == 2


def test_remarks_under_the_names_of_netcdf_attributes(shots_of, path):
    with h5py.File(hdf5(path, {"t_s": 2 * TIMES, "N": LEVELS}), "a") as file:
        file["N"].attrs.update(valid_range="all", missing_value="none", scale_factor="linear")
        file["t_s"].attrs["scale_factor"] = "0.5"
    assert curve(shots_of(path)) == EXPECTED


def test_a_variable_with_one_axis_twice(shots_of, path):
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as file:
        file.createDimension("t_s", 5)
        for name, values in {"t_s": TIMES, "N": LEVELS, "covariance": np.eye(5)}.items():
            file.createVariable(name, "f8", ["t_s"] * values.ndim)[:] = values
    assert curve(shots_of(path)) == EXPECTED


@pytest.mark.parametrize("index", [TIMES, pd.to_timedelta(TIMES, unit="s")])
def test_hold_times_in_an_index_with_no_name(advice, index):
    sources = [InMemory.of(pd.DataFrame({"N": LEVELS}, index), "data")]
    with pytest.raises(InputError) as refusal:
        read_shots(sources)
    assert advice(refusal.value)["columns"] == "hold_time: 2"
    shots = read_shots(sources, columns={"hold_time": "2"}, units={"hold_time": "s"})
    assert curve(shots) == EXPECTED


def test_durations_that_a_workbook_has_as_days_or_times_of_day(shots_of, path):
    frame = pd.DataFrame({"hold time": pd.to_timedelta(TIMES, unit="s"), "N": LEVELS})
    with path.open("wb") as stream:
        frame.to_excel(stream, index=False, engine="openpyxl")
    with pytest.raises(InputError, match="look like days"):
        shots_of(path)
    rows = [["hold time", "N"], [datetime.time(0, 10), 9], [datetime.time(1, 20), 7]]
    with pytest.raises(InputError, match=r"row 3.*format it as \[h\]:mm:ss"):
        shots_of(xlsx(path, rows))


def test_nothing_is_unpickled(shots_of, path):
    class Trap:
        def __reduce__(self):
            return pytest.fail, ("unpickled",)

    npz(path, {"t_s": TIMES, "N": LEVELS, "other": np.array([Trap()])})
    assert curve(shots_of(path)) == EXPECTED
    with pytest.raises(InputError, match=r"'depth_mK' \(pickled"):
        shots_of(npz(path, {"t_s": TIMES, "N": LEVELS, "depth_mK": np.array([Trap()] * 5)}))


def test_links_inside_a_file(shots_of, path):
    with h5py.File(hdf5(path, {"run/t_s": TIMES, "run/ch7": LEVELS}), "a") as file:
        links = {"run/N": "ch7", "latest": "/run", "run/up": "/", "a": "b", "b": "a", "c": "gone"}
        file.update({name: h5py.SoftLink(target) for name, target in links.items()})
        for depth in range(40):  # each level doubles the paths
            file[f"deep{depth}/right"] = file[f"deep{depth}/left"] = file.create_group(
                f"deep{depth + 1}"
            )
    assert curve(shots_of(path)) == EXPECTED and not warned(shots_of(path))
    with h5py.File(path, "a") as file:
        file["run/trap_depth_mK"] = h5py.SoftLink("/gone")
    with pytest.raises(InputError, match=r"trap_depth_mK' \(a link that leads nowhere"):
        shots_of(path)


@pytest.mark.parametrize("attribute", ["scale_factor", "comment"])
@pytest.mark.parametrize("kind", ["link", "virtual", "storage"])
def test_data_in_another_file_is_refused(shots_of, tmp_path, kind, attribute):
    other, path = hdf5(tmp_path / "other.h5", {"N": LEVELS}), tmp_path / "run.h5"
    with h5py.File(hdf5(path, {"t_s": TIMES}), "a") as file:
        file["t_s"].attrs[attribute] = 1.0
        if kind == "link":
            file["N"] = h5py.ExternalLink(other, "N")
        elif kind == "virtual":
            layout = h5py.VirtualLayout((5,), float)
            layout[:] = h5py.VirtualSource(other, "N", (5,))
            file.create_virtual_dataset("N", layout)
        else:
            file.create_dataset("N", data=LEVELS, external=[(tmp_path / "raw", 0, 40)])
    with pytest.raises(InputError, match="'N': it lies in another file"):
        shots_of(path)


def test_packed_and_missing_values_of_netcdf(shots_of, path):
    data = xr.Dataset({"N": ("t_s", [*LEVELS, np.nan])}, {"t_s": [*TIMES, 9]})
    packed = {"dtype": "int16", "scale_factor": 0.5, "add_offset": 100, "_FillValue": -99}
    data.to_netcdf(path, engine="netcdf4", encoding={"N": packed})
    assert curve(shots_of(path)) == EXPECTED


def test_a_sample_rate_among_the_variables(shots_of, path):
    for write in (hdf5, matlab_5, json_lists):
        shots = shots_of(write(path, {"sample_rate_Hz": 4.0, "signal": LEVELS}))
        assert curve(shots) == ([0, 0.25, 0.5, 0.75, 1], EXPECTED[1])


def test_the_settings_of_a_sequence_are_not_advised_as_a_curve(shots_of, path):
    arrays = {"frame": np.ones((20, 30)), "ramp/ao0": np.arange(200.0) ** 2}
    for more in ({}, {"markers/time": [0, 1, 2.5], "panel/page": [1, 3, 7]}):
        with pytest.raises(InputError, match="camera's frame") as refusal:
            shots_of(hdf5(path, arrays | more))
        assert "(--" not in str(refusal.value)


def test_pixels_are_never_shots(shots_of, path):
    frames = np.ones((5, 12, 12)) * LEVELS[:, None, None]
    with pytest.raises(InputError, match="camera's frame"):
        shots_of(hdf5(path, {"t_s": TIMES, "a": frames}), columns="signal: a")
    sites = {"t_s": TIMES, "loaded": frames > 0, "survived": frames > 500}
    assert len(shots_of(hdf5(path, sites))) == 5 * 144


@pytest.mark.parametrize(
    ("write", "target"),
    [
        (hdf5, "h5py.Dataset.__getitem__"),
        (matlab_5, "scipy.io.loadmat"),
        (ods, "zipfile.ZipFile.open"),
    ],
)
@pytest.mark.parametrize("error", [MemoryError(), OSError("memory allocation failed for chunk")])
def test_lack_of_memory_is_no_damage(shots_of, path, monkeypatch, write, target, error):
    def fail(*_, **__):
        raise error

    write(path, {"t_s": TIMES, "N": LEVELS})
    monkeypatch.setattr(target, fail)
    with pytest.raises(MemoryError):
        shots_of(path)


def xlsx(path, rows, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(path)
    return path


@settings(seeded, max_examples=15)
@given(
    repeats=st.lists(st.integers(1, 4), min_size=2, max_size=4),
    engine=st.sampled_from(["openpyxl", "odf", "xlwt"]),
)
def test_a_merged_hold_time_holds_for_all_its_rows(shots_of, path, repeats, engine):
    time = np.repeat(TIMES[: len(repeats)], repeats)
    level = 100.0 - np.arange(time.size)
    if engine == "xlwt":
        sheet = (book := xlwt.Workbook()).add_sheet("run")
        for row, cell in enumerate(["N", *level]):
            sheet.write(row, 1, cell)
        for end, size, cell in zip(
            np.cumsum([0, *repeats]), [1, *repeats], ["t_s", *TIMES], strict=False
        ):
            sheet.write_merge(int(end - size + 1), int(end), 0, 0, cell)
        book.save(str(path))
    else:  # pandas merges the repeats of an outer index
        frame = pd.DataFrame({"t_s": time, "shot": range(time.size), "N": level})
        with path.open("wb") as stream:
            frame.set_index(["t_s", "shot"]).to_excel(stream, engine=engine)
    assert curve(shots_of(path)) == (time.tolist(), level.tolist())


def test_a_merged_measurement_counts_once(shots_of, path):
    rows = [["t_s", "fraction", "note"], [0, 0.9, "a"], [0, 0.9, "b"], [1, 0.5, "c"]]
    assert curve(shots_of(xlsx(path, rows, ["A2:A3", "B2:B3"]))) == ([0, 1], [0.9, 0.5])
    rows = [["t_s", "fraction", "error"], [0, 0.9, 0.1], [0, 0.8, 0.1], [1, 0.5, 0.1]]
    with pytest.raises(InputError, match=r"row 3.*merged over several shots"):
        shots_of(xlsx(path, rows, ["A2:A3", "C2:C3"]))


def test_formulas_with_no_result_stop_only_what_needs_them(shots_of, path):
    rows = [[t, n, "=B2*2"] for t, n in zip(*EXPECTED, strict=True)]
    shots = shots_of(xlsx(path, [["t_s", "N", "twice"], *rows]))
    assert curve(shots) == EXPECTED and Code.FORMULAS_UNSAVED in warned(shots)
    for header in (["t_s", "N", "knife"], ["t_s", "a", "fraction"], ["a", "N", "t_s"]):
        with pytest.raises(InputError, match="no saved result"):
            shots_of(xlsx(path, [header, *rows]))


@pytest.mark.parametrize("result", [b"0", b"1.5"])
def test_formulas_that_a_library_saved_as_zero(shots_of, path, result):
    rows = [["t_s", "N", "cut_mK"], [0, 9, "=3/2"], [1, 7, "=3/2"]]
    packed = io.BytesIO(xlsx(path, rows).read_bytes())
    with zipfile.ZipFile(packed) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            target.writestr(
                name, re.sub(rb"<v ?/>|<v></v>", b"<v>%b</v>" % result, source.read(name))
            )
    if float(result):
        assert shots_of(path).cut.tolist() == [1.5, 1.5]
    else:
        with pytest.raises(InputError, match="no saved result"):
            shots_of(path)


def test_patterns(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(home := tmp_path / "a[1]"))
    (home / "x" / "y.csv").mkdir(parents=True)
    files = [home / "1.csv", home / "x" / "2.csv", home / "x" / "y.csv" / "3.csv"]
    for file in files:
        file.touch()
    for pattern, count in {
        "~/*.csv": 1,
        "~/**/*.csv": 3,
        "**/*.csv": 3,
        "**.csv": 3,
        "~/1.csv": 1,
    }.items():
        assert [source.path for source in data_files([pattern], [tmp_path])] == files[:count]


def test_an_xls_file_with_stray_cells_far_out(shots_of, path):
    book = xlwt.Workbook()
    for number in range(50):
        book.add_sheet(str(number)).write(65535, 255, 1)
    book.save(str(path))
    with pytest.raises(InputError, match="which is the limit"):
        shots_of(path)


def test_records_units_and_large_images_beside_them(shots_of, path):
    with h5py.File(path, "w") as file:
        file["run/log"] = np.rec.fromarrays([TIMES, LEVELS], names="t_s,N")
        file.create_dataset("run/counts", (5, 10**5, 10**5), "f8", chunks=(1, 100, 100))
    assert curve(shots_of(path)) == EXPECTED
    with h5py.File(hdf5(path, {"t": TIMES * 1000, "signal": LEVELS}), "a") as file:
        file["t"].attrs["units"], file["signal"].attrs["units"] = "ms", np.bytes_("mV")
    assert (curve(shots_of(path)), shots_of(path).reading.signal_unit) == (EXPECTED, "mV")


def test_sites_of_an_array_share_their_hold_time(shots_of, path):
    loaded, survived = np.ones((3, 2), bool), np.array([[1, 1], [1, 0], [0, 0]], bool)
    shots = shots_of(hdf5(path, {"t_s": [0, 1, 2], "loaded": loaded, "survived": survived}))
    assert curve(shots) == ([0, 0, 1, 1, 2, 2], [1, 1, 1, 0, 0, 0])
    with pytest.raises(InputError, match="in just one way"):
        shots_of(hdf5(path, {"t_s": [0, 1], "loaded": loaded[:2], "survived": survived[:2]}))


def test_one_file_for_each_shot(tmp_path):
    for n, (time, level) in enumerate(zip(TIMES, LEVELS, strict=True)):
        with h5py.File(tmp_path / f"{n}.h5", "w") as file:
            file.create_group("globals").attrs["wait_s"] = time
            file.create_group("results/fit").attrs["N"] = level
    columns = {"hold_time": "globals/wait_s", "signal": "results/fit/N"}
    sources = [Source(file) for file in sorted(tmp_path.iterdir())]
    assert curve(read_shots(sources, columns=columns)) == EXPECTED


@pytest.mark.parametrize("write", [xls, ods])
def test_a_workbook_with_no_header(advised, path, write):
    assert curve(advised(write(path, {"": TIMES, " ": LEVELS}))) == EXPECTED


@pytest.mark.parametrize("write", WRITERS)
def test_a_file_that_is_cut_short_is_refused_or_whole(shots_of, path, write):
    whole, refused = write(path, {"t_s": TIMES, "N": LEVELS}).read_bytes(), 0
    for length in np.random.default_rng(0).integers(1, len(whole), 25):
        path.write_bytes(whole[:length])
        try:
            assert curve(shots_of(path)) == EXPECTED
        except InputError:
            refused += 1
    assert refused > 10


def test_arrays_that_unpack_to_far_more_than_their_size(shots_of, path):
    for shape, chunks, cause in [((10**10,), (1000,), "entries"), ((5,), (10**8,), "unpacked")]:
        with h5py.File(path, "w") as file:
            for name in ("t_s", "N"):
                file.create_dataset(name, shape, "f8", chunks=chunks, maxshape=(None,))
        with pytest.raises(InputError, match=cause):
            shots_of(path)
    with zipfile.ZipFile(path, "w") as archive:
        for name in ("t_s.npy", "N.npy"):
            with archive.open(name, "w") as stream:
                header = {"descr": "<f8", "fortran_order": False, "shape": (10**11,)}
                np.lib.format.write_array_header_1_0(stream, header)
    with pytest.raises(InputError, match="which is the limit"):
        shots_of(path)
    matlab_5(path, {"s/N": np.zeros(13_000_000)})
    assert path.stat().st_size < 200_000
    with pytest.raises(InputError, match="100 MB when unpacked"):
        shots_of(path)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"<table:table-row>", b'<table:table-row table:number-rows-repeated="900000000">'),
        (b"<table:table-cell ", b'<table:table-cell table:number-columns-repeated="90000000" '),
        (b"</text:p>", b'<text:s text:c="2000000000"/></text:p>'),
    ],
)
def test_an_ods_file_that_repeats_itself(shots_of, path, old, new):
    packed = io.BytesIO(ods(path, {"t_s": TIMES, "N": LEVELS}).read_bytes())
    with zipfile.ZipFile(packed) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    with pytest.raises(InputError, match="which is the limit"):
        shots_of(path)


@pytest.mark.parametrize(
    ("page", "texts"),
    [
        ("cp1252", ["Größe geändert, 5 µK", "ação à côté", "“São” – 20 °C"]),
        ("cp1251", ["Иванов", "новый насос", "после прогрева, 5 µK", "примечание после прогрева"]),
        ("koi8_r", ["новый насос, Иванов"]),
        ("cp866", ["новый насос, Иванов"]),
        ("cp932", ["田中", "新しいポンプ", "測定者 備考"]),
        ("gbk", ["新离子泵", "烘烤之后 王芳", "操作员 备注 氩气", "烘烤后 李娜"]),
        ("cp949", ["김철수", "새 이온 펌프"]),
        ("cp950", ["更換離子幫浦之後"]),
    ],
)
def test_code_pages(path, page, texts):
    for text in texts:
        sheet = f"file,note\na.csv,{text}\n"
        found = decode(path, sheet.encode(page))
        assert found.content == sheet and "not in UTF-8" in found.doubt
        assert decode(path, sheet.encode()).doubt is None


def test_unsigned_netcdf_values_and_a_user_block(tmp_path):
    time = np.arange(6.0)
    counts = np.rint(60_000 * np.exp(-0.5 * time)).astype(np.uint16)
    for kind in ("NETCDF4_CLASSIC", "NETCDF3_CLASSIC"):
        with netCDF4.Dataset(tmp_path / f"{kind}.nc", "w", format=kind) as file:
            file.createDimension("n", 6)
            file.createVariable("hold_time_s", "f8", "n")[:] = time
            signal = file.createVariable("signal", "i2", "n")
            signal[:] = counts.view(np.int16)
            signal._Unsigned = "true"
    with h5py.File(tmp_path / "block.h5", "w", userblock_size=65536) as file:
        file["hold_time_s"], file["signal"] = time, counts
    with (tmp_path / "block.h5").open("r+b") as stream:
        stream.write(b"time,signal\n0,1\n")
    for path in tmp_path.iterdir():
        assert list(read_shots([Source(path)]).fraction) == list(counts), path
