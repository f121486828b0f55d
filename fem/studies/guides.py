"""The lines of a study's plot that its curves are compared with."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from absqopt import Constants

from ..methods.options import problem_class
from .records import Row
from .series import abscissa
from .shown import with_equation
from .table import FORMULAS

Lines = Sequence[tuple[list[Row], dict[str, Any]]]  # the rows and the style of each curve
BEST, LIMIT = f"bounds of {FORMULAS['c_best']}", r"interior limit $h \to 0$"
UNBOUNDED_BEST = f"{FORMULAS['c_best']} has no finite upper bound"
THRESHOLD = "penalty threshold"
# The gid of a line is its key here, which is its text in the legend.
GUIDES: dict[str, dict[str, Any]] = {
    BEST: {"linestyle": "-", "linewidth": 0.8, "marker": "_", "color": "0.4"},
    UNBOUNDED_BEST: {"linestyle": ""},
    LIMIT: {"linestyle": "-.", "linewidth": 0.9},
    THRESHOLD: {"linestyle": ":", "linewidth": 1.2},
}
SLOPE_GAP = 1.6  # the factor by which a reference slope stays below the curves


def draw_best_constants(axes: Axes, lines: Lines, axis: str) -> None:
    """C_best belongs to the space, so curves that share it get one band."""
    bands: dict[tuple[Any, ...], tuple[list[Any], str]] = {}
    for rows, style in lines:
        band = [(abscissa(x, axis), *x["bounds"]["c_best"]) for x in rows if "c_best" in x]
        key = tuple(f"{number:.4g}" for point in band for number in point)
        if band:
            bands.setdefault(key, (band, style["color"]))
    for band, color in bands.values():
        x, lower, upper = zip(*band, strict=True)
        if not all(map(math.isfinite, upper)):  # its lower bound can be far above the curves
            axes.plot([], [], gid=UNBOUNDED_BEST)
            continue
        style = GUIDES[BEST] | ({"color": color} if len(bands) > 1 else {})
        axes.plot(x, lower, x, upper, gid=BEST, **style)
        axes.fill_between(x, lower, upper, color=style["color"], alpha=0.15, linewidth=0)


def draw_limit(axes: Axes, limit: Constants, name: str, color: str) -> None:
    values = limit.bounds.get(name, [getattr(limit, name, math.nan)])
    for value in filter(math.isfinite, values):
        axes.axhline(value, color=color, gid=LIMIT, **GUIDES[LIMIT])
        axes.update_datalim([(1, value)], updatex=False)


def draw_thresholds(axes: Axes, lines: Lines) -> None:
    for rows, style in lines:
        if threshold := rows[-1].get("penalty_threshold"):
            axes.axvline(threshold, color=style["color"], gid=THRESHOLD, **GUIDES[THRESHOLD])


def draw_slopes(axes: Axes, lines: Lines) -> None:
    """h^k for each order k that a space has for a smooth u, below its two last best errors."""
    lowest: dict[int, tuple[float, float, float]] = {}
    for members, _ in lines:
        rows = [row for row in members if "ratio" in row and 0 < row["best_error"] < math.inf]
        if len(rows) > 1 and (order := _order(rows[0])) > 0:
            factor = min(row["best_error"] / row["h"] ** order for row in rows[:2]) / SLOPE_GAP
            candidate = factor, rows[0]["h"], rows[1]["h"]
            lowest[order] = min(lowest.get(order, candidate), candidate)
    for order, (factor, fine, coarse) in lowest.items():
        axes.plot([fine, coarse], [factor * h**order for h in (fine, coarse)], "k-", linewidth=0.7)
        middle = math.sqrt(fine * coarse)
        text, at = "$h$" if order == 1 else f"$h^{{{order}}}$", (middle, factor * middle**order)
        axes.annotate(text, at, xytext=(2, -2), textcoords="offset points", va="top")


def _order(row: Row) -> int:
    options = row["options"]
    # The degree of a fixed element or of a user's space need not be its order.
    if "space" in options.get("code_hashes", {}) or options["degree"] is None:
        return round(row.get("best_order", 0))
    return options["degree"] + 1 - problem_class(with_equation(row)["problem"]).order
