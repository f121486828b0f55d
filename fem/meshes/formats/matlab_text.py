"""A mesh as MATLAB codes keep it in a folder: a text file for each table."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from absqopt import InputError

from ..listing import Listing
from ..simplices import Simplices
from ..topology import find_rows
from . import matlab_tables
from .files import load
from .selection import list_blocks
from .stream import last_line_notes, parse, shown

# For the name of a table of points, those that its table of cells can have.
PAIRS = {"coordinates": ("elements3", "elements", "elements4"), "c4n": ("n4e",)}
# The files of one mesh share what stands before and after these names, as in Lshape_c4n.dat.
MAIN_TABLE = re.compile(r"(.*[_.-]|)(coordinates|elements[34]?|c4n|n4e)([_.-].*|\d+|)")
TEXT_FILE = re.compile(
    r"(?i)([^.]+|[^.].*(?=\.(?:dat|txt|csv|asc)))(?:\.(?:dat|txt|csv|asc))?(?:\.gz)?"
)
DIRICHLET = re.compile(r"(?i)dirichlet|n4sdb|db")
EXPECTED = "`coordinates` with `elements3`, `elements4` or `elements`, or `c4n` with `n4e`"
# A # starts no comment where a spreadsheet puts it for a missing number: #N/A, #DIV/0!, ####.
COMMENT = re.compile(
    rb'(?m)(#(?:N/[ABD]|NV|[^\sa-z,;#]{2,12}[!?])(?=[\s,;"]|$)|##+(?="?[,;]"?[-+.\d]))|[%#][^\n]*'
)


@dataclass(frozen=True)
class _Files:
    """The two main files of a mesh, and what their names start and end with, in lower case."""

    points: Path
    cells: Path
    prefix: str
    suffix: str

    def role(self, path: Path) -> str | None:
        """The name of a file without prefix and suffix, if it has them."""
        pattern = f"{re.escape(self.prefix)}(.+){re.escape(self.suffix)}"
        found = re.fullmatch(pattern, _stem(path), re.IGNORECASE)
        return found[1] if found else None


def is_part(path: Path) -> bool:
    """Whether a file is a main table by its name, or lies beside the tables of a mesh."""
    return bool(MAIN_TABLE.fullmatch(_stem(path).lower()) or _meshes(_text_files(path.parent)))


def is_text(path: Path) -> bool:
    """Whether a file has one of the extensions that the tables have, or none."""
    return bool(_stem(path))


def read(path: Path) -> Listing:
    """`path` is the folder, or a file in it."""
    files = _text_files(path if path.is_dir() else path.parent)
    meshes = _meshes(files)
    mesh = _chosen(path, meshes)
    notes: list[str] = []
    points = _table(mesh.points, notes)
    if points.size == 0:
        raise InputError(f"{mesh.points.name} is empty")
    points = matlab_tables.coordinates(points, mesh.points.name)
    is_list = matlab_tables.BOUNDARY_LIST.fullmatch(mesh.role(path) or "")
    if not (path.is_dir() or is_list or MAIN_TABLE.fullmatch(_stem(path).lower())):
        notes.append(f"it is no mesh; {mesh.points.name} and {mesh.cells.name} beside it are read")
    lists, names = {}, [mesh.cells]
    for file in files:
        role = mesh.role(file) or ""
        if role.lower() == "elements4" and file != mesh.cells:
            names.append(file)
        if matlab_tables.BOUNDARY_LIST.fullmatch(role) and mesh in _owners(file, meshes):
            if role in lists:
                raise InputError(f"there are two files for the boundary list {role}; keep one")
            lists[role] = _table(file, notes)
    tables = {file.name: table for file in names if (table := _table(file, notes)).size}
    if not tables:
        raise InputError(f"{mesh.cells.name} is empty")
    cells = [b for name in tables for b in matlab_tables.elements(tables[name], points, name)]
    blocks = cells + matlab_tables.boundary_blocks(lists, cells, notes)
    numbers = matlab_tables.point_numbers(points, cells, notes)
    cause = f"{' or '.join(tables)} may be cut short"
    listing = list_blocks(points, numbers, blocks, ("node", "element"), notes, cause)
    _note_missing_cells(listing, cause)
    return listing


def _stem(path: Path) -> str:
    found = TEXT_FILE.fullmatch(path.name)
    return found[1] if found else ""


def _text_files(folder: Path) -> list[Path]:
    return sorted(file for file in folder.iterdir() if _stem(file) and file.is_file())


def _meshes(files: list[Path]) -> list[_Files]:
    tables = [(f, name) for f in files if (name := MAIN_TABLE.fullmatch(_stem(f).lower()))]
    meshes = [
        (other[2] == "elements4", _Files(points, cells, name[1], name[3]))
        for points, name in tables
        if name[2] in PAIRS
        for cells, other in tables
        if other[2] in PAIRS[name[2]] and other.group(1, 3) == name.group(1, 3)
    ]
    # Quadrilaterals belong to the triangles beside them, if there are any.
    taken = {mesh.points for is_further, mesh in meshes if not is_further}
    return [mesh for is_further, mesh in meshes if not (is_further and mesh.points in taken)]


def _owners(path: Path, meshes: list[_Files]) -> list[_Files]:
    """The meshes whose prefix and suffix fit the name of a file best."""
    lengths = {mesh: len(role) for mesh in meshes if (role := mesh.role(path))}
    return [mesh for mesh, length in lengths.items() if length == min(lengths.values())]


def _chosen(path: Path, meshes: list[_Files]) -> _Files:
    name = None if path.is_dir() else MAIN_TABLE.fullmatch(_stem(path).lower())
    if name and name[2] != "elements4":
        meshes = [
            mesh for mesh in meshes if path.samefile(mesh.points) or path.samefile(mesh.cells)
        ]
    elif not path.is_dir():
        meshes = _owners(path, meshes) or meshes
    if not meshes:
        what = "not a regular file, and the folder lacks" if path.is_dir() else "its folder lacks"
        raise InputError(f"{what} the tables of a MATLAB mesh: {EXPECTED}")
    if len(meshes) > 1:
        pairs = "; ".join(f"{mesh.points.name} with {mesh.cells.name}" for mesh in meshes[:10])
        raise InputError(f"the folder holds several meshes ({pairs}); name a file of just one")
    return meshes[0]


def _table(path: Path, notes: list[str]) -> np.ndarray:
    """The numbers of a file as MATLAB's `load` takes them."""
    try:
        data = load(path)
        text = COMMENT.sub(rb"\1", re.sub(rb'\A"?sep=.*', b"", data))
        is_spaced = re.search(rb'\d"?[ \t;]+"?[-+\d]', text)
        if re.search(rb'"[-+]?\d+,\d', text) or (is_spaced and re.search(rb"\d,\d", text)):
            raise InputError("it seems to have decimal commas; write decimal points")
        text = re.sub(rb'[,;"]', b" ", text)
        rows = [row for line in text.splitlines() if (row := line.split())]
        values = parse([word for row in rows for word in row], float, "the table", text)
        for row in rows:
            if len(row) != len(rows[0]):
                raise InputError(
                    f"the row {shown(b' '.join(row))} has {len(row)} numbers, "
                    f"but the first has {len(rows[0])}"
                )
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    if rows:
        notes += last_line_notes(data, path.name)
    return values.reshape(len(rows), len(rows[0]) if rows else 0)


def _note_missing_cells(listing: Listing, cause: str) -> None:
    """The files have no counts, so a cut shows only in points and faces that are left over."""
    unused = len(listing.points) - len(np.unique(listing.cells[listing.cells >= 0]))
    if unused:
        listing.notes.append(f"nodes that belong to no element: {unused}; {cause}")
    parts = listing.labelling.boundary_parts
    are_simplices = listing.cells.shape[1] - 1 == listing.dim
    if are_simplices and any(DIRICHLET.fullmatch(label.name or "") for label in parts):
        mesh = Simplices(np.empty((0, listing.cells.shape[1] - 1)), listing.cells.copy())
        listed = np.sort(np.vstack(list(parts.values())), axis=1)
        missing = np.count_nonzero(find_rows(listed, mesh.faces[mesh.is_boundary_face]) < 0)
        if missing:
            listing.notes.append(
                f"boundary faces that are in no boundary list: {missing}; unless that is meant, "
                f"a list or {cause}"
            )
