"""On real schedules: refit without each age, and count how often it falls in its 95% predictive interval.

    python benchmarks/held_out.py FOLDER

FOLDER holds wpp2024_asfr.csv, japan_fertility.csv, skelleftea_marital.csv and undata_china_marital_status.csv.
"""

import sys
import warnings
from pathlib import Path

import pandas as pd

import bayesdemog as bd

if len(sys.argv) != 2:
    sys.exit(__doc__)
folder = Path(sys.argv[1])
warnings.simplefilter("ignore", bd.BayesdemogWarning)
world = pd.read_csv(folder / "wpp2024_asfr.csv").query("year in [1970, 2020]").iloc[::15]
countries = {"by": ["country", "year"], "ages": "15-49"}
china = {"by": ["Year", "Area"], "where": {"Sex": "Female"}}
studies = [
    (bd.CoaleTrussell(), "Donoso's rates", "dataset:latin_america_marital", {"by": "population"}),
    (bd.CoaleTrussell(), "Skellefteå, counts", folder / "skelleftea_marital.csv", {"by": ["by", "group"]}),
    (bd.CoaleTrussell(), "Japan 1950-2020", folder / "japan_fertility.csv", {"by": "year"}),
    (bd.CoaleMcNeil(), "China's censuses", folder / "undata_china_marital_status.csv", china),
    (bd.CoaleMcNeil(), "Mexico 1970", "dataset:mexico_1970", {}),
    (bd.CoaleMcNeil(), "Colombia 1976", "dataset:colombia_1976_household", {}),
    (bd.Gompertz(), "UN, 32 schedules", world, countries),
    (bd.RelationalGompertz(), "UN, 32 schedules", world, countries),
    (bd.CoaleMcNeilTrussell(), "UN, 32 schedules", world, countries),
]
print("| Model | Data | Ages left out | Inside | Most often outside |\n|---|---|---|---|---|")
for model, name, data, options in studies:
    table = bd.leave_one_out(model.fit(data, seed=1, **options), exact=True)
    outside = table.age[~table.pit.between(0.025, 0.975)].value_counts()
    worst = f"{outside.index[0]} ({outside.iloc[0]} of {outside.sum()})" if len(outside) else ""
    print(
        f"| {model.name} | {name} | {len(table)} | {1 - outside.sum() / len(table):.0%} | {worst} |",
        flush=True,
    )
