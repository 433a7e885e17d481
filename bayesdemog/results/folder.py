"""The folder of files that a fit is published as."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd

from bayesdemog.files import write_csv
from bayesdemog.results import checks, storage
from bayesdemog.results.comparison import Comparison
from bayesdemog.results.fitted import FittedModel
from bayesdemog.results.saving import pack

#: Files that only some fits have. One left by an earlier fit would not describe the new one.
OPTIONAL = ("indicators.csv", "schedule.csv", "pooled.csv", "probability.csv", "report.html", "results.xlsx")


#: What `compare` and `predict` write beside a fit.
DERIVED = ("comparison.csv", "comparison.html", "ranks.csv", "threshold.csv", "predicted.csv", "change.csv")


def write_fit(fit: FittedModel, folder: Path) -> None:
    """Everything but the report and its workbook."""
    # Compressing the draws needs no GIL, so it can take another core.
    with ThreadPoolExecutor(1) as pool:
        saved = pool.submit(storage.write, folder / "fit.nc", "fit", *pack(fit))
        _write_tables(fit, folder)
        saved.result()


def _write_tables(fit: FittedModel, folder: Path) -> None:
    write_csv(fit.summary(), folder / "summary.csv")
    write_csv(fit.fitted(), folder / "fitted.csv")
    write_csv(checks.table(fit), folder / "checks.csv")
    if fit.model.smooth:
        write_csv(fit.indicators(), folder / "indicators.csv")
        write_csv(fit.schedule(), folder / "schedule.csv")
    if fit.hierarchy:
        write_csv(fit.pooled(), folder / "pooled.csv")
    for name in tested(fit):
        write_csv(fit.probability(name), folder / "probability.csv")


def tested(fit: FittedModel) -> list[str]:
    """The estimated parameters that have a conventional threshold."""
    return [name for name in fit.model.law.thresholds if name in fit.samples]


def write_comparison(compared: Comparison, differences: pd.DataFrame, folder: Path) -> None:
    """The name of what was compared comes last, so that the other columns keep their places."""
    write_csv(differences.assign(parameter=compared.parameter), folder / "comparison.csv")
    write_csv(compared.ranks().assign(parameter=compared.parameter), folder / "ranks.csv")
