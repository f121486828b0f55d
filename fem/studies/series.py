"""Which cases belong on one curve, and the orders observed along it."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from ..meshes.families import FORMS
from ..methods.option_table import PROBLEM_OPTIONS
from ..methods.options import problem_class
from ..methods.tables import PROBLEMS
from ..smoothers.computed import SWEEPING
from ..tolerances import SAME_VALUE
from .description import have_same_domain
from .records import Row
from .shown import as_text, shown_options, used_options, variants, with_equation

AXES = ("h", "p", "gamma", "penalty", "contrast", "lame")
# The axes along which the mesh stays the same, with the options that vary.
VARYING = {
    "p": ("degree",),
    "penalty": ("penalty",),
    "contrast": ("coefficient",),
    "lame": ("lame", "poisson_ratio"),
}
MATERIAL_AXES = {"contrast": "contrast", "lame": "lame_ratio"}  # with the key of the abscissa
ORDERS = {"error": "order", "best_error": "best_order", "pressure_error": "pressure_order"}
NUMBER = re.compile(r"((?<![\w.])[\d.]+(?:[eE][+-]?\d+)?(?:\^\d+)?)")


def abscissa(row: Row, axis: str) -> float | None:
    """None if the case has none, or failed before it was known."""
    if axis == "p":
        return _degree(row)
    if axis == "contrast" and "problem_hash" not in row["options"]:
        return 1.0
    return used_options(row)[axis] if axis == "penalty" else row.get(MATERIAL_AXES.get(axis, axis))


def _degree(row: Row) -> int | None:
    """Of an element that takes none, the least that its problem admits."""
    degree, problem = used_options(row)["degree"], with_equation(row).get("problem")
    return degree or (problem_class(problem).order if problem in PROBLEMS else None)


def curves(rows: Sequence[Row], axis: str) -> list[tuple[dict[str, Any], list[Row]]]:
    """What stays fixed along each curve, and its rows by ascending abscissa."""
    refined = {row["mesh_hash"] for row in rows if row["refinements"]}
    patterns = _coefficient_patterns(rows)
    # One name for all rows keeps a curve whole: for a constant coefficient, weighted is mean.
    relaxed_is_weighted = any(
        row["options"]["smoother"] in SWEEPING and used_options(row)["averaging"] == "weighted"
        for row in rows
    )
    groups: dict[str, tuple[dict[str, Any], list[Row]]] = {}
    for row, variant in zip(rows, variants(rows), strict=True):
        options = row["options"]
        stands_alone = axis in VARYING or (axis == "h" and row["mesh_hash"] in refined)
        fixed = {"mesh": row["mesh"] if stands_alone else _family(row["mesh"], axis)}
        fixed |= shown_options(row) | {"code": variant}
        if options["smoother"] in SWEEPING and relaxed_is_weighted:
            fixed["averaging"] = "weighted"
        if axis != "h":
            fixed["refinements"] = row["refinements"]
        fixed |= dict.fromkeys(VARYING.get(axis, ()))
        unseen = [options["best"], options["certify"], stands_alone and row["mesh_hash"]]
        unseen += [row.get("problem"), _given_problem(row, axis)]
        if axis in MATERIAL_AXES and options.keys().isdisjoint(VARYING[axis]):
            fixed["mesh"] = None  # problems in place of meshes have various names
        if axis == "contrast":
            fixed["coefficient"] = patterns.get(as_text(options.get("coefficient")))
            if variant and "coefficient" in options["code_hashes"]:
                fixed["code"] = None
        elif stands_alone and axis not in MATERIAL_AXES:
            unseen.append(options.get("problem_hash"))
        if abscissa(row, axis) is not None:
            groups.setdefault(repr([fixed, unseen]), (fixed, []))[1].append(row)
    return [
        (fixed, sorted(members, key=lambda row: abscissa(row, axis) or 0))
        for fixed, members in groups.values()
    ]


def _given_problem(row: Row, axis: str) -> object:
    """What tells apart problems that came in place of meshes, and not from options."""
    options = row["options"]
    if "likeness" in row:
        material = None if axis in MATERIAL_AXES else row["likeness"].get("material")
        return row["likeness"].get("boundary"), material
    # An older record has only the hash, which differs from mesh to mesh.
    is_unknown = axis not in MATERIAL_AXES and options.keys().isdisjoint(PROBLEM_OPTIONS)
    return options.get("problem_hash") if is_unknown else None


def _coefficient_patterns(rows: Sequence[Row]) -> dict[str, str]:
    """1+c*(x>0.5) for both 1+9*(x>0.5) and 1+99*(x>0.5): they differ in numbers alone."""
    alike = defaultdict(list)
    for row in rows:
        if "coefficient" in row["options"]:
            parts = NUMBER.split(as_text(row["options"]["coefficient"]))
            alike[tuple(parts[::2])].append(parts)
    patterns: dict[str, str] = {}
    for members in alike.values():
        pattern = "".join(x[0] if len(set(x)) == 1 else "c" for x in zip(*members, strict=True))
        patterns |= {"".join(parts): pattern for parts in members}
    return patterns


def family_name(mesh_name: str) -> str | None:
    family, *values = mesh_name.lower().split(":")
    return family if family in FORMS and values else None


def _family(name: str, axis: str) -> str | None:
    """`squeezed:N:10` against h and `squeezed:4:R` against γ. Other meshes make one family."""
    if (family := family_name(name)) is None:
        return None
    values = name.split(":")[1:]
    if axis == "h":
        return ":".join([family, "N", *values[1:]])
    return f"{family}:{values[0]}:R" if len(values) > 1 else f"{family}:N"


def add_orders(rows: Sequence[Row]) -> None:
    """log(e / e') / log(h / h'), against the next coarser case of the same curve."""
    for _, members in curves([row for row in rows if "error" in row], "h"):
        for fine, coarse in itertools.pairwise(members):
            is_rounding = "ratio" not in fine or "ratio" not in coarse
            is_same_size = math.isclose(fine["h"], coarse["h"], rel_tol=SAME_VALUE)
            if is_rounding or is_same_size or not have_same_domain(fine, coarse):
                continue
            for error, order in ORDERS.items():
                if all(0 < row.get(error, 0) < math.inf for row in (fine, coarse)):
                    gain = math.log(coarse[error] / fine[error])
                    fine[order] = gain / math.log(coarse["h"] / fine["h"])
