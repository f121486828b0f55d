"""What one writes without absqopt: scikit-fem's matrices, E by hand, and ARPACK.

python benchmarks/baseline.py MESH.mat prints the constant.
"""

import sys

import numpy as np
import skfem
from scipy import sparse
from scipy.io import loadmat
from scipy.sparse.linalg import eigsh
from skfem.models.poisson import laplace


def top_by_arpack(K: sparse.csr_array, G: sparse.csr_array) -> float:
    start = np.random.default_rng(0).standard_normal(G.shape[0])
    return float(eigsh(K, 1, G.tocsc(), which="LA", tol=1e-8, v0=start)[0][0]) ** 0.5


def crouzeix_raviart_constant(points: np.ndarray, cells: np.ndarray) -> float:
    """C_qopt of the paper's smoother for CR of degree 1 in 2D."""
    mesh = skfem.MeshTri(points.T.copy(), cells.T.copy())
    edges, vertices = mesh.nfacets, mesh.nvertices
    inner_edges = np.flatnonzero(mesh.f2t[1] >= 0)
    G = laplace.assemble(skfem.Basis(mesh, skfem.ElementTriCR()))[inner_edges][:, inner_edges]
    A = laplace.assemble(skfem.Basis(mesh, skfem.ElementTriP2()))

    # In K_z, σ(z) is the sum of the means on the two edges at z less that on the third.
    z = mesh.interior_nodes()
    own_cell = np.unique(mesh.t.T, return_index=True)[1][z] // 3
    own_edges = mesh.t2f[:, own_cell]
    signs = np.where((mesh.facets[:, own_edges] == z).any(axis=0), 1.0, -1.0)
    places = (np.tile(z, 3), own_edges.ravel())
    at_vertices = sparse.csr_array((signs.ravel(), places), shape=(vertices, edges))

    # By Simpson's rule, this midpoint value gives the quadratic the same edge mean as σ.
    ends = at_vertices[mesh.facets[0]] + at_vertices[mesh.facets[1]]
    is_inner = sparse.diags_array((mesh.f2t[1] >= 0).astype(float))
    at_midpoints = is_inner @ (1.5 * sparse.eye_array(edges) - ends / 4)
    E = sparse.vstack([at_vertices, at_midpoints], format="csr")[:, inner_edges]
    return top_by_arpack(sparse.csr_array(E.T @ A @ E), sparse.csr_array(G))


if __name__ == "__main__":
    arrays = loadmat(sys.argv[1])
    print(crouzeix_raviart_constant(arrays["node"], arrays["elem"] - 1))
