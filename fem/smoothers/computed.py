"""The smoothers that are computed for any space, from one that is given by a formula."""

from collections.abc import Callable
from dataclasses import dataclass

from absqopt import Operator

from ..spaces.nonconforming import NonconformingSpace
from .operators import SmootherOperators
from .projected import project, sweeps_needed
from .relaxed import relax


@dataclass(frozen=True)
class ComputedSmoother:
    """`sweep(start, coupling, count, *constraints)` maps into the enriched space.

    Without it, the smoother is the least right inverse, and does not depend on the averaging in
    its start. `form` is the default form of one that is no right inverse.
    """

    sweep: Callable[..., Operator] | None = None
    default_sweeps: Callable[[type[SmootherOperators], NonconformingSpace], int] | None = None
    form: str | None = None


COMPUTED_SMOOTHERS = {
    "relaxed": ComputedSmoother(relax, lambda family, S: family.default_sweeps(S.degree)),
    "optimal": ComputedSmoother(),
    "projected": ComputedSmoother(project, sweeps_needed, "overconsistent"),
}
SWEEPING = tuple(name for name, entry in COMPUTED_SMOOTHERS.items() if entry.sweep)
