"""Spaces as the field defines them: by shape functions and shared dofs, or by jump conditions."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from absqopt import InputError
from absqopt.toolkit import EPSILON, Matrix, require_memory

from ..meshes.cutting import split_faces
from ..meshes.geometry import format_point
from ..problems.problem import Problem
from ..tolerances import CANCELLED, DEPENDENT
from .assembly import block_diagonal, by_cell, clean_product, spread
from .basis import Basis
from .cell_groups import CellGroup, MeantForSimplices, simplex_group, uncut_groups
from .dofs import Dofs, local_places, shared_numbering
from .nodes import LagrangeNodes
from .null_space import is_independent, null_space
from .shape_functions import ShapeFunctions, local_spans
from .uncut_dofs import group_functionals


class _LocalBasis(NamedTuple):
    """Block diagonal matrices, with a block for each cell of a group."""

    extension: Matrix  # from the dofs to nodal values
    relations: Matrix  # that the dofs obey
    inner: Matrix  # the functions whose dofs all vanish


class _LocalDefinition:
    def __init__(self, dofs: Sequence[Dofs], shape_functions: ShapeFunctions | None = None) -> None:
        self.dofs = tuple(dofs) if isinstance(dofs, Sequence) else (dofs,)
        if not self.dofs or not all(isinstance(kind, Dofs) for kind in self.dofs):
            raise InputError("the degrees of freedom must be a list of fem.Dofs, and not empty")
        if not (shape_functions is None or callable(shape_functions)):
            raise InputError("shape_functions must be a function of (x, λ) that returns a list")
        self._shape_functions = shape_functions

    def basis_on(self, nodes: LagrangeNodes) -> Basis:
        mesh = nodes.mesh
        require_memory(80.0 * len(mesh.cells) * nodes.element.size**2, "the shape functions")
        if mesh.is_cut:
            with contextlib.suppress(MeantForSimplices):
                return self._basis(nodes, uncut_groups(mesh))
        return self._basis(nodes, [simplex_group(mesh)])

    def _basis(self, nodes: LagrangeNodes, groups: list[CellGroup]) -> Basis:
        parts, rows, element = [], [], nodes.element
        for group in groups:
            span = local_spans(self._shape_functions, group, nodes.degree)
            blocks, own = zip(
                *(group_functionals(k, group, element) for k in self.dofs), strict=True
            )
            nodal = np.hstack(blocks)
            sizes = np.linalg.norm(nodal, axis=2, keepdims=True)
            parts.append(self._solve(group, span, nodal / sizes @ span, sizes.mT))
            rows.append(own)
        order = np.argsort(np.concatenate([group.simplices.ravel() for group in groups]))
        basis_for = partial(_joined, self.dofs, parts, rows, spread(order, element.size).ravel())
        if is_uncut := any(group.is_cut for group in groups):
            _require_whole_faces(nodes.problem)
        coefficients = basis_for(nodes.problem)
        if coefficients.shape[1] == 0:
            raise InputError("the boundary conditions leave no function of this space on this mesh")
        unconstrained = partial(basis_for, nodes.problem.unconstrained())
        return Basis(coefficients, self.dofs, unconstrained, on_uncut_cells=is_uncut)

    def _solve(
        self, group: CellGroup, span: np.ndarray, functionals: np.ndarray, sizes: np.ndarray
    ) -> _LocalBasis:
        """`functionals` are the dofs, divided by `sizes`, of the shape functions in `span`."""
        raise NotImplementedError


class FiniteElement(_LocalDefinition):
    """A `basis` for `PolynomialSpace`, from degrees of freedom that determine a shape function.

    - `dofs`: a list of `Dofs`. The coordinates of the space are those that are free, in this order.
    - `shape_functions`: by default all polynomials of the space's degree. Otherwise a function
      (x, λ) or (x, λ, cell) that returns a list of their values at n points, which lie in many
      cells of one shape. x has shape (n, d), and is measured from the centre of each point's cell
      in units of its diameter. λ has shape (n, d + 1) and holds the barycentric coordinates, for
      the vertices in ascending order. `cell` is a `Cell`.

    The element lives on the uncut cells of a mesh. It runs on their simplices instead if it uses λ,
    its gradients or points of a simplex, or if only a simplex has as many dofs as there are shape
    functions.

    >>> import fem
    >>> enriched = fem.FiniteElement(
    ...     [fem.Dofs("faces"), fem.Dofs("cells")], lambda x, lam: [*lam.T, (x**2).sum(axis=1)]
    ... )
    >>> fem.PolynomialSpace(fem.read_mesh("square:4"), 2, basis=enriched).dim
    72
    """

    def _solve(
        self, group: CellGroup, span: np.ndarray, functionals: np.ndarray, sizes: np.ndarray
    ) -> _LocalBasis:
        _, count, dimension = functionals.shape
        if count != dimension:
            dim = group.mesh.dim
            on_simplex = sum(len(local_places(kind, dim)) * kind.count(dim) for kind in self.dofs)
            if dimension == on_simplex:
                raise MeantForSimplices
            raise InputError(
                f"on {group.shape}, a cell has {count} degrees of freedom, but {dimension} shape "
                "functions; if they are only meant to be continuous, use fem.JumpConditions"
            )
        try:
            inverse = np.linalg.inv(functionals)
            growth = np.abs(inverse).max(axis=(1, 2))
        except np.linalg.LinAlgError:
            growth = 1 / (np.abs(np.linalg.det(functionals)) + EPSILON**2)
        if not growth.max() * DEPENDENT < 1:
            cell = group.indices[growth.argmax()]
            raise InputError(
                f"the degrees of freedom are not unisolvent: on cell {cell} all vanish "
                "for a shape function that does not; if they are only meant to be continuous, use "
                "fem.JumpConditions"
            )
        extension = block_diagonal(_cleaned(span @ inverse) / sizes)
        return _LocalBasis(extension, extension[:0], extension[:, :0])


class MorleyElement(FiniteElement):
    def __init__(self) -> None:
        super().__init__([Dofs("vertices"), Dofs("faces", derivative="normal")])

    def basis_on(self, nodes: LagrangeNodes) -> Basis:
        # A Morley function without energy is affine, and the plate's support holds those.
        return replace(super().basis_on(nodes), is_definite=True)


class JumpConditions(_LocalDefinition):
    """A `basis` for `PolynomialSpace`: all piecewise shape functions whose `dofs` do not jump.

    The arguments are those of `FiniteElement`, but the dofs need not determine a shape function.
    If they are dependent on a cell, as for Crouzeix-Raviart of even degree, the basis comes from a
    dense computation, and the mesh must be small.

    >>> import fem
    >>> mean_jumps_vanish = fem.JumpConditions([fem.Dofs("faces", degree=1)])
    >>> fem.PolynomialSpace(fem.read_mesh("square:4"), 2, basis=mean_jumps_vanish).dim
    81
    """

    def _solve(
        self, group: CellGroup, span: np.ndarray, functionals: np.ndarray, sizes: np.ndarray
    ) -> _LocalBasis:
        left, values, right = np.linalg.svd(functionals)
        is_kept = is_independent(values, "the space")
        ranks, common = is_kept.sum(axis=1, keepdims=True), values.shape[1]
        left, right = left.transpose(0, 2, 1), span @ right.transpose(0, 2, 1)
        reciprocals = (is_kept / np.where(is_kept, values, 1))[:, None]
        extension = _cleaned((right[..., :common] * reciprocals) @ left[:, :common]) / sizes
        # The dofs of a cell obey some relations, and leave some of its functions undetermined.
        relations = left / sizes
        relations /= np.abs(relations).max(axis=2, keepdims=True)
        is_relation, is_inner = (np.arange(n) >= ranks for n in functionals.shape[1:])
        return _LocalBasis(
            block_diagonal(extension),
            block_diagonal(_cleaned(relations))[is_relation.ravel()],
            block_diagonal(_cleaned(right))[:, is_inner.ravel()],
        )


def _cleaned(blocks: np.ndarray) -> np.ndarray:
    noise = CANCELLED / 10 * np.abs(blocks).max(axis=1, keepdims=True)
    return np.where(np.abs(blocks) > noise, blocks, 0.0)


def _require_whole_faces(problem: Problem) -> None:
    for centre in problem.mesh.face_centres[split_faces(problem.mesh, problem.is_fixed)][:1]:
        raise InputError(
            f"the boundary condition changes within the face with the centre {format_point(centre)}"
        )


def _joined(
    dofs: Sequence[Dofs],
    parts: list[_LocalBasis],
    rows: list[tuple[np.ndarray, ...]],
    order: np.ndarray,
    problem: Problem,
) -> Matrix:
    """The basis from the `parts` of the groups and the `rows` that their dofs have, kind by kind.

    `order` takes nodal values from the order of the groups to that of the simplices.
    """
    numberings = [shared_numbering(kind, problem) for kind in dofs]
    by_group = [
        by_cell(
            [all_[own.ravel()] for all_, own in zip(numberings, kinds, strict=True)], len(kinds[0])
        )
        for kinds in rows
    ]
    numbering = sparse.vstack(by_group, format="csr")
    numbering = numbering[:, np.bincount(numbering.indices, minlength=numbering.shape[1]) > 0]
    extension, relations, inner = (
        sparse.block_diag(blocks, format="csr") for blocks in zip(*parts, strict=True)
    )
    shared = extension @ numbering
    if relations.shape[0]:
        advice = "give conditions that are independent on each cell, or a matrix as the basis"
        shared = clean_product(shared, null_space(relations @ numbering, "the space", advice))
    coefficients = sparse.hstack([shared, inner], format="csr")[order]
    coefficients.eliminate_zeros()
    return coefficients
