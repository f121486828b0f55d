"""What the paper proves of its smoothers, as assertions about anybody's."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from absqopt import Check, InputError, Method, Operator
from absqopt.testing.assertions import defect_row
from absqopt.toolkit import EPSILON, Rows, check_vanishing, random_vector, require_integer

from ..meshes.families import crisscross
from ..meshes.mesh import Mesh
from ..methods.options import mesh_of
from ..methods.polynomial_space import PolynomialSpace
from ..problems.problem import Problem
from ..problems.stokes import Stokes
from ..spaces.divergence import whole_divergence
from ..tolerances import CONFORMING_SHARE
from . import places
from .growth import change_of_smooth_function, is_unbounded_in_the_limit
from .search import Examination, SmootherFailure, run

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy

SpaceOnMesh = Callable[[Any], PolynomialSpace]
Cases: TypeAlias = "Mesh | Problem | SearchStrategy[Any] | None"
# By dimension. Even a stable ‖E‖ grows until the worst cell has been cut into enough copies.
SETTLING_LEVELS = {2: 5, 3: 4}


def assert_right_inverse(smoother: Any, space: SpaceOnMesh, meshes: Cases = None) -> None:
    """Fail unless ΠE = id, and name the face, cell or vertex whose moment is wrong.

    - `smoother`: a function that makes an operator or a matrix from a space, or a built-in name.
    - `space`: a function that makes the space from a mesh or a problem, as `fem.Morley` does.
    - `meshes`: one mesh or problem, or a strategy for them, by default `random_meshes()`.

    A strategy is searched for the smallest mesh that fails. The message ends with code that
    rebuilds that mesh.
    """
    __tracebackhide__ = True

    def examine(case: Mesh | Problem) -> bool:
        S, method = _method(smoother, space, case)
        if _is_true(check := method.check_right_inverse()):
            return True
        sigma, riesz = check.witness["sigma"], method.setting.S.riesz
        defect = method.b_e - riesz
        rows = _culprit(S, method, check, defect.dual @ (riesz.inverse @ (defect @ sigma)))
        if S.jump_term is not None:
            rows = [*rows, ("note", "with jumps in the norm, assert_consistent is enough")]
        raise SmootherFailure("the smoother is not a right inverse: ΠEσ ≠ σ", rows)

    run(examine, meshes)


def assert_consistent(smoother: Any, space: SpaceOnMesh, meshes: Cases = None) -> None:
    """Fail unless b(u, σ) = a(u, Eσ) for u in S ∩ V, with the default form b of the space.

    Then C_qopt is finite. This is the test for interior penalty methods, whose smoothers are no
    right inverses. For Stokes flow, Eσ must also be divergence-free on S. The arguments are those
    of `assert_right_inverse`.
    """
    __tracebackhide__ = True

    def examine(case: Mesh | Problem) -> bool:
        S, method = _method(smoother, space, case, form=None)
        for check in S.discretisation.checks(method).values():
            if not _is_true(check):
                rows: Rows = [(check.statement, check.verdict())]
                raise SmootherFailure("the method is not consistent for all loads", rows)
        if _is_true(check := method.check_consistency()):
            return _has_conforming_part(method)
        rows = _culprit(S, method, check, (method.b - method.b_e).dual @ check.witness["u"])
        raise SmootherFailure(
            "the method is not consistent: b(u, σ) ≠ a(u, Eσ) for some u in S ∩ V", rows
        )

    _run_with_conforming_parts(examine, meshes)


def assert_invariant(smoother: Any, space: SpaceOnMesh, meshes: Cases = None) -> None:
    """Fail unless Eu = u for u in S ∩ V, and name the cell on which u changes the most.

    The arguments are those of `assert_right_inverse`. The default meshes include `crisscross:3`,
    because on irregular meshes the Morley space has no conforming part.
    """
    __tracebackhide__ = True

    def examine(case: Mesh | Problem) -> bool:
        S, method = _method(smoother, space, case)
        if _is_true(check := method.check_galerkin()):
            return _has_conforming_part(method)
        V, moved = _smoother(S, method)[1], method.E - method.setting.nearest_in_v
        energies = places.cell_energies(V, V.identity @ moved @ check.witness["u"], S.mesh)
        cell = int(energies.argmax())
        change = f"{places.cell_name(S.mesh, cell)}: ‖Eu − u‖ is {energies[cell] ** 0.5:.3g} there"
        rows = [defect_row(check), ("u", f"a conforming function of {S.name} with ‖u‖ = 1")]
        raise SmootherFailure(
            "the smoother is not invariant on S ∩ V: Eu ≠ u", [*rows, ("most changed", change)]
        )

    _run_with_conforming_parts(examine, meshes)


def assert_divergence_preserving(smoother: Any, space: SpaceOnMesh, meshes: Cases = None) -> None:
    """Fail unless div Eσ = div_h σ for all σ, and name the cell on which they differ the most.

    That makes a method for Stokes flow pressure-robust, and one for elasticity free of locking.
    The arguments are those of `assert_right_inverse`. If `space` makes scalar functions from a
    mesh, it is given Stokes flow on that mesh.
    """
    __tracebackhide__ = True

    def examine(case: Mesh | Problem) -> bool:
        S = _space(space, case)
        if S.problem.components == 1 and S.mesh is case:
            S = _space(space, Stokes(case))
        if S.problem.components == 1:
            raise InputError(f"a divergence needs vector fields, which {S.name} does not have")
        E, V = _smoother(S, S.method(smoother, form="symmetric"))
        divergence = whole_divergence(V)
        pressures: Any = divergence.codomain.dual
        change = divergence.matrix_free() @ E - pressures.divergence(S)
        if _is_true(check := check_vanishing("div Eσ = div_h σ", change, E)):
            return True
        blame = change.dual @ (pressures.riesz.inverse @ (change @ check.witness["sigma"]))
        name, sigma = _most_to_blame(S, blame)
        squares = (change @ sigma) * (pressures.riesz.inverse @ (change @ sigma))
        cell = int(squares.reshape(len(S.mesh.cells), -1).sum(axis=1).argmax())
        rows = [defect_row(check), ("σ", name), ("most changed", places.cell_name(S.mesh, cell))]
        raise SmootherFailure(
            "the smoother does not preserve the divergence: div Eσ ≠ div_h σ", rows
        )

    run(examine, meshes)


def assert_local(
    smoother: Any,
    space: SpaceOnMesh,
    meshes: Cases = None,
    *,
    layers: int = 1,
) -> None:
    """Fail unless E widens the support of each basis function by at most `layers` of cells.

    - `smoother`, `space`, `meshes`: as for `assert_right_inverse`.
    - `layers`: one layer is all cells that share a vertex with the support. The paper's smoothers
      need one layer, and two for C⁰ interior penalty. Each sweep adds one, for "projected" up
      to two.
    """
    __tracebackhide__ = True
    layers = require_integer("layers", layers, 0)

    def examine(case: Mesh | Problem) -> bool:
        S, method = _method(smoother, space, case)
        E, V = _smoother(S, method)
        allowed = places.supports(S, S.identity.matrix).sign()
        for _ in range(layers):
            allowed = places.widened(S.mesh, allowed)
        reached = places.gathering(V.mesh, S.mesh) @ places.supports(V, E.tosparse())
        beyond = reached - reached.multiply(allowed)
        if not beyond.count_nonzero():
            return allowed.count_nonzero() < math.prod(allowed.shape)
        cell, index = map(int, np.unravel_index(beyond.argmax(), beyond.shape))
        sigma = np.eye(1, S.dim, index)[0]
        size = places.cell_energies(V, E @ sigma, S.mesh)[cell] ** 0.5 / S.norm(sigma)
        rows = [
            ("σ", places.basis_function_name(S, index)),
            ("reached", f"{places.cell_name(S.mesh, cell)}: ‖Eσ‖ is {size:.3g} ‖σ‖ there"),
        ]
        raise SmootherFailure(
            f"the smoother is not local: Eσ reaches further than layers = {layers}", rows
        )

    vacuous = f"layers = {layers} around any basis function cover all cells"
    run(examine, meshes, vacuous, max_cells=60 * max(layers, 1) ** 2)


def assert_bounded(
    smoother: Any,
    space: SpaceOnMesh,
    meshes: Cases = None,
    *,
    min_cells: int = 1000,
    max_growth: float = 1.25,
) -> None:
    """Fail if ‖E‖ grows without bound under uniform refinement. Passing is evidence, not a proof.

    - `smoother`, `space`, `meshes`: as for `assert_right_inverse`. A tenth as many meshes are
      tried, by default of up to 12 cells.
    - `min_cells`: each mesh is refined until it has so many cells, and at least once.
    - `max_growth`: the mesh then passes as soon as a refinement raises both ‖E‖, and ‖Eσ − σ‖ for
      a smooth σ, by at most this factor. For growth like 1/h the factor would be 2.

    A mesh fails if it has not passed by the fifth refinement, in 3D the fourth. Give coarse meshes.
    A local and periodic smoother also fails if ‖E‖ is infinite in the limit h → 0.
    """
    __tracebackhide__ = True
    min_cells = require_integer("min_cells", min_cells, 1)
    if not isinstance(max_growth, numbers.Real) or not 1 <= float(max_growth) < math.inf:
        raise InputError(f"max_growth must be a finite number of at least 1, not {max_growth!r}")

    has_limit = True

    def examine(case: Mesh | Problem) -> bool:
        nonlocal has_limit
        is_unbounded = is_unbounded_in_the_limit(smoother, space, case) if has_limit else None
        has_limit = is_unbounded is not None
        if is_unbounded:
            rows = [
                ("limit", "‖E‖ = ∞ on the periodic mesh of cells like cell 0; see fem.limit"),
                ("usual cause", "E does not reproduce constants, or for plates affine functions"),
            ]
            raise SmootherFailure("the smoother is not bounded: ‖E‖ grows like 1/h or faster", rows)
        mesh, first = mesh_of(case), 1
        while len(mesh.cells) * 2 ** (mesh.dim * first) < min_cells:
            first += 1
        sizes, rows = [], []
        for level in range(first - 1, max(first, SETTLING_LEVELS.get(mesh.dim, 1)) + 1):
            S, method = _method(smoother, space, case.refined(level))
            sizes.append(np.array([method.E.norm(), change_of_smooth_function(S, method)]))
            if level >= first and (sizes[-1] <= max_growth * sizes[-2]).all():
                return True
            text = "‖E‖ = {:.6g}, and ‖Eσ − σ‖ = {:.3g} for a smooth σ".format(*sizes[-1])
            rows.append((f"mesh.refined({level})", f"{text}, on {len(S.mesh.cells)} cells"))
        growth = (sizes[-1] / sizes[-2].clip(EPSILON)).max()
        rows.append(("growth", f"{growth:.3g} (max_growth {max_growth:g})"))
        raise SmootherFailure("the smoother does not look bounded: it grows under refinement", rows)

    run(examine, meshes, share=0.1, max_cells=12)


def _is_true(check: Check) -> bool:
    """What is undecided does not pass, but nothing on the mesh is to blame for it."""
    if not check and not check.fails:
        raise SmootherFailure(
            "rounding hides whether the smoother passes", [(check.statement, check.verdict())]
        )
    return check.holds


def _culprit(S: PolynomialSpace, method: Method, check: Check, blame: np.ndarray) -> Rows:
    E, V = _smoother(S, method)
    if method.setting.S is S:
        name, sigma = _most_to_blame(S, blame)
    else:  # no basis function satisfies the constraint
        name = f"the worst function of {method.setting.S.name}"
        sigma = places.embedding(S, method) @ check.witness["sigma"]
    return [defect_row(check), ("σ", name), *places.wrong_moments(S, sigma, V, E @ sigma)]


def _most_to_blame(S: PolynomialSpace, blame: np.ndarray) -> tuple[str, np.ndarray]:
    """A basis function, which tells more than the worst σ does."""
    index = int(np.argmax(abs(blame) / S.basis_norms))
    return places.basis_function_name(S, index), np.eye(1, S.dim, index)[0]


def _run_with_conforming_parts(examine: Examination, meshes: Cases) -> None:
    __tracebackhide__ = True
    if meshes is None:
        run(examine, None)
        meshes = crisscross(3)
    run(examine, meshes, vacuous="S ∩ V = {0}")


def _method(
    smoother: Any, space: SpaceOnMesh, case: Mesh | Problem, form: str | None = "symmetric"
) -> tuple[PolynomialSpace, Method]:
    S = _space(space, case)
    return S, S.method(smoother, form=form)


def _smoother(S: PolynomialSpace, method: Method) -> tuple[Operator, Any]:
    """E on all of the finite element space, and the one into which it maps."""
    E = S.discretisation.smoother(method)
    return E, E.codomain


def _space(space: SpaceOnMesh, case: Mesh | Problem) -> PolynomialSpace:
    S = space(case) if callable(space) else None
    if not isinstance(S, PolynomialSpace) or not any(case is own for own in (S.mesh, S.problem)):
        raise InputError(
            "space must be a function that makes a space on the mesh it is given, or on the "
            "problem, such as "
            "fem.Morley or lambda mesh: fem.CrouzeixRaviart(mesh, degree=2)"
        )
    return S


def _has_conforming_part(method: Method) -> bool:
    S, projection = method.setting.S, method.setting.conforming_projection[0]
    probe = S.riesz.inverse @ (S.basis_norms * random_vector(S.dim))
    return S.norm(projection @ probe) > CONFORMING_SHARE * S.norm(probe)
