"""Demographic model schedules fitted by MCMC."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Names resolve on first use, so that `import bayesdemog` and `--help` load no numerical library.
_EXPORTS = {
    "BayesdemogWarning": "errors",
    "InputError": "errors",
    "life_table": "schedules.coale_demeny",
    "stable_population": "schedules.stable",
    "read": "data.reader",
    "reproduce": "papers.reproduction",
}


def __getattr__(name: str) -> Any:
    if name == "datasets":
        return import_module(".data.datasets", __name__)
    if name in _EXPORTS:
        return getattr(import_module(f".{_EXPORTS[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*_EXPORTS, "datasets", "__version__"])
