"""Which cases belong on one curve, and the orders observed along it."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

from ..meshes.families import FORMS
from ..methods.options import MethodOptions
from .records import METHOD, Row

AXES = ("h", "p", "gamma")
ORDERS = {"error": "order", "best_error": "best_order"}


def shown_options(row: Row) -> dict[str, Any]:
    """The options that say what was computed; None for one that plays no part."""
    options = {name: row["options"][name] for name in METHOD}
    averaging = MethodOptions(**options).averaging_used
    return options | {"averaging": averaging, "exact": row["options"]["exact"]}


def used_options(row: Row) -> dict[str, Any]:
    """`shown_options`, with the defaults that stood in for those not given."""
    defaults = row.get("defaults", {})
    return {
        name: defaults.get(name) if value is None else value
        for name, value in shown_options(row).items()
    }


def abscissa(row: Row, axis: str) -> float | None:
    """None if the case failed before it had a mesh."""
    return (row["options"]["degree"] or 2) if axis == "p" else row.get(axis)


def curves(rows: Sequence[Row], axis: str) -> list[tuple[dict[str, Any], list[Row]]]:
    """What stays fixed along each curve, and its rows by ascending abscissa."""
    refined = {row["mesh_hash"] for row in rows if row["refinements"]}
    groups: dict[tuple[Any, ...], tuple[dict[str, Any], list[Row]]] = {}
    for row in rows:
        stands_alone = axis == "p" or (axis == "h" and row["mesh_hash"] in refined)
        fixed = {"mesh": row["mesh"] if stands_alone else _family(row["mesh"], axis)}
        fixed |= shown_options(row)
        if axis != "h":
            fixed["refinements"] = row["refinements"]
        if axis == "p":
            del fixed["degree"]
        unseen = (
            row["options"]["best"],
            row["options"]["certify"],
            stands_alone and row["mesh_hash"],
        )
        if abscissa(row, axis) is not None:
            groups.setdefault((*fixed.values(), *unseen), (fixed, []))[1].append(row)
    return [
        (fixed, sorted(members, key=lambda row: abscissa(row, axis) or 0))
        for fixed, members in groups.values()
    ]


def _family(name: str, axis: str) -> str | None:
    """`squeezed:N:10` against h and `squeezed:4:R` against γ. Other meshes make one family."""
    family, *values = name.lower().split(":")
    if family not in FORMS or not values:
        return None
    if axis == "h":
        return ":".join([family, "N", *values[1:]])
    return f"{family}:{values[0]}:R" if len(values) > 1 else f"{family}:N"


def add_orders(rows: Sequence[Row]) -> None:
    """log(e / e') / log(h / h'), against the next coarser case of the same curve."""
    for _, members in curves([row for row in rows if "error" in row], "h"):
        for fine, coarse in itertools.pairwise(members):
            is_rounding = "ratio" not in fine or "ratio" not in coarse
            if is_rounding or math.isclose(fine["h"], coarse["h"], rel_tol=1e-6):
                continue
            for error, order in ORDERS.items():
                if all(0 < row[error] < math.inf for row in (fine, coarse)):
                    gain = math.log(coarse[error] / fine[error])
                    fine[order] = gain / math.log(coarse["h"] / fine["h"])
