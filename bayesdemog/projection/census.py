"""A table of people by age and sex, checked and added up into five-year groups."""

from __future__ import annotations

import math
import re
from pathlib import Path

import numpy as np
import pandas as pd

from bayesdemog.errors import InputError, unknown
from bayesdemog.schedules.coale_demeny import OPEN_AGES
from bayesdemog.schedules.life_table import SEXES, STEP
from bayesdemog.schedules.maths import Array

_AGE = re.compile(r"(\d{1,3})(?:\.0)?\s*(?:[-–]\s*(\d{1,3})|(\+))?")
_LAYOUT = "Give the columns age, female and male, and group if it holds several groups."


def read(source: Path | pd.DataFrame, group: str) -> Array:
    """Counts by sex and age, the last group being open. A `group` column selects the rows."""
    name = "the data frame" if isinstance(source, pd.DataFrame) else source.name
    table = source.reset_index(drop=True) if isinstance(source, pd.DataFrame) else _cells(source)
    table = table.rename(columns=lambda column: str(column).strip().lower())
    for column in ("age", *SEXES):
        if (count := list(table.columns).count(column)) != 1:
            raise InputError(f"{name} has {'more than one' if count else 'no'} column '{column}'. {_LAYOUT}")
    if "group" in table:
        labels = table["group"].map(lambda label: str(label).strip())
        if not (labels == group).any():
            raise unknown(f"group in {name},", group, labels.unique())
        table = table[labels == group]
    if table.empty:
        raise InputError(f"{name} has no rows. {_LAYOUT}")
    first_row = 0 if isinstance(source, pd.DataFrame) else 1
    places = [f"In {name}, row {row + first_row}" for row in table.index]
    starts = _starts(list(table["age"]), places)
    counts = np.zeros((len(SEXES), starts[-1] // STEP + 1))
    for index, sex in enumerate(SEXES):
        for start, cell, place in zip(starts, table[sex], places, strict=True):
            counts[index, start // STEP] += _count(cell, f"{place}, column {sex}")
    return counts


def _cells(path: Path) -> pd.DataFrame:
    """The rows below the header, as text, indexed by line from 0."""
    try:
        lines = pd.read_csv(path, header=None, dtype=str, keep_default_na=False, skip_blank_lines=False)
    except ValueError as error:
        raise InputError(f"Cannot read {path.name} ({str(error).strip()}). Save it as UTF-8 CSV.") from None
    rows = lines[1:].set_axis(lines.iloc[0], axis=1)
    return rows[(rows != "").any(axis=1)]


def _starts(cells: list[object], places: list[str]) -> list[int]:
    """The age at which each row starts. A bare number is a single age or the start of a group."""
    starts: list[int] = []
    allowed = {0}
    for cell, place in zip(cells, places, strict=True):
        if not (found := _AGE.fullmatch(str(cell).strip())):
            raise InputError(
                f"{place}, column age: cannot read '{cell}'. Write ages as in 20, 20-24 or 80+, "
                "and leave out totals and unknown ages."
            )
        start = int(found[1])
        if start not in allowed:
            expected = " or ".join(map(str, sorted(allowed))) or "no further row"
            raise InputError(
                f"{place}, column age: found '{cell}' but expected {expected}. "
                "Give every age once, in order, from 0 to an open group."
            )
        if found[3]:
            allowed = set()
        elif found[2]:
            if not start <= int(found[2]) < (start // STEP + 1) * STEP:
                raise InputError(
                    f"{place}, column age: '{cell}' is not within one five-year group. Split it."
                )
            allowed = {int(found[2]) + 1}
        else:
            allowed = {start + 1} | ({start + STEP} if start % STEP == 0 else {STEP} if start == 1 else set())
        starts.append(start)
    if starts[-1] < OPEN_AGES[0] or "-" in str(cells[-1]).replace("–", "-"):
        raise InputError(
            f"{places[-1]}, column age: the table ends at '{cells[-1]}'. "
            f"End it with an open group, {OPEN_AGES[0]}+ or older."
        )
    return starts


def _count(cell: object, place: str) -> float:
    try:
        count = float(str(cell))
    except ValueError:
        count = math.nan
    if not 0 <= count < math.inf:
        raise InputError(f"{place}: '{cell}' is not a number of people. Give 0 or more, with no separators.")
    return count
