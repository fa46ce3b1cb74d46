"""The solids of the benchmark in NGSolve and FElupe: `solid_peers.py PEER PROBLEM CELLS` prints seconds and a result.

The problems are `cook-q1` and `cook-q2` (configs/tissue/cook-membrane.toml at order 1 and 2, in mm and MPa) and `block`
(configs/bench/block.toml, in mm and kPa), with the same elements, quadrature and load steps. The clock starts once the
mesh exists and any code is compiled.
"""

import json
import math
import os
import sys
import time
from collections.abc import Callable
from typing import Any

os.environ.update(OMP_NUM_THREADS="1", MKL_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import numpy as np

COOK_MU, COOK_BULK, TRACTION, COOK_STEPS = 80.194, 400942.0, 6.25, 4
BLOCK_MU, BLOCK_BULK, STRETCH, TWIST, BLOCK_STEPS = 1.0, 10.0, 1.3, math.radians(30), 2


def cook_point(x: Any, y: Any) -> tuple[Any, Any]:
    """Where a point of the unit square lies in the panel."""
    return 48 * x, 44 * y + x * (44 - 28 * y)


def moved_face(y: Any, z: Any, share: float) -> tuple[Any, Any, Any]:
    cos, sin = math.cos(TWIST * share), math.sin(TWIST * share)
    return (STRETCH - 1) * share + 0 * y, y * cos - z * sin - y, y * sin + z * cos - z


def ngsolve(problem: str, cells: int, inverse: str) -> tuple[float, float]:
    import ngsolve as ng
    from ngsolve.meshes import MakeStructured2DMesh, MakeStructured3DMesh
    from ngsolve.solvers import Newton

    ng.SetNumThreads(1)
    ng.ngsglobals.msg_level = 0
    order = 2 if problem == "cook-q2" else 1
    rules = {kind: ng.IntegrationRule(kind, 2 * order + 1) for kind in (ng.QUAD, ng.HEX)}
    if problem == "block":
        mesh = MakeStructured3DMesh(hexes=True, nx=cells, mapping=lambda x, y, z: (x, y - 0.5, z - 0.5))
        started = time.process_time()
        space = ng.VectorH1(mesh, order=1, dirichlet="back|front")
        f = ng.Id(3) + ng.Grad(space.TrialFunction())
        density = BLOCK_MU / 2 * (ng.Det(f) ** (-2 / 3) * ng.InnerProduct(f, f) - 3)
        density += BLOCK_BULK / 2 * (ng.Det(f) - 1) ** 2
    else:
        mesh = MakeStructured2DMesh(quads=True, nx=cells, ny=cells, mapping=cook_point)
        started = time.process_time()
        # Its L2 space of order 1 is bilinear on quadrilaterals, so the linear pressure is made of three constants.
        constants = [ng.L2(mesh, order=0, lowest_order_wb=False) for _ in range(2 * order - 1)]
        space = ng.FESpace([ng.VectorH1(mesh, order=order, dirichlet="left"), *constants])
        u, *amplitudes = space.TrialFunction()
        pressure = amplitudes[0]
        for amplitude, coordinate in zip(amplitudes[1:], (ng.x, ng.y), strict=False):
            centre = ng.GridFunction(constants[0])
            centre.Set(coordinate)
            pressure += amplitude * (coordinate - centre)
        f = ng.Id(2) + ng.Grad(u)
        density = COOK_MU / 2 * (ng.Det(f) ** (-2 / 3) * (ng.InnerProduct(f, f) + 1) - 3)
        density += pressure * (ng.Det(f) - 1) - pressure * pressure / (2 * COOK_BULK)
    compiling = time.process_time()
    density = density.Compile(realcompile=True, maxderiv=2, wait=True)
    started += time.process_time() - compiling
    form, solution, load = (
        ng.BilinearForm(space, symmetric=True, condense=problem != "block"),
        ng.GridFunction(space),
        ng.Parameter(0),
    )
    form += ng.Variation(density * ng.dx(intrules=rules))
    if problem != "block":
        form += ng.Variation(-load * u[1] * ng.ds("right"))
        for step in range(1, COOK_STEPS + 1):
            load.Set(TRACTION * step / COOK_STEPS)
            Newton(form, solution, maxerr=1e-5, inverse=inverse, printing=False)
        return time.process_time() - started, solution.components[0](mesh(48, 60))[1]
    target = ng.GridFunction(space)
    for step in range(1, BLOCK_STEPS + 1):
        target.Set(ng.x * ng.CF(moved_face(ng.y, ng.z, step / BLOCK_STEPS)), definedon=mesh.Boundaries("back|front"))
        Newton(form, solution, dirichletvalues=target.vec, maxerr=1e-6, inverse=inverse, printing=False)
    forces = solution.vec.CreateVector()
    form.Apply(solution.vec, forces)
    target.Set(ng.CF((ng.x, 0, 0)))
    return time.process_time() - started, ng.InnerProduct(forces, target.vec)


def felupe(problem: str, cells: int) -> tuple[float, float]:
    import felupe as fem
    import pypardiso

    if problem == "block":
        mesh = fem.Cube(a=(0, -0.5, -0.5), b=(1, 0.5, 0.5), n=cells + 1)
    else:
        mesh = fem.Rectangle(n=cells + 1)
        mesh = mesh.add_midpoints_edges().add_midpoints_faces() if problem == "cook-q2" else mesh
        mesh.update(points=np.column_stack(cook_point(*mesh.points.T)))
    started = time.process_time()

    def solve(items: list[Any], boundaries: dict[str, Any]) -> None:
        step = fem.Step(items=items, boundaries=boundaries)
        fem.Job(steps=[step]).evaluate(solver=pypardiso.spsolve, tol=1e-6, verbose=0)

    if problem == "block":
        field = fem.FieldContainer([fem.Field(fem.RegionHexahedron(mesh), dim=3)])
        body = fem.SolidBody(fem.NeoHooke(mu=BLOCK_MU, bulk=BLOCK_BULK), field)
        boundaries = {"fixed": fem.Boundary(field[0], fx=0), "moved": fem.Boundary(field[0], fx=1)}
        _, y, z = mesh.points[boundaries["moved"].points].T
        for step in range(1, BLOCK_STEPS + 1):
            boundaries["moved"].update(np.column_stack(moved_face(y, z, step / BLOCK_STEPS)).ravel())
            solve([body], boundaries)
        return time.process_time() - started, fem.tools.force(field, body.results.force, boundaries["moved"])[0]
    if problem == "cook-q1":
        field = fem.FieldContainer([fem.FieldPlaneStrain(fem.RegionQuad(mesh), dim=2)])
        body = fem.SolidBodyNearlyIncompressible(fem.NeoHooke(mu=COOK_MU), field, bulk=COOK_BULK)
    else:
        region = fem.RegionBiQuadraticQuad(mesh)
        # The functions of a triangle, in each cell apart, are the linear pressure and dilatation.
        apart = fem.Mesh(np.zeros((3 * mesh.ncells, 2)), np.arange(3 * mesh.ncells).reshape(-1, 3), "triangle")
        linear = fem.Region(apart, fem.Triangle(), region.quadrature, grad=False)
        field = fem.FieldContainer(
            [fem.FieldPlaneStrain(region, dim=2), fem.Field(linear), fem.Field(linear, values=1.0)]
        )
        body = fem.SolidBody(fem.NearlyIncompressible(fem.NeoHooke(mu=COOK_MU), bulk=COOK_BULK), field)
    edge = np.flatnonzero(np.isclose(mesh.x, 48))
    edge = edge[np.argsort(mesh.y[edge])]
    # The traction's nodal forces: the trapezoid rule, or Simpson's.
    weights = np.where(np.arange(len(edge)) % 2 == 1, 2.0 if problem == "cook-q2" else 1.0, 1.0)
    weights[[0, -1]] = 0.5
    forces = np.column_stack([0 * weights, 16 * TRACTION * weights / weights.sum()])
    for step in range(1, COOK_STEPS + 1):
        solve([body, fem.PointLoad(field, edge, forces * step / COOK_STEPS)], {"fixed": fem.Boundary(field[0], fx=0)})
    return time.process_time() - started, field[0].values[edge[-1], 1]


PEERS: dict[str, Callable[[str, int], tuple[float, float]]] = {
    "ngsolve-cholesky": lambda problem, cells: ngsolve(problem, cells, "sparsecholesky"),
    "ngsolve-pardiso": lambda problem, cells: ngsolve(problem, cells, "pardiso"),
    "felupe": felupe,
}

if __name__ == "__main__":
    seconds, result = PEERS[sys.argv[1]](sys.argv[2], int(sys.argv[3]))
    print(json.dumps({"seconds": seconds, "measures": [float(result)]}))
