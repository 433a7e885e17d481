"""Time and memory of reading simulated tables of growing size. Run: python benchmarks/reading.py"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

# name: (topic, --by)
CASES = {
    "counts": ("fertility", ["place", "year"]),
    "spreadsheet": ("fertility", ["place", "year"]),
    "women": ("marriage", ["place"]),
}


def simulate(case: str, rows: int, path: Path) -> None:
    import numpy as np
    import pandas as pd

    random, i = np.random.default_rng(1), np.arange(rows)
    if case == "women":
        age, married = random.uniform(15, 50, rows).round(2), (12 + random.gamma(4, 2.5, rows)).round(2)
        columns = {"age_at_interview": age, "age_at_marriage": np.where(married < age, married, np.nan)}
        table = pd.DataFrame({"place": i % 20, **columns, "weight": random.uniform(0.2, 5, rows).round(4)})
    else:
        exposure = random.uniform(1e3, 1e5, rows).round(2)
        labels = {"place": [f"Área {n}" for n in i // 2000], "year": 1950 + i // 40 % 50, "age": 12 + i % 40}
        table = pd.DataFrame({**labels, "births": random.poisson(exposure * 0.1), "exposure": exposure})
    if case == "spreadsheet":
        table["place"] = table["place"].where(i % 2000 == 0)
        table.to_csv(path, index=False, sep=";", decimal=",", encoding="cp1252")
    else:
        table.to_csv(path, index=False)


def measure(case: str, path: str) -> None:
    start = time.perf_counter()
    from bayesdemog.data.observe import observe
    from bayesdemog.data.options import ReadOptions

    topic, by = CASES[case]
    populations = observe(path, topic, ReadOptions.of(by=by)).populations
    seconds = time.perf_counter() - start
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )
    rows, cpu = sum(map(len, populations)), time.process_time()
    print(f"{case:12} {rows:>10,} {len(populations):>12,} {seconds:>8.1f} {cpu:>8.1f} {megabytes:>8.0f}")


def main() -> None:
    print(
        f"{'table':12} {'rows':>10} {'populations':>12} {'seconds':>8} {'CPU s':>8} {'peak MB':>8}",
        flush=True,
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        for case in CASES:
            for rows in (250_000, 500_000, 1_000_000):
                # Each step has its own process, so that peak memory is the reader's alone.
                subprocess.run([sys.executable, __file__, "simulate", case, path, str(rows)], check=True)
                subprocess.run([sys.executable, __file__, "measure", case, path], check=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["simulate"]:
        simulate(sys.argv[2], int(sys.argv[4]), Path(sys.argv[3]))
    elif sys.argv[1:2] == ["measure"]:
        measure(*sys.argv[2:])
    else:
        main()
