"""`absqopt limit`."""

import argparse
from dataclasses import replace
from typing import Any

import fem

from ..methods.option_table import BOUNDARY_OPTIONS, PROBLEM_OPTIONS
from ..output import PICTURES, require_output
from . import common, values

HELP = "compute the constants as h -> 0 on a periodic mesh, away from the boundary"
EXAMPLES = (
    "absqopt limit square --degree 2 --averaging mean --best",
    "absqopt limit squeezed:4 --space morley --plot limit.png",
    "absqopt limit square:2 --coefficient '1 + 99*(x > 0.5)' --averaging weighted",
)
PATTERN_HELP = (
    "square, crisscross, equilateral, squeezed:R, obtuse:R, cube, quads, trapezoids, hexes, or a "
    "mesh file with a tile of your own"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_mesh_arguments(parser, "pattern", metavar="PATTERN", help=PATTERN_HELP)
    common.add_method_arguments(parser)
    text = "The material is repeated with the tile; square:2 is a tile of four boxes."
    add = parser.add_argument_group("tile and problem", text).add_argument
    common.add_options(add, [name for name in PROBLEM_OPTIONS if name not in BOUNDARY_OPTIONS])
    add(
        "--period",
        action="append",
        type=values.numbers,
        metavar="X,Y[,Z]",
        help="a translation of the tile, once for each dimension; not needed for a parallelogram",
    )
    parser.add_argument("--best", action="store_true", help="bound the best possible constant")
    parser.add_argument(
        "--plot",
        metavar="FILE",
        help="draw the constant over the wave vectors, and the worst mode: .png, .pdf or .svg",
    )


def run(arguments: argparse.Namespace) -> None:
    from ..methods.advice import best_constant_remark, smoother_advice
    from ..methods.report import Report, mesh_record, problem_record
    from ..periodic.limits import arguments_of
    from ..smoothers.computed import COMPUTED_SMOOTHERS

    options = common.options_of(arguments)
    if arguments.plot is not None:
        require_output(arguments.plot, PICTURES)
    reading = {name: x for name in common.MESH_OPTIONS if (x := getattr(arguments, name))}
    pattern = fem.read_mesh(arguments.pattern, **reading) if reading else arguments.pattern
    given = arguments_of(options)
    spaces: list[fem.PolynomialSpace] = []

    def space_on(block: Any) -> fem.PolynomialSpace:
        spaces[:] = [given["space"](block)]  # the last one serves to describe the method
        return spaces[0]

    extras = {"space": space_on, "periods": arguments.period, "best": arguments.best}
    found, space = fem.limit(pattern, **given | extras), spaces[0]
    if found.analysis.upper is not None or options.smoother in COMPUTED_SMOOTHERS:
        options = options.with_enrich_of(space)
    advice = smoother_advice(options, space, found, found.analysis.checks, found.best)
    remarks = list(filter(None, [advice, best_constant_remark(found, found.best)]))
    tile, dim = found.analysis.tile, found.analysis.symbols.rank
    report = Report(dim, found, None, found.analysis.checks, remarks=remarks)
    if arguments.json:
        record = {
            **replace(report, best=found.best, threshold=found.penalty_threshold).record(),
            **problem_record(space),
            **mesh_record(tile.mesh),
            **{key: getattr(found, key) for key in ("error_estimates", "wave_vector", "direction")},
            "periods": tile.periods.tolist(),
            "options": options.used_on(space),
        }
        common.print_json(record, arguments)
    else:
        problem = [
            ("pattern", f"{arguments.pattern}: {tile.mesh.uncut} in a tile"),
            ("periods", tile.periods_text),
            ("γ", f"{tile.mesh.gamma:.6g}"),
            *space.problem.describe(),
            ("S", f"{space.name} (dimension {dim} for each tile)"),
            ("method", common.describe_method(options, space)),
        ]
        print(report.text(problem))  # the rows of a limit have C_best and the threshold
    if arguments.plot is not None:  # last, since not every limit has a picture
        found.plot(arguments.plot)
