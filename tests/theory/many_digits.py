"""CR_1 with the paper's smoother into P2, assembled from the definitions in 70 digits."""

from collections import Counter

import mpmath
import numpy as np

mp = mpmath.MPContext()
mp.dps = 70
ROOT_OF_NOTHING = mp.mpf(10) ** -35


def numbers(array):
    return np.vectorize(mp.mpf, otypes=[object])(np.asarray(array, dtype=float))


def halved(M, X):
    """L⁻¹X for LLᵀ = M, so that XᵀM⁻¹X is the Gram matrix of its columns."""
    L, X = np.array(mp.cholesky(mp.matrix(M.tolist()), tol=0).tolist()), X.copy()
    for i in range(len(X)):
        X[i] = (X[i] - L[i, :i] @ X[:i]) / L[i, i]
    return X


def over(M, X):
    root = halved(M, X)
    return root.T @ root


def largest_root(K, H):
    """√λ_max(K, H). In an orthonormal basis, double precision gets all its digits."""
    return np.linalg.eigvalsh(halved(H, halved(H, K).T).astype(float))[-1] ** 0.5


class Assembly:
    """G, A and C, and the two parts of the smoother, with weights of averaging for each cell."""

    def __init__(self, points, cells, coefficient, weights):
        sides = [[frozenset(np.delete(cell, i)) for i in range(3)] for cell in cells]
        counts = Counter(edge for three in sides for edge in three)
        edges = [edge for edge, count in counts.items() if count == 2]
        rim = {z for edge, count in counts.items() if count == 1 for z in edge}
        inner = [z for z in range(len(points)) if z not in rim]
        # V has a hat function for each inner vertex, and a bubble 4λλ for each inner edge.
        place, n = {key: k for k, key in enumerate(edges + inner)}, len(edges)
        size = 2 * n + len(inner)
        gram, self.averaging = numbers(np.zeros((size, size))), numbers(np.zeros((size - n, n)))
        totals = numbers(np.zeros(size - n))
        for cell, three, kappa, weight in zip(
            cells, sides, numbers(coefficient), numbers(weights), strict=True
        ):
            corners = mp.matrix(np.column_stack([np.ones(3), points[cell]]).tolist())
            slopes, area = np.array((corners**-1).tolist())[1:].T, abs(mp.det(corners)) / 2
            fields = {}  # the gradients at the midpoints of the edges, which integrate exactly
            for i, (z, edge) in enumerate(zip(cell, three, strict=True)):
                j, k = (i + 1) % 3, (i + 2) % 3
                if edge in place:
                    fields[place[edge]] = np.tile(-2 * slopes[i], 3)
                    parts = [(m != j) * slopes[k] + (m != k) * slopes[j] for m in range(3)]
                    fields[n + place[edge]] = 2 * np.concatenate(parts)
                if z in place:
                    fields[n + place[z]] = np.tile(slopes[i], 3)
                    totals[place[z]] += weight
                    for other in filter(place.__contains__, three):
                        self.averaging[place[z], place[other]] += weight * (1 - 2 * (other == edge))
            local = np.array(list(fields.values()))
            gram[np.ix_(list(fields), list(fields))] += local @ local.T * (kappa * area / 3)
        self.G, self.A, self.C = gram[:n, :n], gram[n:, n:], gram[:n, n:]
        self.averaging[n:] /= totals[n:, None]
        self.bubbles = numbers(1.5 * np.eye(size - n, n))
        for edge in edges:
            for z in filter(place.__contains__, edge):
                self.bubbles[place[edge]] -= 0.75 * self.averaging[place[z]]

    def constants(self, form, damping=1):
        """With P2 as the whole of V. `damping` multiplies the bubbles."""
        G, E = self.G, self.averaging + damping * self.bubbles
        K, b_e, nearest = E.T @ self.A @ E, self.C @ E, over(self.A, self.C.T)
        b = {"symmetric": G, "overconsistent": b_e, "conforming": K, "given": 2 * K - b_e}[form]
        H, stretch = over(G, b), over(G, b_e)
        found = {"c_stab": largest_root(K, H), "c_best": largest_root(G, nearest)}
        found["cond_b_e"] = largest_root(stretch, G) * largest_root(G, stretch)
        term = over(G - nearest + ROOT_OF_NOTHING * G, b - b_e)
        return found | {"delta": largest_root(term, H), "c_qopt": largest_root(K + term, H)}
