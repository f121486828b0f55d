"""Write the files in this folder with the real Gmsh and VTK: `pip install gmsh vtk`, then run it.

`expected.json` holds the corners of the cells as Gmsh reports them, in its order.
"""

import json
import os
from pathlib import Path

import gmsh
import vtk


def build(dim, size=0.7, **options):
    """Two boxes side by side. The first is in two physical groups, and one side in a third."""
    gmsh.clear()
    gmsh.option.restoreDefaults()
    set_options({"General.Terminal": 0, "Mesh.MeshSizeMin": size, "Mesh.MeshSizeMax": size})
    set_options({f"Mesh.{name}": value for name, value in options.items()})
    occ = gmsh.model.occ
    for x in (0, 1):
        occ.addRectangle(x, 0, 0, 1, 0.9) if dim == 2 else occ.addBox(x, 0, 0, 1, 0.9, 0.8)
    occ.removeAllDuplicates()
    occ.synchronize()
    gmsh.model.addPhysicalGroup(dim, [1, 2], name="domain")
    gmsh.model.addPhysicalGroup(dim, [1], name="Stahlträger")
    gmsh.model.addPhysicalGroup(dim - 1, [1], name="wall")
    gmsh.model.mesh.generate(dim)


def set_options(options):
    for name, value in options.items():
        gmsh.option.setNumber(name, value)


def save(name, version=4.1, binary=0, everything=0, parametric=0):
    set_options({"Mesh.MshFileVersion": version, "Mesh.Binary": binary})
    set_options({"Mesh.SaveAll": everything, "Mesh.SaveParametric": parametric})
    gmsh.write(name)


def corners(dim):
    nodes = gmsh.model.mesh.getElementsByType({2: 2, 3: 4}[dim])[1].reshape(-1, dim + 1)
    return [[gmsh.model.mesh.getNode(tag)[0][:dim].tolist() for tag in cell] for cell in nodes]


def save_with_gmsh():
    expected = {}
    for dim, name, size in ((2, "plate", 0.7), (3, "solid", 5)):
        build(dim, size)
        expected[name] = corners(dim)
        save(f"{name}-22.msh", 2.2)
        save(f"{name}-22-binary.msh", 2.2, binary=1)
        save(f"{name}-41-save-all.msh", everything=1)
        save(f"{name}-41-save-all-binary.msh", binary=1, everything=1)
        for extension in ("vtk", "mesh", "inp"):
            save(f"{name}.{extension}")
        if dim == 2:
            save("plate-41.msh")
            save("plate-41-parametric.msh", parametric=1)
            save("plate-binary.vtk", binary=1)
            save("plate.off")
            save("refused-version-40.msh", 4.0)
        gmsh.model.mesh.setOrder(2)
        for extension in ("msh", "vtk", "mesh", "inp") if dim == 2 else ("msh",):
            save(f"{name}-second-order.{extension}")
    Path("expected.json").write_text(json.dumps(expected) + "\n")

    build(2)
    save("lost-groups.msh", 2.2, everything=1)
    gmsh.model.mesh.partition(2)
    save("partitioned.msh")
    build(2)
    gmsh.model.removePhysicalGroups([(2, 1)])
    save("forgotten-group.msh")
    build(3, 5)
    gmsh.model.removePhysicalGroups([(3, 1), (3, 2)])
    save("forgotten-volumes.msh")


def write_with_vtk(writer, data, name, **settings):
    writer.SetInputData(data)
    writer.SetFileName(name)
    for setting, value in settings.items():
        getattr(writer, f"Set{setting}")(value)
    writer.Write()


def save_with_vtk():
    reader = vtk.vtkUnstructuredGridReader(file_name="plate.vtk")
    reader.Update()
    grid = reader.GetOutput()
    grid.GetPoints().GetData().GetRange(-1)  # gives the points the METADATA that ParaView writes
    triangles = vtk.vtkCellArray()
    for index in range(grid.GetNumberOfCells()):
        if grid.GetCellType(index) == vtk.VTK_TRIANGLE:
            triangles.InsertNextCell(grid.GetCell(index))
    surface = vtk.vtkPolyData(points=grid.GetPoints(), polys=triangles)
    write_with_vtk(vtk.vtkUnstructuredGridWriter(), grid, "plate-51.vtk")
    write_with_vtk(vtk.vtkUnstructuredGridWriter(), grid, "plate-51-binary.vtk", FileType=2)
    write_with_vtk(vtk.vtkPolyDataWriter(), surface, "plate-polydata.vtk")
    write_with_vtk(vtk.vtkXMLUnstructuredGridWriter(), grid, "plate.vtu")
    write_with_vtk(vtk.vtkXMLUnstructuredGridWriter(), grid, "plate-text.vtu", DataMode=0)
    write_with_vtk(vtk.vtkXMLUnstructuredGridWriter(), grid, "plate-raw.vtu", EncodeAppendedData=0)
    write_with_vtk(vtk.vtkXMLUnstructuredGridWriter(), grid, "equal-pieces.vtu", NumberOfPieces=2)


if __name__ == "__main__":
    os.chdir(Path(__file__).parent)
    gmsh.initialize()
    save_with_gmsh()
    save_with_vtk()
