"""The spinodal benchmark beside NGSolve and FiPy, and its cost on a finer mesh."""

import json
import resource
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from figures import Row, faster, longer
from timing import BUILT, ROOT, Options, peer

# Of the energy, both half way and at the end.
ERROR = 5e-3
# Elements along a side, degree and steps. Each program is timed on the cheapest of its list that is within ERROR.
OURS = [(64, 2, 30), (72, 2, 20), (72, 2, 30), (80, 2, 24)]
NGSOLVE = [(56, 2, 30), (32, 3, 30), (22, 4, 30), (24, 4, 30), (16, 5, 30), (18, 5, 30), (20, 5, 30), (14, 6, 30)]
# It is of first order in time, and already the slowest at this size.
FIPY = (100, 1, 100)


@dataclass
class Run:
    size: tuple[int, int, int]
    seconds: float
    energies: Sequence[float]

    def error(self, exact: "Run") -> float:
        return max(abs(found / value - 1) for found, value in zip(self.energies, exact.energies, strict=True))


def ours(size: tuple[int, int, int], *more: str) -> Run:
    cells, degree, steps = size
    sets = [f"elements_u={cells}", f"elements_v={cells}", f"degree={degree}", f"dt=t_end / {steps}", "output.fields=[]"]
    command = [str(BUILT / "nernst"), "run", str(ROOT / "configs/surfaces/spinodal-benchmark.toml")]
    command += [word for change in (*sets, *more) for word in ("--set", change)]
    with tempfile.TemporaryDirectory() as out:
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run([*command, "--threads", "1", "--out", out], capture_output=True, check=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        summary = json.loads((Path(out) / "summary.json").read_text())
    # The peers report processor time, so ours is shared out as the clock's was.
    timing, used = summary["timing"], after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    seconds = used * timing["run_seconds"] / (timing["run_seconds"] + timing["setup_seconds"])
    return Run(size, seconds, [summary["measures"][name]["value"] for name in ("energy_half", "energy_final")])


def theirs(name: str, size: tuple[int, int, int]) -> Run:
    timed = peer("phase_peers.py", name, *map(str, size))
    return Run(size, timed.seconds, timed.measures)


def fastest(repeats: int, contenders: Sequence[Callable[[], Run]]) -> list[Run]:
    rounds = [[run() for run in contenders] for _ in range(repeats)]
    return [min(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True)]


def beside_peers(options: Options) -> list[Row]:
    exact = ours((240, 2, 160))
    # Newton's method stops where the peers' does.
    loose = "components.phase.tolerance=1e-3"

    def cheapest(runs: Sequence[Run]) -> tuple[int, int, int]:
        return min((run for run in runs if run.error(exact) <= ERROR), key=lambda run: run.seconds).size

    own = cheapest([ours(size, loose) for size in OURS])
    other = cheapest([theirs("ngsolve-kept", size) for size in NGSOLVE])
    programs = {
        "nernst": partial(ours, own, loose),
        "nernst with `multifrontal`": partial(ours, own, loose, "components.phase.solver=multifrontal"),
        "NGSolve": partial(theirs, "ngsolve", other),
        "NGSolve, keeping its factors": partial(theirs, "ngsolve-kept", other),
    }
    runs = dict(zip(programs, fastest(options.repeats, list(programs.values())), strict=True))
    first, rows = runs.pop("nernst"), []

    def remark(run: Run) -> str:
        return " ({}², degree {}, {} steps, error {:.2f} %)".format(*run.size, 100 * run.error(exact))

    for name, run in (runs | {"FiPy": theirs("fipy", FIPY)}).items():
        row = faster("spinodal decomposition", first.seconds, name, run.seconds)
        row.ours, row.theirs = row.ours + remark(first), row.theirs + remark(run)
        rows.append(row)
    return rows


def scaling(options: Options) -> list[Row]:
    """Both meshes take the same steps, so the ratio of their times is that of their times per step."""
    rows = []
    for name, more in (("as shipped", []), ("with `multifrontal`", ["components.phase.solver=multifrontal"])):
        usual, large = fastest(options.repeats, [partial(ours, (cells, 2, 100), *more) for cells in (64, 203)])
        rows.append(longer(f"203² elements, {name}", large.seconds, "64², a tenth of the unknowns", usual.seconds))
    return rows
