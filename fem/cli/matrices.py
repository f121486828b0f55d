"""`absqopt constants --matrices FILE`."""

import argparse
from pathlib import Path

from absqopt import InputError

from ..methods.option_table import flag
from . import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("matrices from another code, in place of MESH")
    group.add_argument(
        "--matrices", metavar="FILE", help="G, A, C and perhaps E and b, in a .mat or .npz file"
    )
    group.add_argument(
        "--whole-space",
        action="store_true",
        help="V is the whole energy space (default: it stands for a larger one)",
    )


def run(arguments: argparse.Namespace) -> None:
    from absqopt.toolkit import text_table

    from ..methods.given import given_method
    from ..methods.matrix_files import read_matrices
    from ..methods.report import checks_record, constants_record

    if arguments.matrices is None:
        wrong = "--whole-space belongs to" if arguments.mesh else "give a MESH, or"
        raise InputError(f"{wrong} --matrices FILE (see absqopt constants --help)")
    others = (*common.given_options(arguments), *common.MESH_OPTIONS, "mesh", "plot", "export")
    for name in others:
        if name != "form" and all(vars(arguments)[name] is not unset for unset in (None, False)):
            raise InputError(f"--matrices takes no {'MESH' if name == 'mesh' else flag(name)}")
    try:
        matrices = read_matrices(Path(arguments.matrices))
        method = given_method(matrices, arguments.form, arguments.whole_space)
    except InputError as error:
        raise InputError(f"{arguments.matrices}: {error}") from None
    setting, certify = method.setting, arguments.certify
    best = setting.best_constant(certify=certify) if arguments.best else None
    constants = method.constants(certify=certify)
    checks = {
        "right_inverse": method.check_right_inverse(),
        "consistent": method.check_consistency(),
        "overconsistent": method.check_overconsistency(),
    }
    used = {
        "smoother": "given" if "E" in matrices else "least right inverse",
        "form": arguments.form or ("given" if "b" in matrices else "symmetric"),
    }
    if arguments.json:
        options = used | {"whole_space": arguments.whole_space}
        record = {"dim": setting.S.dim, **constants_record(constants, best)}
        common.print_json(record | {"checks": checks_record(checks), "options": options}, arguments)
        return
    described = ", ".join(map(" ".join, used.items()))
    given = [("matrices", arguments.matrices), *setting.table_rows(), ("method", described)]
    values = [*constants.table_rows(), *([] if best is None else [("C_best", str(best))])]
    verdicts = [(check.statement, check.verdict()) for check in checks.values()]
    print(*map(text_table, (given, values, verdicts)), sep="\n\n")
