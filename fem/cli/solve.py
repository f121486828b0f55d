"""`absqopt solve`."""

from __future__ import annotations

import argparse
import dataclasses
from typing import Any

import fem
from absqopt import InputError

from ..output import PICTURES, VTU, require_output
from . import common
from .values import numbers

HELP = "solve a problem for a load or an exact solution"
EXAMPLES = (
    "absqopt solve square:8 --exact 'sin(pi*x)*sin(pi*y)' --averaging mean",
    "absqopt solve square:4 --space morley --point-load 0.5,0.5 --probe 0.5,0.5 --plot u.png",
    "absqopt solve square:8 --problem stokes --load '[y^2, 0]' --output flow.vtu",
)
PROBE_KEYS = {"U": "probes", "P": "pressure_probes"}
OPTIONS_OF_THE_SPACE = ("space", "degree")
OPTIONS_OF_PENALTY_SPACES = ("form", "penalty")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_mesh_arguments(parser)
    common.add_method_arguments(parser)
    common.add_problem_arguments(parser)
    repeated: dict[str, Any] = {"action": "append", "default": []}
    description = "Loads may repeat, and add up. Write a vector as '[x, -y]'."
    add = parser.add_argument_group("load", description).add_argument
    add("--load", metavar="EXPR", help="a density in x, y, z, such as 'sin(pi*x)*y^2'", **repeated)
    add("--point-load", metavar="X,Y", type=numbers, help="a unit load, for plates", **repeated)
    add("--line-load", metavar="X0,Y0,X1,Y1", type=numbers, help="of density 1", **repeated)
    add(
        "--flux",
        metavar="EXPR",
        help="κ∇u·n or a traction on the Neumann faces, or a force on free edges",
        **repeated,
    )
    add("--exact", metavar="EXPR", help="instead: u, for its load and the errors", **repeated)
    add("--pressure", metavar="EXPR", help="beside --exact: the pressure of a flow (default 0)")
    add = parser.add_argument
    add(
        "--boundary-values",
        metavar="EXPR",
        help="of u, and of its slope on clamped edges (default 0); 'exact' takes them from --exact",
    )
    add("--classical", action="store_true", help="use no smoother; takes densities only")
    add("--probe", metavar="X,Y[,Z]", type=numbers, help="print U there; may repeat", **repeated)
    add("--output", metavar="FILE", help="write U for ParaView: .vtu")
    add("--plot", metavar="FILE", help="draw U: .png, .pdf or .svg")


def run(arguments: argparse.Namespace) -> None:
    from ..methods.report import problem_record
    from ..smoothers.computed import COMPUTED_SMOOTHERS

    _check_options(arguments)
    load = _load_of(arguments)
    options, mesh = common.options_of(arguments), common.mesh_of(arguments)
    _check_against(mesh, arguments)
    space = options.space_on(mesh)
    g = _boundary_values_of(arguments)
    if arguments.classical:
        U, method = _solve_classical(space, load, g, arguments)
    else:
        if options.smoother in COMPUTED_SMOOTHERS:
            options = options.with_enrich_of(space)
        U = fem.solve(options.method_on(space), load, boundary_values=g)
        method = common.describe_method(options, space)
    threshold = options.threshold_on(space)
    errors = U.errors(arguments.exact[0], arguments.pressure) if arguments.exact else None
    S = getattr(space, "solenoidal", space)
    probed = {"U": U} if U.pressure is None else {"U": U, "P": U.pressure}
    probes = {name: f(arguments.probe) for name, f in probed.items()}
    if arguments.output is not None:
        fem.write_vtu(U, arguments.output)
    if arguments.plot is not None:
        fem.plot(U, arguments.plot, title=f"U in {space.name}")
    if arguments.json:
        record = problem_record(space) | {"dim": S.dim, "energy": U.energy}
        record |= {PROBE_KEYS[name]: found.tolist() for name, found in probes.items()}
        if threshold is not None:
            record["penalty_threshold"] = threshold
        common.print_json(record | (dataclasses.asdict(errors) if errors else {}), arguments)
        return

    from absqopt.toolkit import format_number, text_table

    from ..meshes.geometry import format_point
    from ..methods.advice import averaging_tip

    problem = [
        ("mesh", common.describe_mesh(arguments.mesh, mesh)),
        *space.problem.describe(),
        ("S", str(S)),
        ("method", method),
        ("load", repr(load)),
    ]
    if threshold is not None:
        problem.insert(-1, ("penalty threshold", format_number(threshold)))
    if g is not None:
        problem.append(("boundary values", g))
    values = [("energy ‖U‖²", format_number(U.energy)), *(errors.table_rows() if errors else [])]
    for name, found in probes.items():
        for point, value in zip(arguments.probe, found, strict=True):
            text = ", ".join(map(format_number, value.ravel()))
            values.append((f"{name}{format_point(point)}", f"[{text}]" if value.ndim else text))
    print(text_table(problem), text_table(values), sep="\n\n")
    is_default = not arguments.classical and arguments.averaging is None
    if is_default and (tip := averaging_tip(options, space)):
        print(f"\nTip: {tip}.")


def _check_options(arguments: argparse.Namespace) -> None:
    has_load = arguments.load or arguments.point_load or arguments.line_load or arguments.flux
    if arguments.exact and has_load:
        raise InputError("--exact derives the load and the flux, so no load can be given with it")
    if not arguments.exact and not has_load and arguments.boundary_values is None:
        raise InputError(
            "give a load (--load, --point-load, --line-load, --flux), --boundary-values, or a "
            "solution (--exact)"
        )
    if arguments.pressure is not None and not arguments.exact:
        raise InputError("--pressure belongs to the velocity in --exact, which is not given")
    if len(arguments.exact) > 1:
        raise InputError("--exact can be given only once")
    for path, suffixes in ((arguments.output, VTU), (arguments.plot, PICTURES)):
        if path is not None:
            require_output(path, suffixes, arguments.mesh)


def _solve_classical(
    space: fem.PolynomialSpace, load: fem.Load, g: str | None, arguments: argparse.Namespace
) -> tuple[fem.Solution, str]:
    """The solution, and the method in words."""
    allowed, text = [*OPTIONS_OF_THE_SPACE], "classical (no smoother)"
    if space.penalty is not None:
        allowed += OPTIONS_OF_PENALTY_SPACES
        form = arguments.form or space.default_form(None)
        text += f", form {form}, penalty {space.penalty:g}"
    for name in common.METHOD_OPTIONS:
        if name not in allowed and getattr(arguments, name) is not None:
            raise InputError(f"--{name} does not apply to --classical, which has no smoother")
    return fem.solve_classical(space, load, boundary_values=g, form=arguments.form), text


def _boundary_values_of(arguments: argparse.Namespace) -> str | None:
    text = arguments.boundary_values
    if text is None or text.strip().lower() != "exact":
        return text
    if not arguments.exact:
        raise InputError("--boundary-values exact takes them from --exact, which is not given")
    return arguments.exact[0]


def _load_of(arguments: argparse.Namespace) -> fem.Load:
    loads: list[fem.Load] = [fem.LoadOf(u, arguments.pressure) for u in arguments.exact]
    loads += [
        *map(fem.Density, arguments.load),
        *map(fem.PointLoad, arguments.point_load),
        *map(fem.Flux, arguments.flux),
    ]
    for ends in arguments.line_load:
        if len(ends) not in (4, 6):  # the library says why there are none in 3D
            raise InputError(f"--line-load takes 4 numbers, X0,Y0,X1,Y1, not {len(ends)}")
        loads.append(fem.LineLoad(ends[: len(ends) // 2], ends[len(ends) // 2 :]))
    return sum(loads[1:], loads[0]) if loads else fem.Density(0)


def _check_against(mesh: fem.Mesh, arguments: argparse.Namespace) -> None:
    """What can be refused before the method is built."""
    from ..expressions.parsing import parse
    from ..meshes.locate import locate
    from ..plots.patches import require_drawable

    for text in arguments.load + arguments.exact + arguments.flux:
        parse(text).require_dimension(mesh.dim)
    for point in arguments.probe:
        if len(point) != mesh.dim:
            raise InputError(f"--probe takes {mesh.dim} coordinates on this mesh, not {len(point)}")
    if arguments.probe:
        locate(mesh, arguments.probe)
    if arguments.output is not None or arguments.plot is not None:
        require_drawable(mesh)
