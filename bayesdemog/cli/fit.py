"""`bayesdemog estimate`, `bayesdemog fit` and `bayesdemog classical`."""

import inspect
from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayesdemog.cli import modelling
from bayesdemog.cli.common import (
    FLAGGED,
    RESULTS,
    Interval,
    Out,
    Report,
    Seed,
    multilingual,
    pairs,
    results_in,
)
from bayesdemog.cli.reading import reads
from bayesdemog.errors import InputError
from bayesdemog.files import check_folder, staged, write_csv
from bayesdemog.views.locale.language import tr
from bayesdemog.views.terminal import say, show

if TYPE_CHECKING:
    from bayesdemog.api.specification import Specification

#: Beyond this many populations, the checks, tables and report take long enough to be announced.
_MANY = 200


def _run(
    chosen: "Specification",
    data: str,
    *,
    out: Out = RESULTS,
    ages: modelling.Ages = None,
    women: Annotated[
        float | None,
        typer.Option(metavar="N", help="Women in each age group, for bare rates or proportions."),
    ] = None,
    departure: Annotated[
        str | None,
        typer.Option(metavar="none|smooth", help="Let the schedule leave the curve (`fit`: none)."),
    ] = None,
    standard: modelling.StandardName = None,
    prior: modelling.Priors = None,
    pool: Annotated[
        str | None, typer.Option(metavar="none|partial", help="Let populations lend strength.")
    ] = None,
    time: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Dates over which parameters move.")
    ] = None,
    covariate: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN", help="A predictor of all parameters, or COLUMN:m of some. Repeatable."
        ),
    ] = None,
    likelihood: Annotated[
        str | None, typer.Option(metavar="NAME", help="poisson or binomial: no misfit.")
    ] = None,
    marriage: Annotated[
        str | None, typer.Option(metavar="FILE", help="Marriage data, to separate M from C.")
    ] = None,
    marriage_where: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="Its rows, if --where does not suit it.")
    ] = None,
    origin: modelling.Origin = None,
    half_year_shift: modelling.Shift = False,
    omission: modelling.Omission = None,
    age_at: modelling.AgeAt = None,
    second: modelling.Second = None,
    second_where: modelling.SecondWhere = None,
    years_earlier: modelling.YearsEarlier = None,
    ever_married_only: modelling.EverMarried = False,
    interval: Interval = 0.95,
    seed: Seed = None,
    report: Report = True,
    records: Annotated[
        bool, typer.Option(help="Keep individual women in fit.nc; without them the results can be shared.")
    ] = True,
    draws: Annotated[int | None, typer.Option(help="Draws in each chain (600 to 1000).")] = None,
    tune: Annotated[int | None, typer.Option(help="Warm-up steps in each chain (150 to 600).")] = None,
    chains: Annotated[int | None, typer.Option(help="Chains (4).")] = None,
    workers: Annotated[int | None, typer.Option(help="Cores to use (all).")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    reading: dict[str, Any],
) -> None:
    """Fit, write and tell. Its keywords are the options that `fit` and `estimate` share."""
    from bayesdemog.inference.checkpoint import Checkpoint

    check_folder(out)
    chosen = modelling.choose(
        chosen,
        reading,
        women=women,
        departure=departure,
        ages=ages,
        standard=standard,
        priors=modelling.priors_of(prior),
        pool=pool,
        time=time,
        covariates=covariate,
        likelihood=likelihood,
        origin=origin,
        half_year_shift=half_year_shift,
        omission=omission,
        age_at=age_at,
        years_earlier=years_earlier,
        ever_married_only=ever_married_only,
    )
    checkpoint = Checkpoint(out / ".unfinished")
    with ExitStack() as stack:
        result = chosen.fit(
            data,
            marriage=marriage,
            marriage_options={"where": dict(pairs(marriage_where, "--marriage-where", "sex=Female"))}
            if marriage_where
            else None,
            second=second,
            second_options={"where": dict(pairs(second_where, "--second-where", "year=1998"))}
            if second_where
            else None,
            interval=interval,
            seed=seed,
            draws=draws,
            tune=tune,
            chains=chains,
            workers=workers,
            executor=stack.enter_context(_client(scheduler)) if scheduler else None,
            checkpoint=checkpoint.folder,
            progress=True,
        )
    from bayesdemog.results.folder import DERIVED, OPTIONAL, write_fit
    from bayesdemog.views.verdict import tell

    if len(result.keys) > _MANY:
        say(f"Writing the results for {len(result.keys):,} populations.", error=True)
    with staged(out, superseding=OPTIONAL) as stage:
        written = result if records else result.without_records()
        write_fit(written, stage)
        if report:
            written.report(stage / "report.html", title=chosen.title, citation=chosen.citation)
            from bayesdemog.views.overview.workbook import write_workbook

            write_workbook(written, stage / "results.xlsx", whole=False)
    checkpoint.clear()
    tell(result)
    results_in(out, *(("report.html", "results.xlsx") if report else ()))
    if stale := [name for name in DERIVED if (out / name).exists()]:
        files = ", ".join(stale)
        say(
            tr(
                "These files there describe an earlier fit: {files}. Run compare or predict again.",
                files=files,
            )
        )
    if result.left_out or not result.converged.all():
        raise typer.Exit(FLAGGED)


def _fitting(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of `_run`, in place of its `**options`."""
    own, shared = (inspect.signature(function).parameters.values() for function in (command, _run))
    parameters = [
        *(p for p in own if p.kind != p.VAR_KEYWORD),
        *(p for p in shared if p.kind == p.KEYWORD_ONLY),
    ]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return multilingual(reads(command))


@_fitting
def estimate(
    data: modelling.Data,
    *,
    law: Annotated[
        str | None, typer.Option(metavar="NAME", help="The curve to depart from; by default one that suits.")
    ] = None,
    marital: Annotated[bool, typer.Option("--marital", help="The rates are married women's.")] = False,
    **options: Any,
) -> None:
    """Estimate a population's own schedule: total fertility or marriage, and values by single age.

    It follows the data where counts are large, and a model curve where they are small.
    """
    from bayesdemog.api.estimation import model_for
    from bayesdemog.api.specification import Specification

    check_folder(options["out"])
    model = model_for(data, law, marital or None, options["reading"] | options)
    _run(Specification(model), data, **options)


@_fitting
def fit(model: modelling.ModelName, data: modelling.Data, **options: Any) -> None:
    """Fit a model by MCMC: its parameters with intervals, checks and a report.

    A run that was stopped resumes when the same command is given again.
    """
    from bayesdemog.api.specification import specification

    _run(specification(model), data, **options)


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install this package with its extra: pip install '.[dask]'"
        ) from None
    try:
        return Client(address, timeout="10s", set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Check the address."
        ) from None


@reads
def classical(
    model: modelling.ModelName,
    data: modelling.Data,
    *,
    out: Out = RESULTS,
    method: Annotated[
        str | None, typer.Option(metavar="NAME", help="The estimator; a wrong name lists them.")
    ] = None,
    ages: modelling.Ages = None,
    standard: modelling.StandardName = None,
    prior: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="Fix a parameter, as in C=0.9.")
    ] = None,
    origin: modelling.Origin = None,
    half_year_shift: modelling.Shift = False,
    omission: modelling.Omission = None,
    ever_married_only: modelling.EverMarried = False,
    seed: modelling.NoSeed = None,
    interval: modelling.NoInterval = None,
    reading: dict[str, Any],
) -> None:
    """The papers' point estimates, without MCMC."""
    from bayesdemog.classical.methods import can_fix

    check_folder(out)
    chosen = modelling.choose(
        model,
        reading,
        ages=ages,
        standard=standard,
        priors=modelling.priors_of(prior),
        origin=origin,
        half_year_shift=half_year_shift,
        omission=omission,
        ever_married_only=ever_married_only,
    )
    for name in modelling.priors_of(prior):
        if name not in chosen.model.fixed or not can_fix(chosen.model.law, name):
            raise InputError(
                "Classical estimates take no priors. Of the papers' estimators only coale-mcneil's can fix a "
                "value, as in --prior C=0.9; laws without an estimator of their own can fix any."
            )
    table = chosen.model.classical(data, method=method, **chosen.data)
    with staged(out) as stage:
        write_csv(table, stage / "classical.csv")
    say(f"{chosen.model.law.title}: point estimates without MCMC. For intervals, use `bayesdemog fit`.")
    show(table.drop(columns="standard", errors="ignore"), rest="classical.csv")
    say()
    for note in filter(None, table.attrs["notes"]):
        say(note)
    for population in table.attrs["left_out"]:
        say(f"Left out {population.label}: {population.reason}")
    say(f"\nResults are in {out / 'classical.csv'}")
    if table.attrs["left_out"]:
        raise typer.Exit(FLAGGED)
