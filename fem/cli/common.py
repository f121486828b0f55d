"""Options and output that several commands share."""

from __future__ import annotations

import argparse
import json
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import fem
from absqopt import InputError

from ..methods.option_table import METHOD_OPTIONS, OPTIONS, PROBLEM_OPTIONS, flag
from . import values

if TYPE_CHECKING:
    from ..methods.options import MethodOptions

MESH_HELP = "a mesh file, or a family such as square:8, lshape:8, quads:8, cube:4 or hexes:4"
MESH_OPTIONS = ("merge_points", "keep_slits", "labels")

# How a value of each kind of option is read, where it is one word.
READERS: dict[str, Callable[[str], Any]] = {
    "name": values.name,
    "integer": values.integer,
    "number": values.number,
}


def add_mesh_arguments(parser: argparse.ArgumentParser, name: str = "mesh", **changes: Any) -> None:
    """And --json, which every command takes."""
    shown: dict[str, Any] = {"metavar": "MESH", "help": MESH_HELP}
    parser.add_argument(name, **shown | changes)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--merge-points", action="store_true", help="coincident points are a seam")
    choice.add_argument("--keep-slits", action="store_true", help="coincident points are a slit")
    parser.add_argument(
        "--labels",
        action="append",
        metavar="ARRAY",
        help="take the labels of a VTK or XDMF file from this array of cell data; may repeat",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def add_method_arguments(parser: argparse.ArgumentParser, takes_lists: bool = False) -> None:
    title = "method (lists are separated by commas)" if takes_lists else "method"
    add_options(parser.add_argument_group(title).add_argument, METHOD_OPTIONS, takes_lists)


def add_requests(add: Callable[..., Any]) -> None:
    add("--best", action="store_true", help="bound the best possible constant")
    add("--certify", action="store_true", help="prove each constant, up to rounding")


def add_problem_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "problem",
        "WHERE is the name or number of a boundary part, or a condition on the centres of the "
        "boundary faces, such as 'x > 0.999'. Options with WHERE or LABEL may repeat.",
    )
    add_options(group.add_argument, PROBLEM_OPTIONS)


def add_options(add: Callable[..., Any], names: Iterable[str], takes_lists: bool = False) -> None:
    for name in names:
        option = OPTIONS[name]
        shown: dict[str, Any] = {"metavar": option.placeholder, "help": option.help}
        if option.kind == "flag":
            add(flag(name), action="store_true", default=None, help=option.help)
        elif option.kind not in READERS:
            add(flag(name), action="append", **shown)
        elif takes_lists and option.plural:
            shown |= {"metavar": "LIST", "type": values.list_of(READERS[option.kind])}
            add(flag(name), flag(option.plural), action="extend", **shown)
        else:
            add(flag(name), type=READERS[option.kind], **shown)


def mesh_of(arguments: argparse.Namespace) -> fem.Mesh:
    return fem.read_mesh(arguments.mesh, **{name: vars(arguments)[name] for name in MESH_OPTIONS})


def options_of(arguments: argparse.Namespace) -> MethodOptions:
    from ..methods.options import MethodOptions
    from ..methods.own_files import OwnFile, names_a_file

    given = given_options(arguments)
    for name in ("space", "smoother"):
        if names_a_file(given.get(name)):
            given[name] = OwnFile(given[name])
    for name in given:
        if OPTIONS[name].kind in values.BY_REGION:
            given[name], *others = given[name]
            if others:
                raise InputError(f"only a study takes several values of {flag(name)} for one cell")
    return MethodOptions(**given)


def given_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Those of the method and of the problem. What can go by region is a list of its values."""
    given = {name: x for name in OPTIONS if (x := getattr(arguments, name, None)) is not None}
    for name, texts in given.items():
        if (kind := OPTIONS[name].kind) in values.BY_REGION:
            given[name] = values.by_region(flag(name), texts, values.BY_REGION[kind])
    return given


def describe_mesh(name: str, mesh: fem.Mesh) -> str:
    return f"{name}: {len(mesh.uncut.cells)} cells in {mesh.dim}D, h = {mesh.h:.4g}"


def describe_method(options: MethodOptions, space: fem.PolynomialSpace) -> str:
    used = options.used_on(space)
    if used["penalty"] is not None:
        used["penalty"] = float(f"{used['penalty']:.10g}")
    names = [name for name in METHOD_OPTIONS if name not in ("space", "degree")]
    return ", ".join(f"{name} {used[name]}" for name in names if used[name] is not None)


def print_json(record: dict[str, Any], arguments: argparse.Namespace) -> None:
    print(json.dumps(record | {"warnings": arguments.warnings}, allow_nan=False))
