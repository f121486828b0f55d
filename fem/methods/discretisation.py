"""What the methods for a problem are built from. Each problem has its own subclass."""

import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

from absqopt import Check, Constants, Method, Operator

from ..problems.problem import Problem
from ..smoothers.operators import SmootherOperators
from ..spaces.conforming import ConformingSpace
from ..spaces.duality import DualFields
from ..spaces.nonconforming import NonconformingSpace, Surroundings
from .tables import PROBLEMS


class Discretisation(ABC):
    """It has no state, so it can answer before there is a mesh."""

    degrees: ClassVar[range]  # of the polynomials of S
    default_smoother: ClassVar[str] = "paper"
    takes_penalty: ClassVar[bool] = False  # whether one can be added to the symmetric form
    bytes_per_cell: ClassVar[int]  # beside the matrices

    @abstractmethod
    def conforming(self, problem: Problem, degree: int) -> ConformingSpace:
        """The subspace of V with piecewise polynomials of this degree."""

    @abstractmethod
    def conforming_size(self, dim: int, degree: int) -> int:
        """The number of its basis functions on one cell."""

    @abstractmethod
    def surroundings(self, S: NonconformingSpace) -> Surroundings:
        """The spaces through which the smoothers of S pass."""

    @abstractmethod
    def family(self, degree: int) -> type[SmootherOperators]:
        """The smoothers for a space of this degree."""

    @abstractmethod
    def dual_fields(self, problem: Problem, enrich: int) -> DualFields:
        """The equilibrated fields that go with the conforming space of degree `enrich`."""

    def smoother(self, method: Method) -> Operator:
        """E on the whole finite element space, of which S may be a part."""
        return method.E

    def exported(self, method: Method) -> dict[str, Operator]:
        """The operators of `--export`, between whole finite element spaces."""
        return {"C": method.setting.coupling, "E": method.E, "b": method.b}

    def amended(self, constants: Constants, checks: Mapping[str, Check]) -> Constants:
        """What the outcomes of its own `checks` make of the constants."""
        return constants

    def figures(self, method: Method) -> dict[str, tuple[str, float]]:
        """What a report shows beside the constants: by the key in JSON, a label and a value."""
        return {}

    def checks(self, method: Method) -> dict[str, Check]:
        """What a report shows beside the checks that every method has."""
        return {}


def discretisation_of(problem: Problem | type[Problem]) -> Discretisation:
    return pkgutil.resolve_name(PROBLEMS[problem.name].discretisation)()
