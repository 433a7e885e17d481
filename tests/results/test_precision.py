"""Draws are kept no more finely than they are known, which keeps saved fits small."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import bayesdemog as bd
from bayesdemog.results import storage
from bayesdemog.results.precision import rounded
from benchmarks.municipalities import simulated


@given(seed=st.integers(0, 1000), power=st.integers(-8, 8), skew=st.floats(0.01, 3))
def test_rounding_is_far_below_the_spread_and_keeps_within_the_bounds(seed, power, skew):
    values = 10.0**power * np.random.default_rng(seed).lognormal(0, skew, (4, 500))
    kept = rounded(values, support=(0, np.inf))
    assert np.abs(kept - values).max() < np.ptp(np.quantile(values, [0.25, 0.75])) / 500 and kept.min() > 0


@pytest.mark.filterwarnings("ignore::bayesdemog.errors.ModelWarning")
def test_a_saved_fit_is_small_and_shows_exactly_the_same(tmp_path):
    fit = bd.estimate(simulated(6).drop(columns=["rate", "state"]), by="municipality", seed=1)
    fit.save(tmp_path / "fit.nc")
    loaded = bd.load(tmp_path / "fit.nc")
    for table in ("summary", "schedule"):
        pd.testing.assert_frame_equal(getattr(loaded, table)(), getattr(fit, table)(), check_exact=True)
    assert (tmp_path / "fit.nc").stat().st_size < 0.55 * sum(values.nbytes for values in fit.samples.values())


def test_large_and_half_precision_arrays_are_written_in_slabs(tmp_path, monkeypatch):
    monkeypatch.setattr(storage, "_SLAB", 70)
    values = np.random.default_rng(1).normal(size=(5, 2, 11, 4)).astype(np.float16)
    data = xr.Dataset(
        {"w": (("chain", "draw", "area", "weight"), np.moveaxis(values, 0, 2))}, {"chain": [0, 1]}
    )
    storage.write(tmp_path / "x.nc", "other", {}, {"posterior": data})
    xr.testing.assert_equal(storage.read(tmp_path / "x.nc")[2]["posterior"], data.astype(np.float32))


@pytest.mark.parametrize(
    "file", sorted((Path(__file__).parent / "formats").glob("*.nc")), ids=lambda f: f.stem
)
def test_the_writer_keeps_all_that_xarrays_own_does(tmp_path, file):
    groups = storage.read(file)[2]
    groups["odd"] = xr.Dataset(
        {"one": 1.5, "none": ("empty", np.zeros(0)), "flag": ("x", [True, False]), "gap": ("x", [np.nan, 1])},
        {"x": ["Ñuble", ""], "note": ("x", np.array(["a", "bc"], object))},
        {"title": "año"},
    )
    storage.write(tmp_path / "ours.nc", "other", {}, groups)
    ours = storage.read(tmp_path / "ours.nc")[2]
    for name, data in groups.items():
        data.drop_encoding().to_netcdf(tmp_path / "theirs.nc", engine="h5netcdf")
        theirs = xr.load_dataset(tmp_path / "theirs.nc", engine="h5netcdf")
        xr.testing.assert_identical(ours[name], theirs)
        assert [ours[name][n].dtype for n in theirs.variables] == [v.dtype for v in theirs.variables.values()]
