"""What all nonconforming spaces do alike: turn options into a method."""

import math
import numbers
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, ClassVar

from absqopt import InputError, Method, Operator
from absqopt.toolkit import (
    FOREIGN_OPERATORS,
    FORMS,
    Matrix,
    StandInSetting,
    as_operator,
    require_choice,
    require_integer,
)

from ..smoothers.relaxed import relax
from ..spaces.duality import lower_distance
from ..spaces.nodes import AVERAGINGS, Averaging
from ..spaces.space import FiniteElementSpace, energy_matrix


class NonconformingSpace(FiniteElementSpace):
    """A space S with smoothers into a conforming space."""

    # Smoother names, and the attributes of `operators()` that they stand for.
    _SMOOTHERS: ClassVar[Mapping[str, str]]
    _RELAXED_FROM: ClassVar[str]

    def operators(self, averaging: Averaging = "simplified") -> Any:
        raise NotImplementedError

    @property
    def smoothing_space(self) -> FiniteElementSpace:
        """The conforming space into which the paper's smoother maps."""
        raise NotImplementedError

    def _enrichments(self) -> tuple[int, int, int]:
        """The least degree for `enrich`, the default, and the greatest."""
        raise NotImplementedError

    @property
    def _default_sweeps(self) -> int:
        raise NotImplementedError

    def _conforming_spaces(self, degree: int) -> list[Callable[[], FiniteElementSpace]]:
        """Those of this degree that a smoother can map into, smallest first."""
        raise NotImplementedError

    def _conforming_part(self) -> FiniteElementSpace | None:
        return None

    def _jump_penalty(self) -> Matrix:
        raise InputError(f"the penalty is defined for Crouzeix-Raviart spaces, not for {self.name}")

    @property
    def smoothers(self) -> tuple[str, ...]:
        """The names that `method` accepts."""
        return (*self._SMOOTHERS, "relaxed", "optimal")

    def method(
        self,
        smoother: Any = "paper",
        averaging: Averaging = "simplified",
        form: Any = "symmetric",
        *,
        enrich: int | None = None,
        penalty: float | None = None,
        sweeps: int | None = None,
    ) -> Method:
        """The method (S, b, E) on this space.

        `smoother` is one of `smoothers`, an operator built from `operators()`, a matrix into
        `smoothing_space`, or a function that makes an operator or matrix from this space.

        `averaging` is "simplified" (K_z is the lowest-numbered cell at z), "mean", an array with a
        cell K_z for each of `nodes`, or a function rank(z, K) of arrays of points and cell numbers:
        K_z is then the cell of lowest rank. "relaxed" always starts from "mean".

        `form` is "symmetric" ã(·,·), "overconsistent" ã(·,E·), "conforming" a(E·,E·), or the matrix
        b(s_i, s_j). `penalty` = η adds η Σ_F h_F⁻¹ ∫_F [s][σ] to the symmetric form.

        `enrich` is the degree of the auxiliary spaces behind the bounds and the smoothers "optimal"
        and "relaxed". `sweeps` is the number of sweeps of "relaxed": by default 2 for CR_1,
        4 for higher degrees and 6 for Morley.
        """
        if isinstance(averaging, str):
            require_choice("averaging", averaging, AVERAGINGS)
        if isinstance(form, str):
            require_choice("form", form, FORMS)
        if penalty is not None:
            form = self._penalised(form, penalty)
        degree = self._enrichment(enrich)
        name = smoother if isinstance(smoother, str) else None
        if name is not None:
            require_choice(f"{self.name} smoother", name, self.smoothers)
        if sweeps is not None and name != "relaxed":
            raise InputError("sweeps belong to the smoother 'relaxed' alone")
        if name is None and not (isinstance(averaging, str) and averaging == "simplified"):
            raise InputError("a smoother of your own takes its averaging from operators(averaging)")
        if name in ("optimal", "relaxed", "bubble") and not isinstance(averaging, str):
            raise InputError(f"the smoother {name!r} makes no use of a choice of K_z")
        if name in ("optimal", "relaxed"):
            sweeps = require_integer(
                "sweeps", self._default_sweeps if sweeps is None else sweeps, 0
            )
            setting = self._setting(self._conforming_spaces(degree)[0](), degree)
            if name == "optimal":
                E = setting.right_inverse()
            else:
                start = getattr(self.operators("mean"), self._RELAXED_FROM)
                E = relax(start, setting.coupling, sweeps)
        else:
            if name is None:
                E = self._own_smoother(smoother)
            else:
                E = getattr(self.operators(averaging), self._SMOOTHERS[name])
            setting = self._setting(self._target(E, degree), degree)
        return Method(setting, form, E)

    def _enrichment(self, enrich: int | None) -> int:
        least, default, greatest = self._enrichments()
        if enrich is None:
            return default
        degree = require_integer(f"enrich for {self.name} in {self.mesh.dim}D", enrich, least)
        if degree > greatest:
            raise InputError(
                f"enrich {degree} is over the limit of {greatest}, beyond which rounding spoils "
                "the bounds; no option raises this limit"
            )
        return degree

    def _penalised(self, form: Any, penalty: float) -> Matrix:
        if not isinstance(penalty, numbers.Real) or not 0 <= float(penalty) < math.inf:
            raise InputError(f"the penalty must be a finite number, at least 0, not {penalty!r}")
        if not isinstance(form, str) or form != "symmetric":
            raise InputError("a penalty is added to the form 'symmetric' and to no other")
        return self.gram + float(penalty) * self._jump_penalty()

    def _own_smoother(self, smoother: Any) -> Operator:
        if callable(smoother) and not isinstance(smoother, FOREIGN_OPERATORS):
            smoother = smoother(self)
        if isinstance(smoother, Operator):
            return smoother
        return as_operator(smoother, self, self.smoothing_space, "the smoother")

    def _target(self, E: Operator, degree: int) -> FiniteElementSpace:
        """The smallest conforming space that holds the smoother's range and S ∩ V."""
        outer = E.codomain.superspaces()
        for make in self._conforming_spaces(self._enrichments()[0]) + self._conforming_spaces(
            degree
        ):
            if (V := make()) in outer:
                return V
        raise InputError(
            f"a smoother must map into {self.smoothing_space}, or into the space of degree "
            f"enrich = {degree}, of this very space; this one maps into {E.codomain}"
        )

    def _setting(self, V: FiniteElementSpace, degree: int) -> StandInSetting:
        def enriched() -> FiniteElementSpace:
            candidates = (make() for make in self._conforming_spaces(degree))
            return next(space for space in candidates if space in V.superspaces())

        return StandInSetting(
            V,
            self,
            partial(energy_matrix, self),
            enriched,
            partial(lower_distance, self, degree),
            self._conforming_part(),
        )
