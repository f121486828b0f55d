"""Arrays in HDF5 files, which XDMF and MATLAB 7.3 use."""

import contextlib
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from absqopt import InputError

from .stream import require_room_for_numbers


@contextlib.contextmanager
def opened(source: Path | io.BytesIO, name: str) -> Iterator[Any]:
    """An open HDF5 file, whose damage shows as `InputError`."""
    import h5py

    try:
        # Without locking, a file can be read while a simulation still has it open.
        with h5py.File(source, "r", locking=False) as file:
            yield file
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        raise InputError(f"{name} cannot be read as HDF5: {error}") from None


def is_numeric(item: Any) -> bool:
    """Whether an item of a file is an array of real numbers."""
    return getattr(item, "shape", None) is not None and item.dtype.kind in "iuf"


def values(item: Any, what: str) -> np.ndarray:
    if not is_numeric(item):
        raise InputError(f"{what} is no array of real numbers")
    if item.external:
        raise InputError(f"{what} is stored outside its HDF5 file; copy it in with `h5repack`")
    require_room_for_numbers(int(item.size), what)
    array = np.asarray(item[()])
    return array.astype(array.dtype.newbyteorder("=") if array.dtype.kind == "f" else np.int64)
