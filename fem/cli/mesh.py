"""`absqopt mesh`."""

import argparse
import dataclasses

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
    from ..meshes.reading import unused_cell_data
    from ..meshes.summary import summarize

    if arguments.plot is not None:
        require_output(arguments.plot, PICTURES)
    mesh = common.mesh_of(arguments)
    summary = summarize(mesh, unused_cell_data(arguments.mesh, arguments.labels))
    if arguments.plot is not None:
        fem.plot(mesh, arguments.plot)
    if arguments.json:
        common.print_json(dataclasses.asdict(summary), arguments)
    else:
        print(summary)
