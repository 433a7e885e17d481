"""A user's table as a tidy data frame."""

import sys
from typing import Any

import pandas as pd

from bayesdemog.data.options import ReadOptions


def load(source: Any, options: ReadOptions) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        table = source.copy()
    else:
        table = pd.read_csv(sys.stdin if source == "-" else source)
    table = table.rename(columns={"age_group": "age"} | {v: k for k, v in options.columns.items()})
    for name, values in options.where.items():
        table = table[table[name].astype(str).isin(values)]
    return table


def read(source: Any, **reading: Any) -> pd.DataFrame:
    return load(source, ReadOptions.of(**reading))
