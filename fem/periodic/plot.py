"""The picture of a limit: the constant over the wave vectors, and the worst mode."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from ..plots.patches import height_of_peak
from ..plots.plot import plot
from ..solving.function import Function
from .series import Wave

# Phases on an axis of the map. The number is even, so that θ = 0 is not among them.
RESOLUTION = 64
# Values that spread over more than this factor get a logarithmic scale.
WIDE_RANGE = 12
TICKS = {-1: "−π", -0.5: "−π/2", 0: "0", 0.5: "π/2", 1: "π"}


def draw(
    figure: Figure,
    constant: Callable[[np.ndarray], np.ndarray],
    worst: Wave,
    is_worst: bool,
    functions: tuple[Function, Function],
    symbol: str,
) -> None:
    left, *others = figure.subplots(1, 3)
    _draw_map(left, constant, worst, symbol)
    if is_worst:
        _mark(left, worst)
    z = height_of_peak(functions[1]) if len(worst.vector) == 3 else None
    names = ("worst mode σ" if is_worst else "an unbounded mode σ", "Eσ")
    for ax, function, name in zip(others, functions, names, strict=True):
        name += ", at |θ| = π/6" if worst.is_long else ""
        plot(function, ax=ax, view="flat", z=z, title=name)
    scales = [ax.collections[0].norm for ax in others]
    low, high = min(scale.vmin for scale in scales), max(scale.vmax for scale in scales)
    for scale in scales:  # one colour scale, so that σ and Eσ can be compared
        scale.vmin, scale.vmax = low, high


def _draw_map(
    ax: Any, constant: Callable[[np.ndarray], np.ndarray], worst: Wave, symbol: str
) -> None:
    """In 3D, the plane of the worst wave vector's third phase."""
    peak = 0 * worst.vector if worst.is_long else worst.vector
    phases = np.pi * ((np.arange(RESOLUTION) + 0.5) * 2 / RESOLUTION - 1)
    vectors = np.empty((RESOLUTION, RESOLUTION, len(peak)))
    vectors[...] = peak
    # The second axis is moved a little, off the diagonals on which rounding can hide the constant.
    vectors[..., 0], vectors[..., 1] = np.meshgrid(phases, phases * 0.999)
    if peak[2:].any():
        values = constant(vectors)
    else:  # θ and −θ give the same
        half = constant(vectors[: RESOLUTION // 2])
        values = np.vstack([half, half[::-1, ::-1]])
    norm = LogNorm() if np.nanmax(values) > WIDE_RANGE * np.nanmin(values) else None
    image = ax.imshow(
        values, norm=norm, origin="lower", extent=(-1, 1, -1, 1), interpolation="bilinear"
    )
    ax.figure.colorbar(image, ax=ax)
    plane = f", θ₃ = {round(peak[2], 3) + 0.0:g}" if len(peak) == 3 else ""
    ax.set(xlabel="θ₁", ylabel="θ₂", title=f"{symbol} by wave vector{plane}")
    ax.set_xticks(list(TICKS), TICKS.values())
    ax.set_yticks(list(TICKS), TICKS.values())


def _mark(ax: Any, worst: Wave) -> None:
    if worst.is_long:
        arrow = {"arrowstyle": "->", "color": "red"}
        ax.annotate("", (0, 0), 0.4 * worst.vector[:2], arrowprops=arrow)
    else:
        ax.plot(*worst.vector[:2] / np.pi, "x", color="red", clip_on=False)
