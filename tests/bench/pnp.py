"""Electrodiffusion beside DEVSIM and NGSolve, and its cost on a longer axon."""

import math
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from figures import Row, faster, longer, ratio
from timing import ROOT, Options, Timed, nernst, peer

PNP = ROOT / "configs/bench/pnp.toml"
# The error that each program must reach: the greatest at four times, over the final value.
ERROR = 1e-3


def converged() -> list[float]:
    """Short steps on the usual grid, plus Richardson's estimate of that grid's error from one twice as fine."""
    usual, fine, short = (
        nernst(PNP, [change, "components.salt.tolerance=1e-7"]).measures
        for change in ("coarseness=1", "coarseness=0.5", "steps=128")
    )
    return [value + (b - a) * 4 / 3 for value, a, b in zip(short, usual, fine, strict=True)]


def beside_peers(options: Options) -> list[Row]:
    """Each program takes the fewest equal steps that reach ERROR, on the grid that nernst writes."""
    exact = converged()

    def error(timed: Timed) -> float:
        return max(abs(found - value) for found, value in zip(timed.measures, exact, strict=True)) / exact[-1]

    def fewest(name: str, run: Callable[[int], Timed]) -> int:
        steps = 8
        while (excess := error(run(steps)) / ERROR) > 1:
            # All are of second order, so no fewer can do. The four times must be ends of steps.
            steps = 4 * math.ceil(steps * math.sqrt(excess) / 4)
            if steps > 100:
                sys.exit(f"{name} does not reach an error of {ERROR}")
        return steps

    with tempfile.TemporaryDirectory() as scratch:
        nernst(PNP, ["output.fields=salt.potential"], out=Path(scratch))
        mesh = str(Path(scratch) / "fields" / "bath-00000.vtu")
        runs: dict[str, Callable[[int], Timed]] = {
            "nernst": lambda steps: nernst(PNP, [f"steps={steps}"]),
            "DEVSIM": lambda steps: peer("pnp_peers.py", "devsim", mesh, str(steps)),
            "NGSolve": lambda steps: peer("pnp_peers.py", "ngsolve", mesh, str(steps)),
            "NGSolve, keeping its factors": lambda steps: peer("pnp_peers.py", "ngsolve-kept", mesh, str(steps)),
        }
        steps = {name: fewest(name, run) for name, run in runs.items()}
        own, *others = options.best(*(partial(run, steps[name]) for name, run in runs.items()))
    rows = []
    for name, other in zip(list(runs)[1:], others, strict=True):
        row = faster("a double layer in 2D", own.seconds, name, other.seconds)
        row.ours += f" ({steps['nernst']} steps, error {error(own):.1e})"
        row.theirs += f" ({steps[name]} steps, error {error(other):.1e})"
        rows.append(row)
    return rows


def scaling(options: Options) -> list[Row]:
    """Both runs take the same steps, so the ratio of their times is that of their times per step."""
    axon, tenfold = ROOT / "configs/electrodiffusion/pnp-axon.toml", ["length=15 mm", "cells=2000"]
    usual, long = options.best(*(partial(nernst, axon, ["t_end=0.5 ms", *sets]) for sets in ([], tenfold)))
    workload, memory = "`pnp-axon`, ten times the length", f"{ratio(long.megabytes / usual.megabytes)} times as much"
    return [
        longer(workload, long.seconds, "the usual size", usual.seconds),
        Row(f"{workload}: memory", f"{long.megabytes:.0f} MB", "the usual size", f"{usual.megabytes:.0f} MB", memory),
    ]
