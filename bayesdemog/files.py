"""Writing results so that a failed run never damages earlier ones."""

from __future__ import annotations

import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from bayesdemog.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]

_FORMULA = re.compile(r"\s*[=+@-]|[\t\r]")
_NUMBER = re.compile(r"-\d+(\.\d+)?")


def check_folder(folder: PathLike) -> None:
    """Refuse, before any work is done, a folder that could not be written to."""
    path = Path(folder).absolute()
    existing = next(place for place in (path, *path.parents) if place.exists())
    if not existing.is_dir():
        raise InputError(f"Cannot write into {folder}: {existing} is a file. Choose another folder.")
    if not os.access(existing, os.W_OK):
        raise InputError(f"Cannot write into {folder}: permission denied. Choose another folder.")


@contextmanager
def staged(folder: PathLike, superseding: Iterable[str] = ()) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` only when the block ends without an error.

    Files named in `superseding` belong to the result being replaced, and go even if none takes their place.
    """
    check_folder(folder)
    target = Path(folder)
    is_new = not target.exists()
    target.mkdir(parents=True, exist_ok=True)
    stage = Path(tempfile.mkdtemp(prefix=".writing-", dir=target))
    try:
        yield stage
        stale = [name for name in superseding if not (stage / name).exists()]
        for file in sorted(path for path in stage.rglob("*") if path.is_file()):
            destination = target / file.relative_to(stage)
            destination.parent.mkdir(parents=True, exist_ok=True)
            os.replace(file, destination)
        for name in stale:
            (target / name).unlink(missing_ok=True)
    finally:
        shutil.rmtree(stage, ignore_errors=True)
        if is_new and not any(target.iterdir()):
            target.rmdir()


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """A scratch path that replaces `path` only when the block ends without an error."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder. Give a file name.")
    with staged(target.parent) as stage:
        yield stage / target.name


def _as_text(cell: object) -> object:
    # A leading apostrophe stops a spreadsheet from running a label as a formula.
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return "'" + cell
    return cell


def write_csv(table: pd.DataFrame, path: PathLike) -> None:
    """Write UTF-8 CSV in which every label stays text when opened in a spreadsheet."""
    safe = table.copy()
    for name in safe.columns:
        if safe[name].dtype.kind == "O":
            safe[name] = safe[name].map(_as_text)
    safe.columns = [_as_text(name) for name in safe.columns]
    safe.to_csv(path, index=False, float_format="%.10g", lineterminator="\n")
