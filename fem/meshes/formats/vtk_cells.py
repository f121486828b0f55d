"""The cell types that legacy VTK and VTU files share."""

import numpy as np

from absqopt import InputError

from .blocks import Block, polygon_shape, unsupported

POLYGON = 7
# Linear, quadratic, Lagrange and Bézier cells all list their corners first.
SHAPE_CODES = {
    "points": [1, 2],
    "lines": [3, 4, 21, 35, 68, 75],
    "triangles": [5, 22, 34, 69, 76],
    "tetrahedra": [10, 24, 71, 78],
    "triangle strips": [6],
    "polygons": [POLYGON],
    "quadrilaterals": [8, 9, 23, 28, 70, 77],
    "hexahedra": [11, 12, 25, 29, 72, 79],
    "prisms": [13, 26, 73, 80],
    "pyramids": [14, 27],
    "polyhedra": [42],
}
SHAPES = {code: shape for shape, codes in SHAPE_CODES.items() for code in codes}
NODE_COUNTS = {1: 1, 3: 2, 5: 3, 10: 4, 21: 3, 22: 6, 24: 10}


def vtk_blocks(nodes: np.ndarray, offsets: np.ndarray, types: np.ndarray) -> list[Block]:
    """Cell K has the type `types[K]` and the nodes `nodes[offsets[K]:offsets[K + 1]]`."""
    widths = np.diff(offsets)
    if offsets[0] != 0 or offsets[-1] != len(nodes) or offsets.min() < 0 or (widths < 0).any():
        raise InputError(f"the offsets of the cells do not rise from 0 to {len(nodes)}")
    if len(widths) != len(types):
        raise InputError(f"there are {len(widths)} cells but {len(types)} cell types")
    changes = np.flatnonzero((np.diff(types) != 0) | (np.diff(widths) != 0)) + 1
    blocks = []
    for cells in np.split(np.arange(len(types)), changes) if len(types) else ():
        first = cells[0]
        code, width = int(types[first]), int(widths[first])
        if code not in SHAPES:
            raise unsupported(f"cells of VTK type {code}", f", such as cell {first}")
        if NODE_COUNTS.get(code, width) != width:
            raise InputError(f"cell {first} has {width} points, which its type {code} has not")
        table = nodes[offsets[first] : offsets[cells[-1] + 1]].reshape(len(cells), width)
        blocks.append(
            Block(polygon_shape(width) if code == POLYGON else SHAPES[code], table, cells)
        )
    return blocks
