"""Cables beside NEURON, CoreNEURON and Arbor, and how their cost grows."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from figures import Row, alone, faster, longer
from timing import BUILT, ROOT, Options, Timed, nernst, peer

PEERS = ("NEURON", "CoreNEURON", "Arbor")
# Each workload, and the change that gives it ten times the compartments.
WORKLOADS = {"axon": "length=1 m", "tree": "max_compartment_length=0.1 um", "population": "cells=2560"}
WITH_SCAFFOLD = """components.channels.mechanisms=[{ use = "hh", gk = "0 mS/cm^2" }, "my-k",
    { use = "current-clamp", at = "centre", holding = "0.4 nA + cell * 0.002 nA" }]"""


def ours(
    options: Options, workload: str, *sets: str, threads: int = 1, simd: str = "", more: Sequence[str] = ()
) -> Callable[[], Timed]:
    cell = [f"morphology={options.morphology}"] if workload == "tree" else []
    return partial(nernst, ROOT / f"configs/bench/{workload}.toml", [*cell, *sets], threads, simd, more)


def theirs(options: Options, name: str, workload: str) -> Callable[[], Timed]:
    return partial(peer, "peers.py", name.lower(), workload, str(options.morphology))


def beside_peers(options: Options) -> list[Row]:
    rows = []
    for workload in WORKLOADS:
        own, *others = options.best(ours(options, workload), *(theirs(options, name, workload) for name in PEERS))
        if any(abs(other.spikes - own.spikes) > 0.002 * own.spikes for other in others):
            sys.exit(f"{workload}: the spike counts disagree: {[timed.spikes for timed in (own, *others)]}")
        rows += [faster(workload, own.seconds, name, other.seconds) for name, other in zip(PEERS, others, strict=True)]
    return rows


def channels(options: Options) -> list[Row]:
    population = partial(ours, options, "population")
    variants = {
        "channels as equations": population("channels=equations"),
        "channels from an NMODL file": population("channels=nmodl"),
        "exact rates": population("components.channels.rate_tolerance=0"),
        "AVX2 alone": population(simd="avx2"),
        "the portable path": population(simd="portable"),
    }
    arbor, *own = options.best(theirs(options, "Arbor", "population"), *variants.values())
    return [
        faster(f"population, {name}", timed.seconds, "Arbor", arbor.seconds)
        for name, timed in zip(variants, own, strict=True)
    ]


def scaffold(options: Options) -> list[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "my-k")
        subprocess.run([BUILT / "nernst", "new", "mechanism", folder], check=True, capture_output=True)
        subprocess.run(["cargo", "build", "--quiet", "--release", "--target-dir", "target"], cwd=folder, check=True)
        plugin = ["--plugin", str(next(folder.glob("target/release/libmy_k.[sd][oy]*")))]
        own, usual = options.best(ours(options, "population", WITH_SCAFFOLD, more=plugin), ours(options, "population"))
    return [longer("population, potassium from the Rust scaffold", own.seconds, "`hh` alone", usual.seconds)]


def scaling(options: Options) -> list[Row]:
    one, two = options.best(*(ours(options, "population", "duration=1500 ms", threads=count) for count in (1, 2)))
    rows = [faster("population, two threads", two.seconds, "one thread", one.seconds)]
    for workload, tenfold in WORKLOADS.items():
        usual, large = options.best(ours(options, workload), ours(options, workload, tenfold))
        rows.append(longer(f"{workload}, ten times the compartments", large.seconds, "the usual size", usual.seconds))
    for workload, million in (("axon", "length=10 m"), ("population", "cells=31250")):
        megabytes = ours(options, workload, million, "duration=1 ms")().megabytes
        rows.append(alone(f"{workload}, a million compartments", f"{megabytes:.0f} MB"))
    return rows
