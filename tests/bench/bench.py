"""Times nernst beside its peers, prints one table, and rewrites those rows of docs/performance.md."""

import argparse
import json
import os
import platform
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import cables
import phase
import pnp
import schedule
import solids
from figures import PAGE, Page, Row
from timing import ROOT, Options


def front_end(part: str, _: Options) -> list[Row]:
    """These need the Python package, Chromium, MPI or PETSc, and so run where the tests set those up."""
    script = f"source tests/python/set-up >&2; exec target/python/bin/python tests/bench/front_ends.py {part}"
    env = os.environ | {"NERNST_PROFILE": os.environ.get("NERNST_PROFILE", "release")}
    done = subprocess.run(["bash", "-euc", script], cwd=ROOT, env=env, stdout=subprocess.PIPE, check=True)
    return [Row(**row) for row in json.loads(done.stdout)]


PARTS: dict[str, Callable[[Options], list[Row]]] = {
    "cables": cables.beside_peers,
    "channels": cables.channels,
    "scaffold": cables.scaffold,
    "cable-scaling": cables.scaling,
    "pnp": pnp.beside_peers,
    "pnp-scaling": pnp.scaling,
    "solids": solids.beside_peers,
    "assembly": solids.assembly,
    "spinodal": phase.beside_peers,
    "spinodal-scaling": phase.scaling,
    "schedule": schedule.beside_direct_calls,
} | {part: partial(front_end, part) for part in ("report", "workbench", "python", "sweep", "ranks", "multigrid")}


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    name = next((line.split(":")[1].strip() for line in lines if line.startswith("model name")), platform.processor())
    vectors = " with AVX-512" * any("avx512f" in line for line in lines)
    return f"{name}{vectors}, {os.cpu_count()} cores"


def main() -> None:
    cell = ROOT / "configs/cable/parts/small-pyramidal.swc"
    parser = argparse.ArgumentParser(prog="tests/bench/run", description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append", help="measure only this part")
    parser.add_argument("--print", action="store_true", help="leave the page as it is")
    parser.add_argument("--morphology", type=Path, default=cell, help="the SWC file of the tree")
    parser.add_argument("--repeats", type=int, default=3, help="runs of each; the fastest counts")
    args = parser.parse_args()
    page, parts = Page(PAGE.read_text(encoding="utf-8")), args.only or list(PARTS)
    for part in parts:
        print(f"Measuring {part}", file=sys.stderr)
        page.replace(part, PARTS[part](Options(args.morphology.resolve(), args.repeats)), machine())
        # At once, so that a later part's failure loses nothing.
        if not args.print:
            PAGE.write_text(page.text(), encoding="utf-8")
    print(f"{machine()}\n\n{page.table(parts)}", end="")


if __name__ == "__main__":
    main()
