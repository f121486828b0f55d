"""Write the files in this folder with the programs that own their formats.

`pip install gmsh vtk netgen-mesher mfem`, then run it. Each file holds the box [0, 2] × [0, 1] or
[0, 2] × [0, 1]². Its half x > 1 is region 2, and its side x = 2 the boundary part 2.
`expected.json` has the number of cells of each shape, as the program reports it.
"""

import json
import os
from collections import Counter
from pathlib import Path

import gmsh
import mfem.ser as mfem
import numpy as np
import vtk
from netgen import occ
from vtk.util.numpy_support import numpy_to_vtk

SHAPES = {(2, 3): "triangles", (2, 4): "quadrilaterals", (2, 5): "polygons"}
SHAPES |= {(3, 4): "tetrahedra", (3, 5): "pyramids", (3, 6): "prisms", (3, 8): "hexahedra"}
EXPECTED = {}


def expect(name, dim, corner_counts):
    EXPECTED[name] = Counter(SHAPES[dim, count] for count in corner_counts)


def gmsh_model(kind):
    """Quadrilaterals or hexahedra on the right. Each group holds an entity in reverse."""
    gmsh.clear()
    geo, dim = gmsh.model.geo, 2 if kind == "plate" else 3
    for x, y in [(0, 0), (1, 0), (2, 0), (2, 0.5), (2, 1), (1, 1), (0, 1), (1, 0.5)]:
        geo.addPoint(x, y, 0, 5)
    for ends in [(1, 2), (2, 3), (3, 4), (5, 4), (5, 6), (6, 7), (7, 1), (2, 8), (8, 6), (8, 4)]:
        geo.mesh.setTransfiniteCurve(geo.addLine(*ends), 2)
    for loop in [(1, 8, 9, 6, 7), (2, 3, -10, -8), (10, -4, 5, -9)]:
        geo.addPlaneSurface([geo.addCurveLoop(loop)])
    for surface in (2, 3):
        geo.mesh.setTransfiniteSurface(surface)
        geo.mesh.setRecombine(2, surface)
    left, right = 1, [2, 3]
    if dim == 3:
        new = geo.extrude([(2, 2), (2, 3)], 0, 0, 1, [1], recombine=True)
        right = [tag for size, tag in new if size == 3]
        left = geo.extrude([(2, 1)], 0, 0, 1, [1] * (kind == "prisms"), recombine=True)[1][1]
    geo.synchronize()
    (_, first), (_, second) = gmsh.model.getEntitiesInBoundingBox(1.9, -1, -1, 3, 2, 2, dim - 1)
    gmsh.model.addPhysicalGroup(dim, [left], 3)
    gmsh.model.addPhysicalGroup(dim, [right[0], -right[1]], 2)
    gmsh.model.addPhysicalGroup(dim - 1, [first, -second], 2)
    gmsh.model.mesh.generate(dim)
    types, tags, _ = gmsh.model.mesh.getElements(dim)
    sizes = [gmsh.model.mesh.getElementProperties(code)[5] for code in types]
    return dim, np.repeat(sizes, list(map(len, tags))).tolist()


def with_gmsh():
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("Mesh.SaveElementTagType", 2)
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", 1)
    for kind in ("plate", "prisms", "pyramids"):
        dim, corner_counts = gmsh_model(kind)
        for ending in (".msh2", ".msh4", ".vtk", ".mesh", ".inp", "-all.vtk", "-second-order.msh4"):
            if ending == ".mesh" and kind == "pyramids":  # Gmsh 4.15 crashes on it
                continue
            gmsh.model.mesh.setOrder(1 + ("second" in ending))
            gmsh.option.setNumber("Mesh.SaveAll", "all" in ending)
            gmsh.write(f"gmsh-{kind}{ending}")
            expect(f"gmsh-{kind}{ending}", dim, corner_counts)
    # Gmsh gives these cells all their nodes, but the type of linear ones.
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", 0)
    for kind, ending in [("plate", "mesh"), ("prisms", "inp"), ("pyramids", "vtk")]:
        dim, corner_counts = gmsh_model(kind)
        gmsh.model.mesh.setOrder(2)
        gmsh.write(name := f"gmsh-{kind}-second-order.{ending}")
        expect(name, dim, corner_counts)


def with_vtk():
    plane = [[x, y, 0] for y in (0, 1) for x in (0, 1, 2)]
    solid = plane + [[x, y, 1] for x, y, _ in plane]
    for name, dim, points, cells in [
        ("pixel", 2, [*plane, [0, 0.5, 0]], {7: [0, 1, 4, 3, 6], 8: [1, 2, 4, 5], 3: [2, 5]}),
        ("voxel", 3, solid, {12: [0, 1, 4, 3, 6, 7, 10, 9], 11: [1, 2, 4, 5, 7, 8, 10, 11],
                             8: [2, 5, 8, 11]}),
    ]:  # fmt: skip
        grid = vtk.vtkUnstructuredGrid(points=vtk.vtkPoints())
        grid.GetPoints().SetData(numpy_to_vtk(np.array(points, dtype=float), deep=True))
        for code, cell in cells.items():
            grid.InsertNextCell(code, len(cell), cell)
        array = numpy_to_vtk(np.array([1, 2, 2]), deep=True)
        array.SetName("material index")
        grid.GetCellData().AddArray(array)
        for ending, make in [("vtk", "UnstructuredGrid"), ("vtu", "XMLUnstructuredGrid")]:
            writer = getattr(vtk, f"vtk{make}Writer")(file_name=f"vtk-{name}.{ending}")
            writer.SetInputData(grid)
            writer.Write()
            expect(f"vtk-{name}.{ending}", dim, list(map(len, cells.values()))[:2])


def with_netgen():
    for dim in (2, 3):
        if dim == 2:
            left, right = (occ.MoveTo(x, 0).Rectangle(1, 1).Face() for x in (0, 1))
        else:
            left, right = (occ.Box((x, 0, 0), (x + 1, 1, 1)) for x in (0, 1))
            kind = occ.IdentificationType.CLOSESURFACES
            for box in (left, right):
                box.faces.Min(occ.Z).Identify(box.faces.Max(occ.Z), "layer", kind)
        (right.faces if dim == 2 else right.faces[occ.Z < 0.1]).quad_dominated = True
        left.name, right.name = "clay #1", "sand #2"
        (right.edges if dim == 2 else right.faces).Max(occ.X).name = "outlet"
        geometry = occ.OCCGeometry(occ.Glue([left, right]), dim=dim)
        mesh = geometry.GenerateMesh(maxh=0.5 if dim == 2 else 2)
        path = Path(f"netgen-{dim}d.vol")
        mesh.Save(str(path))
        # The geometry that follows is large, and no part of the mesh.
        path.write_text("".join(path.read_text().partition("endmesh\n")[:2]))
        cells = mesh.Elements2D() if dim == 2 else mesh.Elements3D()
        expect(path.name, dim, [len(cell.vertices) for cell in cells])


def with_mfem():
    for kind in ("quadrilateral", "hexahedron", "wedge", "pyramid"):
        code = getattr(mfem.Element, kind.upper())
        if kind == "quadrilateral":
            mesh = mfem.Mesh.MakeCartesian2D(2, 1, code, True, 2.0, 1.0)
        else:
            mesh = mfem.Mesh.MakeCartesian3D(2, 1, 1, code, 2.0, 1.0, 1.0)
        points = np.array(mesh.GetVertexArray())
        cells = [mesh.GetElementVertices(index) for index in range(mesh.GetNE())]
        for index, cell in enumerate(cells):
            mesh.SetAttribute(index, 1 + int(points[cell, 0].mean() > 1))
        for index in range(mesh.GetNBE()):
            is_right = points[mesh.GetBdrElementVertices(index), 0].min() == 2
            mesh.SetBdrAttribute(index, 1 + int(is_right))
        mesh.SetAttributes()
        mesh.SetCurvature(3, False, mesh.Dimension(), 0)
        mesh.Print(f"mfem-{kind}.mesh", 8)
        expect(f"mfem-{kind}.mesh", mesh.Dimension(), map(len, cells))


if __name__ == "__main__":
    os.chdir(Path(__file__).parent)
    for write in (with_gmsh, with_vtk, with_netgen, with_mfem):
        write()
    Path("expected.json").write_text(json.dumps(EXPECTED, indent=1) + "\n")
