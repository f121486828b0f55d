"""Choosing the reader of a file: by its content, and by its name where the content says nothing."""

import re
from pathlib import Path

from absqopt import InputError

from . import matlab_text
from .files import extension, head

# What may stand before the first keyword. The quantifiers never give back, which keeps them fast.
COMMENTS = rb"(?:\s++|#[^\n]*+)*+"
XML_PROLOG = rb"(?s)(?:\s++|<\?.*?\?>|<!--.*?-->|<!DOCTYPE(?:[^\[>]|\[.*?\])*+>)*+"
MEDIT_BINARY = rb"\x01\0\0\0[\x01-\x04]\0\0\0|\0\0\0\x01\0\0\0[\x01-\x04]"
# By the module that reads them: how the files start, and their extensions. A file that its content
# does not give away goes to the reader of its extension, which says what is wrong with it.
FORMATS = {
    "gmsh": (rb"\s*\$(?:MeshFormat|Comments)", ".msh .msh2 .msh4"),
    "vtk": (rb"(?i)# vtk datafile", ".vtk"),
    "vtu": (XML_PROLOG + rb"<VTKFile", ".vtu .pvtu"),
    "xdmf": (XML_PROLOG + rb"<Xdmf", ".xdmf .xmf"),
    "dolfin": (XML_PROLOG + rb"<dolfin", ".xml"),
    "medit": (COMMENTS + rb"(?i:MeshVersionFormatted)|" + MEDIT_BINARY, ".mesh .meshb"),
    "mfem": (COMMENTS + rb"MFEM ", ""),
    "netgen": (COMMENTS + rb"mesh3d\s", ".vol"),
    "off": (COMMENTS + rb"(?i:(?:ST)?C?N?OFF)\s", ".off"),
    "abaqus": (rb"(?i)(?:\s++|\*\*[^\n]*+)*+\*(?:HEADING|NODE|PART|PREPRINT)", ".inp"),
    "mat": (rb"MATLAB [57]\.", ".mat"),
    "triangle": (None, ".node .ele"),
}
EXTENSIONS = {ending: kind for kind, (_, endings) in FORMATS.items() for ending in endings.split()}
# Their `read` takes a `CellData` after the path.
WITH_CELL_DATA = ("dolfin", "gmsh", "vtk", "vtu", "xdmf")
# Three counts, then a vertex with its label. Tables of other formats can start like this too.
FREEFEM = rb"\s*+\d++[ \t]++\d++[ \t]++\d++[ \t\r]*+\n\s*+(?:[-+.\dEeDd]++[ \t]++){2,3}-?\d++\s"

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


def format_of(path: Path) -> str:
    """The name of the module that reads a file or a folder."""
    if path.is_dir():
        return "matlab_text"
    start, ending = head(path), extension(path)
    for kind, (signature, _) in FORMATS.items():
        if signature and re.match(signature, start):
            return kind
    if ending in FOREIGN_EXTENSIONS:
        raise _foreign(*FOREIGN_EXTENSIONS[ending])
    is_table = ending not in EXTENSIONS and matlab_text.is_part(path)
    if not start.strip() and not is_table:
        raise InputError("the file is empty")
    if EXTENSIONS.get(ending) == "triangle":
        return "triangle"
    # A table of numbers can look like the start of several formats below.
    if is_table and matlab_text.is_text(path):
        return "matlab_text"
    for signature, (name, conversion) in FOREIGN_SIGNATURES.items():
        if re.match(signature, start):
            raise _foreign(name, conversion)
    if re.match(FREEFEM, start):
        return "freefem"
    if ending == ".mesh" and re.match(NETGEN_NEUTRAL, start):
        raise _foreign("a Netgen neutral", "Netgen, by saving the mesh as .vol")
    if start.startswith(b"\x89HDF"):
        raise InputError("an HDF5 file does not say what its arrays mean; name its .xdmf file")
    if is_table:
        return "matlab_text"
    if ending not in EXTENSIONS:
        raise InputError(
            f"the content is of no known format, and neither is the extension {ending!r}; "
            f"the valid ones are {', '.join(EXTENSIONS)}, and the tables of a MATLAB code"
        )
    return EXTENSIONS[ending]


def _foreign(name: str, conversion: str) -> InputError:
    return InputError(f"this is {name} file, which is not supported; convert it with {conversion}")
