"""The cell types that legacy VTK and VTU files share."""

import numpy as np

from absqopt import InputError

from .blocks import FROM_TENSOR_ORDER, Block, polygon_shape, runs_of, unsupported

POLYVERTEX, POLYLINE, POLYGON, PIXEL, VOXEL, WEDGE = 2, 4, 7, 8, 11, 13
# Linear, quadratic, Lagrange and Bézier cells all list their corners first.
SHAPE_CODES = {
    "points": [1, POLYVERTEX],
    "lines": [3, 21, 35, 68, 75],
    "polylines": [POLYLINE],
    "triangles": [5, 22, 34, 69, 76],
    "quadrilaterals": [PIXEL, 9, 23, 28, 30, 70, 77],
    "polygons": [POLYGON],
    "tetrahedra": [10, 24, 71, 78],
    "pyramids": [14, 27, 37],
    "prisms": [WEDGE, 26, 31, 32, 73, 80],
    "hexahedra": [VOXEL, 12, 25, 29, 33, 72, 79],
}
SHAPES = {code: shape for shape, codes in SHAPE_CODES.items() for code in codes}
OTHER_SHAPES = {6: "triangle strips", 42: "polyhedra"}
NODE_COUNTS = {1: 1, 3: 2, 5: 3, 10: 4, 21: 3, 22: 6, 24: 10}
NODE_COUNTS |= {PIXEL: 4, 9: 4, VOXEL: 8, 12: 8, WEDGE: 6, 14: 5}
# meshio turns a wedge over as it writes it, and scikit-fem counts the faces as they were before.
ORDERS = {PIXEL: FROM_TENSOR_ORDER[:4], VOXEL: FROM_TENSOR_ORDER, WEDGE: [0, 2, 1, 3, 5, 4]}


def vtk_blocks(nodes: np.ndarray, offsets: np.ndarray, types: np.ndarray) -> list[Block]:
    """Cell K has the type `types[K]` and the nodes `nodes[offsets[K]:offsets[K + 1]]`."""
    widths = np.diff(offsets)
    if offsets[0] != 0 or offsets[-1] != len(nodes) or offsets.min() < 0 or (widths < 0).any():
        raise InputError(f"the offsets of the cells do not rise from 0 to {len(nodes)}")
    if len(widths) != len(types):
        raise InputError(f"there are {len(widths)} cells but {len(types)} cell types")
    blocks = []
    for cells in runs_of(types, widths):
        first = cells[0]
        code, width = int(types[first]), int(widths[first])
        if code not in SHAPES:
            name = OTHER_SHAPES.get(code, f"cells of VTK type {code}")
            raise unsupported(f"{name}, such as cell {first}")
        # Gmsh gives a pyramid of 14 points the type of a linear one.
        if NODE_COUNTS.get(code, width) != width and (code, width) != (14, 14):
            raise InputError(f"cell {first} has {width} points, which its type {code} has not")
        table = nodes[offsets[first] : offsets[cells[-1] + 1]].reshape(len(cells), width)
        shape = polygon_shape(width) if code == POLYGON else SHAPES[code]
        blocks.append(Block(shape, table[:, ORDERS[code]] if code in ORDERS else table, cells))
    return blocks
