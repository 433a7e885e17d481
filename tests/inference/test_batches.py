"""Batches: the same numbers wherever they run, and surviving interruptions."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest

import bayesdemog as bd
from bayesdemog.inference import batch

MODEL = bd.CoaleTrussell()
# Windows has no SIGKILL, and there any signal but Ctrl-C ends a process at once.
KILL = getattr(signal, "SIGKILL", signal.SIGTERM)


def areas(count):
    return MODEL.simulate(M=0.8, m=np.linspace(0, 1, count), sigma=0.04, seed=3)


def same(one, other):
    return all(np.array_equal(one.samples[name], other.samples[name]) for name in one.samples)


def wait_for(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_results_depend_on_the_seed_and_not_on_workers_or_neighbours(quietly):
    data = areas(6)
    fit = quietly(MODEL, data, by="population", workers=1)
    assert same(fit, quietly(MODEL, data, by="population", workers=3))
    assert not same(fit, quietly(MODEL, data, by="population", seed=2))
    alone = quietly(MODEL, data, by="population", where={"population": "simulated_4"}, workers=4)
    assert np.array_equal(alone.draws("m"), fit.draws("m", "simulated_4"))


def test_a_fit_without_a_seed_records_one_that_repeats_it(quietly):
    fit = quietly(MODEL, areas(1), seed=None)
    assert same(fit, quietly(MODEL, areas(1), seed=fit.seed))


def test_identical_populations_get_independent_streams(quietly):
    fit = quietly(
        MODEL, pd.concat([areas(1), areas(1).assign(population="twin")], ignore_index=True), by="population"
    )
    assert abs(np.corrcoef(fit.matrix("m"))[0, 1]) < 0.08
    assert fit.compare("m").probability_greater[0] == pytest.approx(0.5, abs=0.04)


def test_a_task_that_diverges_is_retried_before_it_is_flagged(quietly):
    careless = quietly(MODEL, areas(4), by="population", target_accept=0.2, retries=0, sampler="nuts")
    assert not careless.converged.any()
    retried = quietly(MODEL, areas(4), by="population", target_accept=0.2, sampler="nuts")
    assert retried.converged.all() and min(retried.record["attempts"]) > 1


def test_a_process_pool(quietly):
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        fit = quietly(MODEL, areas(3), by="population", executor=pool)
    assert same(fit, quietly(MODEL, areas(3), by="population"))


def test_a_dask_cluster_that_loses_a_worker(quietly, cli, tmp_path):
    from distributed import Client, LocalCluster

    data, checkpoint = areas(80), tmp_path / "checkpoint"
    expected = quietly(MODEL, data, by="population")
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**options, local_directory=tmp_path) as cluster, Client(cluster) as client:
        victim, finished_at_kill = next(iter(client.run(os.getpid).values())), []

        def kill():
            wait_for(lambda: len(list(checkpoint.glob("*.npz"))) >= 3)
            os.kill(victim, KILL)
            finished_at_kill.append(len(list(checkpoint.glob("*.npz"))))

        killer = threading.Thread(target=kill)
        killer.start()
        fit = quietly(MODEL, data, by="population", executor=client, checkpoint=checkpoint)
        killer.join()
        assert finished_at_kill[0] < 80 and same(fit, expected)
        data.head(10).to_csv(tmp_path / "two.csv", index=False)
        arguments = ("--by", "population", "--seed", 1, "--no-report", "--out", tmp_path)
        run = cli(
            "fit",
            "coale-trussell",
            tmp_path / "two.csv",
            *arguments,
            "--scheduler",
            cluster.scheduler_address,
        )
    assert run.exit_code == 0
    assert np.array_equal(bd.load(tmp_path / "fit.nc").matrix("m"), expected.matrix("m")[:2])


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("stop", [signal.SIGINT, KILL])
def test_a_stopped_command_keeps_earlier_results_and_resumes(cli, quietly, tmp_path, monkeypatch, stop):
    quietly(MODEL, areas(1))
    areas(100).to_csv(tmp_path / "areas.csv", index=False)
    out = tmp_path / "out"
    out.mkdir()
    (out / "summary.csv").write_text("earlier")
    arguments = [
        "fit",
        "coale-trussell",
        tmp_path / "areas.csv",
        "--by",
        "population",
        "--no-report",
        "--out",
        out,
    ]
    command = [sys.executable, "-m", "bayesdemog", *arguments]
    # A shell that runs the tests in the background hands down an ignored SIGINT.
    with subprocess.Popen(
        command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        wait_for(lambda: len(list(out.glob(".unfinished/*.npz"))) >= 5)
        process.send_signal(stop)
        assert process.wait(60) == (130 if stop == signal.SIGINT else -stop)
    finished = len(list(out.glob(".unfinished/*.npz")))
    assert finished < 100 and (out / "summary.csv").read_text() == "earlier"

    calls, work = [], batch.work
    monkeypatch.setattr(batch, "work", lambda *given: calls.append(1) or work(*given))
    run = cli(*arguments)
    assert run.exit_code == 0 and "Resuming" in run.output and len(calls) == 100 - finished
    assert not (out / ".unfinished").exists()
    resumed = bd.load(out / "fit.nc")
    alone = quietly(
        MODEL, tmp_path / "areas.csv", by="population", where={"population": "simulated_1"}, seed=resumed.seed
    )
    assert np.array_equal(alone.draws("m"), resumed.draws("m", "simulated_1"))


def test_a_checkpoint_is_not_used_for_other_data(quietly, tmp_path):
    quietly(MODEL, areas(2), by="population", checkpoint=tmp_path)
    changed = areas(2).assign(rate=lambda table: table.rate / 2)
    assert same(
        quietly(MODEL, changed, by="population", checkpoint=tmp_path),
        quietly(MODEL, changed, by="population"),
    )


@pytest.mark.slow
def test_a_damaged_cache_is_rebuilt_and_a_sound_one_needs_no_pymc(tmp_path):
    """The new kernel must also round as the one on disk does, or a seed's first run would differ."""
    counts = MODEL.simulate(M=0.8, m=np.linspace(0, 1, 20), sigma=0.05, exposure=60, seed=1)
    counts.to_csv(tmp_path / "counts.csv", index=False)
    script = (
        "import sys, bayesdemog as bd\n"
        "fit = bd.CoaleTrussell().fit('counts.csv', by='population', seed=1)\n"
        "print(fit.matrix('m').mean(), 'pymc' in sys.modules)"
    )

    def run():
        environment = {**os.environ, "BAYESDEMOG_CACHE": str(tmp_path)}
        return subprocess.check_output(
            [sys.executable, "-c", script], env=environment, cwd=tmp_path, text=True
        ).split()

    value, compiled = run()
    assert compiled == "True" and run() == [value, "False"]
    (file,) = tmp_path.rglob("kernel.o")
    file.write_bytes(file.read_bytes()[:-100])
    assert run() == [value, "True"]
