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
    from ..methods.given import given_method
    from ..methods.matrix_files import read_matrices
    from ..methods.report import Report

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
    report = Report.of(method, arguments.best, arguments.certify)
    used = {
        "smoother": "given" if "E" in matrices else "least right inverse",
        "form": arguments.form or ("given" if "b" in matrices else "symmetric"),
    }
    if arguments.json:
        options = used | {"whole_space": arguments.whole_space}
        common.print_json(report.record() | {"options": options}, arguments)
        return
    described = ", ".join(map(" ".join, used.items()))
    given = [("matrices", arguments.matrices), *method.setting.table_rows(), ("method", described)]
    print(report.text(given))
