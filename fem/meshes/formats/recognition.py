"""Choosing the reader of a file: by its content, and by its name where the content says nothing."""

import re
from collections.abc import Callable
from pathlib import Path

from absqopt import InputError

from ..listing import Listing
from . import (
    abaqus,
    dolfin,
    freefem,
    gmsh,
    mat,
    matlab_text,
    medit,
    mfem,
    netgen,
    off,
    triangle,
    vtk,
    vtu,
    xdmf,
)
from .files import extension, head

# A reader takes a path. One of a format with cell data also takes a `CellData`.
Reader = Callable[..., Listing]
WITH_CELL_DATA = (dolfin.read, gmsh.read, vtk.read, vtu.read, xdmf.read)

# What may stand before the first keyword. The quantifiers never give back, which keeps them fast.
COMMENTS = rb"(?:\s++|#[^\n]*+)*+"
XML_PROLOG = rb"(?s)(?:\s++|<\?.*?\?>|<!--.*?-->|<!DOCTYPE(?:[^\[>]|\[.*?\])*+>)*+"
SIGNATURES: dict[bytes, Reader] = {
    rb"\s*\$(?:MeshFormat|Comments)": gmsh.read,
    rb"(?i)# vtk datafile": vtk.read,
    XML_PROLOG + rb"<VTKFile": vtu.read,
    XML_PROLOG + rb"<Xdmf": xdmf.read,
    XML_PROLOG + rb"<dolfin": dolfin.read,
    rb"(?i)" + COMMENTS + rb"MeshVersionFormatted": medit.read,
    rb"\x01\0\0\0[\x01-\x04]\0\0\0|\0\0\0\x01\0\0\0[\x01-\x04]": medit.read_binary,
    COMMENTS + rb"MFEM ": mfem.read,
    COMMENTS + rb"mesh3d\s": netgen.read,
    rb"(?i)" + COMMENTS + rb"(?:ST)?C?N?OFF\s": off.read,
    rb"(?i)(?:\s++|\*\*[^\n]*+)*+\*(?:HEADING|NODE|PART|PREPRINT)": abaqus.read,
    rb"MATLAB [57]\.": mat.read,
}
# Three counts, then a vertex with its label. Tables of other formats can start like this too.
FREEFEM = rb"\s*+\d++[ \t]++\d++[ \t]++\d++[ \t\r]*+\n\s*+(?:[-+.\dEeDd]++[ \t]++){2,3}-?\d++\s"
# A file that its content does not give away goes to this reader, which says what is wrong with it.
EXTENSIONS: dict[str, Reader] = {
    ".msh": gmsh.read, ".msh2": gmsh.read, ".msh4": gmsh.read, ".vtk": vtk.read,
    ".vtu": vtu.read, ".pvtu": vtu.read, ".xdmf": xdmf.read, ".xmf": xdmf.read,
    ".mesh": medit.read, ".meshb": medit.read_binary, ".off": off.read, ".inp": abaqus.read,
    ".node": triangle.read, ".ele": triangle.read, ".vol": netgen.read, ".xml": dolfin.read,
    ".mat": mat.read,
}  # fmt: skip

GMSH = "`gmsh FILE -save -format msh41 -o NEW.msh`"
MESHIO = "`meshio convert --input-format {} FILE NEW.vtu` (pip install meshio{})"
GETFEM = "`getfem.Mesh({}, FILE).export_to_vtk('NEW.vtk')` in GetFEM's Python interface"
SKFEM = "`skfem.{}(FILE).save('NEW.vtu')`, which keeps its labels"
EXODUS = ("an Exodus", MESHIO.format("exodus", " netCDF4"))
UCD = ("an AVS UCD", MESHIO.format("avsucd", ""))
GID = rb"(?i)" + COMMENTS + rb"(?:(?:GROUP|ENCODING).*+\s++)*+MESH\s(?=.*DIMENSION).*ELEMTYPE"
# Formats that are not read: what to call a file, and how to convert it.
FOREIGN_SIGNATURES = {
    rb"\s*\$NOD\s": ("a Gmsh 1", GMSH),
    rb"CDF[\x01\x02\x05]": EXODUS,
    rb'\s*\(\d+\s+["(\d]': ("an ANSYS Fluent", "ParaView: Merge Blocks, then Save Data as .vtu"),
    rb"(?i)\s*(?:/COM|/PREP7|/BATCH|/NOPR|NBLOCK)": (
        "an ANSYS Mechanical",
        "`ansys.mapdl.reader.Archive(FILE).grid.save('NEW.vtu')` (pip install ansys-mapdl-reader)",
    ),
    COMMENTS + rb"(?:\d++[ \t]++){4}\d++[ \t\r]*+\n\s*+\d++(?:[ \t]++\S++){3}[ \t\r]*+\n": UCD,
    rb"\s*CONTROL INFO": ("a Gambit neutral", GMSH),
    rb"(?i)(?:\s++|%[^\n]*+)*+BEGIN\s+POINTS\s+LIST": ("a GetFEM", GETFEM.format("'load'")),
    GID: ("a GiD", GETFEM.format("'import', 'gid'")),
    rb'\s*\{\s*"p"\s*:': ("a scikit-fem JSON", SKFEM.format("io.json.from_file")),
    rb"(?s)PK.{28}doflocs\.npy": ("a scikit-fem", SKFEM.format("MeshTri.load_npz")),
    rb"# (?:Created by Octave|name: )": ("an Octave text", "`save -v7` in Octave"),
}
FOREIGN_EXTENSIONS = {
    **dict.fromkeys((".e", ".exo", ".ex2", ".exii", ".g", ".gen"), EXODUS),
    **dict.fromkeys((".ucd", ".avs"), UCD),
    ".med": ("a MED", GMSH),
    ".unv": ("an I-deas universal", GMSH),
    ".bdf": ("a Nastran", GMSH),
    ".nas": ("a Nastran", GMSH),
    ".stl": ("an STL", GMSH),
    ".ply": ("a PLY", MESHIO.format("ply", "")),
    ".obj": ("a Wavefront", MESHIO.format("obj", "")),
}
NETGEN_NEUTRAL = rb"\s*+\d++[ \t\r]*+\n[ \t]*+(?:[-+.\dEe]++[ \t\r]*+){2,3}\n"


def reader_of(path: Path) -> Reader:
    """The reader of a file or a folder."""
    if path.is_dir():
        return matlab_text.read
    start, ending = head(path), extension(path)
    for signature, reader in SIGNATURES.items():
        if re.match(signature, start):
            return reader
    if ending in FOREIGN_EXTENSIONS:
        raise _foreign(*FOREIGN_EXTENSIONS[ending])
    is_table = ending not in EXTENSIONS and matlab_text.is_part(path)
    if not start.strip() and not is_table:
        raise InputError("the file is empty")
    if EXTENSIONS.get(ending) is triangle.read:
        return triangle.read
    # A table of numbers can look like the start of several formats below.
    if is_table and matlab_text.is_text(path):
        return matlab_text.read
    for signature, (name, conversion) in FOREIGN_SIGNATURES.items():
        if re.match(signature, start):
            raise _foreign(name, conversion)
    if re.match(FREEFEM, start):
        return freefem.read
    if ending == ".mesh" and re.match(NETGEN_NEUTRAL, start):
        raise _foreign("a Netgen neutral", "Netgen, by saving the mesh as .vol")
    if start.startswith(b"\x89HDF"):
        raise InputError("an HDF5 file does not say what its arrays mean; name its .xdmf file")
    if is_table:
        return matlab_text.read
    if ending not in EXTENSIONS:
        raise InputError(
            f"the content is of no known format, and neither is the extension {ending!r}; "
            f"the valid ones are {', '.join(EXTENSIONS)}, and the tables of a MATLAB code"
        )
    return EXTENSIONS[ending]


def _foreign(name: str, conversion: str) -> InputError:
    return InputError(f"this is {name} file, which is not supported; convert it with {conversion}")
