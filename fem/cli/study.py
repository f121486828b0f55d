"""`absqopt study`."""

import argparse
import os
import sys

import fem
from absqopt import InputError
from absqopt.toolkit import require_choice

from ..methods.option_table import flag
from ..output import PICTURES, require_output
from . import common, values

DEFAULT_RESULTS = "absqopt-study.jsonl"
HELP = (
    "compute the constants of many methods on many meshes, with tables and plots; the results are "
    f"stored in ./{DEFAULT_RESULTS} (see --results)"
)
EXAMPLES = (
    "absqopt study square:2 --refinements 2 --space cr,dg --degree 1,2 --plot h.png",
    "absqopt study square:2 --space dg --penalty 5,20,100 --plot eta.png --against penalty",
    "absqopt study square:4 --coefficient '1+9*(x>0.5),1+999*(x>0.5)' --averaging mean,weighted",
)
PASSED_ON = (
    *("refinements", "best", "certify", "exact", "pressure", "boundary_values"),
    *(*common.MESH_OPTIONS, "results"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_mesh_arguments(parser, "meshes", nargs="+")
    parser.add_argument(
        "--refinements", type=int, default=0, metavar="N", help="also refine 1, ..., N times"
    )
    common.add_method_arguments(parser, takes_lists=True)
    add = parser.add_argument_group("what is computed").add_argument
    common.add_requests(add)
    add("--exact", metavar="EXPRESSION", help="an exact solution: adds errors and observed orders")
    add("--pressure", metavar="EXPRESSION", help="the exact pressure of Stokes flow")
    add(
        "--boundary-values",
        type=values.name,
        metavar="exact",
        help="take the boundary values and fluxes from --exact",
    )
    common.add_problem_arguments(parser)

    add = parser.add_argument_group("output").add_argument
    add(
        "--results",
        default=DEFAULT_RESULTS,
        metavar="FILE",
        help=f"store finished cases here, and resume from here (default {DEFAULT_RESULTS})",
    )
    add("--csv", metavar="FILE", help="write CSV")
    add("--latex", metavar="FILE", help="write a LaTeX table")
    add("--plot", metavar="FILE", help="write a plot: .png, .pdf or .svg")
    add(
        "--against",
        type=values.name,
        metavar="AXIS",
        help="of the plot: h (default), p, gamma, penalty, contrast, or lame for lambda/mu",
    )
    add("--limit", action="store_true", help="draw the limit h -> 0 of a periodic family")

    add = parser.add_mutually_exclusive_group().add_argument
    add("--jobs", type=int, metavar="N", help="number of worker processes (default 1)")
    add("--scheduler", metavar="ADDRESS", help="compute on the Dask cluster with this scheduler")


def run(arguments: argparse.Namespace) -> int:
    from ..studies.records import plain

    _check_outputs(arguments)
    options = common.given_options(arguments) | {
        name: getattr(arguments, name) for name in PASSED_ON
    }
    if arguments.scheduler is None:
        # Even one job gets a worker, so that a case that is killed does not end the study.
        options["jobs"] = 1 if arguments.jobs is None else arguments.jobs
    given = {name: value for name, value in options.items() if value is not None}
    study = fem.study(arguments.meshes, scheduler=arguments.scheduler, **given)

    # Files first: a reader that closes the pipe early must not cost them.
    if arguments.csv is not None:
        study.write_csv(arguments.csv)
    if arguments.latex is not None:
        study.write_latex(arguments.latex)
    if arguments.plot is not None:
        study.plot(arguments.plot, against=arguments.against or "h", limit=arguments.limit)
    if arguments.json:
        common.print_json({"cases": plain(study.rows)}, arguments)
    else:
        print(f"{study}\n\nThe results are stored in {arguments.results}.", flush=True)
    of_all = f"of {len(study.rows)} cases"
    if study.reused:
        print(
            f"absqopt: note: {study.reused} {of_all} are from {arguments.results}", file=sys.stderr
        )
    if study.failed:
        print(f"absqopt: error: {len(study.failed)} {of_all} failed", file=sys.stderr)
    in_own_code = [row["failure"] for row in study.failed if row.get("failed_in_own_code")]
    if in_own_code:
        raise InputError(in_own_code[0])
    return 1 if study.failed else 0


def _check_outputs(arguments: argparse.Namespace) -> None:
    """Before hours of computing, not after."""
    from ..studies.series import AXES, VARYING

    for name in ("against", "limit"):
        if arguments.plot is None and getattr(arguments, name):
            raise InputError(f"--{name} belongs to --plot FILE")
    if arguments.limit and arguments.against not in (None, "h"):
        raise InputError("--limit belongs to a plot against h")
    require_choice("axis", axis := arguments.against or "h", AXES)
    names = VARYING.get(axis, ()) if axis != "p" else ()
    if names and all(getattr(arguments, name) is None for name in names):
        raise InputError(
            f"--against {axis} needs a list of values for {' or '.join(map(flag, names))}"
        )
    taken = {os.path.realpath(mesh): "a mesh" for mesh in arguments.meshes}
    for reference in [*(arguments.space or ()), *(arguments.smoother or ())]:
        taken[os.path.realpath(reference.rpartition(":")[0])] = "your code"
    for name in ("results", "csv", "latex", "plot"):
        if (path := getattr(arguments, name)) is None:
            continue
        if (owner := taken.setdefault(os.path.realpath(path), f"--{name}")) != f"--{name}":
            raise InputError(f"{path} is named both as {owner} and as --{name}")
        if name != "results":
            require_output(path, PICTURES if name == "plot" else ())
