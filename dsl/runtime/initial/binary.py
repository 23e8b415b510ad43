"""Columns from NumPy's files."""

import os
from collections.abc import Callable, Sequence
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ..formula import Array
from ..results.arrays import Archive, read_array
from .columns import Columns, Wanted, by_position, fault, match_headings


def read_npz(archive: Archive, file: str, wanted: Wanted) -> Columns:
    return _named(list(archive), archive.__getitem__, file, wanted)


def read_npy(stream: BinaryIO, file: str, wanted: Wanted) -> Columns:
    array = read_array(stream, os.fstat(stream.fileno()).st_size, "its array")
    if array.dtype.names:
        return _named(array.dtype.names, lambda name: array[name], file, wanted)
    fix = f"save named arrays, as numpy.savez(path, {', '.join(f'{n}=...' for n in wanted.names)})"
    if array.ndim > 2 or not array.size:
        raise fault(file, None, f"the array has shape {array.shape}", fix)
    if wanted.is_ode:
        table = array.reshape(-1, 1)
    else:
        # The points run along the longer side.
        table = np.atleast_2d(array)
        table = table.T if len(table) >= table.shape[1] else table
    names, warnings = by_position(len(table), wanted, file, None, fix)
    columns = {name: _real(name, row, file) for name, row in zip(names, table, strict=True)}
    return Columns(columns, None, warnings)


def _named(
    headings: Sequence[str], get: Callable[[str], NDArray[Any]], file: str, wanted: Wanted
) -> Columns:
    places = match_headings(headings, wanted, file)
    places.pop(wanted.time or "", None)
    arrays = {name: _real(name, get(headings[at]), file) for name, at in places.items()}
    longest = max(arrays, key=lambda name: len(arrays[name]))
    for name, array in arrays.items():
        if len(array) not in (1, len(arrays[longest])):
            sizes = f"`{name}` has {len(array):,} values, but `{longest}` {len(arrays[longest]):,}"
            raise fault(file, None, sizes, "give each array one value for each point")
    return Columns({name: np.resize(each, len(arrays[longest])) for name, each in arrays.items()})


def _real(name: str, array: NDArray[Any], file: str) -> Array:
    if array.dtype.kind not in "biuf":
        what = "complex numbers" if array.dtype.kind == "c" else "no numbers"
        raise fault(file, None, f"`{name}` holds {what}", "save real numbers")
    if array.squeeze().ndim > 1 or not array.size:
        fix = "save one value for each point, in one dimension"
        raise fault(file, None, f"`{name}` has shape {array.shape}", fix)
    with np.errstate(all="ignore"):
        values = array.astype(float).ravel()
    if not np.isfinite(values).all():
        at = np.argmin(np.isfinite(values))
        raise fault(file, None, f"`{name}[{at}]` is {values[at]}", "save finite numbers")
    return values
