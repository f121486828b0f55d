"""Getting a mesh by name: from a file or from a built-in family."""

import os
import re
from collections.abc import Callable
from pathlib import Path

from absqopt import InputError

from .families import FAMILIES, FORMS, family_member
from .formats import abaqus, gmsh, medit, off, through_meshio, triangle, vtk
from .listing import Listing
from .mesh import Mesh, as_mesh
from .validation import validated

READERS: dict[str, Callable[[Path], Listing]] = {
    ".msh": gmsh.read,
    ".msh2": gmsh.read,
    ".msh4": gmsh.read,
    ".vtk": vtk.read,
    ".vtu": through_meshio.read_vtu,
    ".xdmf": through_meshio.read_xdmf,
    ".xmf": through_meshio.read_xdmf,
    ".mesh": medit.read,
    ".meshb": through_meshio.read_binary_medit,
    ".off": off.read,
    ".inp": abaqus.read,
    ".node": triangle.read,
    ".ele": triangle.read,
}


def read_mesh(
    source: str | os.PathLike[str], *, merge_points: bool = False, keep_slits: bool = False
) -> Mesh:
    """Read a mesh file, or build the member of a family that a name such as `square:8` means.

    A file is checked like the arrays of `Mesh`, and the options mean the same.
    """
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a mesh is named by a path or a family, not by a {type(source).__name__}")
    if isinstance(source, str) and source.partition(":")[0].lower() in FORMS:
        return family_member(source)
    name = os.fspath(source)
    try:
        return as_mesh(*validated(_list_file(Path(name)), merge_points, keep_slits, f"{name}: "))
    except InputError as error:
        raise InputError(f"{name}: {error}") from error.__cause__
    except OSError as error:
        raise InputError(f"{name}: cannot read the file: {error.strerror or error}") from error


def _list_file(path: Path) -> Listing:
    if not path.exists():
        if re.fullmatch(r"\w+(:.*)?", str(path)):
            raise InputError(f"no such file or family; the families are {', '.join(FAMILIES)}")
        raise InputError("no such file")
    if not path.is_file():
        raise InputError("not a regular file")
    if path.stat().st_size == 0:
        raise InputError("the file is empty")
    if path.suffix.lower() not in READERS:
        raise InputError(
            f"unknown extension {path.suffix!r}; the valid ones are {', '.join(READERS)}"
        )
    return READERS[path.suffix.lower()](path)
