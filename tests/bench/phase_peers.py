"""configs/surfaces/spinodal-benchmark.toml in NGSolve or FiPy, on one thread. Prints seconds and energies as JSON.

Lengths are in um, times in s and forces in pN:

    dc/dt = div (M grad mu)      mu = dW/dc - gamma div grad c      W = rho (c - 0.3)^2 (0.7 - c)^2
"""

import argparse
import json
import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

# Before any library that reads them is loaded.
os.environ.update({name: "1" for name in ("MKL_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")})

SIDE = 200.0
BARRIER = 5.0
GAMMA = 2.0
MOBILITY = 5.0
DURATION = 20.0
# Newton's last update of c, as in nernst's run.
TOLERANCE = 1e-3


def initial(x: Any, y: Any, cos: Callable[[Any], Any]) -> Any:
    square = cos(0.13 * x) * cos(0.087 * y)
    waves = cos(0.105 * x) * cos(0.11 * y) + square * square + cos(0.025 * x - 0.15 * y) * cos(0.07 * x - 0.02 * y)
    return 0.5 + 0.01 * waves


def well(c: Any) -> Any:
    return BARRIER * (c - 0.3) * (c - 0.3) * (0.7 - c) * (0.7 - c)


def well_slope(c: Any) -> Any:
    return 2 * BARRIER * (c - 0.3) * (0.7 - c) * (1 - 2 * c)


@dataclass
class Peer:
    step: Callable[[], None]
    energy: Callable[[], float]


def in_ngsolve(cells: int, order: int, dt: float, keeps_factors: bool) -> Peer:
    """Periodic quadrilaterals, compiled integrands, condensed bubbles, a symmetric factorisation, and BDF2."""
    import ngsolve as ng
    import numpy as np
    from ngsolve.meshes import MakeStructured2DMesh

    ng.SetNumThreads(1)
    mesh = MakeStructured2DMesh(
        quads=True, nx=cells, ny=cells, periodic_x=True, periodic_y=True, mapping=lambda x, y: (SIDE * x, SIDE * y)
    )
    scalar = ng.Compress(ng.Periodic(ng.H1(mesh, order=order)))
    space = scalar * scalar
    (c, mu), (v, w) = space.TnT()
    state, base, h = ng.GridFunction(space), ng.GridFunction(space), ng.Parameter(dt)
    form = ng.BilinearForm(space, symmetric=True, condense=order > 1)
    balance = (c - base.components[0]) * w + h * MOBILITY * ng.grad(mu) * ng.grad(w)
    potential = (mu - well_slope(c)) * v - GAMMA * ng.grad(c) * ng.grad(v)
    form += (balance + potential).Compile(realcompile=True, wait=True) * ng.dx

    trial, test = scalar.TnT()
    mass = ng.BilinearForm(trial * test * ng.dx, symmetric=True).Assemble()
    moments = ng.LinearForm(initial(ng.x, ng.y, ng.cos) * test * ng.dx(bonus_intorder=2)).Assemble()
    state.components[0].vec.data = mass.mat.Inverse(inverse="sparsecholesky") * moments.vec
    residual, update, y = state.vec.CreateVector(), state.vec.CreateVector(), state.vec.FV().NumPy()
    past: list[Any] = []
    inverse: Any = None

    def find_update() -> float:
        right = residual.CreateVector()
        right.data = residual
        if form.condense:
            right.data += form.harmonic_extension_trans * right
        update.data = inverse * right
        if form.condense:
            update.data += form.harmonic_extension * update
            update.data += form.inner_solve * right
        # The first coefficients are the values at the vertices.
        return float(np.abs(update.FV().NumPy()[: cells * cells]).max())

    def solve() -> None:
        nonlocal inverse
        last = float("inf")
        for _ in range(50):
            form.Apply(state.vec, residual)
            size = find_update() if keeps_factors and inverse is not None else float("inf")
            fresh = size >= 0.3 * last
            if fresh:
                form.AssembleLinearization(state.vec)
                if inverse is None:
                    inverse = form.mat.Inverse(space.FreeDofs(form.condense), inverse="sparsecholesky")
                else:
                    inverse.Update()
                size = find_update()
            state.vec.data -= update
            if size <= TOLERANCE and (fresh or last < float("inf")):
                return
            last = size
        raise RuntimeError("Newton's method has not converged")

    def step() -> None:
        past[:] = [y.copy(), *past[:2]]
        if len(past) == 1:
            base.vec.FV().NumPy()[:] = y
        else:
            h.Set(2 * dt / 3)
            base.vec.FV().NumPy()[:] = (4 * past[0] - past[1]) / 3
            y[:] = 2 * past[0] - past[1] if len(past) == 2 else 3 * (past[0] - past[1]) + past[2]
        solve()

    def energy() -> float:
        found = state.components[0]
        return float(ng.Integrate(well(found) + GAMMA / 2 * ng.grad(found) * ng.grad(found), mesh, order=4 * order))

    return Peer(step, energy)


def in_fipy(cells: int, dt: float) -> Peer:
    """The two coupled equations, linearised about the last step, with backward Euler and the default solver."""
    import fipy as fp
    import numpy as np

    spacing = SIDE / cells
    mesh = fp.PeriodicGrid2D(nx=cells, ny=cells, dx=spacing, dy=spacing)
    c = fp.CellVariable(mesh=mesh, value=initial(mesh.x.value, mesh.y.value, np.cos))
    mu = fp.CellVariable(mesh=mesh)
    bend = 2 * BARRIER * ((1 - 2 * c) * (1 - 2 * c) - 2 * (c - 0.3) * (0.7 - c))
    balance = fp.TransientTerm(var=c) == fp.DiffusionTerm(coeff=MOBILITY, var=mu)
    linearised = fp.ImplicitSourceTerm(coeff=bend, var=c) - bend * c + well_slope(c)
    potential = fp.ImplicitSourceTerm(coeff=1.0, var=mu) == linearised - fp.DiffusionTerm(coeff=GAMMA, var=c)
    equations = balance & potential

    def energy() -> float:
        grid = c.value.reshape(cells, cells)
        rises = sum(((np.roll(grid, 1, axis) - grid) ** 2).sum() for axis in (0, 1))
        return float(well(grid).sum() * spacing**2 + GAMMA / 2 * rises)

    return Peer(lambda: equations.solve(dt=dt), energy)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", choices=("ngsolve", "ngsolve-kept", "fipy"))
    for name in ("cells", "order", "steps"):
        parser.add_argument(name, type=int)
    args = parser.parse_args()
    dt = DURATION / args.steps
    if args.peer == "fipy":
        peer = in_fipy(args.cells, dt)
    else:
        peer = in_ngsolve(args.cells, args.order, dt, keeps_factors=args.peer == "ngsolve-kept")
    started, energies = time.process_time(), []
    for step in range(1, args.steps + 1):
        peer.step()
        if step % (args.steps // 2) == 0:
            energies.append(peer.energy())
    print(json.dumps({"seconds": time.process_time() - started, "measures": energies}))


if __name__ == "__main__":
    main()
