"""VTU, XDMF and binary Medit files, read by meshio and held against their own counts."""

import contextlib
import io
import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from absqopt import InputError

from ..listing import Listing
from .blocks import Block, list_blocks, polygon_shape
from .stream import ends_early, load, require_room_for_numbers

# By the start of meshio's name for a type of cell.
SHAPES = {
    "vertex": "points",
    "line": "lines",
    "curve": "lines",
    "triangle": "triangles",
    "tetra": "tetrahedra",
    "quad": "quadrilaterals",
    "hexahedron": "hexahedra",
    "wedge": "prisms",
    "pyramid": "pyramids",
}


def read_vtu(path: Path) -> Listing:
    data = _xml(path, b"VTKFile")
    counts = _counts(data, b"NumberOfCells")
    if len(counts) > 1:  # meshio keeps the cells of the last piece only
        raise InputError(
            f"the grid is saved in {len(counts)} pieces; join them first (in ParaView: "
            "Clean to Grid, then Save Data)"
        )
    require_room_for_numbers(4 * sum(counts + _counts(data, b"NumberOfPoints")), "the grid")
    mesh, _ = _read("vtu", path)
    return _listing(mesh, counts, first_label=0)


def read_xdmf(path: Path) -> Listing:
    data = _xml(path, b"Xdmf")
    require_room_for_numbers(sum(_counts(data, b"Dimensions")), "the grid")
    mesh, _ = _read("xdmf", path)
    return _listing(mesh, _counts(data, b"NumberOfElements"), first_label=0)


def read_binary_medit(path: Path) -> Listing:
    mesh, complaints = _read("medit", path)
    if "End-of-file" in complaints:
        raise ends_early("a section, or before the keyword End")
    skipped = re.search(r"Gmf((?:Tria|Tetra|Quad|Hexa|Prism|Pyramid|Poly)\w+)", complaints)
    if skipped:
        raise InputError(f"{skipped[1]} cannot be read from a binary file; save it as text, .mesh")
    return _listing(mesh, [], first_label=1)


def _xml(path: Path, root: bytes) -> bytes:
    data = load(path)
    if b"</" + root not in data:
        raise InputError(f"the file ends early or is of another kind: it has no </{root.decode()}>")
    return data


def _counts(data: bytes, attribute: bytes) -> list[int]:
    values = re.findall(rb"\b" + attribute + rb"""\s*=\s*["']([\d\s]{1,100})["']""", data)
    return [math.prod(map(int, value.split())) for value in values]


def _read(module: str, path: Path) -> tuple[Any, str]:
    """The mesh, and what meshio printed. Unlike `meshio.read`, its single readers never exit."""
    import meshio

    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
        try:
            if module == "medit":  # meshio tells binary from text by a lower-case extension
                with path.open("rb") as file:
                    mesh = meshio.medit._medit.read_binary_buffer(file)
            else:
                mesh = getattr(meshio, module).read(str(path))
        except Exception as error:  # a damaged file raises whatever its damage leads to
            reason = f"{type(error).__name__}: {error}".rstrip(": ")
            raise InputError(
                f"the file is damaged, or uses what meshio cannot read ({reason})"
            ) from error
    return mesh, printed.getvalue()


def _listing(mesh: Any, counts: list[int], first_label: int) -> Listing:
    blocks, found = [], 0
    for cells in mesh.cells:
        name = cells.type.lower().removeprefix("vtk_lagrange_")
        shape = next((SHAPES[start] for start in SHAPES if name.startswith(start)), "polyhedra")
        nodes = np.empty((len(cells), 0), int) if name.startswith("polyh") else cells.data
        if nodes.ndim != 2 or (nodes != np.round(nodes)).any():
            raise InputError("the cells are not a table of integers with a row for each cell")
        if name == "polygon":
            shape = polygon_shape(nodes.shape[1])
        labels = first_label + found + np.arange(len(nodes))
        blocks.append(Block(shape, nodes + first_label, labels))
        found += len(nodes)
    if counts and counts[0] != found:
        raise InputError(
            f"the file announces {counts[0]} cells, but {found} can be read: "
            "the others are missing, or of an unsupported type"
        )
    points = np.asarray(mesh.points)
    if points.ndim != 2:
        raise InputError("the points are not a table with a row for each point")
    return list_blocks(points, first_label + np.arange(len(points)), blocks, ("point", "cell"))
