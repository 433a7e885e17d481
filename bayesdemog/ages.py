"""Age groups and their labels. A group is an interval of exact ages, [start, end)."""

import math
import re

from bayesdemog.errors import InputError


def label(start: float, end: float) -> str:
    """The usual label in completed years: [20, 25) is '20-24' and [20, 21) is '20'."""
    if math.isinf(end):
        return f"{start:g}+"
    if start == end:
        return f"exact {start:g}"
    if start % 1 or end % 1:
        return f"[{start:g},{end:g})"
    return f"{start:g}" if end - start == 1 else f"{start:g}-{end - 1:g}"


def parse_range(ages: str | range | tuple[float, float] | list[float]) -> tuple[float, float]:
    """Exact ages [start, end) of '20-44', (20, 44) or range(20, 45), all in completed years."""
    if isinstance(ages, range):
        first, last = float(ages.start), float(ages.stop - 1)
    elif isinstance(ages, str) and (found := re.fullmatch(r"\s*(\d+)\s*[-–]\s*(\d+)\s*", ages)):
        first, last = float(found[1]), float(found[2])
    elif isinstance(ages, tuple | list) and len(ages) == 2:
        first, last = float(ages[0]), float(ages[1])
    else:
        raise InputError(f"Cannot read the ages {ages!r}. Give the first and last age, as in 20-44.")
    if last < first:
        raise InputError(f"The ages {ages!r} run backwards. Give the first and last age, as in 20-44.")
    return first, last + 1
