"""What the user is told about an integral: nothing, its accuracy, or that it diverges."""

import math
import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from absqopt import AccuracyWarning, InputError

from .tolerances import DATA_NOISE, HOPELESS, STAGNATION, SUSPECT, TINY

MANY_ROUNDS = 25  # noise is everywhere, so the budget allows fewer rounds than this on it


class DivergenceError(InputError):
    """An integral does not settle down."""


@dataclass(frozen=True)
class Outcome:
    """How a refinement has ended.

    - `history`: the estimated relative error after each round.
    - `noise`: the further relative error from rounding.
    - `may_diverge`: the data is not known to be bounded.
    - `has_singular_plane`: a singularity was approached in one cut, so the history shows no rate.
    - `is_unbounded`: a region is left in which anything could hide.
    - `place`: where the data is roughest.
    """

    history: np.ndarray
    noise: float
    has_converged: bool
    may_diverge: bool
    has_singular_plane: bool
    is_unbounded: bool
    place: str

    @cached_property
    def rate(self) -> float:
        """The factor by which the error has fallen per round."""
        late = np.log(self.history[len(self.history) // 4 :].clip(TINY))
        return math.exp(np.polyfit(range(len(late)), late, 1)[0]) if len(late) > 1 else 0.0

    @property
    def tail(self) -> float:
        """The true error over the last estimate, taking later ones as a geometric series."""
        if self.has_converged:
            return 1.0
        if not self.may_diverge:
            return 2.0
        return 2 / (1 - (STAGNATION if self.has_singular_plane else min(self.rate, STAGNATION)))

    def announce(self, what: str, doubtful: float) -> None:
        error = self.tail * self.history[-1]
        if self.may_diverge and not self.has_converged:
            least = DATA_NOISE if len(self.history) > MANY_ROUNDS else SUSPECT
            if error > HOPELESS or (self.rate > STAGNATION and self.history[-1] > least):
                raise DivergenceError(
                    f"{what} is not integrable near {self.place}, or varies too fast for this mesh"
                )
        accuracy = error + self.noise
        if accuracy > doubtful:
            cause = f"it jumps, is singular or varies too fast near {self.place}"
            if self.noise > error:
                cause = "it has a layer or strip so thin that the rounding of points matters"
            elif self.has_converged:
                cause = "its values are rounded, as they are on a mesh that is far from the origin"
            doubt = ", if it is integrable at all" if self.may_diverge and error > SUSPECT else ""
            message = f"a relative accuracy of only about {_rounded_up(accuracy)}{doubt}: {cause}"
        elif self.is_unbounded:
            message = (
                f"a relative accuracy of about {_rounded_up(doubtful)}, unless a peak hides where "
                f"no bound for it was found, as near {self.place}"
            )
        else:
            return
        warnings.warn(f"{what} was integrated to {message}", AccuracyWarning, stacklevel=2)


def _rounded_up(value: float) -> str:
    nearest = float(f"{value:.0e}")
    return f"{nearest if nearest >= value else nearest + 10 ** math.floor(math.log10(value)):.0e}"
