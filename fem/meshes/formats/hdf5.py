"""Arrays in HDF5 files, which XDMF and MATLAB 7.3 use.

HDF5 would follow a link or a virtual dataset to any file, so they are followed here instead.
"""

import contextlib
import io
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from absqopt import InputError
from absqopt.toolkit import require_memory

from .allowance import require_room_for_numbers
from .files import beside

DEEPEST_LINK = 10
# HDF5 keeps a record for each chunk that it reads.
BYTES_PER_CHUNK = 7000


@contextlib.contextmanager
def opened(source: Path | io.BytesIO, name: str, mesh_file: Path) -> Iterator["Hdf5File"]:
    """An open HDF5 file that belongs to `mesh_file`. Its damage shows as `InputError`."""
    try:
        with contextlib.ExitStack() as stack:
            yield Hdf5File(source, mesh_file, stack)
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        raise InputError(f"{name} cannot be read as HDF5: {error}") from None


def is_numeric(item: Any) -> bool:
    """Whether an item of a file is an array of real numbers."""
    return getattr(item, "shape", None) is not None and item.dtype.kind in "iuf"


class Hdf5File:
    def __init__(
        self, source: Path | io.BytesIO, mesh_file: Path, stack: contextlib.ExitStack
    ) -> None:
        self._mesh_file, self._stack = mesh_file, stack
        self.root = self._open(source)

    def item(self, group: Any, path: str, depth: int = 0) -> Any:
        """The group or dataset at `path`, counted from `group`."""
        if depth > DEEPEST_LINK:
            raise InputError(f"the links to {path[:100]!r} run in a circle")
        item = group.file if path.startswith("/") else group
        for step in [step for step in path.split("/") if step not in ("", ".")]:
            link = item.get(step, getlink=True) if hasattr(item, "keys") else None
            if link is None:
                raise InputError(f"the HDF5 file has no {path[:100]!r}")
            if hasattr(link, "filename"):
                item = self._linked(item, link.filename)
            item = self.item(item, link.path, depth + 1) if hasattr(link, "path") else item[step]
        return item

    def values(self, item: Any, what: str, depth: int = 0) -> np.ndarray:
        self._require_stored(item, what)
        array = self._gathered(item, what, depth) if item.is_virtual else np.asarray(item[()])
        return array.astype(array.dtype.newbyteorder("=") if array.dtype.kind == "f" else np.int64)

    def _open(self, source: Path | io.BytesIO) -> Any:
        import h5py

        # Without locking, a file can be read while a simulation still has it open.
        return self._stack.enter_context(h5py.File(source, "r", locking=False))

    def _linked(self, item: Any, name: str) -> Any:
        """The file that the file of `item` calls `name`."""
        own = Path(item.file.filename) if item.file.driver != "fileobj" else self._mesh_file
        return self._open(beside(self._mesh_file, name, own.parent))

    def _gathered(self, item: Any, what: str, depth: int) -> np.ndarray:
        """A virtual dataset. HDF5 would give zeros for a source that it cannot open or lock."""
        import h5py

        array = np.zeros(item.shape, item.dtype)
        for places, name, path, chosen in item.virtual_sources():
            file = item.file if name == "." else self._linked(item, name)
            source = self.values(self.item(file, path, depth + 1), what, depth + 1)
            with h5py.File(io.BytesIO(), "w") as memory:  # only HDF5 can apply its selections
                copy = memory.create_dataset("copy", data=source).id
                chosen.extent_copy(copy.get_space())
                copy.read(places, chosen, array)
        return array

    def _require_stored(self, item: Any, what: str) -> None:
        """HDF5 gives zeros for what it does not find, and unpacks whole chunks."""
        if not is_numeric(item):
            raise InputError(f"{what} is no array of real numbers")
        if item.external:
            raise InputError(
                f"{what} is stored outside its HDF5 file, in {item.external[0][0]!r}; "
                "copy it in with `h5repack`"
            )
        require_room_for_numbers(int(item.size), what)
        if item.chunks:
            count = math.prod(-(-n // m) for n, m in zip(item.shape, item.chunks, strict=True))
            size = 3 * math.prod(item.chunks) * item.dtype.itemsize + count * BYTES_PER_CHUNK
            require_memory(size, f"reading {what} in chunks of the shape {item.chunks}")
        is_complete = item.size == 0 or item.id.get_storage_size() > 0
        if item.is_virtual:
            sources = item.virtual_sources()
            is_complete = sum(source.vspace.get_select_npoints() for source in sources) >= item.size
        if not is_complete:
            raise InputError(f"the values of {what} were never written")
