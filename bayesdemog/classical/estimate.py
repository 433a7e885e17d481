"""What every classical estimator returns."""

import math
from typing import NamedTuple


class Estimate(NamedTuple):
    value: float
    std_error: float = math.nan


#: Estimates by name, in the order in which they are shown.
Estimates = dict[str, Estimate]
