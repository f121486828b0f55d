"""The pairs of .node and .ele files that Triangle and TetGen write, with their markers."""

from pathlib import Path

import numpy as np

from absqopt import InputError

from ..labels import Groups, Label, grouped
from ..listing import Listing
from .blocks import SIMPLICES, Block, integers, is_whole, optional_labels, unsupported
from .files import load
from .selection import list_blocks
from .stream import Lines, last_line_notes

# By the dimension of the nodes and their number in an element.
SHAPES = {(2, 3): "triangles", (2, 6): "triangles", (3, 3): "triangles", (2, 4): "quadrilaterals"}
SHAPES |= {(3, 4): "tetrahedra", (3, 10): "tetrahedra"}


def read(path: Path) -> Listing:
    notes: list[str] = []
    nodes, _ = _table(path, ".node", float, notes)
    elements, lines = _table(path, ".ele", int, notes)
    dim, node_count = nodes.shape[1] - 1, elements.shape[1] - 1
    if (dim, node_count) not in SHAPES:
        raise unsupported(f"elements of {node_count} nodes in {dim}D")
    shape = SHAPES[dim, node_count]
    regions: Groups = {}
    with optional_labels("the .ele file", notes):
        regions = _regions(lines, len(elements), node_count)
    blocks = [Block(shape, elements[:, 1:], elements[:, 0], regions)]
    is_solid = shape == "tetrahedra"
    for suffix in [".face"] if is_solid else [".edge", ".poly"]:
        if len(blocks) == 1 and (other := _sibling(path, suffix)):
            with optional_labels(other.name, notes):
                blocks += _marked_faces(other, 3 if is_solid else 2, node_count)
    numbers = integers(nodes[:, 0], "the numbers of the nodes")
    return list_blocks(nodes[:, 1:], numbers, blocks, ("node", "element"), notes)


def _sibling(path: Path, suffix: str) -> Path | None:
    name, packed = (path.name[:-3], path.name[-3:]) if path.suffix == ".gz" else (path.name, "")
    stem, own = Path(name).stem, Path(name).suffix
    endings = [own] * (own.lower() == suffix) + [suffix, suffix.upper()]
    candidates = (path.with_name(stem + end + gz) for end in endings for gz in (packed, ""))
    return next(filter(Path.is_file, candidates), None)


def _regions(lines: Lines, count: int, node_count: int) -> Groups:
    """The last attribute of an element is its region. Other real numbers are no labels."""
    header = lines.lines[0].split()
    if len(header) < 3 or not header[2].isdigit() or not 0 < int(header[2][:9]) <= 100:
        return {}
    column, lines.position = node_count + int(header[2]), 1
    values = lines.table(count, range(column, column + 1), float, "the attributes")[:, 0]
    return grouped(values.astype(np.int64)) if is_whole(values).all() else {}


def _marked_faces(path: Path, width: int, cell_node_count: int) -> list[Block]:
    """The faces of an .edge, .face or .poly file, if they have markers."""
    lines = Lines(load(path))
    # A .poly file with vertices of its own is the input of Triangle, not its output.
    if ".poly" in path.name.lower() and lines.take(1, range(1), int, "the header").any():
        return []
    count, has_markers = lines.take(1, range(2), int, "the header")[0].tolist()
    if not has_markers:
        return []
    # TetGen lists the midpoints of a second-order face before its marker.
    marker = 1 + (6 if cell_node_count == 10 else width)
    table = lines.table(count, range(marker + 1), int, "the faces")
    parts = grouped(table[:, marker])
    parts.pop(Label(None, 0), None)
    return [Block(SIMPLICES[width - 1], table[:, 1 : 1 + width], table[:, 0], parts)]


def _table(named: Path, suffix: str, dtype: type, notes: list[str]) -> tuple[np.ndarray, Lines]:
    """The number of each entry and its coordinates or nodes, without attributes."""
    path = _sibling(named, suffix)
    if path is None:
        raise InputError(f"{named.with_suffix(suffix).name} must lie beside it, but does not")
    try:
        data = load(path)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    notes += last_line_notes(data, path.name)
    lines = Lines(data)
    count, width = lines.take(1, range(2), int, f"the header of {path.name}")[0].tolist()
    if not 2 <= width <= 100:
        raise InputError(f"the header of {path.name} gives each entry {width} numbers")
    table = lines.take(count, range(1 + width), dtype, path.name)
    lines.require_end(f"the entries of {path.name}")
    return table, lines
