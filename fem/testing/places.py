"""Where on the mesh something goes wrong, in words."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse

from absqopt import Kernel, Method, Operator
from absqopt.toolkit import Matrix, Rows

from ..meshes.geometry import format_point
from ..meshes.mesh import Mesh
from ..problems.nesting import Nesting
from ..problems.problem import is_same_mesh
from ..reference.element import derivative_products
from ..spaces import hct, traces
from ..spaces.assembly import contract, selection
from ..spaces.space import FiniteElementSpace, Functions
from ..tolerances import NEGLIGIBLE_MOMENT, OUTSIDE_SUPPORT, SHOWN_AS_ZERO

LISTED_CELLS = 8
# An error in a moment is rounding if it is this small beside the values of the function.
ROUNDED_MOMENT = 1e-11


def face_name(mesh: Mesh, face: int) -> str:
    return f"face {face} with vertices {mesh.faces[face].tolist()}"


def cell_name(mesh: Mesh, cell: int) -> str:
    return f"cell {cell} with vertices {mesh.cells[cell].tolist()}"


def vertex_name(mesh: Mesh, vertex: int) -> str:
    return f"vertex {vertex} at {format_point(mesh.points[vertex])}"


def basis_function_name(S: FiniteElementSpace, index: int) -> str:
    cells = np.sort(supports(S, sparse.eye_array(S.dim, 1, k=-index)).tocoo().row)
    where = f"cells {cells.tolist()}" if len(cells) <= LISTED_CELLS else f"{len(cells)} cells"
    return f"basis function {index} of {S.name}, supported on {where}"


def supports(space: FiniteElementSpace, functions: Matrix) -> Matrix:
    """[K, j] is nonzero if the function in column j does not vanish on cell K."""
    sizes = abs(sparse.csc_array(space.coefficients @ functions)).tocoo()
    kept = sizes.data > OUTSIDE_SUPPORT * sizes.max(axis=0).toarray().ravel()[sizes.col]
    cells = sizes.row[kept] // space.element.size
    shape = len(space.mesh.cells), functions.shape[1]
    return sparse.csr_array((sizes.data[kept], (cells, sizes.col[kept])), shape=shape)


def widened(mesh: Mesh, patches: Matrix) -> Matrix:
    """Each column's cells, and all that share a vertex with one of them before the cut."""
    rows = mesh.uncut.cells[mesh.uncut.parents]
    corners = selection(rows, len(mesh.points))
    cells = selection(np.repeat(np.arange(len(rows)), rows.shape[1]), len(rows))
    incidence = cells.T @ corners
    return (incidence @ (incidence.T @ patches)).sign()


def gathering(fine: Mesh, coarse: Mesh) -> Matrix:
    """Sums over the children of each cell. The two meshes may be the same."""
    count = len(coarse.cells)
    parents = np.arange(count) if is_same_mesh(fine, coarse) else Nesting(coarse, fine).parents
    return selection(parents, count).T.tocsr()


def cell_energies(space: FiniteElementSpace, function: np.ndarray, coarse: Mesh) -> np.ndarray:
    """The squared energy norm on each cell of its mesh, or of one that this refines."""
    mesh, element = space.mesh, space.element
    products = derivative_products(element, element, space.order)
    local = contract(space.problem.metric(slice(None)), products)
    values = (space.coefficients @ function).reshape(len(mesh.cells), -1)
    energies = mesh.volumes * np.einsum("ki,kij,kj->k", values, local, values)
    return gathering(mesh, coarse) @ energies.clip(0)


def embedding(S: FiniteElementSpace, method: Method) -> Operator:
    """From the S of a method, which a constraint can make smaller, to the finite element space."""
    return method.setting.S.embedding if isinstance(method.setting.S, Kernel) else S.identity


class _Moments(NamedTuple):
    """Those of one kind, with equally many at each of `places`."""

    of: Callable[[Functions], Matrix]
    places: np.ndarray
    name: Callable[[Mesh, int], str]
    formula: str = "the mean of {}"  # with {} for the function
    lengths: np.ndarray | float = 1.0  # make derivatives comparable with values


def _conserved_moments(S: FiniteElementSpace) -> Iterator[_Moments]:
    """Those of Lemmas 3.2, 3.7 and 3.12, and their like for plates of higher degree."""
    mesh, p, faces = S.mesh, S.element.degree, traces.free_faces(S.problem)
    if S.order == 2:
        vertices = np.setdiff1d(np.arange(len(mesh.points)), mesh.faces[~faces.mask])
        edges = traces.free_faces(S.problem, 1)
        slopes = partial(edges.mean_moments, degree=p - 2, normal_order=1)
        lengths, places = np.repeat(edges.measures, p - 1), np.flatnonzero(edges.mask)
        yield _Moments(hct.vertex_values, vertices, vertex_name, "the value of {}")
        yield _Moments(slopes, places, face_name, "the mean of ∇{} · n_F", lengths)
    if (degree := p - 2 * S.order) >= -1:
        values = partial(faces.mean_moments, degree=degree + 1)
        yield _Moments(values, np.flatnonzero(faces.mask), face_name)
    if degree >= 0:
        values = partial(traces.cell_moments, degree=degree)
        yield _Moments(values, np.arange(len(mesh.cells)), cell_name)


def wrong_moments(
    S: FiniteElementSpace, sigma: np.ndarray, V: FiniteElementSpace, smoothed: np.ndarray
) -> Rows:
    """For each kind of moment that Eσ does not share with σ, the worst one."""
    if not is_same_mesh(S.mesh, V.mesh):
        return []
    count, both = S.problem.components, ((V, smoothed), (S, sigma))
    kinds = list(product(range(count), _conserved_moments(S.component)))
    values = [
        np.array([kind.of(X.component) @ x.reshape(count, -1)[axis] for X, x in both])
        for axis, kind in kinds
    ]
    errors = [kind.lengths * abs(a - b) for (_, kind), (a, b) in zip(kinds, values, strict=True)]
    rounding = ROUNDED_MOMENT * abs(S.coefficients @ sigma).max()
    threshold = max(NEGLIGIBLE_MOMENT * np.concatenate(errors).max(), rounding)
    rows = []
    for (axis, kind), pairs, error in zip(kinds, values, errors, strict=True):
        if not (error > threshold).any():
            continue
        worst, per_place = int(error.argmax()), len(error) // len(kind.places)
        place, polynomial = divmod(worst, per_place)
        formula = kind.formula.format(f"{{}} q_{polynomial}" if polynomial else "{}")
        formula += f" · e_{axis + 1}" if count > 1 else ""
        pair = pairs[:, worst]
        pair[abs(pair) < SHOWN_AS_ZERO * abs(pair).max()] = 0  # the rest of a zero would distract
        text = (
            f"{kind.name(S.mesh, kind.places[place])}: {formula.format('Eσ')} is {pair[0]:.12g}, "
            f"but {formula.format('σ')} is {pair[1]:.12g}"
        )
        others = len(np.unique(np.flatnonzero(error > threshold) // per_place)) - 1
        rows.append(("wrong moment", text + (f" (and at {others} more)" if others else "")))
    return rows or [("moments", "Eσ has those of σ, but on this space that is not enough")]
