"""Getting a mesh by name: from a file or from a built-in family."""

import os

import numpy as np

from .families import FORMS, family_member
from .mesh import Mesh


def read_mesh(
    source: str | os.PathLike[str], *, merge_points: bool = False, keep_slits: bool = False
) -> Mesh:
    """Read a mesh file, or build the member of a family that a name such as `square:8` means."""
    if isinstance(source, str) and source.partition(":")[0] in FORMS:
        return family_member(source)
    import meshio

    blocks = (data := meshio.gmsh.read(source)).cells_dict
    cells = blocks["tetra" if "tetra" in blocks else "triangle"]
    used, cells = np.unique(cells, return_inverse=True)
    return Mesh(data.points[used, : cells.shape[1] - 1], cells)
