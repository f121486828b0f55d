"""Wrote results.pickle and the exports. Run it with the release on the path, and nothing newer."""

import pickle
from pathlib import Path

import fem
from fem.cli import main

HERE = Path(__file__).parent


def results():
    mesh = fem.read_mesh(HERE / "tutorial/soil.msh")
    square = fem.read_mesh("square:2")
    paper = fem.CrouzeixRaviart(square).method()
    dg = fem.DiscontinuousGalerkin(square).method()
    problem = fem.Poisson(square, "1 + 9*(x > 0.5)", "top")
    exact = "x*(1-x)*y*(1-y)"
    return {
        "mesh": mesh,
        "refined mesh": fem.read_mesh("cube:1").refined(),
        "certified constants": paper.constants(certify=True),
        "certified bounds": fem.CrouzeixRaviart(square).method(penalty=3).constants(certify=True),
        "infinite constants": dg.constants(),
        "bounds": paper.setting.best_constant(certify=True),
        "check": dg.check_overconsistency(),
        "check that holds": paper.check_consistency(),
        "errors": fem.solve(paper, fem.LoadOf(exact)).errors(exact),
        "study": fem.study({"layers": problem}, refinements=1, best=True),
    }


if __name__ == "__main__":
    stored = {name: (result, repr(result)) for name, result in results().items()}
    (HERE / "results.pickle").write_bytes(pickle.dumps(stored, protocol=4))
    for suffix in ("mat", "npz"):
        main(["constants", "square:2", "--degree", "2", "--export", str(HERE / f"method.{suffix}")])
