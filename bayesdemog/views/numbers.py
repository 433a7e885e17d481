"""Table cells as a reader wants to see them."""

import math
from numbers import Integral, Real


def cell(value: object) -> str:
    """About four significant digits, with nothing for a missing value."""
    if isinstance(value, str):
        return value
    if type(value).__name__ == "bool":
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return str(value)
    if not isinstance(value, Real):
        return "" if value is None else str(value)
    number = float(value)
    if math.isnan(number):
        return ""
    size = abs(number)
    if size >= 10_000:
        return f"{number:,.0f}"
    if number.is_integer() or size >= 1000:
        return f"{number:.0f}"
    if size < 0.0001:
        return f"{number:.1e}"
    return f"{number:.{1 if size >= 100 else 2 if size >= 10 else 3 if size >= 0.01 else 5}f}"
