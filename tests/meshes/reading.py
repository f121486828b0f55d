"""What the tests of the readers share."""

import warnings

import fem
from tests.support import ROOT

DATA = ROOT / "tests/data"


def read(path, **options):
    """The mesh, and its notes as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", fem.MeshWarning)
        mesh = fem.read_mesh(path, **options)
    return mesh, "\n".join(str(warning.message) for warning in caught)


def corners(mesh):
    return mesh.points[mesh.cells]


def written(path, content):
    path.write_bytes(content.encode("latin-1") if isinstance(content, str) else content)
    return path


def assert_labelled(mesh, region, part):
    """`region` is the right half of the domain, and `part` its right side. None is no label."""
    right = mesh.points[:, 0].max()
    if region is not None:
        assert (mesh.region(region) == (corners(mesh)[:, :, 0].mean(axis=1) > right / 2)).all()
    if part is not None:
        assert (mesh.boundary_part(part) == (mesh.points[mesh.faces, 0] == right).all(axis=1)).all()
