"""Error and warning classes."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Data, an option or a file was refused. The message says where, and what to do."""


class FitFileError(InputError):
    """A saved fit is damaged, is something else, or comes from a newer release."""


class BayesdemogWarning(UserWarning):
    """Base class of this package's warnings."""


class DataWarning(BayesdemogWarning):
    """Part of the data was left out."""


class ConvergenceWarning(BayesdemogWarning):
    """The sampler did not converge, so the intervals should not be used."""


class ModelWarning(BayesdemogWarning):
    """The curve does not suit the data, or an estimate rests on extrapolation or on its prior."""


class ComparisonWarning(BayesdemogWarning):
    """The things compared were not estimated on the same footing."""


def unknown(what: str, name: object, choices: Iterable[object]) -> InputError:
    """The error for a name that is not among `choices`, with the nearest one suggested."""
    names = [str(choice) for choice in choices]
    near = get_close_matches(str(name), names, n=1)
    hint = f" Did you mean '{near[0]}'?" if near else ""
    return InputError(f"Unknown {what} '{name}'.{hint} Choose from: {listing(names, 25) or '(none)'}.")


def listing(items: Iterable[object], most: int = 8) -> str:
    """Items joined by commas, cut short after `most`."""
    names = [str(item) for item in items]
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
