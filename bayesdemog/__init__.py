"""Demographic model schedules fitted by MCMC."""

import time
from importlib import import_module
from typing import Any

from bayesdemog.models.catalogue import CATALOGUE, model_class

__version__ = "0.1.0"
_IMPORTED_AT = time.time()

# Names resolve on first use, so that `import bayesdemog` and `--help` load no numerical library.
_EXPORTS = {
    "BayesdemogWarning": "errors",
    "InputError": "errors",
    "Fit": "results.fit",
    "backtest": "completion.backtesting",
    "complete": "completion.result",
    "Completion": "completion.result",
    "compare": "results.comparison",
    "compare_models": "models.validation",
    "leave_one_out": "models.validation",
    "load": "models.loading",
    "specification": "models.specification",
    "life_table": "schedules.coale_demeny",
    "project": "projection.scenario",
    "stable_population": "schedules.stable",
    "rates": "data.rates",
    "read": "data.reader",
    "reproduce": "papers.reproduction",
}


def __getattr__(name: str) -> Any:
    if name == "datasets":
        return import_module(".data.datasets", __name__)
    if name in _EXPORTS:
        return getattr(import_module(f".{_EXPORTS[name]}", __name__), name)
    for model, entry in CATALOGUE.items():
        if name == entry.class_name:
            return model_class(model)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*_EXPORTS, *(entry.class_name for entry in CATALOGUE.values()), "datasets", "__version__"])
