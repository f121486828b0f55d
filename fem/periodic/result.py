"""What `limit` returns."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from absqopt import Bounds, Check, Constants, InputError
from absqopt.toolkit import SYMBOLS, Rows, format_number, real_array

from ..output import picture
from ..solving.function import Function
from .analysis import Analysis
from .series import Unbounded, Unresolved, Wave
from .supremum import Estimate, trusted
from .symbols import Distance
from .tolerances import FINE_FOR_BOUNDS
from .waves import generic_waves

MOST_DIGITS = 11
BOUNDARY = "these are the limits in the interior; on a domain the boundary can add to them"
# A long wave is drawn with this phase from tile to tile, which is half a wave in six tiles.
LONG_WAVE_PHASE = np.pi / 6


@dataclass(frozen=True, repr=False, kw_only=True)
class Limit(Constants):
    """The `absqopt.Constants` of a method as h → 0 on a periodic mesh, away from the boundary.

    It prints only the digits that are right. Beside the fields of `Constants` it has:

    - `best`: `Bounds` for C_best, or None if they were not asked for.
    - `penalty_threshold`: for the form "sip", the least η above which it is coercive in the
      interior; otherwise None.
    - `error_estimates`: the absolute errors of the constants that are not bounds, by name.
    - `wave_vector`: the worst one, as the phases θ in (−π, π] by which the wave advances along each
      of the `periods`. It attains C_qopt or its lower bound, and for an inconsistent method C_stab.
      It is None if that constant is infinite: no wave is the worst then, and `reason` says more.
    - `direction`: None, unless the supremum is approached as θ → 0. Then `wave_vector` is zero, and
      this is the unit vector along which θ goes.
    - `checks`: the `Check`s "right_inverse", "consistent" and "overconsistent", and for Stokes flow
      "divergence".

    >>> import fem
    >>> found = fem.limit("square", averaging="mean")
    >>> round(found.c_qopt**2, 9), round(float(found.at([1, 2])), 4)
    (4.5, 1.8471)
    """

    best: Bounds | None
    penalty_threshold: float | None
    error_estimates: Mapping[str, float]
    wave_vector: tuple[float, ...] | None
    direction: tuple[float, ...] | None
    analysis: Analysis
    # Without a worst wave: one of those at which the constant is infinite
    _infinite_at: Wave | None = None

    @property
    def checks(self) -> Mapping[str, Check]:
        return self.analysis.checks

    @property
    def periods(self) -> np.ndarray:
        """The translations that carry the tile into its neighbours, as rows."""
        return self.analysis.tile.periods.copy()

    @property
    def penalty(self) -> float | None:
        """The η in the norm of the space, or None if it has none."""
        return self.analysis.penalty

    def at(self, wave_vectors: ArrayLike) -> np.ndarray:
        """The constant that `wave_vector` attains, at any wave vectors of shape (..., d).

        It is NaN at θ = 0, and wherever else rounding leaves fewer than four digits.
        """
        self._require_waves()
        vectors, d = np.asarray(real_array(wave_vectors, "the wave vectors")), len(self.periods)
        if vectors.shape[-1:] != (d,):
            raise InputError(f"wave vectors have {d} phases, but the shape is {vectors.shape}")
        peaks = [trusted(self._constant, Wave(vector)) for vector in vectors.reshape(-1, d)]
        values = [peak.value if peak.is_trusted else math.nan for peak in peaks]
        return np.reshape(values, vectors.shape[:-1])

    def worst_mode(self) -> tuple[Function, Function]:
        """The real parts of the worst test function σ and of Eσ, on a few tiles.

        If the supremum is approached as θ → 0, they are those of |θ| = π/6 in that direction.
        For an infinite limit they are just one example of what makes it so.
        """
        wave = Wave(self._wave.vector * (LONG_WAVE_PHASE if self._wave.is_long else 1))
        try:
            coordinates = self.analysis.symbols.at(wave).worst_test_function(self._distance)
        except (Unbounded, Unresolved):
            raise InputError("rounding hides the worst mode at this wave vector") from None
        plain, smoothed = self.analysis.modes
        values = plain.on_tiles(wave, coordinates)
        scale = 1 / values[np.abs(values).argmax()]
        return (
            plain.function((scale * values).real, "σ"),
            smoothed.function((scale * smoothed.on_tiles(wave, coordinates)).real, "Eσ"),
        )

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """Draw the constant over the wave vectors, and the worst mode. Returns the figure.

        With `path` (.png, .pdf or .svg) the figure is saved, and otherwise it is a pyplot figure.
        """
        from .plot import draw  # matplotlib is slow to import

        if len(self.periods) > 3:
            raise InputError("pictures need a mesh in 2D or 3D")
        name, modes, is_worst = self._name, self.worst_mode(), self.wave_vector is not None
        symbol = SYMBOLS[name] + (" (lower bound)" if name in self.bounds else "")
        value = ("" if name in self.bounds else "= ") + self._formatted(name).partition(" (")[0]
        with picture(path, figsize=(11.5, 3.6), layout="constrained") as figure:
            draw(figure, self.at, self._wave, is_worst, modes, symbol)
            figure.suptitle(f"{self.analysis.space} as h → 0: {SYMBOLS[name]} {value}")
        return figure

    def table_rows(self) -> Rows:
        rows = [*super().table_rows()]
        rows, reason = rows[: len(SYMBOLS)], rows[len(SYMBOLS) :]
        rows += [] if self.best is None else [("C_best", str(self.best))]
        rows += [] if self.penalty is None else [("penalty", f"{self.penalty:.11g}")]
        if self.penalty_threshold is not None:
            rows.append(("penalty threshold", self._formatted("penalty_threshold")))
        label = "worst wave" if self._name == "c_qopt" else "worst wave of C_stab"
        wave = [] if self.wave_vector is None else [(label, self._worst_waves())]
        return [*rows, *reason, *wave, ("note", BOUNDARY)]

    @property
    def _wave(self) -> Wave:
        self._require_waves()
        vector = np.array(self.direction or self.wave_vector)
        return self._infinite_at or Wave(vector, self.direction is not None)

    def _worst_waves(self) -> str:
        if self.direction is not None:
            waves = [self._wave, *generic_waves(len(self.direction), is_long=True)]
            top, *others = (trusted(self._constant, wave) for wave in waves)
            if all(
                top.assured * (1 - FINE_FOR_BOUNDS) <= p.value + p.error < math.inf for p in others
            ):
                return "θ → 0 in every direction"
        return str(self._wave)

    def _require_waves(self) -> None:
        if self.wave_vector is None and self._infinite_at is None:
            raise InputError(f"no wave is worse than another, since {self.reason}")

    @property
    def _name(self) -> str:
        """The constant that is shown wave by wave."""
        return "c_stab" if self.checks["consistent"].fails else "c_qopt"

    @property
    def _distance(self) -> Distance | None:
        has_delta = self._name == "c_qopt" and self.checks["overconsistent"].fails
        return self.analysis.upper if has_delta else None

    def _constant(self, wave: Wave) -> Estimate:
        at_wave = self.analysis.symbols.at(wave)
        return at_wave.c_stab() if self._distance is None else at_wave.c_qopt(self._distance)

    def _formatted(self, name: str) -> str:
        if name in self.bounds:
            return str(self.bounds[name])
        value, error = getattr(self, name), self.error_estimates.get(name, 0)
        if not error or not math.isfinite(value) or value <= error:
            return format_number(value if value > error else 0)
        # The last digit is worth at least ten times the error.
        digits = math.floor(math.log10(value)) - math.ceil(math.log10(error))
        return f"{value:#.{np.clip(digits, 1, MOST_DIGITS)}g}".rstrip(".")
