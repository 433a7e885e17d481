"""Options and exit statuses shared by the commands."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from bayesdemog.errors import InputError, listing, silenced
from bayesdemog.files import MixedResultsError, replacements
from bayesdemog.views.locale.language import ENGLISH, language, languages, tr
from bayesdemog.views.terminal import say

FAILED, REFUSED, FLAGGED, INTERRUPTED = 1, 2, 3, 130

Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="Folder for the results.")]
Seed = Annotated[int | None, typer.Option(min=0, help="Random seed; the same seed gives the same numbers.")]
Interval = Annotated[float, typer.Option(help="Probability of the equal-tailed credible intervals.")]
Report = Annotated[bool, typer.Option("--report/--no-report", help="Write report.html.")]
RESULTS = Path("results")
_UNTOUCHED = " Earlier results are untouched."


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Turn refusals into a message and exit status 2. Commands print their own warnings."""

    @functools.wraps(command)
    def run(*args: Any, **kwargs: Any) -> None:
        with replacements() as replaced, silenced():
            try:
                command(*args, **kwargs)
            except InputError as error:
                say(f"Error: {error}", error=True)
                raise typer.Exit(REFUSED) from None
            except BrokenPipeError:
                raise
            except MixedResultsError as error:
                say(f"Error: {error}", error=True)
                raise typer.Exit(FAILED) from None
            except OSError as error:
                say(f"Error: {error}.{'' if replaced else _UNTOUCHED}", error=True)
                raise typer.Exit(FAILED) from None
            except EOFError as error:
                # Typer would take this for Ctrl-D at a prompt, and print only "Aborted!".
                raise RuntimeError("A file, perhaps in a library's cache, is empty or cut short.") from error
            except KeyboardInterrupt:
                say(f"Stopped.{'' if replaced else _UNTOUCHED}", error=True)
                raise typer.Exit(INTERRUPTED) from None
            finally:
                for folder, names in replaced.items():
                    say(f"Replaced earlier results in {folder}: {listing(names)}.", error=True)

    return run


def multilingual(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command --lang, and run it in that language."""
    option = typer.Option("--lang", metavar="|".join(languages()), help="Language of reports and figures.")
    added = inspect.Parameter(
        "lang", inspect.Parameter.KEYWORD_ONLY, default=ENGLISH, annotation=Annotated[str, option]
    )
    signature = inspect.signature(command, eval_str=True)
    parameters = [*signature.parameters.values(), added]

    @functools.wraps(command)
    def run(*args: Any, lang: str = ENGLISH, **kwargs: Any) -> None:
        with language(lang):
            command(*args, **kwargs)

    run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def results_in(folder: Path, *pages: str) -> None:
    """The last line of a command: where its results are, and which to open."""
    if pages:
        opened = ", ".join([str(folder / pages[0]), *pages[1:]])
        say("\n" + tr("Results are in {folder}; open {pages}", folder=folder, pages=opened))
    else:
        say("\n" + tr("Results are in {folder}", folder=folder))


def pairs(items: list[str] | None, option: str, example: str) -> list[tuple[str, str]]:
    """The two sides of each NAME=VALUE."""
    for item in items or ():
        if "=" not in item:
            raise InputError(f"{option} needs the form NAME=VALUE, as in {option} {example}; got '{item}'.")
    return [(name.strip(), value.strip()) for name, _, value in (i.partition("=") for i in items or ())]
