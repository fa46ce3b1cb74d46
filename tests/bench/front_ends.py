"""Times reports, the workbench, sweeps, MPI, Python and multigrid. It prints one part's rows for bench.py."""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path

import nernst
from figures import Row, alone, faster, longer
from playwright.sync_api import sync_playwright
from timing import BUILT, ROOT
from timing import nernst as timed_run

SQUID = ROOT / "configs/cable/squid-axon.toml"
# Resolves, once the frame that shows a finished run has been painted, with the ms since Enter was pressed.
LATENCY = """() => { window.shown = new Promise((resolve) => {
    let pressed;
    addEventListener("keydown", () => (pressed = performance.now()), { capture: true, once: true });
    const state = document.querySelector(".state");
    const painted = () => requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - pressed)));
    const observer = new MutationObserver(() => state.textContent.startsWith("finished") && painted());
    observer.observe(state, { childList: true });
}); }"""


def wall(*arguments: str | Path, ranks: int = 1) -> float:
    """The seconds that a whole command takes."""
    launcher = ["mpirun", "-n", str(ranks), *["--allow-run-as-root"] * (os.geteuid() == 0)] if ranks > 1 else []
    started = time.perf_counter()
    subprocess.run([*launcher, BUILT / "nernst", *arguments], check=True, capture_output=True)
    return time.perf_counter() - started


def best(repeats: int, contenders: Sequence[Callable[[], float]]) -> list[float]:
    rounds = [[run() for run in contenders] for _ in range(repeats)]
    return [min(seconds) for seconds in zip(*rounds, strict=True)]


def command_line(model: Path, *more: str, ranks: int = 1) -> Callable[[], float]:
    return partial(wall, "run", model, "--out", "run", "--overwrite", "--threads", "1", *more, ranks=ranks)


def report() -> list[Row]:
    rows = []
    for name in ("axon", "tree", "population", "pnp"):
        model = ROOT / f"configs/bench/{name}.toml"
        plain, drawn = best(9, [command_line(model, "--no-report"), command_line(model)])
        size = Path("run/report.html").stat().st_size / 1e6
        rows.append(longer(f"{name}, with its report", drawn, "`--no-report`", plain))
        rows[-1].ours += f" ({size:.2f} MB)"
    return rows


def workbench() -> list[Row]:
    serve: list[str | Path] = [BUILT / "nernst", "serve"]
    with (
        subprocess.Popen(serve, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server,
        sync_playwright() as tool,
    ):
        try:
            assert server.stdout
            page = tool.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            page.goto(server.stdout.readline().decode())
            page.get_by_role("button", name="cable/squid-axon.toml").click()
            page.get_by_text("finished at").wait_for()
            shown, own, plain = [], [], []
            for number, degrees in enumerate(range(6, 17), 2):
                page.get_by_label("temperature", exact=True).fill(f"{degrees} degC")
                page.evaluate(LATENCY)
                page.keyboard.press("Enter")
                shown.append(page.evaluate("window.shown"))
                summary = json.loads(Path(f"runs/squid-axon-{number}/summary.json").read_text())
                own.append(1000 * summary["timing"]["run_seconds"])
                plain.append(1000 * timed_run(SQUID, [f"temperature={degrees} degC"]).seconds)
        finally:
            server.kill()
    painted, stepping, usual = map(statistics.median, (shown, own, plain))
    ours, later = f"{painted:.0f} ms (stepping {stepping:.0f})", f"{painted - usual:.0f} ms later"
    return [
        Row("squid axon, from Enter to the whole trace", ours, "stepping in `nernst run`", f"{usual:.0f} ms", later)
    ]


def sweep() -> list[Row]:
    times, shares = {}, []
    for label, threads, ranks in (("one core", 1, 1), ("two cores", 2, 1), ("two ranks", 1, 2)):
        varied = ["--vary", "temperature=6..25 degC:200", "--threads", str(threads)]
        times[label] = wall("sweep", SQUID, *varied, "--out", label, ranks=ranks)
        in_cases = sum(json.loads(line)["seconds"] for line in Path(label, "cases.jsonl").read_text().splitlines())
        own = 1 - in_cases / (threads * ranks * times[label])
        shares.append(alone(f"the sweep's own share, {label}", f"{100 * own:.1f} %"))
    one = times.pop("one core")
    return [faster(f"200 squid axons, {label}", seconds, "one core", one) for label, seconds in times.items()] + shares


def ranks() -> list[Row]:
    model, sets = ROOT / "configs/bench/population.toml", ["--set", "cells=2048", "--set", "duration=600 ms"]
    one, two = best(2, [command_line(model, *sets), command_line(model, *sets, ranks=2)])
    return [faster("2,048 cells, two ranks", two, "one rank", one)]


def python() -> list[Row]:
    def from_python(model: Path) -> float:
        started = time.perf_counter()
        assert nernst.load(model).run(threads=1).traces
        return time.perf_counter() - started

    rows = []
    for model in (SQUID, ROOT / "configs/bench/population.toml"):
        command, called = best(9, [command_line(model), partial(from_python, model)])
        rows.append(longer(f"{model.stem}, from Python", called, "the command line", command))
    return rows


def multigrid() -> list[Row]:
    library, runs = Path("libnernst_petsc.so").absolute(), []
    subprocess.run(["make", "-s", "-C", ROOT / "plugins/petsc", f"OUT={library}"], check=True, stdout=sys.stderr)
    for cells in (31, 69):
        out = Path(f"block-{cells}")
        timed = timed_run(
            ROOT / "plugins/petsc/block.toml", [f"cells={cells}"], more=["--plugin", str(library)], out=out
        )
        summary = json.loads((out / "summary.json").read_text())
        iterations = summary["reports"]["solid"]["petsc_iterations"]["value"][0]
        runs.append((f"{3 * (cells + 1) ** 3:,} unknowns", summary["timing"]["setup_seconds"], iterations, timed))
    (few, small_setup, small_iterations, small), (many, large_setup, large_iterations, large) = runs
    row = longer(f"elastic block, {many}", large_setup + large.seconds, few, small_setup + small.seconds)
    row.ours += f" ({large_iterations:.0f} iterations)"
    row.theirs += f" ({small_iterations:.0f} iterations)"
    memory = Row(
        f"{row.workload}: memory", "", few, f"{small.megabytes / 1e3:.2f} GB", f"{large.megabytes / 1e3:.2f} GB"
    )
    return [row, memory]


def main() -> None:
    parts = {part.__name__: part for part in (report, workbench, sweep, ranks, python, multigrid)}
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        print(json.dumps([asdict(row) for row in parts[sys.argv[1]]()]))


if __name__ == "__main__":
    main()
