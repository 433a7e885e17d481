"""The netCDF container of saved results: a format number, a JSON header and groups of arrays."""

from __future__ import annotations

import json
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import metadata
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesdemog import __version__
from bayesdemog.errors import FitFileError
from bayesdemog.files import PathLike, atomic

if TYPE_CHECKING:
    import h5netcdf
    import xarray as xr

FORMAT = 2
_COMPRESSED = {"compression": "gzip", "compression_opts": 1, "shuffle": True}
#: In numbers.
_SLAB = 1_000_000


def versions() -> dict[str, str]:
    """The releases that decide a fit's numbers."""
    names = ("pymc", "pytensor", "nutpie", "numba", "numpy", "scipy")
    return {"bayesdemog": __version__} | {name: metadata.version(name) for name in names}


def write(path: PathLike, kind: str, header: Mapping[str, Any], groups: Mapping[str, xr.Dataset]) -> None:
    """Write atomically. Numeric arrays carry checksums, so that damage is noticed on reading.

    xarray's own writer would copy a large array whole, and spend a second importing Dask if that is installed.
    """
    import h5netcdf

    text = json.dumps(header)
    with atomic(path) as scratch, h5netcdf.File(scratch, "w") as file:
        file.attrs.update(bayesdemog_format=FORMAT, kind=kind, header=text, header_crc32=str(_checksum(text)))
        for title, data in groups.items():
            group = file.create_group(title)
            group.dimensions = dict(data.sizes)
            group.attrs.update(data.attrs)
            if labels := [str(name) for name in data.coords if name not in data.dims]:
                group.attrs["coordinates"] = " ".join(labels)
            for name, array in data.variables.items():
                _store(group, str(name), array)


def _store(group: h5netcdf.Group, name: str, array: xr.Variable) -> None:
    """As xarray would, but a slab at a time along the first two axes."""
    import h5py

    values, attributes = array.values, dict(array.attrs)
    kind, options = values.dtype, {}
    if kind.kind in "UO":
        values, kind = values.astype(object), h5py.string_dtype()
    elif kind.kind == "b":
        kind, attributes["dtype"] = np.dtype(np.int8), "bool"
    elif kind.kind == "f":
        # netCDF has no half precision.
        kind = np.promote_types(kind, np.float32)
    slab = list(values.shape)
    if values.ndim and values.size and kind.kind != "O":
        for axis in range(min(2, values.ndim)):
            slab[axis] = int(np.clip(_SLAB // np.prod(slab[axis + 1 :], dtype=int), 1, slab[axis]))
        # Each slab is one of the file's chunks.
        options = {"chunks": tuple(slab), "fletcher32": True, **(_COMPRESSED if values.size > 1000 else {})}
    variable = group.create_variable(name, array.dims, kind, **options)
    variable.attrs.update(attributes)
    starts = (range(0, size, max(1, step)) for size, step in zip(values.shape, slab, strict=True))
    for corner in product(*starts):
        at = tuple(slice(start, start + step) for start, step in zip(corner, slab, strict=True))
        variable[at or ...] = values[at or ...].astype(kind, order="C")


def read(path: PathLike) -> tuple[str, dict[str, Any], dict[str, xr.Dataset]]:
    """The kind, header and groups of a saved file, all in memory."""
    if not Path(path).is_file():
        raise FitFileError(f"There is no file {path}. Give the path of a fit.nc written by bayesdemog.")
    import xarray as xr

    with damage_reported(path), xr.open_datatree(path, engine="h5netcdf") as tree:
        if "bayesdemog_format" not in tree.attrs:
            raise FitFileError(f"{path} is a netCDF file, but not one that bayesdemog saved.")
        if (found := int(tree.attrs["bayesdemog_format"])) > FORMAT:
            raise FitFileError(
                f"{path} has format {found}, and this release reads formats up to {FORMAT}. "
                "Upgrade bayesdemog to open it."
            )
        text = tree.attrs["header"]
        if str(_checksum(text)) != tree.attrs["header_crc32"]:
            raise ValueError("the header's checksum is wrong")
        groups = {name: child.to_dataset().load() for name, child in tree.children.items()}
        kind, header = str(tree.attrs["kind"]), json.loads(text)
        if kind == "fit":
            # Format 1 knew no departure, and none is still the default.
            header["specification"].setdefault("format", found)
        return kind, header, groups


@contextmanager
def damage_reported(path: PathLike) -> Iterator[None]:
    """Turn whatever a damaged file makes the libraries raise into one clear error."""
    try:
        yield
    except FitFileError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RuntimeError) as error:
        raise FitFileError(
            f"{path} is damaged or is not a saved fit ({error}). Restore it from a copy, or fit again."
        ) from error


def _checksum(text: str) -> int:
    return zlib.crc32(text.encode())
