"""Write the files in this folder with the programs that own their formats.

`pip install gmsh vtk netgen-mesher mfem hdf5storage`, then run it. Each file holds the box
[0, 2] × [0, 1] or [0, 2] × [0, 1]². Its half x > 1 is region 2, and its side x = 2 is labelled too.
"""

import os
from pathlib import Path

import gmsh
import hdf5storage
import mfem.ser as mfem
import numpy as np
import vtk
from netgen import occ
from vtk.util.numpy_support import numpy_to_vtk

POINTS = np.array([[0, 0], [1, 0], [2, 0], [0, 1], [1, 1], [2, 1]], dtype=float)
CELLS = np.array([[0, 1, 4], [0, 4, 3], [1, 2, 5], [1, 5, 4]])


def with_gmsh():
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    for x in (0, 1):
        gmsh.model.occ.addRectangle(x, 0, 0, 1, 1)
    gmsh.model.occ.removeAllDuplicates()
    gmsh.model.occ.synchronize()
    [(_, side)] = gmsh.model.getEntitiesInBoundingBox(1.9, -1, -1, 3, 2, 1, dim=1)
    gmsh.model.addPhysicalGroup(2, [1], 1, "clay")
    gmsh.model.addPhysicalGroup(2, [2], 2, "sand")
    gmsh.model.addPhysicalGroup(1, [side], 2, "outlet")
    gmsh.option.setNumber("Mesh.MeshSizeMin", 0.6)
    gmsh.model.mesh.generate(2)
    gmsh.option.setNumber("Mesh.SaveParametric", 1)
    for name, version, binary in [("parametric", 2.2, 0), ("parametric-binary", 2.2, 1)]:
        gmsh.option.setNumber("Mesh.MshFileVersion", version)
        gmsh.option.setNumber("Mesh.Binary", binary)
        gmsh.write(f"gmsh-{name}.msh")
    gmsh.option.setNumber("Mesh.MshFileVersion", 4.1)
    gmsh.option.setNumber("Mesh.PartitionCreateGhostCells", 1)
    gmsh.model.mesh.partition(3)
    gmsh.write("gmsh-partitioned-binary.msh")


def with_vtk():
    grid, points = vtk.vtkUnstructuredGrid(), vtk.vtkPoints()
    points.SetData(numpy_to_vtk(np.pad(POINTS, ((0, 0), (0, 1))), deep=True))
    # Components without a name leave blank lines in METADATA, and a range adds a key to it.
    points.GetData().SetComponentName(2, "height")
    points.GetData().GetRange(-1)
    grid.SetPoints(points)
    for cell in CELLS.tolist():
        grid.InsertNextCell(vtk.VTK_LAGRANGE_TRIANGLE, 3, cell)
    grid.InsertNextCell(vtk.VTK_LINE, 2, [2, 5])
    for name, values in [("u", [0.5, 1, 2, 3, 4]), ("material", [1, 1, 2, 2, 2])]:
        array = numpy_to_vtk(np.array(values), deep=True)
        array.SetName(name)
        array.SetComponentName(0, name)
        grid.GetCellData().AddArray(array)
    title = vtk.vtkStringArray()
    title.SetName("title")
    title.InsertNextValue("a plate")
    grid.GetFieldData().AddArray(title)
    legacy, xml = vtk.vtkUnstructuredGridWriter, vtk.vtkXMLUnstructuredGridWriter
    for name, make, settings in [
        ("metadata.vtk", legacy, {}),
        ("metadata-42-binary.vtk", legacy, {"FileVersion": 42, "FileType": 2}),
        ("lz4-raw.vtu", xml, {"CompressorType": 2, "EncodeAppendedData": 0, "BlockSize": 32}),
        ("lzma-big-endian.vtu", xml, {"CompressorType": 3, "ByteOrder": 0, "HeaderType": 64}),
        ("plain-inline.vtu", xml, {"CompressorType": 0, "DataMode": 1}),
    ]:
        writer = make()
        writer.SetFileName(f"vtk-{name}")
        writer.SetInputData(grid)
        for setting, value in settings.items():
            getattr(writer, f"Set{setting}")(value)
        writer.Write()


def with_netgen():
    shapes = {
        2: [occ.MoveTo(x, 0).Rectangle(1, 1).Face() for x in (0, 1)],
        3: [occ.Box((x, 0, 0), (x + 1, 1, 1)) for x in (0, 1)],
    }
    for dim, (left, right) in shapes.items():
        left.name, right.name = "clay", "sand"
        (right.edges if dim == 2 else right.faces).Max(occ.X).name = "outlet"
        mesh = occ.OCCGeometry(occ.Glue([left, right]), dim=dim).GenerateMesh(maxh=2)
        path = Path(f"netgen-{dim}d.vol")
        mesh.Save(str(path))
        # The geometry that follows is large, and no part of the mesh.
        path.write_text("".join(path.read_text().partition("endmesh\n")[:2]))


def with_mfem():
    for dim, degree, ordering in [(2, 3, 0), (3, 2, 1)]:
        if dim == 2:
            mesh = mfem.Mesh.MakeCartesian2D(2, 1, mfem.Element.TRIANGLE, True, 2.0, 1.0)
        else:
            mesh = mfem.Mesh.MakeCartesian3D(2, 1, 1, mfem.Element.TETRAHEDRON, 2.0, 1.0, 1.0)
        points = np.array(mesh.GetVertexArray())
        for index in range(mesh.GetNE()):
            mesh.SetAttribute(index, 1 + int(points[mesh.GetElementVertices(index), 0].mean() > 1))
        for index in range(mesh.GetNBE()):
            is_right = points[mesh.GetBdrElementVertices(index), 0].min() == 2
            mesh.SetBdrAttribute(index, 1 + int(is_right))
        mesh.SetAttributes()
        mesh.SetCurvature(degree, False, dim, ordering)
        mesh.Print(f"mfem-{dim}d-curved.mesh", 16)
        if dim == 2:
            mesh.PrintVTU("mfem-own-points", mfem.VTKFormat_BINARY, True)


def with_hdf5storage():
    segments = np.array([[3, 6, 0, 1, 2, 2, 0]], dtype=float).T
    t = np.vstack([CELLS.T + 1, [1, 1, 2, 2]]).astype(float)
    variables = {"p": POINTS.T, "e": segments, "t": t, "neumann": np.empty((0, 2)), "title": "a"}
    Path("matlab-7.3.mat").unlink(missing_ok=True)
    hdf5storage.savemat("matlab-7.3.mat", variables, store_python_metadata=False)


if __name__ == "__main__":
    os.chdir(Path(__file__).parent)
    for write in (with_gmsh, with_vtk, with_netgen, with_mfem, with_hdf5storage):
        write()
