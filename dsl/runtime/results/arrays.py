"""Reads NumPy's files without unpickling, and without believing the sizes that they claim."""

import math
import os
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from typing import IO, Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from .faults import Refused, damaged, shown

# An archive may unpack to this many bytes, or to so many times its own size if that is more.
UNPACKED_BYTES, UNPACKED_RATIO = 256 << 20, 50
_CHUNK = 1 << 22


class Archive(Mapping[str, NDArray[Any]]):
    """An `.npz` file, whose arrays are read when they are asked for."""

    def __init__(self, file: BinaryIO) -> None:
        self._archive = zipfile.ZipFile(file)
        self._members = {m.filename.removesuffix(".npy"): m for m in self._archive.infolist()}
        size = os.fstat(file.fileno()).st_size
        self._allowance = max(UNPACKED_BYTES, UNPACKED_RATIO * size)

    def __getitem__(self, name: str) -> NDArray[Any]:
        member = self._members[name]
        # Other methods unpack a whole block at once, whatever its size.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise Refused("is compressed in a way that NumPy does not write")
        self._allowance -= member.file_size
        if self._allowance < 0:
            raise Refused(
                f"would unpack to over {UNPACKED_BYTES >> 20} MiB and {UNPACKED_RATIO} times its "
                "own size; if it is sound, save it without compression"
            )
        with self._archive.open(member) as stream:
            return read_array(stream, member.file_size, f"`{shown(name)}`")

    def __contains__(self, name: object) -> bool:
        return name in self._members

    def __iter__(self) -> Iterator[str]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)


def read_array(stream: IO[bytes], size: int, what: str) -> NDArray[Any]:
    """The `.npy` file of `size` bytes at the start of `stream`."""
    formats, major = np.lib.format, np.lib.format.read_magic(stream)[0]
    if major != 1:
        raise Refused(f"holds {what} in a form that no array of numbers needs")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        shape, by_columns, dtype = formats.read_array_header_1_0(stream)
    if dtype.hasobject:
        raise Refused(f"holds {what} as pickled objects, which symc never loads; save numbers")
    needed = math.prod(shape) * dtype.itemsize
    if needed != size - stream.tell() or min(shape, default=0) < 0 or not dtype.itemsize:
        raise damaged(f"{what} is not as long as its header says")
    data = np.empty(needed, dtype=np.uint8)
    for start in range(0, needed, _CHUNK):
        chunk = stream.read(min(_CHUNK, needed - start))
        if len(chunk) < min(_CHUNK, needed - start):
            raise damaged(f"{what} is cut short")
        data[start : start + _CHUNK] = np.frombuffer(chunk, dtype=np.uint8)
    return data.view(dtype).reshape(shape, order="F" if by_columns else "C")
