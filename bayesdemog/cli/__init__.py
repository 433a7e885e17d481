"""The command line: thin commands over the library.

Command modules import the library inside their functions, so that `--help` stays quick.
"""

import gc
from collections.abc import Callable
from typing import Annotated

import typer

from bayesdemog import __version__
from bayesdemog.cli.choose import choose
from bayesdemog.cli.common import guarded
from bayesdemog.cli.complete import backtest, complete
from bayesdemog.cli.datasets import datasets
from bayesdemog.cli.demo import demo
from bayesdemog.cli.fit import classical, estimate, fit
from bayesdemog.cli.life_table import life_table
from bayesdemog.cli.plot import plot
from bayesdemog.cli.project import project
from bayesdemog.cli.rates import rates
from bayesdemog.cli.reproduce import reproduce
from bayesdemog.cli.saved import compare, loo, predict, report
from bayesdemog.errors import command_line

COMMANDS: dict[str, Callable[..., None]] = {
    # One entry a command, in the order of --help.
    "demo": demo,
    "estimate": estimate,
    "fit": fit,
    "choose": choose,
    "classical": classical,
    "compare": compare,
    "predict": predict,
    "plot": plot,
    "report": report,
    "loo": loo,
    "rates": rates,
    "complete": complete,
    "backtest": backtest,
    "life-table": life_table,
    "project": project,
    "datasets": datasets,
    "reproduce": reproduce,
}

app = typer.Typer(
    no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False
)
for _name, _command in COMMANDS.items():
    app.command(_name)(guarded(_command))


def _version(wanted: bool) -> None:
    if wanted:
        print(f"bayesdemog {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Fit demographic model schedules by MCMC. Start with: bayesdemog demo

    Exit status: 0 done; 2 input refused, nothing written; 3 results written, but a population
    did not converge or was left out.
    """
    context.with_resource(command_line())


def main() -> None:
    # The numerical libraries create a million lasting objects as they load. Searching those for
    # cycles, again and again and then at exit, would take a third of a short command's time.
    gc.set_threshold(100_000, 5, 5)
    # Once glibc has freed a block this large, it keeps smaller ones for reuse, which spares many page faults.
    bytes(8 << 20)
    try:
        app(prog_name="bayesdemog")
    finally:
        gc.freeze()
