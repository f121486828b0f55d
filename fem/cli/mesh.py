"""`absqopt mesh`."""

import argparse

import fem

from ..output import PICTURES, require_output
from . import common

HELP = "print what was understood of a mesh"
EXAMPLES = (
    "absqopt mesh lshape:4",
    "absqopt mesh plate.msh --plot plate.png",
    "absqopt mesh solution.vtu --merge-points --json",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_mesh_arguments(parser)
    parser.add_argument(
        "--plot",
        metavar="FILE",
        help="draw the mesh, its labels and its worst cell: .png, .pdf or .svg",
    )


def run(arguments: argparse.Namespace) -> None:
    from ..meshes.formats.cell_data import CellData
    from ..meshes.reading import read_source
    from ..meshes.summary import as_text, summarize

    if arguments.plot is not None:
        require_output(arguments.plot, PICTURES)
    cell_data = CellData(arguments.labels)
    mesh = read_source(arguments.mesh, cell_data, arguments.merge_points, arguments.keep_slits)
    summary = summarize(mesh) | {"unused_cell_data": cell_data.unused()}
    if arguments.plot is not None:
        fem.plot(mesh, arguments.plot)
    if arguments.json:
        common.print_json(summary, arguments)
    else:
        print(as_text(summary))
