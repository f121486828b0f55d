"""Wrote results.pickle. Run it with the release itself on the path, and nothing newer."""

import pickle
from pathlib import Path

import fem


def results():
    mesh = fem.read_mesh("square:2")
    space = fem.CrouzeixRaviart(mesh)
    paper, averaging = space.method(), space.method("averaging")
    exact = "x*(1-x)*y*(1-y)"
    return {
        "mesh": mesh,
        "fresh mesh": fem.Mesh(mesh.points, mesh.cells),
        "certified constants": paper.constants(certify=True),
        "bounded constants": space.method(form="conforming").constants(),
        "infinite constants": averaging.constants(),
        "bounds": paper.setting.best_constant(),
        "check": averaging.check_right_inverse(),
        "errors": fem.solve(paper, fem.LoadOf(exact)).errors(exact),
        "study": fem.study(["square:2"], refinements=1, best=True, exact=exact),
    }


if __name__ == "__main__":
    made = results()
    stored = {name: (result, repr(result)) for name, result in made.items()}
    Path(__file__).with_name("results.pickle").write_bytes(pickle.dumps(stored, protocol=4))
