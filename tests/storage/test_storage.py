import ast
import errno
import json
import re
import runpy
import shutil

import pytest
import xarray as xr
from support import ROOT

import glancing
from glancing.inference.results.measurement import Measurement
from glancing.report.tables.as_json import from_json
from glancing.report.terminal.answer import short_text
from glancing.storage import digests
from glancing.storage.datasets import from_dataset
from glancing.storage.netcdf import save

SOURCE = ROOT / "src" / "glancing"


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "a.nc"
    save(xr.Dataset({"gamma_per_s": 1.0}), path, {})
    with pytest.raises(TypeError):
        save(xr.Dataset({"gamma_per_s": 2.0}).assign_attrs(flag=True), path, {})
    assert glancing.load(path).gamma_per_s == 1
    assert list(tmp_path.iterdir()) == [path]


def test_a_file_that_a_reader_holds_open_is_replaced(tmp_path):
    path = tmp_path / "a.nc"
    save(xr.Dataset({"gamma_per_s": 1.0}), path, {})
    with xr.open_dataset(path):
        save(xr.Dataset({"gamma_per_s": 2.0}), path, {})
    assert glancing.load(path).gamma_per_s == 2


@pytest.mark.parametrize("folder", ["plain", "ü \\x #1: 'a'"])
def test_a_file_is_the_same_at_any_path(tmp_path, folder):
    original = glancing.load(ROOT / "tests" / "format_1" / "pressure.nc")
    save(original, tmp_path / folder / "a.nc", {"versions": original.attrs["versions"]})
    assert glancing.load(tmp_path / folder / "a.nc").identical(original)
    shutil.copy(tmp_path / folder / "a.nc", tmp_path)
    assert xr.load_dataset(tmp_path / "a.nc").identical(original)


def test_a_later_format_is_refused(tmp_path):
    xr.Dataset({}).assign_attrs(format_version=99).to_netcdf(tmp_path / "a.nc")
    with pytest.raises(glancing.GlancingError, match="newer glancing"):
        glancing.load(tmp_path / "a.nc")


def test_files_of_format_1_open_whole():
    files = {path.stem: glancing.load(path) for path in (ROOT / "tests" / "format_1").glob("*.nc")}
    assert len(files) == 9
    assert all("units" in v.attrs for file in files.values() for v in file.variables.values())
    assert files["fit_joint"].gamma_per_s == pytest.approx(0.646, abs=0.03)
    assert files["fit_raw"].sizes["sample"] == 20
    assert files["pressure"].line[0] == "statistics"
    assert files["smoothed"].posterior_covariance.ndim == 3


@pytest.mark.parametrize("version", ["0.1", "0.2", "0.3"])
def test_the_files_of_each_release_open_and_show(version):
    folder = ROOT / "tests" / "format_1" / {"0.1": ""}.get(version, version)
    files = {path.stem: glancing.load(path) for path in folder.glob("*.nc")}
    assert all(version in file.attrs["versions"] for file in files.values())
    measured = from_dataset(files["measured"], Measurement)
    assert [each.text for each in measured.notes] == json.loads(files["measured"].attrs["notes"])
    settings = glancing.Settings(sensor="Rb87", gas="Ar", transfer="universal", hold_depth="6 mK")
    again = glancing.fit(
        files["measured"], settings.model_copy(update={"bootstrap_samples": 2}), "joint"
    )
    stored = files["fit_joint"].gamma_per_s.item()
    assert again.methods["joint"].gamma_per_s == pytest.approx(stored, rel=0.02)
    assert again.figures()


def test_a_record_with_no_codes_shows_its_warnings():
    stored = json.loads((ROOT / "tests" / "format_1" / "0.3" / "result.json").read_text("utf-8"))
    record = from_json(stored)
    texts = [each.text for each in record.joint.warnings]
    assert texts and texts == stored["methods"]["joint"]["warnings"]
    assert texts[0][:30] in short_text(record)


LAYERS = "cli workflow report stages settings reading storage inference trap scattering"


@pytest.mark.parametrize("layer", LAYERS.split()[1:])
def test_imports_go_down(layer):
    above = "|".join([*LAYERS.partition(layer)[0].split(), "api"])
    for path in (SOURCE / layer).rglob("*.py"):
        assert not re.findall(rf"from glancing\.({above})\b", path.read_text("utf-8")), path


def test_a_data_file_counts_as_the_code_beside_it(tmp_path, monkeypatch):
    monkeypatch.setattr(digests, "_PACKAGE", tmp_path)
    for name in ("one/a.py", "one/data/x.csv", "two/__init__.py", "two/y.yaml", "three/z.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("def f():\n    from glancing.two import g\n")
    seen = {digests.code_digest.__wrapped__("one.a")}
    for name, count in (("one/data/x.csv", 2), ("two/y.yaml", 3), ("three/z.csv", 3)):
        (tmp_path / name).write_text("changed")
        seen.add(digests.code_digest.__wrapped__("one.a"))
        assert len(seen) == count


def test_numba_compiles_where_it_can_keep_no_cache():
    from glancing.compiled import compiled

    scope = {}
    exec("def double(x):\n    return 2 * x", scope)  # with no file, there is no folder either
    assert compiled()(scope["double"])(21) == 42


def test_numba_compiles_on_a_full_disk(tmp_path, monkeypatch):
    from numba.core.caching import IndexDataCacheFile

    from glancing.compiled import compiled

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    def run(factor):
        (tmp_path / "code.py").write_text(f"def times(x):\n    return {factor} * x")
        return compiled()(runpy.run_path(tmp_path / "code.py", run_name="errno")["times"])(1)

    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    assert run(2) == 2
    assert list(tmp_path.rglob("*.nbc"))
    monkeypatch.setattr(IndexDataCacheFile, "_save_data", full)
    assert run(30) == run(30) == 30  # and not the code that the cache still holds


def test_every_import_has_the_form_that_code_digests_follow():
    for path in SOURCE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not ast.unparse(node).startswith(("from .", "import glancing")), path


def test_the_public_interface():
    assert all(callable(getattr(glancing, name)) for name in glancing.__all__)
