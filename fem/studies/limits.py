"""The limit h → 0 that belongs to a curve of a study."""

import warnings
from collections.abc import Sequence

import numpy as np

from absqopt import Constants, ConvergenceError, InputError

from ..methods.option_table import BOUNDARY_OPTIONS, OPTIONS, PROBLEM_DATA, PROBLEM_OPTIONS
from ..methods.options import MethodOptions
from ..periodic.limits import arguments_of, limit
from ..periodic.tiles import PATTERNS
from .records import Row
from .series import family_name
from .shown import used_options

PERIODIC = [pattern.partition(":")[0] for pattern in PATTERNS]
# Refinement keeps their cells, but numbers them anew, which changes the choice of K_z.
SELF_SIMILAR = ("square", "squeezed", "quads", "hexes")


def limit_of_curve(rows: Sequence[Row]) -> Constants | None:
    """None, with a warning that says why, if the curve has no limit that can be computed."""
    row = max(rows, key=lambda row: row["refinements"])
    try:
        _require_periodic(row)
        penalty, *others = {used_options(row)["penalty"] for row in rows}
        if others:
            raise InputError("its penalty changes with the mesh; give one")
        given = {name: value for name, value in row["options"].items() if name in OPTIONS}
        options = MethodOptions(**given | {"penalty": penalty})
        return limit(row["mesh"], **arguments_of(options))
    except (InputError, ConvergenceError) as error:
        warnings.warn(f"no limit is drawn for {row['mesh']}: {error}", stacklevel=5)
        return None


def _require_periodic(row: Row) -> None:
    options, family = row["options"], family_name(row["mesh"])
    if family not in PERIODIC:
        raise InputError("it belongs to no periodic family")
    if "code_hashes" in options:
        raise InputError("a study keeps no code; give Study.plot the result of fem.limit")
    is_from_options = "description" not in row and not options.keys().isdisjoint(PROBLEM_OPTIONS)
    if "problem_hash" in options and not is_from_options:
        raise InputError("a study keeps no problem; give Study.plot the result of fem.limit")
    for name in set(PROBLEM_DATA) - set(BOUNDARY_OPTIONS):
        if np.asarray(options.get(name, 1)).dtype.kind not in "bif":
            raise InputError(f"its {name} is not a constant")
    is_renumbered = used_options(row)["averaging"] == "simplified"
    if row["refinements"] and (family not in SELF_SIMILAR or is_renumbered):
        raise InputError(
            "refinement does not keep the pattern, or the choice of K_z in it; name members of "
            f"the family {family} instead"
        )
