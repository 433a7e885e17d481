"""How long this package takes, on simulated data, beside its aims and beside other samplers.

    python benchmarks/speed.py [--populations 500] [--areas 5570] [--repeats 5] [--data FOLDER] [PART ...]

The default part is `targets`. The others are samplers, latency, scaling, world (needs --data, a folder
with wpp2024_asfr.csv), pooling, pooled_laws and demo.
JAGS and rstan are Debian's jags, r-cran-rjags and r-cran-rstan. Run it on an idle machine.
"""

import argparse
import math
import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

HERE = Path(__file__).parent
COMMAND = [sys.executable, "-m", "bayesdemog"]
# Enough populations to time a loop that compiles for each one.
LOOPED = 12
# A child's peak memory counts its parent's, so a process that holds next to nothing starts each command.
LAUNCHER = """
import os, subprocess, sys, time
began = time.perf_counter()
child, memory = subprocess.Popen(sys.argv[1:], stdout=sys.stderr), float("nan")
if hasattr(os, "wait4"):
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    memory = usage.ru_maxrss / (1024**2 if sys.platform == "darwin" else 1024)
print(child.wait(), time.perf_counter() - began, memory)
"""


def run(*command, allowed=(0, 3), environment=None):
    """Wall seconds, and the peak megabytes of the largest process, which are NaN on Windows."""
    launch = [sys.executable, "-c", LAUNCHER, *map(str, command)]
    with tempfile.TemporaryFile() as log:
        done = subprocess.run(launch, stdout=subprocess.PIPE, stderr=log, env=environment, check=True)
        status, seconds, memory = map(float, done.stdout.split())
        if status not in allowed:
            log.seek(0)
            sys.exit(f"{command} failed:\n{log.read().decode(errors='replace')[-2000:]}")
    return seconds, memory


def fit(model, data, out, *options, **how):
    return run(*COMMAND, "fit", model, data, "--no-report", "--seed", 1, "--out", out, *options, **how)


def simulated(folder, count, **options):
    import numpy as np

    import bayesdemog as bd

    rng = np.random.default_rng(1)
    truth = {"M": rng.lognormal(np.log(0.85), 0.1, count), "m": rng.normal(0.6, 0.25, count), "sigma": 0.05}
    path = folder / f"simulated_{count}.csv"
    bd.CoaleTrussell().simulate(truth, seed=1, **options).to_csv(path, index=False)
    return path, truth


def summary(folder):
    import pandas as pd

    return pd.read_csv(folder / "summary.csv")


def own_route(folder, data):
    """Seconds, peak megabytes, the mean effective draws of the worst parameter, and the medians of m."""
    cost = fit("coale-trussell", data, folder, "--by", "population")
    ours = summary(folder).query("parameter in ['M', 'm', 'sigma']")
    ess = ours.groupby("population").ess_bulk.min().mean()
    return *cost, ess, ours.query("parameter == 'm'")["median"].to_numpy()


def rival_route(name, folder, data, medians):
    """The first three likewise, for as many populations as there are medians. None if it is not installed."""
    import numpy as np

    from bayesdemog.inference.batch import available_cores
    from bayesdemog.inference.diagnostics import diagnose

    package, command = {
        "pm.sample loop": (None, [sys.executable, HERE / "speed_pymc.py"]),
        "JAGS": ("rjags", ["Rscript", HERE / "speed_rivals.R", "jags", available_cores()]),
        "rstan": ("rstan", ["Rscript", HERE / "speed_rivals.R", "stan", available_cores()]),
    }[name]
    probe = ["Rscript", "-e", f"library({package})"]
    if package and (not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode):
        return print(f"Skipped {name}: install Debian's r-cran-{package}.", file=sys.stderr)
    _, memory = run(*command, data, len(medians), folder / "draws.bin")
    # Each rival writes the seconds of its sampling loop alone, then its draws of M, m and sigma.
    values = np.fromfile(folder / "draws.bin")
    draws = values[1:].reshape(len(medians), 3, 4, 1000)
    gap = np.abs(np.median(draws[:, 1], axis=(1, 2)) - medians).mean()
    assert gap < 0.01, f"{name} fitted another model: m differs by {gap}"
    return values[0], memory, diagnose(draws).ess_bulk.min(axis=1).mean()


def samplers(folder, options):
    data, _ = simulated(folder, options.populations)
    fit("coale-trussell", data, folder, "--where", "population=simulated_1")
    *ours, medians = own_route(folder, data)
    rows = [("bayesdemog, whole command", len(medians), *ours)]
    for name, size in {"pm.sample loop": LOOPED, "JAGS": len(medians), "rstan": len(medians)}.items():
        if found := rival_route(name, folder, data, medians[:size]):
            rows.append((f"{name}, sampling only", size, *found))
    print(
        "| Route | Populations | Wall (s) | ms each | Effective draws each | Per second | Peak MB |\n"
        + "|---" * 7
        + "|"
    )
    for name, size, seconds, memory, ess in rows:
        print(
            f"| {name} | {size} | {seconds:.1f} | {1000 * seconds / size:,.1f} | "
            f"{ess:,.0f} | {ess * size / seconds:,.0f} | {memory:,.0f} |"
        )


def targets(folder, options):
    """Each aim beside what was measured. What is compared is run in turn, so that both see the same load."""
    print("| Job | Measured | Against | Result | Aim | Met |\n" + "|---" * 6 + "|", flush=True)
    loading = first_fits(folder, options)
    against_jags(folder, options)
    pooled_estimates(folder, options, loading)


def show(job, measured, against, result, aim, met):
    verdict = "not measured" if math.isnan(result) else "yes" if met else "NO"
    print(f"| {job} | {measured} | {against} | {result:,.2f} | {aim} | {verdict} |", flush=True)


def show_time(job, seconds, other, others_seconds, most):
    ratio = seconds / others_seconds
    show(job, f"{seconds:.2f} s", f"{other}, {others_seconds:.2f} s", ratio, f"{most} or less", ratio <= most)


def first_fits(folder, options):
    """Return the time of `import pymc`."""
    data, _ = simulated(folder, 1)
    one, rounds = partial(fit, "coale-trussell", data, folder), []
    # Python compiles its own files, and the disk's cache fills, in a round that is not counted.
    for number in range(options.repeats + 1):
        fresh = cold(folder / f"first{number}")
        costs = [run(sys.executable, "-c", "import pymc"), one(environment=fresh), one(environment=fresh)]
        costs.append(one("--prior", "m=Normal(0.3, 0.8)", environment=fresh))
        rounds.append([seconds for seconds, _ in costs])
    loading, first, warm, changed = map(median, zip(*rounds[1:], strict=True))
    show_time("First fit of one population", first, "`import pymc`", loading, 6)
    show_time("The same with a changed prior", changed, "repeated fit", warm, 1.3)
    return loading


def against_jags(folder, options):
    data, rounds = simulated(folder, options.populations)[0], []
    fit("coale-trussell", data, folder, "--where", "population=simulated_1")
    for _ in range(options.repeats):
        *ours, medians = own_route(folder, data)
        jags = rival_route("JAGS", folder, data, medians) or [math.nan] * 3
        rounds.append([len(medians) * ess / seconds for seconds, _, ess in (ours, jags)])
    own, other = map(median, zip(*rounds, strict=True))
    job = f"Effective draws a second, {options.populations} populations"
    show(job, f"{own:,.0f}", f"JAGS, {other:,.0f}", own / other, "1.2 or more", own / other >= 1.2)


def pooled_estimates(folder, options, loading):
    from municipalities import simulate

    def estimate(count):
        """From cold caches: seconds, peak megabytes, and whether every area converged."""
        simulate(count, data := folder / f"areas{count}.csv")
        out, pooled = folder / f"areas{count}", ("--by", "state", "--by", "municipality", "--pool", "partial")
        fresh = cold(folder / f"caches{count}")
        cost = run(*COMMAND, "estimate", data, *pooled, "--seed", 1, "--out", out, environment=fresh)
        return *cost, bool(summary(out).converged.all())

    def named(count, converged):
        return f"{count:,} areas, {'all converged' if converged else 'NOT all converged'}"

    seconds, _, converged = estimate(30)
    ratio, job = seconds / loading, f"First pooled `estimate` of {named(30, converged)}"
    show(
        job,
        f"{seconds:.1f} s",
        f"`import pymc`, {loading:.2f} s",
        ratio,
        "25 or less",
        converged and ratio <= 25,
    )
    few, _, few_converged = estimate(options.areas // 10)
    seconds, memory, converged = estimate(options.areas)
    job, minutes = f"Pooled `estimate` of {named(options.areas, converged)}", seconds / 60
    show(job, f"{seconds:.0f} s", "a minute", minutes, "under 15", converged and minutes < 15)
    show("Its peak memory", f"{memory:,.0f} MB", "a gigabyte", memory / 1024, "under 2", memory < 2048)
    show_time("Its growth", seconds, named(options.areas // 10, few_converged), few, 13)


def latency(folder, options):
    data, _ = simulated(folder, 1)
    (folder / "bad.csv").write_text("age,rate\n20-24,-1\n")
    commands = {
        'python -c "import pymc"': [sys.executable, "-c", "import pymc"],
        "Repeated fit of one population": [
            *COMMAND,
            "fit",
            "coale-trussell",
            data,
            "--no-report",
            "--out",
            folder,
        ],
        "Classical fit": [*COMMAND, "classical", "coale-trussell", data, "--out", folder],
        "Input error": [*COMMAND, "fit", "coale-trussell", folder / "bad.csv", "--out", folder],
        "--help": [*COMMAND, "--help"],
    }
    for name, command in commands.items():
        print(f"| {name} | {sorted(run(*command, allowed=(0, 2))[0] for _ in range(5))[2]:.2f} s |")


def scaling(folder, options):
    count = 10 * options.populations
    seconds, memory = fit("coale-trussell", simulated(folder, count)[0], folder, "--by", "population")
    print(
        f"| {count:,} populations | {seconds:.0f} s, {memory:,.0f} MB, "
        f"{summary(folder).converged.mean():.2%} converged |"
    )
    seconds, memory = run(*COMMAND, "report", folder / "fit.nc")
    print(
        f"| Their report | {seconds:.0f} s, {memory:,.0f} MB, "
        f"a file of {(folder / 'report.html').stat().st_size / 1e6:.1f} MB |"
    )


def world(folder, options):
    if not options.data:
        return print("Skipped the world's schedules: give --data.")
    data = Path(options.data) / "wpp2024_asfr.csv"
    for model in ("gompertz", "coale-mcneil-trussell"):
        fit(model, data, folder, "--where", "year=1970", "--where", "country=Chile")
        for year in (1970, 2020):
            seconds, _ = fit(model, data, folder, "--where", f"year={year}", "--by", "country")
            converged = summary(folder).groupby("country").converged.all()
            misfits = (folder / "checks.csv").read_text(encoding="utf-8").count(",misfit,warning,")
            print(
                f"| {model}, {year} | {seconds:.0f} s; {converged.sum()} of {len(converged)} converged; "
                f"{misfits} misfit warnings |"
            )


def cold(folder):
    """An environment in which nothing has been compiled."""
    return os.environ | {
        "BAYESDEMOG_CACHE": str(folder / "cache"),
        "PYTENSOR_FLAGS": f'base_compiledir="{folder.as_posix()}/pytensor"',
    }


def recovery(job, cost, folder, name, truth):
    rows = summary(folder)
    found = rows[rows.parameter == name]
    error = ((found["median"] - truth) ** 2).mean() ** 0.5
    covered = ((found.lower < truth) & (truth < found.upper)).mean()
    print(
        f"| {job} | {cost[0]:.0f} s, {cost[1]:,.0f} MB | {error:.3f} | {covered:.3f} | "
        f"{rows.converged.mean():.0%} |",
        flush=True,
    )


def pooling(folder, options):
    jobs = {
        "200 areas, pooled, cold caches": (200, "partial"),
        "200 areas, pooled": (200, "partial"),
        "200 areas, unpooled": (200, "none"),
        "2,000 areas, pooled": (2000, "partial"),
    }
    for job, (count, pool) in jobs.items():
        data, truth = simulated(folder, count, exposure=60)
        cost = fit(
            "coale-trussell", data, folder, "--by", "population", "--pool", pool, environment=cold(folder)
        )
        recovery(job, cost, folder, "m", truth["m"])


def pooled_laws(folder, options):
    import numpy as np

    from bayesdemog.api.laws import model_class

    rng = np.random.default_rng(1)
    normal, lognormal = partial(rng.normal, size=200), partial(rng.lognormal, size=200)
    # The first parameter of each is the one that is scored.
    laws = {
        "coale-mcneil": {"mean_age": normal(23, 1.5), "k": lognormal(-0.35, 0.15), "C": 0.9},
        "gompertz": {"K": lognormal(1.25, 0.2), "modal_age": normal(25, 1.5), "spread": lognormal(1.8, 0.1)},
        "coale-mcneil-trussell": {
            "m": normal(0.6, 0.25),
            "level": lognormal(-0.3, 0.1),
            "a0": normal(14.5, 0.8),
            "k": lognormal(-0.45, 0.15),
        },
    }
    for law, truth in laws.items():
        size = {"women" if law == "coale-mcneil" else "exposure": 60}
        model_class(law)().simulate(truth, sigma=0.01, seed=1, **size).to_csv(folder / "law.csv", index=False)
        cost = fit(law, folder / "law.csv", folder, "--by", "population", "--pool", "partial")
        name = next(iter(truth))
        recovery(f"{law}, {name}", cost, folder, name, truth[name])


def demo(folder, options):
    for caches in ("cold", "warm"):
        seconds, _ = run(*COMMAND, "demo", "--out", folder / "demo", environment=cold(folder))
        print(f"| The demo, {caches} caches | {seconds:.0f} s |")


def main():
    every = (targets, samplers, latency, scaling, world, pooling, pooled_laws, demo)
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", default=["targets"])
    parser.add_argument("--populations", type=int, default=500)
    parser.add_argument("--areas", type=int, default=5570)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--data")
    options = parser.parse_args()
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    for name in options.parts:
        print(f"\n{name}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder), options)


if __name__ == "__main__":
    main()
