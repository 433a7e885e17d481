"""One task through nutpie's NUTS, with more careful attempts until it converges.

Everything that depends on nutpie's release is in this file.
"""

import hashlib
import itertools
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

import numpy as np
import nutpie
import pyarrow
from nutpie import _lib

from bayesdemog.errors import InputError
from bayesdemog.inference.diagnostics import MIN_ESS, diagnose
from bayesdemog.inference.geometry import Frame, frames
from bayesdemog.inference.kernel import Kernel, Target
from bayesdemog.inference.program import Array, Run, Settings, Task


class _Compiled:
    """A `Target` in the shape that `nutpie.sample` takes."""

    def __init__(self, target: Target, count: int, start: Callable[[int], Array]) -> None:
        self.n_dim = target.size
        table, sizes = target.table.ctypes.data, {"output": count}
        self._model = _lib.PyMcModel(
            _lib.LogpFunc(target.kernel.logp.address, table, target),
            _lib.ExpandFunc(target.size, count, target.kernel.expand.address, table, target),
            _lib.PyVariable.new_variables(
                ["outputs"], ["float64"], [(count,)], sizes, {"outputs": ["output"]}
            ),
            target.size,
            sizes,
            {},
            start,
            None,
        )

    def _make_sampler(self, settings: Any, init_mean: Any, cores: int, *rest: Any) -> Any:
        return _lib.PySampler.from_pymc(settings, cores, self._model, *rest)


def modes(kernel: Kernel, task: Task) -> list[Frame]:
    """The frames at the task's modes, largest first."""
    target = Target(kernel, task)
    free = kernel.layout["free"]
    found = frames(target, target.starts, free.index(task.scale) if task.scale in free else None)
    if not found:
        raise InputError("the priors and fixed values make these data impossible. Widen or free them.")
    return found


def sample(
    kernel: Kernel,
    task: Task,
    settings: Settings,
    seed: int,
    cores: int = 1,
    stop: threading.Event | None = None,
) -> Run:
    """The first attempt that converges, or else the last."""
    centres = modes(kernel, task) if task.precondition else []
    target = Target(kernel, task, centres[0].packed() if centres else None)
    starts = [centres[0].locate(frame.centre) for frame in centres] or target.starts
    name = int.from_bytes(hashlib.sha256(task.name.encode()).digest()[:16])
    lengths = [task.lengths.get(output, 1) for output in kernel.layout["outputs"]]
    # No attempt can reach the ESS limit with too few draws, so only the first is made.
    retries = settings.retries if settings.chains * settings.draws >= 2 * MIN_ESS else 0
    rejection, thin = 1 - settings.target_accept, settings.thin
    for attempt in range(1, retries + 2):
        sampler = nutpie.sample(
            _Compiled(target, sum(lengths), _starter(starts, 1.5 if centres else 0.5)),
            draws=settings.draws * thin,
            tune=settings.tune * min(attempt, 2),
            chains=settings.chains,
            # Chains take the starts in turn, which is only repeatable when they run in turn.
            cores=min(cores, settings.chains) if len(starts) == 1 else 1,
            seed=int(np.random.SeedSequence([seed, name, attempt]).generate_state(1, np.uint64)[0]),
            target_accept=1 - rejection,
            progress_bar=False,
            return_raw_trace=True,
            blocking=False,
        )
        draws, stats = _unpack(_wait(sampler, stop), settings.draws, thin)
        diverged, mixed = stats["diverging"].any(), _mixed(draws)
        if mixed and not diverged:
            break
        # Shorter steps cure divergences. Longer chains, thinned to the same size, cure slow mixing.
        rejection /= 4 if diverged else 1.5
        thin *= 1 if mixed else 2
    parts = zip(kernel.layout["outputs"], np.split(draws, np.cumsum(lengths)[:-1], axis=-1), strict=True)
    return Run({key: part if key in task.lengths else part[..., 0] for key, part in parts}, stats, attempt)


def _starter(starts: list[Array], jitter: float) -> Callable[[int], Array]:
    turns = itertools.cycle(starts)

    def start(seed: int) -> Array:
        return next(turns) + np.random.default_rng(seed).uniform(-jitter, jitter, len(starts[0]))

    return start


def _wait(sampler: Any, stop: threading.Event | None) -> Any:
    try:
        while not (stop and stop.is_set()):
            try:
                return sampler.wait(timeout=0.2)
            except TimeoutError:
                continue
        raise CancelledError
    except (KeyboardInterrupt, CancelledError):
        sampler.cancel()
        raise


def _unpack(trace: Any, count: int, thin: int) -> tuple[Array, dict[str, Any]]:
    draws, stats = trace.get_arrow_trace()

    def last(batches: list[Any], name: str) -> list[Any]:
        return [pyarrow.array(batch.column(name))[-count * thin :] for batch in batches]

    def stat(name: str) -> Any:
        return np.array([c.to_numpy(False) for c in last(stats, name)]).reshape(len(stats), count, thin)

    outputs = [c.flatten().to_numpy().reshape(count, thin, -1)[:, -1] for c in last(draws, "outputs")]
    # A divergence counts even if its draw is thinned away.
    kept = {"diverging": stat("diverging").any(axis=-1), "energy": stat("energy")[..., -1].astype(np.float32)}
    return np.array(outputs), kept


def _mixed(draws: Array) -> bool:
    """Stricter than the verdict, which also covers quantities derived from these draws."""
    for first in range(0, draws.shape[-1], 200):
        found = diagnose(np.moveaxis(draws[..., first : first + 200], -1, 0))
        if not np.all(
            (found.r_hat <= 1.008) & (np.minimum(found.ess_bulk, found.ess_tail) >= 1.25 * MIN_ESS)
        ):
            return False
    return True
