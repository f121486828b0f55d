"""Data along lines, and the points that cut a line into parts on which the data is resolved."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from ...expressions.fields import Field
from .tolerances import PROFILE_MISFIT, PROFILE_WILDNESS, SMALLEST_REGION, TINY

NODES, RESOLVED_DEGREE = 12, 7
SPLIT = 8
MAX_PARTS = 20_000
MAX_MERGES = 24


@cache
def _chebyshev() -> tuple[np.ndarray, np.ndarray]:
    """Nodes in [0, 1], ends included, and the map from values to the highest coefficients."""
    nodes = chebyshev.chebpts2(NODES)
    fit = np.linalg.inv(chebyshev.chebvander(nodes, NODES - 1))
    return (nodes + 1) / 2, fit[RESOLVED_DEGREE + 1 :]


def inspect(field: Field, starts: np.ndarray, ends: np.ndarray, blur: float) -> np.ndarray:
    """[:, segment] are the data's misfit to a polynomial, wildness, and mean and top modulus."""
    nodes, to_tail = _chebyshev()
    spans = ends - starts
    insets = (blur / np.linalg.norm(spans, axis=1).clip(TINY)).clip(max=0.25)[:, None]
    shares = insets + (1 - 2 * insets) * nodes
    points = starts[:, None] + shares[:, :, None] * spans[:, None]
    values = field(points.reshape(-1, starts.shape[1])).reshape(len(starts), NODES, -1)
    values = np.nan_to_num(values, posinf=0, neginf=0)
    corners = np.stack([starts, ends], axis=1)
    with np.errstate(all="ignore"):
        # Rounded points cause a misfit that no subdivision removes.
        misfit = np.abs(to_tail @ values).sum(axis=1) - insets / 4 * np.ptp(values, axis=1)
        moduli = np.abs(values).max(axis=2)
        mean = moduli[:, 1:-1].mean(axis=1)
    wildness = field.wildness(corners, corners)
    return np.array([misfit.max(axis=1).clip(0), wildness, mean, moduli.max(axis=1)])


@dataclass(frozen=True)
class Probe:
    """The data at `origin` + t · `direction`, for t up to `reach`."""

    field: Field
    origin: np.ndarray
    direction: np.ndarray
    reach: float = np.inf

    def inspect(self, low: np.ndarray, high: np.ndarray, blur: float) -> np.ndarray:
        starts, ends = (
            self.origin + np.outer(t.clip(max=self.reach), self.direction) for t in (low, high)
        )
        return inspect(self.field, starts, ends, blur) * (low < self.reach)


def breakpoints(probes: list[Probe], low: float, high: float, blur: float) -> np.ndarray:
    """Few values of t between which all probes are resolved. A jump gets two, a rounding apart."""

    def inspected(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return np.stack([probe.inspect(starts, ends, blur) for probe in probes], axis=1)

    cuts = np.array([low, high])
    findings = inspected(cuts[:1], cuts[1:])
    while True:
        widths = np.diff(cuts)
        sizes = _sizes(findings, widths)
        # Around a singularity the points of a rule must stay apart from it.
        least = np.where(np.isinf(findings[1]).any(axis=0), SMALLEST_REGION * SPLIT / 2, 1 / 8)
        split = ~_is_resolved(findings, widths, sizes) & (widths > least * blur)
        if not split.any() or len(cuts) + SPLIT * split.sum() > MAX_PARTS:
            break
        new = np.linspace(cuts[:-1][split], cuts[1:][split], SPLIT + 1, axis=1)
        starts = np.r_[cuts[:-1][~split], new[:, :-1].ravel()]
        found = inspected(new[:, :-1].ravel(), new[:, 1:].ravel())
        starts, order = np.unique(starts, return_index=True)
        cuts, findings = np.r_[starts, high], np.dstack([findings[..., ~split], found])[..., order]
    idle = 0
    for merge in range(MAX_MERGES):
        inner = np.arange(1 + merge % 2, len(cuts) - 1, 2)
        if len(inner):
            starts, ends = cuts[inner - 1], cuts[inner + 1]
            inner = inner[_is_resolved(inspected(starts, ends), ends - starts, sizes)]
        cuts, idle = np.delete(cuts, inner), 0 if len(inner) else idle + 1
        if idle == 2:
            break
    return cuts[1:-1]


def _sizes(findings: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """For each probe the integral of the modulus, and the length on which that is concentrated."""
    with np.errstate(all="ignore"):
        masses = findings[2] @ widths
        return np.array([masses, masses / findings[3].max(axis=1).clip(TINY)])[:, :, None]


def _is_resolved(findings: np.ndarray, widths: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    (misfit, wildness, *_), (mass, length) = findings, sizes
    with np.errstate(all="ignore"):
        # Test functions may vanish to second order in a layer, which gives its far tail weight.
        hidden = wildness * widths * np.maximum(widths / length, 1) ** 2
        fails = (misfit * widths > PROFILE_MISFIT * mass) | (hidden > PROFILE_WILDNESS * mass)
    return ~fails.any(axis=0)
