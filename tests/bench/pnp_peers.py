"""configs/bench/pnp.toml in DEVSIM or NGSolve, on one thread. Prints the seconds of stepping and the results as JSON.

Lengths are in nm, times in ns, the potential u in RT/F, and the concentrations p (Na) and n (Cl) in the bulk's:

    dp/dt = div D_p (grad p + p grad u)      dn/dt = div D_n (grad n - n grad u)      -div (2 lambda^2 grad u) = p - n
"""

import argparse
import ctypes
import json
import math
import os
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

# Before any library that reads them is loaded.
os.environ.update({name: "1" for name in ("MKL_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")})

import meshio
import numpy as np

FARADAY = 96485.33212
THERMAL_VOLTS = 8.314462618 * 279.45 / FARADAY
BULK_MM = 150.0
# 2 lambda^2, with lambda the Debye length.
SCREENING = 1e18 * 80 * 8.8541878128e-12 * THERMAL_VOLTS / (FARADAY * BULK_MM)
# Each ion's valence and diffusivity.
IONS = {"p": (1, 1.33), "n": (-1, 2.0)}
ELECTRODE_EDGE = 50.0
RISE = 10.0
DURATION = 100.0
SAMPLES = 4


def electrode(now: float) -> float:
    return 0.075 / THERMAL_VOLTS * math.expm1(-now / RISE)


@dataclass
class Grid:
    points: list[list[float]]
    quads: list[list[int]]
    boundaries: dict[str, list[list[int]]]

    @staticmethod
    def read(path: Path) -> "Grid":
        """From a file of nernst's field output."""
        mesh = meshio.read(path)
        points, quads = 1e3 * mesh.points, mesh.cells_dict["quad"]
        lower, upper = quads[:, :2], quads[:, 2:]
        covered = (points[lower[:, 0], 1] == 0) & (points[lower, 0].mean(axis=1) < ELECTRODE_EDGE)
        top = points[upper[:, 0], 1] == points[:, 1].max()
        boundaries = {"electrode": lower[covered].tolist(), "reservoir": upper[top].tolist()}
        return Grid(points.tolist(), quads.tolist(), boundaries)


@dataclass
class Peer:
    step: Callable[[float], None]
    """Takes the step that starts at this time."""
    excess: Callable[[], float]
    """The mean of p - n."""


def in_devsim(grid: Grid, dt: float, tolerance: float) -> Peer:
    """Scharfetter-Gummel fluxes, TR-BDF2 and MKL's Pardiso. A quad's diagonal has no face, so carries no flux."""
    import devsim as ds

    if ds.get_parameter(name="direct_solver") != "mkl_pardiso":
        sys.exit("DEVSIM has not found MKL, and would be slower than it can be")
    ds.set_parameter(name="threads_available", value=1)
    elements = [word for a, b, c, d in grid.quads for word in (2, 0, a, b, c, 2, 0, a, c, d)]
    for index, edges in enumerate(grid.boundaries.values(), start=1):
        elements += [word for edge in edges for word in (1, index, *edge)]
    coordinates = [x for point in grid.points for x in point]
    ds.create_gmsh_mesh(mesh="m", coordinates=coordinates, elements=elements, physical_names=["bath", *grid.boundaries])
    ds.add_gmsh_region(mesh="m", gmsh_name="bath", region="bath", material="water")
    for name in grid.boundaries:
        ds.add_gmsh_contact(mesh="m", gmsh_name=name, name=name, region="bath", material="metal")
    ds.finalize_mesh(mesh="m")
    ds.create_device(mesh="m", device="d")
    bath = {"device": "d", "region": "bath"}

    def models(make: Callable[..., None], name: str, value: str, derivatives: dict[str, str]) -> None:
        make(name=name, equation=value)
        for variable, derivative in derivatives.items():
            make(name=f"{name}:{variable}", equation=derivative)

    def on_nodes(**keys: str) -> None:
        ds.node_model(**bath, **keys)

    def on_edges(**keys: str) -> None:
        ds.edge_model(**bath, **keys)

    def hold(contact: str, unknown: str, value: str) -> None:
        def on_contact(**keys: str) -> None:
            ds.contact_node_model(device="d", contact=contact, **keys)

        models(on_contact, f"{contact}_{unknown}", f"{unknown} - {value}", {unknown: "1"})
        ds.contact_equation(device="d", contact=contact, name=f"{unknown}_row", node_model=f"{contact}_{unknown}")

    for unknown in ("u", *IONS):
        ds.node_solution(**bath, name=unknown)
        ds.set_node_values(**bath, name=unknown, values=[float(unknown in IONS)] * len(grid.points))
        ds.edge_from_node_model(**bath, node_model=unknown)
    weight = f"{SCREENING} * EdgeInverseLength"
    models(on_edges, "field", f"{weight} * (u@n0 - u@n1)", {"u@n0": weight, "u@n1": f"-{weight}"})
    models(on_nodes, "deficit", "n - p", {"n": "1", "p": "-1"})
    ds.equation(**bath, name="u_row", variable_name="u", node_model="deficit", edge_model="field")
    # Both ions share one Bernoulli function and its derivative, since B(-x) = B(x) + x.
    for name, equation in (("du", "u@n1 - u@n0"), ("Bx", "B(du)"), ("Bmx", "Bx + du"), ("dB", "dBdx(du)")):
        on_edges(name=name, equation=equation)
    for ion, (valence, diffusivity) in IONS.items():
        weight = f"{diffusivity} * EdgeInverseLength"
        near, far = ("Bx", "Bmx")[::valence]
        near_slope, far_slope = ("dB", "(dB + 1)")[::valence]
        derivatives = {
            f"{ion}@n0": f"{weight} * {near}",
            f"{ion}@n1": f"-{weight} * {far}",
            "u@n1": f"{weight} * ({near_slope} * {ion}@n0 - {far_slope} * {ion}@n1)",
            "u@n0": f"-{ion}_flux:u@n1",
        }
        models(on_edges, f"{ion}_flux", f"{weight} * ({near} * {ion}@n0 - {far} * {ion}@n1)", derivatives)
        models(on_nodes, f"{ion}_amount", ion, {ion: "1"})
        ds.equation(
            **bath, name=f"{ion}_row", variable_name=ion, time_node_model=f"{ion}_amount", edge_model=f"{ion}_flux"
        )
        hold("reservoir", ion, "1")
    ds.set_parameter(name="applied", value=0.0)
    hold("reservoir", "u", "0")
    hold("electrode", "u", "applied")
    # u passes through zero, where a relative update means nothing.
    limits = {"absolute_error": tolerance, "relative_error": 1e30, "symbolic_iteration_limit": 0}
    ds.solve(type="transient_dc", **limits)
    gamma = 2 - math.sqrt(2)

    def step(now: float) -> None:
        for method, reach in (("transient_tr", gamma), ("transient_bdf2", 1.0)):
            ds.set_parameter(name="applied", value=electrode(now + reach * dt))
            ds.solve(type=method, tdelta=dt, gamma=gamma, charge_error=1e30, **limits)

    def excess() -> float:
        volumes, deficit = (ds.get_node_model_values(**bath, name=name) for name in ("NodeVolume", "deficit"))
        return -float(np.average(deficit, weights=volumes))

    return Peer(step, excess)


def in_ngsolve(grid: Grid, dt: float, tolerance: float, keep_factors: bool) -> Peer:
    """Bilinear elements, compiled integrands, two-stage SDIRK, and MKL's Pardiso with no iterative refinement.

    Newton's method extrapolates its guess. Like NGSolve's own it factors in every iteration; or else, like nernst's, it
    keeps its factors while they contract.
    """
    import ngsolve as ng
    from netgen import meshing

    ng.SetNumThreads(1)
    plain = meshing.Mesh(dim=2)
    plain.AddPoints(np.array(grid.points))
    plain.AddElements(dim=2, index=plain.AddRegion("bath", dim=2), data=np.array(grid.quads, dtype=np.int32), base=0)
    for name, edges in grid.boundaries.items():
        plain.AddElements(dim=1, index=plain.AddRegion(name, dim=1), data=np.array(edges, dtype=np.int32), base=0)
    mesh = ng.Mesh(plain)
    for_ions = ng.H1(mesh, order=1, dirichlet="reservoir")
    space = for_ions * for_ions * ng.H1(mesh, order=1, dirichlet="reservoir|electrode")
    (*ions, u), (*tests, v) = space.TnT()
    gamma = 1 - math.sqrt(0.5)
    h = gamma * dt

    # The linear terms are assembled once, which leaves only the drift to integrate in each iteration.
    stored = sum(c * w for c, w in zip(ions, tests, strict=True))
    linear = stored + SCREENING * ng.grad(u) * ng.grad(v) - (ions[0] - ions[1]) * v
    drift = ng.CF(0)
    for c, w, (valence, diffusivity) in zip(ions, tests, IONS.values(), strict=True):
        linear += h * diffusivity * ng.grad(c) * ng.grad(w)
        drift += h * diffusivity * valence * c * ng.grad(u) * ng.grad(w)
    mass, fixed = (ng.BilinearForm(form * ng.dx).Assemble().mat for form in (stored, linear))
    nonlinear = ng.BilinearForm(space)
    nonlinear += drift.Compile(realcompile=True, wait=True) * ng.dx

    state, on_electrode = ng.GridFunction(space), ng.GridFunction(space)
    for component in state.components[:2]:
        component.Set(1)
    on_electrode.components[2].Set(1, definedon=mesh.Boundaries("electrode"))
    x, held = state.vec, on_electrode.vec.FV().NumPy() > 0.5
    start, base, residual, update, before, trend = (x.CreateVector() for _ in range(6))
    trend[:] = 0

    def linearise() -> None:
        nonlinear.AssembleLinearization(x)
        nonlinear.mat.AsVector().data += fixed.AsVector()

    linearise()
    factors = nonlinear.mat.Inverse(space.FreeDofs(), inverse="pardiso", flags={"ordering": "metis", "refinement": 0})

    def find_update() -> float:
        update.data = factors * residual
        return float(np.abs(update.FV().NumPy()).max())

    def stage(now: float, elapsed: float) -> None:
        before.data = x
        x.data += elapsed * trend
        x.FV().NumPy()[held] = electrode(now)
        last = math.inf
        for _ in range(50):
            nonlinear.Apply(x, residual)
            residual.data += fixed * x - mass * base
            size = find_update() if keep_factors else math.inf
            if not keep_factors or size > 0.3 * last:
                linearise()
                factors.Update()
                size = find_update()
            x.data -= update
            if size < tolerance:
                trend.data = (1 / elapsed) * (x - before)
                return
            last = size
        sys.exit("Newton's method stalled in NGSolve")

    def step(now: float) -> None:
        start.data = x
        base.data = x
        stage(now + h, h)
        base.data = start + (1 - gamma) / gamma * (x - start)
        stage(now + dt, dt - h)

    area = ng.Integrate(1, mesh)
    return Peer(step, lambda: float(ng.Integrate(state.components[0] - state.components[1], mesh, order=2) / area))


PEERS: dict[str, Callable[[Grid, float, float], Peer]] = {
    "devsim": in_devsim,
    "ngsolve": partial(in_ngsolve, keep_factors=False),
    "ngsolve-kept": partial(in_ngsolve, keep_factors=True),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", choices=PEERS)
    parser.add_argument("mesh", type=Path)
    parser.add_argument("steps", type=int, help=f"a multiple of {SAMPLES}")
    parser.add_argument("--tolerance", type=float, default=0.1, help="the greatest size of Newton's last update")
    args = parser.parse_args()
    if args.steps <= 0 or args.steps % SAMPLES:
        parser.error(f"the steps must be a multiple of {SAMPLES}")
    grid, dt = Grid.read(args.mesh), DURATION / args.steps
    peer = PEERS[args.peer](grid, dt, args.tolerance)
    seconds, excess = 0.0, []
    for index in range(args.steps):
        started = time.perf_counter()
        peer.step(index * dt)
        seconds += time.perf_counter() - started
        if (index + 1) * SAMPLES % args.steps == 0:
            excess.append(BULK_MM * peer.excess())
    # DEVSIM's log must come out before the result does.
    ctypes.CDLL(None).fflush(None)
    print(json.dumps({"seconds": seconds, "measures": excess}))


if __name__ == "__main__":
    main()
