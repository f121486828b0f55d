"""`absqopt constants`."""

import argparse
import contextlib

import fem
from absqopt import ConvergenceError

from ..output import PICTURES, require_output
from . import common

HELP = "compute C_stab, C_qopt, delta and cond(b_E) of a method on a mesh"
GALERKIN_LIMIT = 20_000  # on dim V_h: no constant needs this check, and it takes solves there


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_mesh_arguments(parser)
    common.add_method_arguments(parser)
    common.add_problem_arguments(parser)
    parser.add_argument("--best", action="store_true", help="bound the best possible constant")
    parser.add_argument("--certify", action="store_true", help="prove an enclosure of C_stab")
    parser.add_argument(
        "--plot", metavar="FILE", help="draw the worst-case function: .png, .pdf or .svg"
    )


def run(arguments: argparse.Namespace) -> None:
    from absqopt.toolkit import format_number, text_table

    from ..methods.report import constants_record

    options, mesh = common.options_of(arguments), common.mesh_of(arguments)
    if arguments.plot is not None:
        from ..plots.patches import require_drawable

        require_output(arguments.plot, PICTURES)
        require_drawable(mesh)
    space = options.space_on(mesh)
    method = options.method_on(space)
    constants = method.constants(certify=arguments.certify)
    best = method.setting.best_constant() if arguments.best else None
    checks = {
        "right_inverse": method.check_right_inverse(),
        "consistent": method.check_consistency(),
        "overconsistent": method.check_overconsistency(),
    }
    if method.setting.V.dim <= GALERKIN_LIMIT:
        with contextlib.suppress(ConvergenceError):  # then there is no verdict to show
            checks["galerkin"] = method.check_galerkin()
    threshold = options.threshold_on(space)
    uses_enrich = best is not None or "delta" in constants.bounds
    if uses_enrich or options.smoother in ("relaxed", "optimal"):
        options = options.with_enrich_of(space)
    if arguments.plot is not None:
        fem.plot(fem.worst_case(method), arguments.plot, title=f"worst-case u for {space.name}")
    if arguments.json:
        record = {"dim": space.dim, **constants_record(constants, best)}
        if threshold is not None:
            record["penalty_threshold"] = threshold
        record["checks"] = {
            name: {"holds": check.holds, "defect": check.defect, "tolerance": check.tolerance}
            for name, check in checks.items()
        }
        record |= {"cells": len(mesh.cells), "h": mesh.h, "gamma": mesh.gamma}
        record["options"] = options.used_on(space)
        common.print_json(record, arguments)
        return
    problem = [
        ("mesh", common.describe_mesh(arguments.mesh, mesh)),
        ("γ", f"{mesh.gamma:.6g}"),
        *space.problem.describe(),
        ("S", str(space)),
        ("V_h", str(method.setting.V)),
        ("method", common.describe_method(options, space)),
    ]
    if threshold is not None:
        problem.append(("penalty threshold", format_number(threshold)))
    values = [*constants.table_rows(), *([] if best is None else [("C_best", str(best))])]
    verdicts = [(check.statement, check.verdict()) for check in checks.values()]
    print(*map(text_table, (problem, values, verdicts)), sep="\n\n")
