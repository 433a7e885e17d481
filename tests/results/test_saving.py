from pathlib import Path

import h5netcdf
import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesdemog as bd
from bayesdemog.errors import FitFileError

RELEASED = sorted((Path(__file__).parent / "formats").glob("*.nc"))


@pytest.fixture
def saved(donoso, tmp_path):
    donoso.save(tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


def test_a_loaded_fit_is_the_fresh_one(donoso, saved):
    loaded = bd.load(saved)
    for method in ("summary", "fitted", "checks", "predict"):
        pd.testing.assert_frame_equal(getattr(loaded, method)(), getattr(donoso, method)())
    pd.testing.assert_frame_equal(loaded.compare("m"), donoso.compare("m"))
    assert loaded.idata.equals(donoso.idata) and repr(loaded.model) == repr(donoso.model)
    assert loaded.record == donoso.record and loaded.record["versions"]["bayesdemog"] == bd.__version__


def test_xarray_opens_the_file_without_this_package(donoso, saved):
    with xr.open_datatree(saved) as tree:
        assert np.array_equal(
            tree["posterior"]["m"].sel(population="chile_1960").values.ravel(),
            donoso.draws("m", "chile_1960"),
        )


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.stem)
def test_files_of_every_released_format_still_open(path):
    """NAME.csv holds the medians of the summary, and NAME.METHOD.csv those of another table."""
    loaded, others = bd.load(path), path.parent.glob(f"{path.stem}.*.csv")
    for method, file in {
        "summary": path.with_suffix(".csv"),
        **{f.suffixes[0][1:]: f for f in others},
    }.items():
        expected = pd.read_csv(file)["median"].to_numpy()
        assert getattr(loaded, method)()["median"].to_numpy() == pytest.approx(expected, rel=1e-8)


def test_a_newer_format_is_refused(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["bayesdemog_format"] = 99
    with pytest.raises(FitFileError, match=r"format 99.*Upgrade"):
        bd.load(saved)


@pytest.mark.parametrize("damage", ["cut", "zeroed", "text", "empty"])
def test_damage_is_noticed(saved, damage):
    data = saved.read_bytes()
    with h5py.File(saved) as file:
        at = file["posterior/m"].id.get_chunk_info(0).byte_offset + 100
    broken = {
        "cut": data[: len(data) // 2],
        "zeroed": data[:at] + bytes(64) + data[at + 64 :],
        "text": b"age,rate",
        "empty": b"",
    }
    saved.write_bytes(broken[damage])
    with pytest.raises(FitFileError, match=r"fit\.nc is damaged"):
        bd.load(saved)


def test_another_netcdf_file_is_refused(tmp_path):
    xr.Dataset({"x": 1}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    with pytest.raises(FitFileError, match="not one that bayesdemog saved"):
        bd.load(tmp_path / "other.nc")


def test_a_failed_save_leaves_the_old_file(donoso, saved, monkeypatch):
    before = saved.read_bytes()

    def fail(*arguments, **options):
        raise OSError("disk full")

    monkeypatch.setattr(h5netcdf.Variable, "__setitem__", fail)
    with pytest.raises(OSError, match="disk full"):
        donoso.save(saved)
    assert saved.read_bytes() == before and list(saved.parent.iterdir()) == [saved]
