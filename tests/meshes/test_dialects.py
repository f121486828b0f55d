"""One mesh as many programs save it, with its labels."""

import gzip
import json
import shutil

import numpy as np
import pytest

import fem
from absqopt import InputError
from fem.meshes.neumann import marked_as_neumann
from tests.meshes.reading import DATA, assert_labelled, corners, read, written

DIALECTS, LABELLED = DATA / "dialects", DATA / "labelled"
EXPECTED = json.loads((DIALECTS / "expected.json").read_text())["files"]
# The labels of the right half and of the right side.
LABELS = {
    "dialects/named-groups.msh": ("sand", "outlet"),
    "dialects/version-2.000000.msh": (2, 2),
    "dialects/parametric-nodes.msh": (2, 2),
    "dialects/no-end.mesh": (2, 2),
    "dialects/freefem.msh": (2, 2),
    "dialects/mfem.mesh": (2, 2),
    "dialects/netgen.vol.gz": (2, 2),
    "dialects/facet-tags.xdmf": (None, 2),
    "dialects/matlab-numbered/dirichlet.dat": (None, "neumann"),
    "dialects/matlab-save-ascii": (None, "n4sNb"),
    "dialects/pde-toolbox.mat": (2, None),
    **{
        f"labelled/{path.name}": ("sand", "outlet") if path.name[:3] in "gms net" else (2, 2)
        for path in sorted(LABELLED.glob("*-*"))
    },
}
TRIANGLE = {
    "a.node": "6 2 0 0\n1 0 0\n2 1 0\n3 2 0\n4 0 1\n5 1 1\n6 2 1\n",
    "a.ele": "4 3 1\n1 1 2 5 1\n2 1 5 4 1\n3 2 3 6 2.0\n4 2 6 5 2\n",
}
TETGEN = {
    "a.node": "5 3 0 0\n0 0 0 0\n1 0 1 0\n2 2 0 0\n3 2 0 1\n4 2 1 0\n",
    "a.ele": "2 4 1\n0 0 1 2 3 1\n1 1 2 3 4 2\n",
    "a.face": "2 1\n0 2 3 4 2\n1 1 2 3 0\n",
}
ABAQUS = """*Part, name=P
*Node
1, 0, 0
2, 1, 0
3, 2, 0
4, 0, 1
5, 1, 1
6, 2, 1
*Element, type=CPS3
1, 1, 2, 5
2, 1, 5, 4
3, 2, 3, 6
4, 2, 6, 5
*Elset, elset=some, generate
3, 4, 1
*Elset, elset="Wet sand"
SOME,
*End Part
*Assembly, name=A
*Instance, name=P-1, part=P
*End Instance
*Elset, elset=_s, internal, instance=P-1
3,
*Surface, type=ELEMENT, name=Outlet
_s, S2
*End Assembly
"""
ABAQUS_SOLID = """*Node
1, 0, 0, 0
2, 0, 1, 0
3, 2, 0, 0
4, 2, 0, 1
5, 2, 1, 0
*Element, type=C3D4
1, 1, 2, 3, 4
2, 2, 3, 4, 5
*Surface, name=Outlet
2, S3
*Step
"""


@pytest.mark.filterwarnings("ignore:the mesh marks the boundary part")
@pytest.mark.parametrize("name", EXPECTED)
def test_dialects_give_the_expected_constant(name, monkeypatch):
    monkeypatch.chdir(DIALECTS)  # where points.bin is a decoy
    mesh, notes = read(name)
    method = fem.CrouzeixRaviart(mesh).method(averaging="mean")
    assert np.count_nonzero(~mesh.is_boundary_face) == EXPECTED[name]["dim"]
    assert method.constants().c_qopt == pytest.approx(EXPECTED[name]["c_qopt"], rel=1e-9)
    assert EXPECTED[name]["note"] in notes if "note" in EXPECTED[name] else not notes


@pytest.mark.parametrize("name", LABELS)
def test_labels_are_read(name):
    mesh, _ = read(DATA / name, merge_points="own-points" in name)
    region, part = LABELS[name]
    assert mesh.volumes.sum() == pytest.approx(1 if "dialects" in name else 2)
    assert_labelled(mesh, region, None if "own-points" in name else part)


@pytest.mark.parametrize(
    ("files", "region", "part"),
    [
        (TRIANGLE | {"a.edge": "3 1\n1 3 6 2\n2 2 5 0\n3 1 2 1\n"}, 2, 2),
        (TRIANGLE | {"a.poly": "0 2 0 1\n2 1\n1 3 6 2\n2 1 2 1\n0\n"}, 2, 2),
        (TETGEN, 2, 2),
        ({"a.inp": ABAQUS}, "Wet sand", "Outlet"),
        ({"a.inp": ABAQUS_SOLID}, None, "Outlet"),
        ({"a.msh": "5 2 1\n0 0 0 0\n0 1 0 0\n2 0 0 0\n2 0 1 0\n2 1 0 0\n"
                   "1 2 3 4 1\n2 3 4 5 2\n3 4 5 7\n"}, 2, 7),
    ],
)  # fmt: skip
def test_labels_of_typed_files(files, region, part, tmp_path):
    paths = [written(tmp_path / name, text) for name, text in files.items()]
    mesh, notes = read(paths[0])
    assert_labelled(mesh, region, part)
    assert not notes
    assert "_s" not in map(str, mesh.regions)


def test_damaged_labels_beside_a_mesh_are_left_out_with_a_note(tmp_path):
    for name, text in (TRIANGLE | {"a.edge": "3 1\n1 3 6 2\n"}).items():
        written(tmp_path / name, text)
    mesh, notes = read(tmp_path / "a.ele")
    assert "labels in a.edge are left out: the file ends early" in notes
    assert mesh.boundary_parts == ()


def test_mfem_attribute_sets_are_names(tmp_path):
    text = (DIALECTS / "mfem.mesh").read_text().replace("v1.0", "v1.3") + "mfem_mesh_end\n"
    text = text.replace("boundary\n", 'attribute_sets\n2\n"Wet sand" 1 2\n"all" 2 1 2\nboundary\n')
    text = text.replace("vertices\n", 'bdr_attribute_sets\n1\n"outlet" 1 2\nvertices\n')
    mesh, _ = read(written(tmp_path / "a.mesh", text))
    assert_labelled(mesh, "Wet sand", "outlet")
    assert mesh.region("all").all()


def test_dolfin_labels_inside_and_beside_the_file(tmp_path):
    plain = fem.read_mesh(DIALECTS / "dolfin.xml")
    is_right = plain.points[plain.sorted_cells, 0] == 1
    values = [
        f'<value cell_index="{cell}" local_entity="{is_right[cell].argmin()}" value="7"/>'
        for cell in np.flatnonzero(is_right.sum(axis=1) == 2)
    ]
    domains = f'<mesh_value_collection dim="1" size="4">{"".join(values)}</mesh_value_collection>'
    text = (DIALECTS / "dolfin.xml").read_text()
    written(tmp_path / "a.xml", text.replace("</mesh>", f"<domains>{domains}</domains></mesh>"))
    halves = 1 + (corners(plain)[:, :, 0].mean(axis=1) > 0.5)
    entities = "".join(f'<entity index="{k}" value="{n}"/>' for k, n in enumerate(halves))
    function = f'<dolfin><mesh_function dim="2" size="32">{entities}</mesh_function></dolfin>'
    written(tmp_path / "a_physical_region.xml", function)
    written(tmp_path / "a_facet_region.xml", function.replace('dim="2"', 'dim="1"'))
    mesh, notes = read(tmp_path / "a.xml")
    assert_labelled(mesh, 2, 7)
    assert "a_facet_region.xml are left out" in notes


def test_neumann_lists_are_known_as_such():
    for name, part in [("matlab-numbered", "neumann"), ("matlab-save-ascii", "n4sNb")]:
        assert marked_as_neumann(fem.read_mesh(DIALECTS / name)) == ((part, None),)


@pytest.mark.parametrize("name", [name for name in EXPECTED if "/" not in name and "." in name])
def test_content_decides_whatever_the_name_and_also_under_gzip(name, tmp_path):
    data, expected = (DIALECTS / name).read_bytes(), corners(read(DIALECTS / name)[0])
    for path in (
        written(tmp_path / "a.msh", data),
        written(tmp_path / "a.mesh.gz", data if name.endswith(".gz") else gzip.compress(data)),
        written(tmp_path / "noextension", data),
    ):
        assert np.array_equal(corners(read(path)[0]), expected)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.msh", "$NOD\n4\n", "Gmsh 1 file.*convert it with `gmsh"),
        ("a.msh", '(0 "Grid")\n(2 2)\n', "ANSYS Fluent file.*convert it with ParaView"),
        ("a.cdb", "/COM,ANSYS RELEASE\n/PREP7\n", "ANSYS Mechanical file.*convert"),
        ("a.inp", "# deal.II\n4 2 0 0 0\n1 0.0 0.0 0.0\n", "UCD file.*avsucd"),
        ("mesh", b"CDF\x02\0\0\0\0", "Exodus file.*meshio convert"),
        ("a.exo", b"\x89HDF\r\n\x1a\n", "Exodus file"),
        ("a.h5", b"\x89HDF\r\n\x1a\n", "name its .xdmf file"),
        ("a.mat", "# Created by Octave 8\n# name: p\n", "save -v7"),
        ("a.mesh", "6\n 0.0 0.0\n 1.0 0.0\n", "Netgen neutral"),
        ("a.mesh", "MFEM NURBS mesh v1.0\n", "NURBS mesh v1.0' is not supported; save"),
        ("a.mesh", "% GETFEM MESH FILE \n% GETFEM VERSION 5.4\n\nBEGIN POINTS LIST\n", "a GetFEM"),
        ("a.msh", "MESH    dimension 3 ElemType Triangle  Nnode 3\nCoordinates\n", "a GiD file"),
        ("a.msh", '# encoding utf-8\nMESH "a" dimension = 2 ElemType Linear Nnode 2', "a GiD"),
        ("a.json", '{"p": [[0.0, 0.0]], "t": []}', "scikit-fem JSON file.*save"),
        ("a.pvd", '<VTKFile type="Collection"><Collection/></VTKFile>', "name a .vtu file"),
    ],
)
def test_formats_that_are_not_read_are_named(name, content, message, tmp_path):
    with pytest.raises(InputError, match=message):
        fem.read_mesh(written(tmp_path / name, content))


def test_cells_with_points_of_their_own_point_to_merging():
    with pytest.raises(InputError, match="--merge-points"):
        fem.read_mesh(LABELLED / "mfem-own-points.vtu")


def test_a_data_file_is_not_taken_from_the_working_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(DIALECTS)
    with pytest.raises(InputError, match=r"'points\.bin' is not found"):
        fem.read_mesh(shutil.copy(DIALECTS / "binary/mesh.xdmf", tmp_path))
