"""`absqopt constants`."""

import argparse
import os
import re
import textwrap

import fem

from ..output import MATRICES, PICTURES, require_output
from . import common, matrices

HELP = "compute C_stab, C_qopt, delta and cond(b_E) of a method on a mesh"
EXAMPLES = (
    "absqopt constants lshape:4 --degree 2 --averaging mean --neumann 'y > 0.99' --best",
    "absqopt constants square:4 --space morley --free left --plot worst.png --export matrices.mat",
    "absqopt constants --matrices matrices.mat --best",
)
GALERKIN_LIMIT = 20_000  # on dim V_h: no constant needs this check, and it takes solves there
TITLE_WIDTH = 54


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_mesh_arguments(parser, nargs="?")
    common.add_method_arguments(parser)
    common.add_problem_arguments(parser)
    common.add_requests(parser.add_argument)
    parser.add_argument(
        "--plot", metavar="FILE", help="draw the worst-case function: .png, .pdf or .svg"
    )
    parser.add_argument(
        "--export", metavar="FILE", help="write G, A, C, E and b, with positions: .mat or .npz"
    )
    matrices.add_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    from ..methods.export import export
    from ..methods.report import mesh_record, problem_record, report_on

    if arguments.matrices is not None or arguments.mesh is None or arguments.whole_space:
        matrices.run(arguments)
        return
    options, mesh = common.options_of(arguments), common.mesh_of(arguments)
    for path, suffixes in ((arguments.plot, PICTURES), (arguments.export, MATRICES)):
        if path is not None:
            require_output(path, suffixes, arguments.mesh)
    if arguments.plot is not None:
        from ..plots.patches import require_drawable

        require_drawable(mesh)
    options.require_room(mesh, arguments.best)
    space = options.space_on(mesh)
    method = options.method_on(space)
    if arguments.export is not None:
        export(space.discretisation.exported(method), arguments.export)
    report, options = report_on(options, space, method, arguments.best, arguments.certify)
    if method.setting.V.dim <= GALERKIN_LIMIT:
        report.checks["galerkin"] = method.check_galerkin()
    described = common.describe_method(options, space)
    if arguments.plot is not None:
        title = _title(arguments.mesh, space.name, described)
        fem.plot(fem.worst_case(method), arguments.plot, title=title)
    if arguments.json:
        record = report.record() | problem_record(space) | mesh_record(mesh)
        common.print_json(record | {"options": options.used_on(space)}, arguments)
        return
    problem = [
        ("mesh", common.describe_mesh(arguments.mesh, mesh)),
        ("γ", f"{mesh.gamma:.6g}"),
        *space.problem.describe(),
        ("S", str(method.setting.S)),
        ("V_h", str(method.setting.V)),
        ("method", described),
    ]
    print(report.text(problem))


def _title(mesh: str, space: str, method: str) -> str:
    first = f"Worst-case u for {space} on {os.path.basename(mesh)}"
    unbroken = re.sub("(?<!,) ", "\N{NO-BREAK SPACE}", method)  # lines end at commas
    lines = [*textwrap.wrap(first, TITLE_WIDTH), *textwrap.wrap(unbroken, TITLE_WIDTH)]
    return "\n".join(lines).replace("$", r"\$")
