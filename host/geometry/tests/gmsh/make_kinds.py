"""Writes a small distorted mesh of each kind of quadratic or tensor-product cell, with its boundary as `sides`."""

from pathlib import Path

import gmsh

# The name, the dimension, whether cells are boxes, the order, and whether they lack their inner nodes.
KINDS = [
    ("triangle-6", 2, False, 2, False),
    ("quad-4", 2, True, 1, False),
    ("quad-8", 2, True, 2, True),
    ("quad-9", 2, True, 2, False),
    ("tetrahedron-10", 3, False, 2, False),
    ("hexahedron-8", 3, True, 1, False),
    ("hexahedron-20", 3, True, 2, True),
    ("hexahedron-27", 3, True, 2, False),
]

gmsh.initialize()
gmsh.option.setNumber("General.Verbosity", 1)
for name, dimension, boxes, order, incomplete in KINDS:
    gmsh.clear()
    body = gmsh.model.occ.addBox(0, 0, 0, 2, 2, 2) if dimension == 3 else gmsh.model.occ.addRectangle(0, 0, 0, 2, 2)
    gmsh.model.occ.synchronize()
    gmsh.model.addPhysicalGroup(dimension, [body], name="body")
    gmsh.model.addPhysicalGroup(dimension - 1, [tag for _, tag in gmsh.model.getEntities(dimension - 1)], name="sides")
    for _, curve in gmsh.model.getEntities(1):
        gmsh.model.mesh.setTransfiniteCurve(curve, 3)
    for _, surface in gmsh.model.getEntities(2):
        gmsh.model.mesh.setTransfiniteSurface(surface)
        if boxes:
            gmsh.model.mesh.setRecombine(2, surface)
    if dimension == 3:
        gmsh.model.mesh.setTransfiniteVolume(body)
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", incomplete)
    gmsh.model.mesh.generate(dimension)
    gmsh.model.mesh.setOrder(order)
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    for tag, (x, y, z) in zip(tags, coordinates.reshape(-1, 3), strict=True):
        bent = [x + 0.06 * y * y + 0.04 * x * z, y + 0.05 * x * (2 - x) * y, z * (1 + 0.05 * x * y)]
        gmsh.model.mesh.setNode(tag, [round(value, 4) for value in bent], [])
    gmsh.write(str(Path(__file__).with_name(f"{name}.msh")))
gmsh.finalize()
