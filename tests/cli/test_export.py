"""The exported matrices give the constants again, and the positions are those of the dofs."""

import numpy as np
import pytest
from scipy import io, linalg, sparse

import fem
from fem.methods.positions import positions


def loaded(path):
    if path.suffix == ".mat":
        return {k: v.toarray() if sparse.issparse(v) else v for k, v in io.loadmat(path).items()}
    with np.load(path) as file:
        arrays = dict(file)
    for name in "GACEb":
        parts = tuple(arrays[f"{name}_{part}"] for part in ("data", "indices", "indptr"))
        arrays[name] = sparse.csr_array(parts, shape=arrays[f"{name}_shape"]).toarray()
    return arrays


@pytest.mark.parametrize(
    ("suffix", "options"),
    [
        (".mat", "--degree 2"),
        (".npz", "--space dg --form iip --penalty 10"),
        (".npz", "--smoother optimal"),
        (".mat", "--space morley --form conforming"),
    ],
)
def test_the_matrices_give_the_stability_constant(suffix, options, record, tmp_path):
    path = tmp_path / f"matrices{suffix}"
    result = record("square:2", *options.split(), "--export", path)
    data = loaded(path)
    G, A, C, E, b = (data[name] for name in "GACEb")
    largest = linalg.eigh(E.T @ A @ E, b.T @ np.linalg.solve(G, b), eigvals_only=True)[-1]
    assert result["c_stab"] == pytest.approx(np.sqrt(largest), rel=1e-9)
    assert np.allclose(C @ E, G) == result["checks"]["right_inverse"]["holds"]
    assert (data["S_positions"].shape, data["V_positions"].shape) == ((len(G), 2), (len(A), 2))
    assert data["cells"].min() == (suffix == ".mat")


def test_the_mesh_file_is_not_overwritten(run, tmp_path):
    status, _, err = run("constants", tmp_path / "m.mat", "--export", tmp_path / "m.mat")
    assert status == 2 and "m.mat" in err


def same_points(first, second):
    return sorted(np.round(first, 12).tolist()) == sorted(np.round(second, 12).tolist())


@pytest.mark.parametrize("name", ["obtuse:2:3", "cube:2"])
def test_positions_for_the_poisson_problem(name):
    mesh = fem.read_mesh(name)
    problem = fem.Poisson(mesh, neumann="x < 0.1")
    faces = mesh.points[mesh.faces[~mesh.is_boundary_face | problem.is_neumann_face]].mean(axis=1)
    cells = mesh.points[mesh.cells].mean(axis=1)
    assert np.allclose(positions(fem.CrouzeixRaviart(problem)), faces)
    assert np.allclose(positions(fem.CrouzeixRaviart(problem, 3))[: len(faces)], faces)
    assert np.allclose(positions(fem.CrouzeixRaviart(mesh, 2))[-len(cells) :], cells)
    assert np.allclose(positions(V := fem.Lagrange(problem, 3)), V.nodes)
    dg = fem.DiscontinuousGalerkin(problem, penalty=10)
    assert np.allclose(positions(dg), dg.nodes[dg.cell_nodes.ravel()])
    dofs = [fem.Dofs("faces"), fem.Dofs("cells")]
    element = fem.FiniteElement(dofs, lambda x, lam: [*lam.T, (x**2).sum(axis=1)])
    assert same_points(positions(fem.PolynomialSpace(problem, 2, element)), [*faces, *cells])
    by_matrix = fem.PolynomialSpace(mesh, 1, fem.CrouzeixRaviart(mesh).coefficients)
    assert np.allclose(positions(by_matrix), positions(fem.CrouzeixRaviart(mesh)))


def test_positions_for_plates():
    mesh = fem.read_mesh("crisscross:2")
    plate = fem.Plate(mesh, free=["left", "top", "right"])
    vertices, edges = mesh.points[mesh.points[:, 1] > 0], mesh.points[mesh.faces].mean(axis=1)
    edges, cells = edges[edges[:, 1] > 0], mesh.points[mesh.cells].mean(axis=1)
    morley = fem.Morley(plate)
    assert same_points(positions(morley), [*vertices, *edges])
    assert same_points(positions(morley.smoothing_space), [*vertices] * 3 + [*edges] * 2)
    quintic = morley.averaging_space.enriched(5)
    assert same_points(positions(quintic), [*vertices] * 3 + [*edges] * 5 + [*cells] * 9)
