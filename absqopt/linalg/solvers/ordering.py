"""The graph of a symmetric matrix, and an order of its nodes that keeps the fill low."""

import importlib.util
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...arrays import Matrix
from .multifrontal import dissection_order


@dataclass(frozen=True)
class Graph:
    """Unknowns with the same neighbours, such as those on one face, share a node."""

    edges: Matrix  # symmetric, without a diagonal
    node_of: np.ndarray  # for each unknown

    @property
    def weights(self) -> np.ndarray:
        return np.bincount(self.node_of)


def graph_of(upper: Matrix) -> Graph:
    """For the result of `upper_triangle`, with a full diagonal."""
    upper, size = sparse.csr_array(upper), upper.shape[0]
    pattern = sparse.csr_array((np.ones(upper.nnz), upper.indices, upper.indptr), upper.shape)
    # Integers, so that the sums are exact. Equal ones by chance would only add a few zeros.
    labels = np.random.default_rng(0).integers(2**40, size=size).astype(float)
    sums = pattern @ labels + pattern.T @ labels - labels
    _, firsts, kinds = np.unique(sums, return_index=True, return_inverse=True)
    node_of = np.argsort(np.argsort(firsts))[kinds].astype(np.int32)  # neighbours stay close
    members = sparse.csr_array((np.ones(size), node_of, np.arange(size + 1, dtype=np.int32)))
    edges = (members.T.tocsr() @ (pattern @ members)).astype(bool)
    edges = sparse.triu(edges + edges.T, 1, format="csr")
    return Graph(sparse.csr_array(edges + edges.T), node_of)


def nested_dissection(graph: Graph) -> np.ndarray:
    """A fill-reducing order of the nodes."""
    if not importlib.util.find_spec("pymetis"):  # five times as slow, with a tenth more fill
        upper = sparse.triu(graph.edges) + sparse.eye_array(graph.edges.shape[0])
        return dissection_order(sparse.csr_array(upper))
    import pymetis

    adjacency = pymetis.CSRAdjacency(graph.edges.indptr, graph.edges.indices)
    return np.array(pymetis.nested_dissection(adjacency, vweights=graph.weights)[0], dtype=np.int64)
