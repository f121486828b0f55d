"""The limit h → 0 that belongs to a curve of a study."""

import warnings
from collections.abc import Sequence

import numpy as np

from absqopt import Constants, ConvergenceError, InputError

from ..methods.options import PENALTY_SPACES, PROBLEM_OPTIONS, MethodOptions
from ..periodic.limits import arguments_of, limit
from ..periodic.tiles import PATTERNS
from .records import METHOD, Row
from .series import family_name
from .shown import used_options

PERIODIC = [pattern.partition(":")[0] for pattern in PATTERNS]
# Refinement keeps their triangles, but numbers them anew, which changes the choice of K_z.
SELF_SIMILAR = ("square", "squeezed")


def limit_of_curve(rows: Sequence[Row]) -> Constants | None:
    """None, with a warning that says why, if the curve has no limit that can be computed."""
    row = max(rows, key=lambda row: row["refinements"])
    try:
        _require_periodic(row)
        names = (*METHOD, "coefficient", "poisson_ratio")
        options = MethodOptions(**{name: row["options"].get(name) for name in names})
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
    if "problem_hash" in options and options.keys().isdisjoint(PROBLEM_OPTIONS):
        raise InputError("a study keeps no problem; give Study.plot the result of fem.limit")
    if np.asarray(options.get("coefficient", 1.0)).dtype != float:
        raise InputError("its coefficient is not a constant")
    if options["space"] in PENALTY_SPACES and options["penalty"] is None:
        raise InputError("its penalty changes with the mesh; give one")
    is_renumbered = used_options(row)["averaging"] == "simplified"
    if row["refinements"] and (family not in SELF_SIMILAR or is_renumbered):
        raise InputError(
            "refinement does not keep the pattern, or the choice of K_z in it; name members of "
            f"the family {family} instead"
        )
