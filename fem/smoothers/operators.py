"""What the families of smoothers have in common."""

from collections.abc import Mapping
from typing import ClassVar, NamedTuple

from absqopt import Operator
from absqopt.toolkit import Rows, Tabular

from ..spaces.nodes import Averaging
from ..spaces.nonconforming import NonconformingSpace


class Enrichments(NamedTuple):
    """The degrees that `enrich` can have."""

    least: int
    default: int
    greatest: int


class SmootherOperators(Tabular):
    """The smoothers of a space for one averaging, and their ingredients."""

    # The names of smoothers, and the attributes that they stand for.
    SMOOTHERS: ClassVar[Mapping[str, str]]
    RELAXED_FROM: ClassVar[str]
    INGREDIENTS: ClassVar[str]

    def __init__(self, S: NonconformingSpace, averaging: Averaging) -> None:
        self._S, self._averaging = S, averaging

    def table_rows(self) -> Rows:
        return [("space", str(self._S)), ("operators", ", ".join(self.INGREDIENTS.split()))]

    def smoother(self, name: str) -> Operator:
        return getattr(self, self.SMOOTHERS[name]) @ self._S.identity

    @staticmethod
    def enrichments(dim: int, degree: int) -> Enrichments:
        raise NotImplementedError

    @staticmethod
    def default_sweeps(degree: int) -> int:
        raise NotImplementedError
