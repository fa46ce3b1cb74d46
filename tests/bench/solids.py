"""Whole solves of solids beside NGSolve and FElupe, and the cost of assembly."""

import json
import re
import resource
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from figures import Row, faster, longer
from timing import BUILT, HERE, ROOT, Options, Timed, peer

COOK, BLOCK = ROOT / "configs/tissue/cook-membrane.toml", ROOT / "configs/bench/block.toml"
# The label, the peers' problem and cells, and our model with its changes.
PROBLEMS = [
    ("Cook's membrane, 64 x 64 Q2/P1", "cook-q2", "64", COOK, ["cells=64", "output.fields=[]"]),
    ("Cook's membrane, 64 x 64 Q1/P0", "cook-q1", "64", COOK, ["cells=64", "output.fields=[]", "order=1"]),
    ("block, 52,728 unknowns", "block", "25", BLOCK, []),
]
PEERS = ("ngsolve-cholesky", "ngsolve-pardiso", "felupe")


def run(model: Path, sets: Sequence[str], more: Sequence[str] = ("--threads", "1")) -> tuple[Timed, str]:
    """The processor time of the whole process with its last measure, and its log."""
    with tempfile.TemporaryDirectory() as out:
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        command = [str(BUILT / "nernst"), "run", str(model), "-v", "--out", out, *more]
        command += [word for change in sets for word in ("--set", change)]
        log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        *_, measure = json.loads((Path(out) / "summary.json").read_text())["measures"].values()
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return Timed(seconds, 0, measures=[measure["value"]]), log


def beside_peers(options: Options) -> list[Row]:
    def ours(model: Path, sets: Sequence[str]) -> Timed:
        return run(model, sets)[0]

    rows = []
    for label, problem, cells, model, sets in PROBLEMS:
        # NGSolve's own Cholesky orders by minimum degree, which in 3D takes many minutes.
        names = PEERS[1:] if problem == "block" else PEERS
        theirs = [partial(peer, "solid_peers.py", name, problem, cells) for name in names]
        own, *others = options.best(partial(ours, model, sets), *theirs)
        if any(abs(other.measures[0] / own.measures[0] - 1) > 1e-5 for other in others):
            sys.exit(f"{label}: the results disagree: {[timed.measures for timed in (own, *others)]}")
        rows.append(faster(label, own.seconds, "NGSolve", min(other.seconds for other in others[:-1])))
        rows.append(faster(label, own.seconds, "FElupe", others[-1].seconds))
    return rows


def assembly(options: Options) -> list[Row]:
    def tangent(law: str, threads: int, library: Path) -> Timed:
        timed, log = run(BLOCK, [f"law={law}"], ["--threads", str(threads), "--plugin", str(library)])
        solves = re.findall(r"(\d+) tangents in ([\d.]+) s", log)
        return Timed(min(float(seconds) / int(count) for count, seconds in solves), 0, measures=timed.measures)

    with tempfile.TemporaryDirectory() as scratch:
        library, flags = Path(scratch) / "libby_hand.so", ["-O3", "-march=native", "-ffast-math", "-fPIC"]
        source, compiled = HERE / "neo_hookean_by_hand.c", library.with_suffix(".o")
        subprocess.run(["cc", *flags, f"-I{ROOT / 'sdk/c'}", "-c", source, "-o", compiled], check=True)
        subprocess.run(["cc", "-shared", compiled, "-o", library, "-lm"], check=True)
        subprocess.run([BUILT / "nernst", "verify", library], check=True, capture_output=True)
        ways = [("by-hand", 1), ("neo-hookean", 1), ("neo-hookean", 2)]
        hand, automatic, two = options.best(*(partial(tangent, law, threads, library) for law, threads in ways))
    if abs(hand.measures[0] / automatic.measures[0] - 1) > 1e-7:
        sys.exit("the two laws disagree")
    return [
        longer("the block's tangent", automatic.seconds, "derivatives by hand, in vectorised C", hand.seconds),
        faster("the block's tangent, two threads", two.seconds, "one thread", automatic.seconds),
    ]
