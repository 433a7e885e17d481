"""The folder of files that a fit is published as."""

from pathlib import Path

import pandas as pd

from bayesdemog.files import write_csv
from bayesdemog.results.comparison import Contest
from bayesdemog.results.fit import Fit

#: Files that only some fits have. One left by an earlier fit would not describe the new one.
OPTIONAL = ("pooled.csv", "probability.csv", "report.html")


#: What `compare` and `predict` write beside a fit.
DERIVED = ("comparison.csv", "ranks.csv", "threshold.csv", "predicted.csv", "change.csv")


def write_fit(fit: Fit, folder: Path) -> None:
    """Everything but the report."""
    write_csv(fit.summary(), folder / "summary.csv")
    write_csv(fit.fitted(), folder / "fitted.csv")
    write_csv(fit.checks(), folder / "checks.csv")
    if fit.hierarchy:
        write_csv(fit.pooled(), folder / "pooled.csv")
    for name in tested(fit):
        write_csv(fit.probability(name), folder / "probability.csv")
    fit.save(folder / "fit.nc")


def tested(fit: Fit) -> list[str]:
    """The estimated parameters that have a conventional threshold."""
    return [name for name in fit.model.thresholds if name in fit.samples]


def write_comparison(contest: Contest, differences: pd.DataFrame, folder: Path) -> None:
    write_csv(differences, folder / "comparison.csv")
    write_csv(contest.ranks(), folder / "ranks.csv")
