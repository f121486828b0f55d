"""The boundary parts that a mesh file means as Neumann faces."""

import re

from .labels import Label
from .mesh import Mesh

# `n4sNb` is the name in the codes that call their arrays `c4n` and `n4e`, and `Nb` its short form.
NEUMANN_NAME = re.compile(r".*neumann.*|n4snb|nb|gamma_?n", re.IGNORECASE)


def marked_as_neumann(mesh: Mesh) -> tuple[Label, ...]:
    """The boundary parts whose names say that they are Neumann faces."""
    return tuple(part for part in mesh.boundary_parts if NEUMANN_NAME.fullmatch(part.name or ""))
