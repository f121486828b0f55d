"""The smoothers that are computed for any space, from one that is given by a formula."""

from collections.abc import Callable
from dataclasses import dataclass

from absqopt import Operator
from absqopt.toolkit import StandInSetting

from ..spaces.nonconforming import NonconformingSpace
from .correction import corrected
from .operators import SmootherOperators
from .projected import project, sweeps_needed
from .relaxed import relax


@dataclass(frozen=True)
class ComputedSmoother:
    """`make(start, setting, sweeps)` maps into the enriched space `setting.V`.

    `default_sweeps(family, S)` is None if it takes no sweeps. Only one that does depends on the
    averaging in its start. `form` is its default form, if not that of the space.
    """

    make: Callable[[Operator, StandInSetting, int], Operator]
    default_sweeps: Callable[[type[SmootherOperators], NonconformingSpace], int] | None = None
    form: str | None = None


def _relaxed(start: Operator, setting: StandInSetting, sweeps: int) -> Operator:
    return corrected(relax(start, setting.coupling, sweeps), start, setting)


def _projected(start: Operator, setting: StandInSetting, sweeps: int) -> Operator:
    return project(start, setting.coupling, sweeps)


def _optimal(start: Operator, setting: StandInSetting, sweeps: int) -> Operator:
    return corrected(setting.right_inverse(), start, setting)


COMPUTED_SMOOTHERS = {
    "relaxed": ComputedSmoother(_relaxed, lambda family, S: family.default_sweeps(S.degree)),
    "optimal": ComputedSmoother(_optimal),
    "projected": ComputedSmoother(_projected, sweeps_needed, "overconsistent"),
}
SWEEPING = tuple(name for name, entry in COMPUTED_SMOOTHERS.items() if entry.default_sweeps)
