"""The cost of an own space, a real problem and DG: python benchmarks/extensions.py"""

from collections.abc import Callable

from measuring import measure

import fem


def plain(mesh: fem.Mesh) -> fem.PolynomialSpace:
    return fem.CrouzeixRaviart(mesh)


def quadratic(mesh: fem.Mesh) -> fem.PolynomialSpace:
    return fem.CrouzeixRaviart(mesh, 2)


def enriched(mesh: fem.Mesh) -> fem.PolynomialSpace:
    dofs = [fem.Dofs("faces"), fem.Dofs("cells")]
    element = fem.FiniteElement(dofs, lambda x, lam: [*lam.T, (x**2).sum(axis=1)])
    return fem.PolynomialSpace(mesh, 2, element)


def layered(mesh: fem.Mesh) -> fem.PolynomialSpace:
    return fem.CrouzeixRaviart(fem.Poisson(mesh, "1 + 99*(x > 0.5)", "top"))


def c_qopt(make: Callable[[fem.Mesh], fem.PolynomialSpace], mesh: str) -> float:
    return make(fem.read_mesh(mesh)).method().constants().c_qopt


# name: (space, its baseline, mesh)
CASES = {
    "enriched Crouzeix-Raviart against CR_2": (enriched, quadratic, "square:128"),
    "a coefficient and a Neumann side against neither": (layered, plain, "square:128"),
    "DG against CR_1": (fem.DiscontinuousGalerkin, plain, "square:64"),
}

if __name__ == "__main__":
    for name, (space, baseline, mesh) in CASES.items():
        base, result = measure(c_qopt, baseline, mesh), measure(c_qopt, space, mesh)
        print(
            f"{name}, {mesh}: C_qopt {result.value:.6g}, "
            f"time {result.seconds / base.seconds:.2f}x ({result.seconds:.1f} s), "
            f"memory {result.gigabytes / base.gigabytes:.2f}x ({result.gigabytes:.2f} GB)",
            flush=True,
        )
