"""Getting a mesh by name: from a file or from a built-in family."""

import importlib
import os
import re
from collections.abc import Sequence
from pathlib import Path

from absqopt import InputError

from .families import FAMILIES, FORMS, family_member
from .formats.allowance import one_file
from .formats.cell_data import CellData
from .formats.recognition import WITH_CELL_DATA, format_of
from .labels import printable
from .listing import Listing
from .mesh import Mesh, as_mesh
from .validation import validated


def read_mesh(
    source: str | os.PathLike[str],
    *,
    merge_points: bool = False,
    keep_slits: bool = False,
    labels: str | Sequence[str] | None = None,
) -> Mesh:
    """Read a mesh file, or build the member of a family that a name such as `square:8` means.

    - `source`: the name of a family's member, the path of a file, or that of a folder with the
      tables of a MATLAB code. The content of a file shows its format, and it may be gzipped.
    - `merge_points`, `keep_slits`: as for `Mesh`, whose checks a file must pass too.
    - `labels`: the name of the array of cell data that holds the labels, or several. By default it
      is recognised by its name; `absqopt mesh` lists the others.

    >>> mesh = read_mesh("square:2")
    >>> len(mesh.cells), [part.name for part in mesh.boundary_parts]
    (8, ['left', 'right', 'bottom', 'top'])
    """
    return read_source(source, CellData(labels), merge_points, keep_slits)


def read_source(
    source: str | os.PathLike[str], cell_data: CellData, merge_points: bool, keep_slits: bool
) -> Mesh:
    """The same. Afterwards `cell_data` knows the arrays that gave no labels."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a mesh is named by a path or a family, not by a {type(source).__name__}")
    name = printable(os.fspath(source))
    if _names_family(source):
        if cell_data.chosen:
            raise InputError(f"{name} has no arrays of cell data to take labels from")
        return family_member(os.fspath(source))
    try:
        listing = _list_file(Path(source), cell_data)
        listing.notes[:] = map(printable, listing.notes)
        return as_mesh(*validated(listing, merge_points, keep_slits, f"{name}: ", stacklevel=4))
    except InputError as error:
        raise InputError(f"{name}: {printable(str(error))}") from error.__cause__
    except OSError as error:
        raise InputError(f"{name}: cannot read the file: {error.strerror or error}") from error


def _names_family(source: str | os.PathLike[str]) -> bool:
    """`square:4` always does. `Square:4` and `square` do unless a file or folder is called so."""
    if not isinstance(source, str):
        return False
    family, colon, _ = source.partition(":")
    if family in FORMS and colon:
        return True
    return family.lower() in FORMS and not os.path.exists(source)


def _list_file(path: Path, cell_data: CellData) -> Listing:
    if not path.exists():
        if re.fullmatch(r"\w+(:.*)?", str(path)):
            raise InputError(f"no such file or family; the families are {', '.join(FAMILIES)}")
        raise InputError("no such file")
    if not path.is_file() and not path.is_dir():
        raise InputError("not a regular file")
    kind = format_of(path)
    read = importlib.import_module(f".formats.{kind}", __package__).read
    with one_file():
        listing = read(path, cell_data) if kind in WITH_CELL_DATA else read(path)
        cell_data.require_chosen()
    return listing
