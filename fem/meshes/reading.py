"""Getting a mesh by name: from a file or from a built-in family."""

import os
import re
from pathlib import Path

from absqopt import InputError

from .families import FAMILIES, FORMS, family_member
from .formats.recognition import reader_of
from .listing import Listing
from .mesh import Mesh, as_mesh
from .validation import validated


def read_mesh(
    source: str | os.PathLike[str], *, merge_points: bool = False, keep_slits: bool = False
) -> Mesh:
    """Read a mesh file, or build the member of a family that a name such as `square:8` means.

    - `source`: the name of a family's member, the path of a file, or that of a folder with the
      tables of a MATLAB code. The content of a file shows its format, and it may be gzipped.
    - `merge_points`, `keep_slits`: as for `Mesh`, whose checks a file must pass too.

    >>> mesh = read_mesh("square:2")
    >>> len(mesh.cells), [part.name for part in mesh.boundary_parts]
    (8, ['left', 'right', 'bottom', 'top'])
    """
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a mesh is named by a path or a family, not by a {type(source).__name__}")
    if isinstance(source, str) and _names_family(source):
        return family_member(source)
    name = os.fspath(source)
    try:
        return as_mesh(*validated(_list_file(Path(name)), merge_points, keep_slits, f"{name}: "))
    except InputError as error:
        raise InputError(f"{name}: {error}") from error.__cause__
    except OSError as error:
        raise InputError(f"{name}: cannot read the file: {error.strerror or error}") from error


def _names_family(source: str) -> bool:
    """`square:4` always does. `Square:4` and `square` do unless a file or folder is called so."""
    family, colon, _ = source.partition(":")
    if family in FORMS and colon:
        return True
    return family.lower() in FORMS and not os.path.exists(source)


def _list_file(path: Path) -> Listing:
    if not path.exists():
        if re.fullmatch(r"\w+(:.*)?", str(path)):
            raise InputError(f"no such file or family; the families are {', '.join(FAMILIES)}")
        raise InputError("no such file")
    if not path.is_file() and not path.is_dir():
        raise InputError("not a regular file")
    return reader_of(path)(path)
