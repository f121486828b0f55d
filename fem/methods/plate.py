"""What the methods for plates are built from."""

import math

import numpy as np

from ..problems.problem import Problem
from ..reference.equilibrated import bending_moments
from ..reference.plate_elements import hct_element
from ..smoothers.morley import MorleyOperators
from ..smoothers.plates import PlateOperators
from ..spaces.broken import Broken
from ..spaces.duality import DualFields
from ..spaces.hct import HCT, MAX_HCT_DEGREE
from ..spaces.nonconforming import NonconformingSpace, Surroundings
from ..spaces.plate_numbering import PlateNumbering
from .discretisation import Discretisation


class PlateDiscretisation(Discretisation):
    degrees = range(2, MAX_HCT_DEGREE)
    bytes_per_cell = 12_000  # mostly the basis of HCT

    def conforming(self, problem: Problem, degree: int) -> HCT:
        return HCT(problem, degree)

    def conforming_size(self, dim: int, degree: int) -> int:
        return 3 * math.comb(degree, 2) + 3

    def surroundings(self, S: NonconformingSpace) -> Surroundings:
        hct = self.conforming(S.problem, S.degree + 1)
        V = hct.with_bubbles if S.degree == 2 else hct
        broken = Broken(S.problem, V.element)
        broken.include(V)
        table = hct_element(hct.degree).dofs_of(S.element)
        broken.include(S, np.pad(table, ((0, V.element.size - len(table)), (0, 0))))
        return Surroundings(hct, V, broken, broken)

    def family(self, degree: int) -> type[PlateOperators]:
        return MorleyOperators if degree == 2 else PlateOperators

    def dual_fields(self, problem: Problem, enrich: int) -> DualFields:
        fields = bending_moments(enrich - 1)
        return DualFields(problem, fields, PlateNumbering(problem, fields.dofs).coefficients)
