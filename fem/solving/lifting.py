"""Piecewise polynomials s_g that carry the boundary values, so that U lies in s_g + S."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from absqopt import ConvergenceError, HilbertSpace, InputError
from absqopt.toolkit import Matrix, random_vector

from ..methods.crouzeix_raviart import CrouzeixRaviart
from ..methods.discretisation import discretisation_of
from ..reference.element import without_noise
from ..spaces.assembly import block_diagonal
from ..spaces.dofs import (
    Dofs,
    local_functionals,
    local_places,
    place_numbers,
    shared_numbering,
)
from ..spaces.nodes import LagrangeNodes
from ..spaces.nonconforming import NonconformingSpace
from ..spaces.space import FiniteElementSpace, Piecewise, on_problem
from ..spaces.traces import Faces, face_normals, scale_blocks
from ..spaces.uncut_dofs import gathering
from ..tolerances import REPRODUCTION
from .boundary_values import NAMES, BoundaryValues
from .function import Function, piecewise
from .sides import limits_at
from .tolerances import (
    LEAST_MISFIT_SHARE,
    LEAST_SQUARES_NOISE,
    LEAST_SQUARES_SHIFT,
    LEAST_SQUARES_TOLERANCE,
    SHORT_EDGE,
)

MAX_REFINEMENTS = 30
EXTRA_EXACTNESS = 10  # of the fixed rule for moments on the edges of a solid


def lifting(S: NonconformingSpace, g: BoundaryValues) -> np.ndarray:
    """The nodal values of an s_g whose degrees of freedom on the boundary are those of g.

    It obeys the conditions of S between the cells. Where the dofs of such functions obey a relation
    that those of g do not, they match in the sense of least squares.
    """
    if S.basis.unconstrained is None:
        basis, kinds = _continuous_substitute(S)
    elif S.basis.boundary_dofs:
        basis, kinds = S.basis.unconstrained(), S.basis.boundary_dofs
    else:
        return np.zeros(S.coefficients.shape[0])
    rows, targets = zip(*(_fixed_dofs(kind, S, g) for kind in kinds), strict=True)
    return basis @ least_squares(sparse.vstack(rows), basis, np.concatenate(targets))


def least_jumps(S: NonconformingSpace, g: BoundaryValues, start: np.ndarray) -> np.ndarray:
    """The s in S for which start + s is nearest to being conforming, with the values g."""
    problem, rows, targets = S.problem, [], []
    everything = Piecewise(problem, S.element, sparse.eye_array(len(start), format="csr"))
    for order in range(S.order):
        faces = Faces(problem, ~S.mesh.is_boundary_face | problem.is_fixed[order])
        weights = np.sqrt(faces.penalty_weights) / faces.diameters ** (S.order - 1 - order)
        jumps = faces.jump_moments(everything, S.degree - order, order)
        rows.append(scale_blocks(weights, jumps))
        targets.append(
            scale_blocks(weights, g.jumps(faces, S.degree - order, order) - jumps @ start)
        )
    return least_squares(sparse.vstack(rows), S.coefficients, np.concatenate(targets))


def made_conforming(S: Any, values: list[np.ndarray], V: FiniteElementSpace) -> Function:
    """A conforming function near the one whose components have these nodal values."""
    free = S.problem.unconstrained()
    if len(values) > 1:  # averages would not keep the divergence
        space = CrouzeixRaviart(free, S.degree)
        identity, basis = sparse.eye_array(len(values[0])), space.component.coefficients
        E = space.operators("mean").smoother("divergence")
        problem, W = S.problem, E.codomain
        smoothed = E @ np.concatenate([least_squares(identity, basis, part) for part in values])
    else:
        # A function of a macro element can be added to those of V only on the mesh of V.
        problem = V.problem if len(V.element.pieces) > 1 else S.problem
        W = discretisation_of(free).conforming(problem.unconstrained(), S.averaging_space.degree)
        source = replace(piecewise(S, values[0]), problem=free)
        smoothed = W.interpolation_matrix(on_problem(source, W.problem), "mean").toarray().ravel()
    return Function(FiniteElementSpace(problem, W.element, W.coefficients, W.name), smoothed)


def least_squares(rows: Matrix, basis: Matrix, target: np.ndarray) -> np.ndarray:
    """An x that minimises ‖rows @ basis @ x − target‖. The product may have a kernel."""
    matrix = sparse.csc_array(rows @ basis)
    # Without cancellation, so that a column that is only rounding noise stays negligible.
    sizes = np.sqrt((abs(rows) @ abs(basis)).power(2).sum(axis=0))
    # Either factor may have noise in place of a zero, which must not be scaled up to a unit column.
    ceilings = np.sqrt((_ceiling(rows) @ _ceiling(basis.T).T).power(2).sum(axis=0))
    used, solution = sizes > LEAST_SQUARES_NOISE * ceilings, np.zeros(matrix.shape[1])
    if not used.any():
        return solution
    unit = matrix[:, used] @ sparse.diags_array(1 / sizes[used])
    shifted = HilbertSpace(unit.T @ unit + LEAST_SQUARES_SHIFT * sparse.eye_array(used.sum()))
    x = np.zeros(used.sum())
    for _ in range(MAX_REFINEMENTS):
        step = shifted.riesz.inverse @ (unit.T @ (target - unit @ x))
        x += step
        if np.linalg.norm(unit @ step) <= LEAST_SQUARES_TOLERANCE * np.linalg.norm(target):
            solution[used] = x / sizes[used]
            return solution
    raise ConvergenceError("rounding keeps the boundary values from being matched on this mesh")


def _ceiling(matrix: Matrix) -> Matrix:
    """Each entry that is not zero replaced by the largest modulus in its row."""
    moduli = abs(sparse.csr_array(matrix))
    return sparse.diags_array(moduli.max(axis=1).toarray().ravel()) @ moduli.sign()


def _fixed_dofs(dofs: Dofs, S: NonconformingSpace, g: BoundaryValues) -> tuple[Matrix, np.ndarray]:
    """The dofs that the boundary conditions fix, as rows on nodal values, and those of g."""
    everywhere = shared_numbering(dofs, S.problem.unconstrained())
    mean = scale_blocks(1 / everywhere.sum(axis=0), everywhere.T.tocsr())
    free = mean @ shared_numbering(dofs, S.problem)
    fixed = sparse.csr_array(sparse.eye_array(free.shape[0]) - free @ free.T)
    if S.basis.on_uncut_cells:
        fixed = gathering(dofs, S.mesh) @ fixed
    fixed = fixed[abs(fixed).sum(axis=1) > REPRODUCTION]
    rows = fixed @ mean @ block_diagonal(without_noise(local_functionals(dofs, S.mesh, S.element)))
    if not rows.shape[0]:
        return rows, np.zeros(0)
    # Derivatives are made comparable with values.
    weights = 1 / np.sqrt(rows.power(2).sum(axis=1)) if dofs.order else np.ones(rows.shape[0])
    if dofs.corner_count(S.mesh.dim) == S.mesh.dim and dofs.points is None:
        values = g.moments(dofs.degree, dofs.order).ravel()
        if S.mesh.dim == 2 and dofs.degree and not dofs.order:
            # Misfits add up along a curve. On the tiny edges around a point they would be a jump.
            lengths = S.mesh.face_measures / S.mesh.face_measures[S.problem.is_fixed[0]].max()
            shares = (lengths / SHORT_EDGE).clip(LEAST_MISFIT_SHARE, 1)
            weights = abs(fixed) @ np.repeat(shares**-0.5, dofs.degree + 1)
    else:
        values = _sampled(dofs, S, g, (abs(fixed).sum(axis=0) > 0))
    return scale_blocks(weights, rows), weights * (fixed @ values)


def _sampled(
    dofs: Dofs, S: NonconformingSpace, g: BoundaryValues, wanted: np.ndarray
) -> np.ndarray:
    """The `wanted` dofs of g, from its values at points. The others are 0."""
    mesh, owners = S.mesh, place_numbers(dofs, S.mesh)
    wanted = wanted.reshape(owners.max() + 1, -1)
    numbers = np.flatnonzero(wanted.any(axis=1))
    first = np.unique(owners, return_index=True)[1][numbers]
    cells, places = np.divmod(first, owners.shape[1])
    points, weights = dofs.rule(mesh.dim, S.degree + EXTRA_EXACTNESS)
    corners = np.eye(mesh.dim + 1)[np.array(local_places(dofs, mesh.dim))[places]]
    samples = limits_at(g.derivative(dofs.order), points @ corners, mesh, cells, NAMES[dofs.order])
    if dofs.derivative == "normal":
        samples = samples @ face_normals(mesh)[numbers, :, None]
    values = np.zeros(wanted.shape)
    values[numbers] = (weights @ samples).reshape(len(numbers), -1)
    return values.ravel()


def _continuous_substitute(S: NonconformingSpace) -> tuple[Matrix, tuple[Dofs, ...]]:
    """For a space that is not defined by conditions on dofs, such as one given by a matrix.

    s_g is then continuous, and of the highest degree for which S contains the Lagrange space.
    """
    for degree in range(S.degree, 0, -1) if S.order == 1 else ():
        nodes = LagrangeNodes(S.problem, degree)
        table = nodes.element.tabulate(S.numbering.element.nodes)[..., 0]
        raising = block_diagonal(np.broadcast_to(table, (len(S.mesh.cells), *table.shape)))
        probe = raising @ (nodes.continuous_basis @ random_vector(nodes.free_count))
        if S.conforming_part is not None or _contains(S, probe):
            free = LagrangeNodes(S.problem.unconstrained(), degree)
            return raising @ free.continuous_basis, (Dofs("faces", degree),)
    raise InputError(
        f"{S.name} is given by a matrix, which does not say how it takes boundary values; define "
        "it by fem.FiniteElement or fem.JumpConditions"
    )


def _contains(S: NonconformingSpace, values: np.ndarray) -> bool:
    nearest = S.coefficients @ least_squares(sparse.eye_array(len(values)), S.coefficients, values)
    return bool(np.abs(values - nearest).max() <= REPRODUCTION)
