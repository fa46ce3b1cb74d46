"""Times nernst beside its peers in one run, and prints the ratios. Start it through tests/bench/run."""

import argparse
import json
import math
import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import phase

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
BUILT = ROOT / "target" / "release"
PEERS = ("neuron", "coreneuron", "arbor")
WORKLOADS = ("axon", "tree", "population")
PNP = ROOT / "configs" / "bench" / "pnp.toml"
# The error that each program must reach on that problem: the greatest at four times, over the final value.
PNP_ERROR = 1e-3


@dataclass
class Timed:
    seconds: float
    spikes: float
    megabytes: float = 0.0
    measures: list[float] = field(default_factory=list)


def nernst(
    model: Path,
    sets: Sequence[str] = (),
    threads: int = 1,
    simd: str = "",
    more: Sequence[str] = (),
    out: Path | None = None,
) -> Timed:
    """One run. Its seconds cover stepping, the measures and writing the traces."""
    with tempfile.TemporaryDirectory() as scratch:
        out = out or Path(scratch) / "run"
        command = [str(BUILT / "nernst"), "run", str(model), "--out", str(out), "--threads", str(threads), *more]
        command += [word for change in sets for word in ("--set", change)]
        with (Path(scratch) / "log").open("w+") as log:
            child = subprocess.Popen(command, stdout=log, stderr=log, env={**os.environ, "NERNST_SIMD": simd})
            _, status, usage = os.wait4(child.pid, 0)
            if status != 0:
                log.seek(0)
                sys.exit(log.read())
        summary = json.loads((out / "summary.json").read_text())
    spikes = summary["measures"].get("spike_count", {"value": 0})["value"]
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    measures = [measure["value"] for measure in summary["measures"].values()]
    return Timed(summary["timing"]["run_seconds"], spikes, peak_bytes / 1e6, measures)


def peer(script: str, *arguments: str) -> Timed:
    # NGSolve compiles its integrands with a script that is installed beside this Python.
    env = {**os.environ, "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])}
    command = [sys.executable, str(HERE / script), *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=False, env=env)
    if done.returncode != 0:
        sys.exit(f"{script} {' '.join(arguments)} failed:\n{done.stderr}")
    result: dict[str, Any] = json.loads(done.stdout.splitlines()[-1])
    return Timed(result["seconds"], result.get("spikes", 0), measures=result.get("excess", []))


def converged_pnp() -> list[float]:
    """Short steps on the usual grid, plus Richardson's estimate of that grid's error from one twice as fine."""
    usual, fine, short = (
        nernst(PNP, [change, "components.salt.tolerance=1e-7"]).measures
        for change in ("coarseness=1", "coarseness=0.5", "steps=128")
    )
    return [value + (b - a) * 4 / 3 for value, a, b in zip(short, usual, fine, strict=True)]


def table(heading: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    for row in (heading, ["---"] * len(heading), *rows):
        print(f"| {' | '.join(row)} |")
    print(flush=True)


@dataclass
class Bench:
    morphology: Path
    repeats: int

    def best(self, *contenders: Callable[[], Timed]) -> list[Timed]:
        """Each one's fastest run. They take turns, so that a slow spell of the machine falls on all alike."""
        rounds = [[run() for run in contenders] for _ in range(self.repeats)]
        return [min(runs, key=lambda timed: timed.seconds) for runs in zip(*rounds, strict=True)]

    def ours(self, workload: str, *sets: str, threads: int = 1, simd: str = "") -> Callable[[], Timed]:
        cell = [f"morphology={self.morphology}"] if workload == "tree" else []
        return lambda: nernst(ROOT / "configs" / "bench" / f"{workload}.toml", [*cell, *sets], threads, simd)

    def theirs(self, name: str, workload: str) -> Callable[[], Timed]:
        return lambda: peer("peers.py", name, workload, str(self.morphology))

    def peers(self) -> None:
        rows = []
        for workload in WORKLOADS:
            ours, *others = self.best(self.ours(workload), *(self.theirs(name, workload) for name in PEERS))
            if any(abs(other.spikes - ours.spikes) > 0.002 * ours.spikes for other in others):
                sys.exit(f"{workload}: the spike counts disagree: {[timed.spikes for timed in (ours, *others)]}")
            ratio = min(other.seconds for other in others) / ours.seconds
            rows.append([workload, *(f"{timed.seconds:.3f}" for timed in (ours, *others)), f"{ratio:.1f}"])
        table(["workload", "nernst (s)", "NEURON (s)", "CoreNEURON (s)", "Arbor (s)", "times the fastest peer"], rows)

    def channels(self) -> None:
        variants = {
            f"channels = {way}": self.ours("population", f"channels={way}") for way in ("native", "equations", "nmodl")
        }
        variants["exact rates"] = self.ours("population", "components.channels.rate_tolerance=0")
        variants |= {f"NERNST_SIMD={simd}": self.ours("population", simd=simd) for simd in ("avx2", "portable")}
        arbor, *ours = self.best(self.theirs("arbor", "population"), *variants.values())
        rows = [
            [name, f"{timed.seconds:.3f}", f"{arbor.seconds / timed.seconds:.1f}"]
            for name, timed in zip(variants, ours, strict=True)
        ]
        table(["population", "seconds", "times Arbor"], rows)

    def scaling(self) -> None:
        one, two = self.best(
            self.ours("population", "duration=1500 ms"), self.ours("population", "duration=1500 ms", threads=2)
        )
        rows = [["population, two threads over one", f"{one.seconds / two.seconds:.2f} times as fast"]]
        for workload, tenfold in (
            ("axon", "length=1 m"),
            ("tree", "max_compartment_length=0.1 um"),
            ("population", "cells=2560"),
        ):
            usual, large = self.best(self.ours(workload), self.ours(workload, tenfold))
            rows.append(
                [f"{workload}, ten times the compartments", f"{large.seconds / usual.seconds:.1f} times the time"]
            )
        for workload, million in (("axon", "length=10 m"), ("population", "cells=31250")):
            rows.append(
                [
                    f"{workload}, a million compartments",
                    f"{self.ours(workload, million, 'duration=1 ms')().megabytes:.0f} MB at most",
                ]
            )
        table(["scaling", "measured"], rows)

    def pnp(self) -> None:
        """Each program takes the fewest equal steps that reach PNP_ERROR, on the grid that nernst writes."""
        exact = converged_pnp()

        def error(timed: Timed) -> float:
            return max(abs(found - value) for found, value in zip(timed.measures, exact, strict=True)) / exact[-1]

        def fewest(name: str, run: Callable[[int], Timed]) -> int:
            steps = 8
            while (excess := error(run(steps)) / PNP_ERROR) > 1:
                # All are of second order, so no fewer can do. The four times must be ends of steps.
                steps = 4 * math.ceil(steps * math.sqrt(excess) / 4)
                if steps > 100:
                    sys.exit(f"{name} does not reach an error of {PNP_ERROR}")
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
            results = self.best(*(partial(run, steps[name]) for name, run in runs.items()))
        rows = [
            [
                name,
                str(count),
                f"{error(timed):.1e}",
                f"{timed.seconds:.2f}",
                f"{timed.seconds / results[0].seconds:.1f}",
            ]
            for (name, count), timed in zip(steps.items(), results, strict=True)
        ]
        table(["Poisson-Nernst-Planck in 2D", "steps", "error", "seconds", "times nernst's"], rows)

    def pnp_scaling(self) -> None:
        """Both runs take the same steps, so the ratio of their times is that of their times per step."""
        axon, tenfold = ROOT / "configs" / "electrodiffusion" / "pnp-axon.toml", ["length=15 mm", "cells=2000"]
        usual, long = self.best(*(partial(nernst, axon, ["t_end=0.5 ms", *sets]) for sets in ([], tenfold)))
        ratios = [f"{long.seconds / usual.seconds:.1f}", f"{long.megabytes / usual.megabytes:.1f}"]
        table(["scaling", "times the time per step", "times the memory"], [["pnp-axon, ten times as long", *ratios]])

    def spinodal(self) -> None:
        table(*phase.beside_peers(self.repeats))
        table(*phase.scaling(self.repeats))

    def solids(self) -> None:
        subprocess.run([sys.executable, HERE / "solids.py", str(self.repeats)], check=True)

    def schedule(self) -> None:
        """Two components that do next to nothing, so that all the time is the schedule's and the calls'."""
        calls, plugin = 2 * 1_000_000, ["--plugin", str(next((BUILT / "examples").glob("*faulty.[sd][oyl]*")))]
        direct = subprocess.run(
            [BUILT / "examples" / "direct_calls", plugin[1], HERE / "relays.toml"], capture_output=True, check=True
        )
        rows = [["direct calls through the ABI", direct.stdout.decode().strip()]]

        def under(scheme: str) -> Callable[[], Timed]:
            return lambda: nernst(HERE / "relays.toml", [f"schedule.scheme={scheme}"], more=plugin)

        schemes = ("lie", "jacobi", "gauss-seidel", "strang", "iterated")
        for scheme, timed in zip(schemes, self.best(*map(under, schemes)), strict=True):
            rows.append([scheme, f"{1e9 * timed.seconds / calls:.0f}"])
        table(["schedule", "ns for each component and window"], rows)

    def front_ends(self) -> None:
        subprocess.run([HERE / "front-ends"], check=True)


def processor() -> str:
    info = Path("/proc/cpuinfo")
    names = (
        [line.split(":")[1].strip() for line in info.read_text().splitlines() if line.startswith("model name")]
        if info.exists()
        else []
    )
    return f"{names[0] if names else platform.processor()}, {os.cpu_count()} cores"


def main() -> None:
    parts = ("peers", "channels", "scaling", "pnp", "pnp_scaling", "solids", "spinodal", "schedule", "front_ends")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, action="append", help="run only this part")
    parser.add_argument(
        "--morphology",
        type=Path,
        default=ROOT / "configs/cable/parts/small-pyramidal.swc",
        help="the SWC file of `tree`",
    )
    parser.add_argument("--repeats", type=int, default=3, help="runs of each; the fastest counts")
    args = parser.parse_args()
    print(f"{processor()}; tree: {args.morphology.name}; best of {args.repeats}\n")
    for part in args.only or parts:
        getattr(Bench(args.morphology.resolve(), args.repeats), part)()


if __name__ == "__main__":
    main()
