"""Requests that cannot fit are refused before anything large is made."""

import pytest

import fem
from absqopt import InputError
from fem.methods.options import MethodOptions


@pytest.fixture
def four_gigabytes(monkeypatch):
    monkeypatch.setenv("ABSQOPT_MAX_MEMORY", "4")


@pytest.mark.parametrize(
    "command",
    [
        "study square:4 --refinements 30",
        "constants cube:3 --enrich 15 --best",
        "constants square:40 --enrich 15 --best",
        "constants square:40 --enrich 15 --space dg",
        "solve square:40 --enrich 15 --smoother relaxed --load 1",
    ],
)
def test_hopeless_requests(command, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, out, err = run(*command.split(), "--max-memory", 4)
    assert (status, out) == (2, "") and "over the memory limit of 4 GB" in err


def test_python_is_refused_when_it_asks_for_the_bounds(four_gigabytes):
    method = fem.CrouzeixRaviart(fem.read_mesh("cube:3")).method(enrich=15)
    assert method.check_right_inverse()
    with pytest.raises(InputError, match="with enrich 15 needs about"):
        method.setting.best_constant()


@pytest.mark.parametrize(
    ("mesh", "refinements", "options"),
    [
        ("square:65", 1, {}),
        ("square:53", 0, {"degree": 4}),
        ("square:7", 4, {"space": "morley"}),
        ("cube:2", 3, {}),
        ("cube:2", 3, {"degree": 2}),
        ("cube:11", 0, {"degree": 3}),
    ],
)
def test_bounds_on_50000_unknowns_are_admitted_but_not_on_many_more(
    mesh, refinements, options, four_gigabytes
):
    mesh, options = fem.read_mesh(mesh), MethodOptions(form="conforming", **options)
    options.require_room(mesh, True, refinements)
    with pytest.raises(InputError, match="--max-memory"):
        options.require_room(mesh, True, refinements + 2)
