"""Finished tasks kept on disk, so that a batch that was killed can resume."""

import hashlib
import os
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from bayesdemog.files import PathLike
from bayesdemog.inference.diagnostics import Diagnostics
from bayesdemog.inference.program import Run, Task

#: Each array of an archive takes a fixed time, which tells in a batch of quick fits. So small ones go as one.
_RECORD, _SMALL = "small", 100_000


class Checkpoint:
    """A run is filed under everything that decides it, so a changed job never finds a stale one."""

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder)
        self._unsaved_seed: int | None = None

    def seed(self, fresh: int) -> int:
        """The seed of an interrupted job that was given none; `fresh` for a new job."""
        with suppress(OSError, ValueError):
            return int((self.folder / "seed.txt").read_text())
        self._unsaved_seed = fresh
        return fresh

    @staticmethod
    def key(job: str, task: Task) -> str:
        digest = hashlib.sha256(f"{job}\0{task.name}".encode())
        for name, values in sorted(task.data.items()):
            digest.update(name.encode() + np.asarray(values).tobytes())
        return digest.hexdigest()

    def load(self, key: str) -> dict[str, Any] | None:
        unreadable = suppress(OSError, ValueError, LookupError, EOFError, zipfile.BadZipFile)
        with unreadable, self._path(key).open("rb") as file, np.load(file) as saved:
            small = (arrays := dict(saved)).pop(_RECORD)
            return {name: small[name] for name in small.dtype.names} | arrays
        return None

    def save(self, key: str, arrays: Mapping[str, Any]) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        if (seed := self._unsaved_seed) is not None:
            (self.folder / "seed.txt").write_text(str(seed))
            self._unsaved_seed = None
        large: dict[str, Any] = {name: np.asarray(values) for name, values in arrays.items()}
        small = {name: large.pop(name) for name in arrays if large[name].size < _SMALL}
        large[_RECORD] = np.array(tuple(small.values()), [(n, a.dtype, a.shape) for n, a in small.items()])
        path = self._path(key)
        with path.with_suffix(".part").open("wb") as file:
            np.savez(file, **large)
        os.replace(path.with_suffix(".part"), path)

    def _path(self, key: str) -> Path:
        return self.folder / f"run-{hashlib.sha256(key.encode()).hexdigest()[:32]}.npz"

    def get(self, job: str, task: Task) -> Run | None:
        if (saved := self.load(self.key(job, task))) is None:
            return None
        draws, stats = ({n[6:]: saved[n] for n in saved if n.startswith(p)} for p in ("draws/", "stats/"))
        blocks = np.split(saved["diagnostics"], np.cumsum(saved["block_sizes"])[:-1], axis=1)
        diagnostics = [Diagnostics(*block) for block in blocks]
        return Run(draws, stats, int(saved["attempts"]), diagnostics, str(saved["note"]))

    def put(self, job: str, task: Task, run: Run) -> None:
        arrays: dict[str, Any] = {f"draws/{n}": a for n, a in run.draws.items()}
        arrays |= {f"stats/{n}": a for n, a in run.stats.items()}
        arrays |= {"attempts": run.attempts, "note": run.note, "diagnostics": np.hstack(run.diagnostics)}
        self.save(
            self.key(job, task), arrays | {"block_sizes": [len(block.r_hat) for block in run.diagnostics]}
        )

    def clear(self) -> None:
        """Remove this class's own files, and the folder if nothing else is in it."""
        for file in (
            *self.folder.glob("run-*.npz"),
            *self.folder.glob("run-*.part"),
            self.folder / "seed.txt",
        ):
            file.unlink(missing_ok=True)
        with suppress(OSError):
            self.folder.rmdir()
