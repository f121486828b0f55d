"""Options and output that several commands share."""

from __future__ import annotations

import argparse
import json
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import fem
from absqopt import InputError

from . import values

if TYPE_CHECKING:
    from ..methods.options import MethodOptions

MESH_HELP = "a mesh file, or a family such as square:8, crisscross:8, lshape:8 or cube:4"

# name: (type, placeholder, help). The library checks the values and lists the valid ones.
METHOD_OPTIONS: dict[str, tuple[Callable[[str], Any], str, str]] = {
    "space": (
        values.name,
        "NAME",
        "cr (default; also gauss-legendre), cr-full or dg; for plates morley or c0ip; "
        "or FILE.py:NAME, your function of a mesh or a problem",
    ),
    "degree": (values.integer, "P", "polynomial degree (default 1; c0ip 2)"),
    "smoother": (
        values.name,
        "NAME",
        "paper (default), averaging, relaxed, optimal; also bubble, or for plates rhct and hct; "
        "or FILE.py:NAME, your function of a space",
    ),
    "averaging": (
        values.name,
        "NAME",
        "simplified (default), mean (usually a smaller constant) or weighted (by the coefficient)",
    ),
    "form": (
        values.name,
        "NAME",
        "symmetric (default), overconsistent or conforming; for dg and c0ip also sip (their "
        "default), iip and nip",
    ),
    "enrich": (values.integer, "Q", "degree of the spaces behind the bounds, relaxed and optimal"),
    "penalty": (
        values.number,
        "ETA",
        "the penalty of dg and c0ip (default twice the threshold of sip); for cr, add ETA times "
        "the jump penalty to the symmetric form",
    ),
    "sweeps": (
        values.integer,
        "N",
        "number of sweeps of relaxed (default 2 for degree 1, else 4; plates 6)",
    ),
}
BOUNDARY_OPTIONS = {
    "neumann": "Neumann faces of the Poisson problem; the others are Dirichlet faces",
    "simply_supported": "simply supported edges of a plate",
    "free": "free edges of a plate; edges with no condition are clamped",
}


def add_mesh_options(parser: argparse.ArgumentParser) -> None:
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--merge-points", action="store_true", help="coincident points are a seam")
    choice.add_argument("--keep-slits", action="store_true", help="coincident points are a slit")


def add_mesh_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mesh", metavar="MESH", help=MESH_HELP)
    add_mesh_options(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def add_method_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("method")
    for name, (kind, placeholder, text) in METHOD_OPTIONS.items():
        group.add_argument(f"--{name}", type=kind, metavar=placeholder, help=text)


def add_problem_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "problem",
        "WHERE is the name or number of a boundary part, or a condition on the centres of the "
        "boundary faces, such as 'x > 0.999'. Options with WHERE or LABEL may repeat.",
    ).add_argument
    add(
        "--coefficient",
        action="append",
        metavar="[LABEL=]EXPR",
        help="the coefficient at the centres of the cells, or of those in a region (others have "
        "1): a number, an expression, or a matrix such as [[1,0],[0,100]]",
    )
    for name, text in BOUNDARY_OPTIONS.items():
        add(f"--{name.replace('_', '-')}", action="append", metavar="WHERE", help=text)
    add("--poisson-ratio", type=values.number, metavar="NU", help="of a plate (default 0)")


def mesh_of(arguments: argparse.Namespace) -> fem.Mesh:
    return fem.read_mesh(
        arguments.mesh, merge_points=arguments.merge_points, keep_slits=arguments.keep_slits
    )


def options_of(arguments: argparse.Namespace) -> MethodOptions:
    from ..methods.options import MethodOptions
    from ..methods.own_files import OwnFile, names_a_file

    given = given_options(arguments)
    for name in ("space", "smoother"):
        if names_a_file(given.get(name)):
            given[name] = OwnFile(given[name])
    if "coefficient" in given:
        given["coefficient"], *others = given["coefficient"]
        if others:
            raise InputError("only a study takes several coefficients for the same cells")
    return MethodOptions(**given)


def given_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Those of the method and of the problem. "coefficient" is a list of coefficients."""
    names = (*METHOD_OPTIONS, *BOUNDARY_OPTIONS, "poisson_ratio", "coefficient")
    given = {name: value for name in names if (value := getattr(arguments, name, None)) is not None}
    if "coefficient" in given:
        given["coefficient"] = values.coefficients(given["coefficient"])
    return given


def describe_mesh(name: str, mesh: fem.Mesh) -> str:
    return f"{name}: {len(mesh.cells)} cells in {mesh.dim}D, h = {mesh.h:.4g}"


def describe_method(options: MethodOptions, space: fem.PolynomialSpace) -> str:
    used = options.used_on(space)
    if used["penalty"] is not None:
        used["penalty"] = float(f"{used['penalty']:.10g}")
    names = [name for name in METHOD_OPTIONS if name not in ("space", "degree")]
    return ", ".join(f"{name} {used[name]}" for name in names if used[name] is not None)


def print_json(record: dict[str, Any], arguments: argparse.Namespace) -> None:
    print(json.dumps(record | {"warnings": arguments.warnings}, allow_nan=False))
