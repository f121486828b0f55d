"""A study as a figure: a panel for each constant, and a curve for each method."""

import math
import warnings
from collections import Counter
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogFormatter, MaxNLocator

from absqopt import Constants

from ..tolerances import SAME_VALUE
from .guides import GUIDES, Lines, draw_best_constants, draw_limit, draw_slopes, draw_thresholds
from .limits import limit_of_curve
from .records import Row, doubts, is_only_bounded
from .series import abscissa, curves
from .shown import as_text
from .table import FORMULAS, printable

PANELS = ("c_stab", "c_qopt", "delta", "cond_b_e", "inf_sup", "error", "pressure_error")
LABELS = FORMULAS | {
    "p": "$p$",
    "penalty": r"penalty $\eta$",
    "contrast": r"contrast of $\kappa$",
    "lame": FORMULAS["lame_ratio"],
    "pressure_error": "error of the pressure",
    "error": "error (dotted: best error)",
}
TRIVIAL = {"delta": 0, "cond_b_e": 1}
IN_LEGEND: dict[str, Any] = {"color": "black", "linestyle": ""}
MARKERS = "osDPph"
SIGNS: dict[str, dict[str, Any]] = {
    "lower bound": {"marker": "^", "markerfacecolor": "none"},
    "upper bound": {"marker": "v", "markerfacecolor": "none"},
    "infinite": {"marker": r"$\infty$", "markersize": 11, "markeredgewidth": 0.3},
    "accuracy warning": {"marker": "o", "markersize": 14, "markerfacecolor": "none", "mec": "red"},
    "failed": {"marker": "x"},
}


def draw(figure: Figure, rows: Sequence[Row], axis: str, limit: bool | Constants) -> None:
    names = [name for name in PANELS if _is_worth_a_panel(rows, name)]
    found = curves(rows, axis)
    if not found and any(row["failure"] is None for row in rows):
        warnings.warn(f"the plot is empty: no case has a value on the axis {axis}", stacklevel=3)
    lines = [(members, _style(index)) for index, (_, members) in enumerate(found)]
    limits = _limits(lines, limit)
    shared, labels = _labels([fixed for fixed, _ in found])
    columns = 2 if len(names) == 4 else min(3, len(names))
    panel_rows = math.ceil(len(names) / columns)
    signs: set[str] = set()
    for place, name in enumerate(names, start=1):
        axes = figure.add_subplot(panel_rows, columns, place, sharex=next(iter(figure.axes), None))
        drawn: Counter[str] = Counter()
        for members, style in lines:
            drawn.update(_draw_curve(axes, members, axis, name, style, drawn))
        for constants, color in limits:
            draw_limit(axes, constants, name, color)
        if name == "c_qopt":
            draw_best_constants(axes, lines, axis)
        if name == "error" and axis == "h":
            draw_slopes(axes, lines)
        if axis == "penalty":
            draw_thresholds(axes, lines)
        signs.update(drawn, (line.get_gid() or "" for line in axes.lines))
        _scale(axes, rows, axis, name)
        if name == "c_qopt" and "c_stab" not in names:
            axes.set_ylabel(f"{LABELS['c_qopt']} = {LABELS['c_stab']}")
    legend = [(Line2D([], [], **_style(i)), label) for i, label in enumerate(labels) if label]
    legend += [
        (Line2D([], [], **IN_LEGEND | style), sign)
        for sign, style in (GUIDES | SIGNS).items()
        if sign in signs
    ]
    failed = sum(row["failure"] is not None for row in rows)
    equations = dict.fromkeys(filter(None, (row.get("equation") for row in rows)))
    title = "\n".join(filter(None, [shared, _as_label("; ".join(equations))]))
    title += f"\n{failed} of {len(rows)} cases failed" if failed else ""
    if _is_always_degenerate(rows):
        title += f"\n{LABELS['cond_b_e']} $= \\infty$ throughout"
    figure.suptitle(title, fontsize="medium", wrap=True)
    width = max(4.2 * columns, 6.0)
    legend_columns = max(1, min(3, int(11 * width) // max([10, *(len(x) + 8 for _, x in legend)])))
    if legend:
        handles, texts = zip(*legend, strict=True)
        figure.legend(handles, texts, loc="outside lower center", ncols=legend_columns)
    legend_height = 0.23 * math.ceil(len(legend) / legend_columns)
    figure.set_size_inches(width, 3.2 * panel_rows + 0.5 + legend_height)
    figure.set_layout_engine("constrained")


def _is_worth_a_panel(rows: Sequence[Row], name: str) -> bool:
    if name == "c_stab":  # δ = 0 makes it equal to C_qopt
        return any(row.get("delta", 0) != 0 or is_only_bounded(row, "delta") for row in rows)
    if name == "cond_b_e" and _is_always_degenerate(rows):
        return False
    return name == "c_qopt" or any(name in row and row[name] != TRIVIAL.get(name) for row in rows)


def _is_always_degenerate(rows: Sequence[Row]) -> bool:
    return {row["cond_b_e"] for row in rows if "cond_b_e" in row} == {math.inf}


def _limits(lines: Lines, limit: bool | Constants) -> list[tuple[Constants, str]]:
    """Each with the colour of its curve."""
    if not isinstance(limit, bool):
        return [(limit, "black")]
    found = [(limit_of_curve(members), style["color"]) for members, style in lines if limit]
    return [(constants, color) for constants, color in found if constants is not None]


def _labels(fixed: list[dict[str, Any]]) -> tuple[str, list[str]]:
    """What all curves share, and what tells each from the others."""

    def words(values: dict[str, Any], are_shared: bool) -> str:
        text = ", ".join(
            f"{name} {as_text(value)}"
            for name, value in values.items()
            if value is not None
            and all(other[name] == value for other in fixed) == are_shared
            and not (are_shared and name == "refinements" and value == 0)
        )
        return _as_label(text)

    return words(fixed[0], True) if fixed else "", [words(values, False) for values in fixed]


def _as_label(text: str) -> str:
    return printable(text).replace("$", r"\$")


def _style(index: int) -> dict[str, Any]:
    return {"color": f"C{index % 10}", "marker": MARKERS[index % len(MARKERS)], "markersize": 4}


def _draw_curve(
    axes: Axes, rows: list[Row], axis: str, name: str, style: dict[str, Any], drawn: Counter[str]
) -> set[str]:
    """Returns the signs that it used. Only values get the curve's marker and a solid line."""
    signs = set()
    # In units of the panel's height, clear of the marks of the curves drawn before.
    top, bottom = 1.05 + 0.07 * drawn["infinite"], 0.04 * drawn["failed"]
    x: list[Any] = [abscissa(row, axis) for row in rows]

    def mark(sign: str, at: float, y: float, is_on_edge: bool = False) -> None:
        signs.add(sign)
        (line,) = axes.plot(at, math.nan if is_on_edge else y, color=style["color"], **SIGNS[sign])
        line.set(label=f"_{sign}", clip_on=False, in_layout=is_on_edge)
        if is_on_edge:
            line.set(ydata=[y], transform=axes.get_xaxis_transform())
            axes.update_datalim([(at, 1)], updatey=False)

    values = [math.nan if is_only_bounded(row, name) else row.get(name, math.nan) for row in rows]
    axes.plot(x, values, label="_value", **style)
    bounds = [row["bounds"][name] if is_only_bounded(row, name) else [math.nan] * 2 for row in rows]
    lower, upper = zip(*bounds, strict=True)
    if any(map(math.isfinite, lower)):
        axes.plot(x, lower, x, upper, color=style["color"], linestyle="--", linewidth=0.8)
        axes.fill_between(x, lower, upper, color=style["color"], alpha=0.2, linewidth=0)
    if name == "error":
        best = [row.get("best_error", math.nan) for row in rows]
        axes.plot(x, best, color=style["color"], linestyle=":", marker=".", markersize=3)
    for row, at, value, low, high in zip(rows, x, values, lower, upper, strict=True):
        height = value if math.isnan(low) else low
        is_on_edge = not math.isfinite(height)
        if row["failure"] is not None:
            mark("failed", at, bottom, is_on_edge)
        elif math.isinf(height):
            mark("infinite", at, top, is_on_edge)
        for sign, bound in (("lower bound", low), ("upper bound", high)):
            if math.isfinite(bound):
                mark(sign, at, bound)
        if doubts(row) and not math.isnan(height):
            mark("accuracy warning", at, top if is_on_edge else height, is_on_edge)
    return signs


def _scale(axes: Axes, rows: Sequence[Row], axis: str, name: str) -> None:
    axes.set(xlabel=LABELS[axis], ylabel=LABELS[name])
    axes.grid(alpha=0.3)
    if axis == "p":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    elif min(x := [v for row in rows if (v := abscissa(row, axis)) is not None], default=1) <= 0:
        axes.set_xscale("symlog", linthresh=min(map(abs, filter(None, x)), default=1))
    elif x:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(_PlainTicks())
        axes.xaxis.set_minor_formatter(_PlainTicks(minor_thresholds=(1.5, 0.4)))
    values = [row[name] for row in rows if math.isfinite(row.get(name, math.nan))]
    if not values:
        axes.set_yticks([])
    elif min(values) > 0 and (name.endswith("error") or max(values) > 10 * min(values)):
        axes.set_yscale("log")
    elif max(values) - min(values) < SAME_VALUE * max(values):
        axes.update_datalim([(1, 0.95 * min(values)), (1, 1.05 * max(values))], updatex=False)
    axes.autoscale_view()


class _PlainTicks(LogFormatter):
    """0.2 for 2 × 10⁻¹, which is too wide when minor ticks have labels."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        text = f"{x:g}" if 1e-3 <= x <= 1e4 else f"{x:.0e}"
        return super().__call__(x, pos) and text
