"""From prepared populations to a `Fit`."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import asdict, fields, replace
from typing import Any

import numpy as np

from bayesdemog.data.options import ReadOptions, Source
from bayesdemog.errors import ConvergenceWarning, InputError, ModelWarning, is_silenced, listing, unknown
from bayesdemog.evidence.data_model import Key
from bayesdemog.files import PathLike
from bayesdemog.fitting.jobs import by_population, pooled_job, single_job
from bayesdemog.fitting.pooled.runs import PooledRuns
from bayesdemog.inference.batch import Progress, Resources, run_all
from bayesdemog.inference.checkpoint import Checkpoint
from bayesdemog.inference.diagnostics import MIN_ESS, Diagnostics
from bayesdemog.inference.program import Settings, checked_seed
from bayesdemog.maths import Array, Draws, Value
from bayesdemog.models.model import Model
from bayesdemog.models.pooling.hierarchy import Hierarchy
from bayesdemog.models.pooling.structure import Structure, structures
from bayesdemog.models.pooling.unmeasured import split
from bayesdemog.models.preparation import Prepared, prepare, prepare_each, usage, warn_left_out
from bayesdemog.results import checks
from bayesdemog.results.findings import wording
from bayesdemog.results.fitted import FittedModel
from bayesdemog.results.precision import ENERGY_STEP, as_kept, rounded
from bayesdemog.results.storage import versions
from bayesdemog.results.tables import check_interval

#: Beyond this many pooled populations NUTS would take hours, so a fit that has not converged is flagged at once.
_MOST_FOR_NUTS = 1000


def fit(
    model: Model,
    data: Source,
    *,
    seed: int | None = None,
    interval: float = 0.95,
    workers: int | None = None,
    executor: object = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    **options: Value,
) -> FittedModel:
    """What `Model.fit` does."""
    chosen = {item.name: options.pop(item.name) for item in fields(Settings) if item.name in options}
    resources = Resources(workers, executor, None if checkpoint is None else Checkpoint(checkpoint), progress)
    interval, given, seed = check_interval(interval), seed is not None, checked_seed(seed)
    known = [item.name for kind in (ReadOptions, Settings, Resources) for item in fields(kind)]
    known += model.option_names
    for name in set(options) - {*known, "marriage", "marriage_options", "second", "second_options"}:
        raise unknown("keyword", name, ["seed", "interval", *known])
    prepared = prepare(model, data, **options)
    settings = replace(default_settings(prepared), **chosen)
    if prepared.model.hierarchical:
        # Faults in dates and covariates must surface before anything is compiled or written.
        for structure in structures(prepared.model, prepared.observations.by, prepared.populations):
            _ = structure.data
    if resources.checkpoint and not given:
        seed = resources.checkpoint.seed(seed)
    return sample(prepared, settings, seed, resources, interval)


def default_settings(prepared: Prepared) -> Settings:
    model = prepared.model
    if model.smooth:
        # In their coordinates these posteriors are nearly standard normals.
        # That of areas with a past is the least so.
        usual = (
            Settings(draws=600, tune=250, target_accept=0.9, thin=1 + model.has_past)
            if model.hierarchical
            else Settings(draws=600, tune=150)
        )
        return replace(
            usual, target_accept=max(usual.target_accept, model.law.sampling.get("target_accept", 0))
        )
    if model.hierarchical:
        # One divergence, or one high R-hat among thousands of quantities, would cost a whole new run.
        # Few populations leave the spreads uncertain, which takes shorter steps.
        careful = (
            0.97 if len(prepared.populations) <= 50 else max(0.9, model.law.sampling.get("target_accept", 0))
        )
        return Settings(tune=600, thin=2, target_accept=careful)
    return Settings(**model.law.sampling)


def sample(
    prepared: Prepared, settings: Settings, seed: int, resources: Resources, interval: float = 0.95
) -> FittedModel:
    model, populations = prepared.model, prepared.populations
    if model.hierarchical:
        blocks = structures(model, prepared.observations.by, populations)
        if model.smooth and settings.sampler != "nuts":
            found = _without_compiling(prepared, blocks, settings, seed, resources, interval)
            if found is not None:
                return found
        recipe, tasks = pooled_job(blocks)
    else:
        recipe, tasks = single_job(model, populations)
    draws: Draws = {}
    stats: Draws = {}
    notes: set[str] = set()
    diagnosed: dict[Key, Diagnostics] = {}
    attempts, failures = np.zeros(len(tasks), dtype=np.int64), {}
    shape = (settings.chains, settings.draws)
    own_draws = room_for_draws(model, len(populations), shape)
    for index, run in run_all(recipe, tasks, settings, seed, resources, long=model.hierarchical):
        if isinstance(run, InputError):
            if model.hierarchical:
                raise InputError(f"{prepared.observations.source}: {run.message}")
            failures[index] = run.message
            continue
        attempts[index] = run.attempts
        notes |= {run.note} - {""}
        members = blocks[index].populations if model.hierarchical else [populations[index]]
        own = (
            by_population(model, run.draws)
            if model.hierarchical
            else {n: a[None] for n, a in run.draws.items()}
        )
        shared = {name: values for name, values in run.draws.items() if name not in own}
        if model.hierarchical and model.smooth:
            own, shared = split(blocks[index]).restored(
                members, own, shared, np.random.default_rng([seed, index])
            )
        else:
            diagnosed.update(zip((population.key for population in members), run.diagnostics, strict=False))
        for i, position in enumerate(blocks[index].positions if model.hierarchical else [index]):
            for name, values in as_kept(
                model, members[i], {name: own[name][i] for name in own_draws}
            ).items():
                own_draws[name][position] = values
        for name, values in shared.items():
            _store(draws, name, index, values, len(tasks))
        for name, values in run.stats.items():
            _store(stats, name, index, values, len(tasks))
    if failures:
        prepared = prepared.without(failures)
        own_draws, stats = (
            {n: np.delete(a, list(failures), 0) for n, a in part.items()} for part in (own_draws, stats)
        )
        attempts = np.delete(attempts, list(failures))
    record = _record(seed, settings, attempts.tolist(), sorted(notes))
    stats["energy"] = rounded(stats["energy"], ENERGY_STEP)
    return assemble(prepared, own_draws, draws, stats, record, interval, diagnosed)


def _without_compiling(
    prepared: Prepared,
    blocks: list[Structure],
    settings: Settings,
    seed: int,
    resources: Resources,
    interval: float,
) -> FittedModel | None:
    """A pooled fit with a departure by `pooled.runs`; or None, if NUTS should try."""
    runs, populations = PooledRuns(blocks, settings, seed, resources), prepared.populations
    if not runs.warm_up():
        return None
    # No attempt can reach the ESS limit with too few draws, so only the first is made.
    few = settings.chains * settings.draws < 2 * MIN_ESS
    unmixed, record = list(range(len(blocks))), _record(seed, settings, [0] * len(blocks), [])
    for attempt in range(1 if few else 1 + min(settings.retries, 2)):
        runs.draw(unmixed, attempt)
        fit = assemble(prepared, runs.own, runs.shared, runs.stats, record, interval)
        with Progress(
            resources.progress, "Checking", len(populations), "Checked {done:,} of {total:,}"
        ) as progress:

            def keep(i: int, fit: FittedModel = fit, progress: Progress = progress) -> None:
                if fit.block[i] in unmixed:
                    own = as_kept(prepared.model, populations[i], {n: a[i] for n, a in runs.own.items()})
                    for name, values in own.items():
                        runs.own[name][i] = values
                fit.summary_of(i)
                progress.advance(1)

            fit.each(keep)
        if not (unmixed := sorted(set(fit.block[~fit.converged].tolist()))):
            break
    return fit if few or not unmixed or len(populations) > _MOST_FOR_NUTS else None


def _record(seed: int, settings: Settings, attempts: list[int], notes: list[str]) -> dict[str, Any]:
    return {
        "seed": seed,
        "settings": asdict(settings),
        "versions": versions(),
        "attempts": attempts,
        "notes": notes,
    }


def assemble(
    prepared: Prepared,
    own_draws: Draws,
    shared: Draws,
    stats: Draws,
    record: dict[str, Any],
    interval: float,
    diagnosed: Mapping[Key, Diagnostics] | None = None,
) -> FittedModel:
    """The one way in which a fit is made, whether it was just sampled or read from a file."""
    model, observations = prepared.model, prepared.observations
    hierarchy = (
        Hierarchy(structures(model, observations.by, prepared.populations), shared)
        if model.hierarchical
        else None
    )
    return FittedModel(
        model=model,
        by=observations.by,
        keys=tuple(population.key for population in prepared.populations),
        samples=own_draws,
        interval=interval,
        seed=record["seed"],
        observations=observations,
        marriage=prepared.marriage,
        populations=prepared.populations,
        stats=stats,
        hierarchy=hierarchy,
        record=record,
        diagnosed=diagnosed or {},
        notes=(
            " ".join(filter(None, [wording.opening(model, observations), observations.understood])),
            *([prepared.marriage.understood] if prepared.marriage else []),
            *record.get("notes", ()),
            usage(prepared),
        ),
    )


def room_for_draws(model: Model, count: int, shape: tuple[int, int]) -> dict[str, Value]:
    # A departure's weights are most of a fit, and single precision halves them.
    return {
        p.name: np.empty((count, *shape, p.size), np.float32) if p.size else np.empty((count, *shape))
        for p in model.specified
        if p.name in model.sampled
    }


def _store(arrays: Draws, name: str, index: int, values: Array, count: int) -> None:
    if name not in arrays:
        arrays[name] = np.zeros((count, *values.shape), values.dtype)
    arrays[name][index] = values


def warn(result: FittedModel) -> None:
    if is_silenced():
        return
    for text in wording.left_out_of_intervals(result.model, result.observations):
        warnings.warn(text, ModelWarning, stacklevel=3)
    warn_left_out(result.left_out)
    table = checks.table(result, worst_first=True)
    for check, rows in table[table["severity"] != "note"].groupby("check", sort=False):
        if check != "left out":
            labels = result.labels_of(rows)
            where = f"{listing(dict.fromkeys(labels))}. For {labels[0]}: " if result.by else ""
            first = rows.iloc[0]
            message = (
                f"{str(check).capitalize()}: {where}{first['finding']} {first['meaning']} {first['advice']}"
            )
            warnings.warn(
                message, ConvergenceWarning if check == "convergence" else ModelWarning, stacklevel=3
            )


def fit_alone(fit: FittedModel) -> FittedModel:
    """A pooled fit's populations fitted one by one; at most 200 of them, spread evenly."""
    if not fit.hierarchy:
        raise InputError("The pooling plot needs a fit made with --pool partial.")
    priors = {
        parameter.name: fit.model.prior(parameter) for parameter in fit.model.specified if not parameter.size
    }
    model = replace(fit.model, priors=priors, pool="none", time=None, covariates=())
    populations = fit.observations.populations
    observations = replace(fit.observations, populations=populations[:: -(-len(populations) // 200)])
    prepared = prepare_each(model, observations, fit.marriage)
    return sample(prepared, default_settings(prepared), fit.seed, Resources(), fit.interval)
