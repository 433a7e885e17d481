"""Time and peak memory of projecting 10 illustrative groups for 50 years with 4,000 draws.

The scenario is the dear case: every group has uncertain paths of marriage, fertility and mortality,
net migration and a flow to the next group.
"""

import resource
import sys
import tempfile
import time
from typing import Any


def scenario() -> dict[str, Any]:
    names = [f"group {number}" for number in range(10)]
    group = {
        "population": {"total": "Normal(100000, 2000)", "sex_ratio": 1},
        "fertility": {
            "a0": {2020: "Normal(13, 0.5)", 2070: "Normal(17, 1)"},
            "k": "Normal(0.7, 0.05)",
            "C": "Beta(90, 10)",
            "M": "Normal(0.8, 0.04)",
            "m": {2020: "Normal(0.5, 0.1)", 2070: "Normal(1.5, 0.3)"},
        },
        "mortality": {"e0": {2020: "Normal(55, 1)", 2070: "Uniform(66, 76)"}},
        "migration": {"net_rate": "Normal(0, 0.002)"},
    }
    flows = [{"from": names[i - 1], "to": name, "rate": "Uniform(0, 0.02)"} for i, name in enumerate(names)]
    groups = dict.fromkeys(names, group)
    return {"start": 2020, "end": 2070, "draws": 4000, "seed": 1, "groups": groups, "flows": flows}


def main() -> None:
    def lap(what: str) -> None:
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        wall, processor = time.perf_counter() - began[0], time.process_time() - began[1]
        print(f"{what:<32}{wall:5.1f} s elapsed {processor:5.1f} s of processor {peak:5.0f} MB at the peak")

    began = time.perf_counter(), time.process_time()
    from bayesdemog import project

    lap("imports")
    projection = project(scenario())
    lap("+ projection")
    projection.summary()
    projection.population()
    lap("+ both tables")
    with tempfile.TemporaryDirectory() as folder:
        projection.write(folder)
    lap("+ files and report")


if __name__ == "__main__":
    main()
