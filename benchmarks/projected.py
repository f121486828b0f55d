"""How near `projected` comes to the best constant, and its cost: python benchmarks/projected.py"""

import time
from functools import partial

import numpy as np

import fem

SPACES = {
    "CR_1": (fem.CrouzeixRaviart, "square"),
    "CR_2": (partial(fem.CrouzeixRaviart, degree=2), "square"),
    "CR_4": (partial(fem.CrouzeixRaviart, degree=4), "square"),
    "Enriched CR": (fem.EnrichedCrouzeixRaviart, "square"),
    "Rannacher-Turek": (fem.RannacherTurek, "quads"),
    "Morley": (fem.Morley, "square"),
    "Zienkiewicz": (fem.Zienkiewicz, "square"),
    "Specht": (fem.Specht, "square"),
    "Adini": (fem.Adini, "quads"),
    "Nilssen-Tai-Winther": (fem.NilssenTaiWinther, "square"),
}
SIZES = 4, 8


def meshes(family, n, keeps_rectangles):
    """Uniform; with the vertices, or else the grid lines, moved by up to 0.2h; squeezed 10:1."""
    mesh = fem.read_mesh(f"{family}:{n}")
    points, random = mesh.uncut.points, np.random.default_rng(0)
    of_lines = random.uniform(-0.2, 0.2, n + 1)[np.rint(points * n).astype(int)]
    shifts = of_lines if keeps_rectangles else random.uniform(-0.2, 0.2, points.shape)
    moved = points + shifts / n * ((points > 0) & (points < 1))
    return [fem.Mesh(x, mesh.uncut.cells) for x in (points, moved, points * [1, 0.1])]


def excess(space):
    """C_qopt over the upper bound of C_best, in per cent."""
    method = space.method("projected")
    return 100 * (method.constants().c_qopt / method.setting.best_constant().upper - 1)


def seconds(mesh, degree, smoother):
    start = time.process_time()
    fem.CrouzeixRaviart(fem.read_mesh(mesh), degree).method(smoother).constants()
    return time.process_time() - start


if __name__ == "__main__":
    print("| Space | Uniform | Perturbed | Squeezed |\n| --- | --- | --- | --- |")
    for name, (make, family) in SPACES.items():
        by_size = [meshes(family, n, name == "Adini") for n in SIZES]
        columns = [[excess(make(mesh)) for mesh in kind] for kind in zip(*by_size, strict=True)]
        cells = (", ".join(f"{abs(x):.1f}" for x in column) for column in columns)
        print("|", " | ".join([name, *cells]), "|", flush=True)
    for mesh, degree in ("square:64", 1), ("square:32", 2):
        ratio = seconds(mesh, degree, "projected") / seconds(mesh, degree, "relaxed")
        print(f"CR_{degree} on {mesh}: {ratio:.1f} times as long as relaxed")
