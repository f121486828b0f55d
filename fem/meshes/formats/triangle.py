"""The pairs of .node and .ele files that Triangle and TetGen write."""

from pathlib import Path

import numpy as np

from absqopt import InputError

from ..listing import Listing
from .blocks import Block, integer_labels, list_blocks, unsupported
from .stream import Lines, last_line_notes, load

# By the dimension of the nodes and their number in an element.
SHAPES = {(2, 3): "triangles", (2, 6): "triangles", (3, 3): "triangles", (2, 4): "quadrilaterals"}
SHAPES |= {(3, 4): "tetrahedra", (3, 10): "tetrahedra"}


def read(path: Path) -> Listing:
    notes: list[str] = []
    nodes = _table(_sibling(path, ".node"), float, notes)
    elements = _table(_sibling(path, ".ele"), int, notes)
    dim, node_count = nodes.shape[1] - 1, elements.shape[1] - 1
    if (dim, node_count) not in SHAPES:
        raise unsupported(f"elements of {node_count} nodes in {dim}D")
    block = Block(SHAPES[dim, node_count], elements[:, 1:], elements[:, 0])
    labels = integer_labels(nodes[:, 0], "the nodes")
    return list_blocks(nodes[:, 1:], labels, [block], ("node", "element"), notes)


def _sibling(path: Path, suffix: str) -> Path:
    for candidate in (path, path.with_suffix(suffix), path.with_suffix(suffix.upper())):
        if candidate.suffix.lower() == suffix and candidate.is_file():
            return candidate
    raise InputError(f"{path.with_suffix(suffix).name} must lie beside it, but does not")


def _table(path: Path, dtype: type, notes: list[str]) -> np.ndarray:
    """The label of each entry and its coordinates or nodes, without attributes."""
    try:
        data = load(path)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    notes += last_line_notes(data, path.name)
    lines = Lines(data)
    count, width = lines.table(1, range(2), int, f"the header of {path.name}")[0].tolist()
    if not 2 <= width <= 100:
        raise InputError(f"the header of {path.name} gives each entry {width} numbers")
    lines.skip(1)
    table = lines.table(count, range(1 + width), dtype, path.name)
    lines.skip(count)
    lines.require_end(f"the entries of {path.name}")
    return table
