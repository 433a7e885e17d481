"""The right posterior despite wrong caches, the user's settings and libraries that have changed."""

import os
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import bayesdemog as bd
from bayesdemog.inference import backend, kernel
from bayesdemog.inference.batch import Resources, run_all
from bayesdemog.inference.checkpoint import Checkpoint
from bayesdemog.inference.kernel import Target, kernel_for
from bayesdemog.inference.nuts import modes
from bayesdemog.inference.program import FallbackWarning, Program, Recipe, Settings, Task
from bayesdemog.inference.target import PlainKernel

TASK = Task("toy", {"y": np.float64(1.1)}, [{"m": 0.0}])


def toy(centre):
    """m ~ Normal(centre, 0.1) and y ~ Normal(m, 0.1), so m is normal about the mean of the two."""
    import pymc as pm

    with pm.Model() as model:
        pm.Normal("observed", pm.Normal("m", centre, 0.1), 0.1, observed=pm.Data("y", 0.7))
    return Program(model, ["m"])


def recipe(centre):
    return Recipe(f"toy {centre}", partial(toy, centre))


def mode(centre):
    return modes(kernel_for(recipe(centre)), TASK)[0].centre[0]


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("BAYESDEMOG_CACHE", str(tmp_path))
    monkeypatch.setattr(kernel, "_LOADED", {})
    return tmp_path


def test_a_cached_kernel_that_runs_another_priors_code_is_replaced(cache):
    for centre in (0.3, 1.3):
        kernel_for(recipe(centre))
    source, destination = (file.parent for file in cache.glob("*/kernel.o"))
    for name in ("kernel.o", "layout.json"):
        shutil.copy(source / name, destination)
    kernel._LOADED.clear()
    assert [mode(0.3), mode(1.3)] == pytest.approx([0.7, 1.2], abs=0.01)


def test_compiling_is_announced_once_and_loading_never(cache, capsys):
    for centres, lines in (((0.3, 1.3), 1), ((0.3,), 0)):
        kernel._announce.cache_clear()
        kernel._LOADED.clear()
        for centre in centres:
            kernel_for(recipe(centre))
        assert capsys.readouterr().err.count("Compiling the model") == lines
    kernel_for(recipe(0.5), quiet=True)
    assert not capsys.readouterr().err
    kernel._announce()


def test_what_cannot_be_compiled_directly_goes_through_numba_and_is_kept(cache):
    def build():
        import pymc as pm
        import pytensor.tensor as pt

        with pm.Model() as model:
            pm.Normal("observed", pt.max(pm.Normal("m", 0.3, 0.1) + np.arange(2.0)), 0.1, observed=2.1)
        return Program(model, ["m"])

    for given in (build, None):
        kernel._LOADED.clear()
        found = kernel_for(Recipe("greatest", given))
        assert not isinstance(found, PlainKernel) and "native" not in found.layout
        assert modes(found, TASK)[0].centre[0] == pytest.approx(0.7, abs=0.01)
    # Nothing is stored in PyTensor's cache or read from it, so nothing there can be wrong or damaged.
    assert {file.name.partition(".")[0] for file in cache.rglob("*.nbi")} == {"callbacks"}


@pytest.mark.parametrize("fault", ["density", "outputs", "interface"])
def test_a_model_that_compiles_wrongly_or_not_at_all_goes_to_pm_sample(cache, monkeypatch, fault):
    from bayesdemog.inference import graph
    from bayesdemog.inference.native import source

    wrong = {"density": "logp", "outputs": "outputs"}.get(fault)

    def faulty(compile_, expressions):
        return compile_(replace(expressions, **{wrong: getattr(expressions, wrong) * 1.01}))

    for module, name in ((source, "modules"), (graph, "numba_functions")):
        monkeypatch.setattr(module, name, partial(faulty, getattr(module, name)) if wrong else None)
    found = kernel_for(recipe(0.3))
    assert isinstance(found, PlainKernel) and not list(cache.glob("*/layout.json"))
    assert mode(0.3) == pytest.approx(0.7, abs=0.01)
    if wrong:
        assert "compiled code gave" in found.reason
        return
    # The second run is read from the checkpoint, and must keep its note.
    for _ in range(2):
        with pytest.warns(FallbackWarning, match="could not be compiled"):
            settings, resources = Settings(chains=2, draws=800), Resources(checkpoint=Checkpoint(cache))
            ((_, run),) = run_all(recipe(0.3), [TASK], settings, 1, resources)
        assert "pm.sample" in run.note and run.stats["energy"].shape == (2, 800)
        assert [run.draws["m"].mean(), run.draws["m"].std()] == pytest.approx([0.7, 0.1 / 2**0.5], abs=0.01)


def test_both_samplers_give_one_posterior(mexico, monkeypatch):
    monkeypatch.setattr(backend, "_lib", None)
    with pytest.warns(FallbackWarning, match="nutpie could not be used"):
        slow = bd.CoaleMcNeil().fit(bd.datasets.load("mexico_1970"), seed=1)
    usual, other = mexico.summary(), slow.summary()
    error = usual["sd"] * np.sqrt(1 / usual["ess_bulk"] + 1 / other["ess_bulk"])
    assert slow.converged.all() and (abs(other["mean"] - usual["mean"]) < 4 * error).all()
    assert other["sd"].to_numpy() == pytest.approx(usual["sd"].to_numpy(), rel=0.15)


@pytest.mark.slow
def test_all_kinds_of_kernel_give_one_density_in_a_frame(cache, monkeypatch):
    def build():
        import pymc as pm

        with pm.Model() as model:
            pm.Normal("y", pm.Normal("m", shape=2), pm.HalfNormal("sigma"), observed=[0.3, 1.1])
        return Program(model, ["m", "sigma"])

    task, rng = Task("funnel", {}, [{"m": np.zeros(2), "sigma": 0.0}]), np.random.default_rng(0)
    frame, z = rng.normal(0, 0.5, (5, 3)), rng.normal(size=3)
    compiled = Target(kernel_for(Recipe("compiled", build)), task, frame)
    monkeypatch.setattr("bayesdemog.inference.native.source.modules", None)
    through_numba = Target(kernel_for(Recipe("numba", build)), task, frame)
    assert "native" in compiled.kernel.layout and not isinstance(through_numba.kernel, PlainKernel)
    assert np.hstack(through_numba(z)) == pytest.approx(np.hstack(compiled(z)))
    # Without numba at all, the model is evaluated in Python.
    monkeypatch.setattr("bayesdemog.inference.graph.numba_functions", None)
    monkeypatch.setattr("pytensor.link.numba.linker.NumbaLinker.fgraph_convert", None)
    plain = Target(kernel_for(Recipe("plain", build)), task, frame)
    assert isinstance(plain.kernel, PlainKernel) and not isinstance(compiled.kernel, PlainKernel)
    assert np.hstack(plain(z)) == pytest.approx(np.hstack(compiled(z)))
    assert plain.outputs(z, 3) == pytest.approx(compiled.outputs(z, 3))


@pytest.mark.slow
def test_single_precision_and_an_unusable_home_do_not_matter(tmp_path):
    home = tmp_path / "home"
    home.touch()
    script = (
        f"import runpy; mode = runpy.run_path({__file__!r})['mode']; print(mode(0.3))\n"
        "import pytensor; print(pytensor.config.floatX, pytensor.config.numba__cache)"
    )
    environment = os.environ | dict.fromkeys(("HOME", "USERPROFILE", "LOCALAPPDATA"), str(home))
    environment |= {"PYTENSOR_FLAGS": "floatX=float32", "BAYESDEMOG_CACHE": str(tmp_path / "my, cache")}
    found, *flags = subprocess.check_output(
        [sys.executable, "-c", script], env=environment, text=True
    ).split()
    assert float(found) == pytest.approx(0.7, abs=0.01) and flags == ["float32", "True"]
    assert list(tmp_path.rglob("kernel.o"))


def test_a_cache_without_locks_is_done_without(cache, monkeypatch):
    monkeypatch.setattr(kernel, "FileLock", lambda path: open(path / "absent"))  # noqa: SIM115
    assert mode(0.3) == pytest.approx(0.7, abs=0.01) and not list(cache.iterdir())


def test_a_file_edited_since_import_is_noticed_where_st_ctime_is_its_creation(monkeypatch):
    status, edited = Path.stat, time.time()

    def as_on_windows(path, **options):
        return SimpleNamespace(st_mode=status(path, **options).st_mode, st_ctime=0, st_mtime=edited)

    monkeypatch.setattr(Path, "stat", as_on_windows)
    assert kernel.fingerprint.__wrapped__() != kernel.fingerprint.__wrapped__()
