"""Times reports, the workbench, sweeps, MPI, Python and multigrid. Start it through tests/bench/front-ends."""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import nernst
from bench import BUILT, ROOT, table
from bench import nernst as timed_run
from playwright.sync_api import sync_playwright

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


def report() -> None:
    rows = []
    for name in ("axon", "tree", "population", "pnp"):
        model = ROOT / f"configs/bench/{name}.toml"
        plain, drawn = best(9, [command_line(model, "--no-report"), command_line(model)])
        size = Path("run/report.html").stat().st_size / 1e6
        rows.append([name, f"{plain:.3f}", f"{drawn:.3f}", f"{100 * (drawn / plain - 1):.1f} %", f"{size:.2f}"])
    table(["run", "with --no-report (s)", "with its report (s)", "added", "report (MB)"], rows)


def workbench() -> None:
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
            shown, own, alone = [], [], []
            for number, degrees in enumerate(range(6, 17), 2):
                page.get_by_label("temperature", exact=True).fill(f"{degrees} degC")
                page.evaluate(LATENCY)
                page.keyboard.press("Enter")
                shown.append(page.evaluate("window.shown"))
                summary = json.loads(Path(f"runs/squid-axon-{number}/summary.json").read_text())
                own.append(1000 * summary["timing"]["run_seconds"])
                alone.append(1000 * timed_run(SQUID, [f"temperature={degrees} degC"]).seconds)
        finally:
            server.kill()
    row = [f"{statistics.median(values):.0f}" for values in (shown, own, alone)]
    table(
        ["from Enter to the whole trace (ms)", "stepping, with every field (ms)", "stepping in nernst run (ms)"], [row]
    )


def sweep() -> None:
    rows, first = [], 0.0
    for label, threads, ranks in (("one core", 1, 1), ("two cores", 2, 1), ("two ranks", 1, 2)):
        varied = ["--vary", "temperature=6..25 degC:200", "--threads", str(threads)]
        seconds = wall("sweep", SQUID, *varied, "--out", label, ranks=ranks)
        in_cases = sum(json.loads(line)["seconds"] for line in Path(label, "cases.jsonl").read_text().splitlines())
        first = first or seconds
        own = 1 - in_cases / (threads * ranks * seconds)
        rows.append([label, f"{seconds:.1f}", f"{first / seconds:.2f}", f"{100 * own:.1f} %"])
    table(["200 squid axons", "seconds", "times as fast", "the sweep's own share"], rows)


def population() -> None:
    model, sets = ROOT / "configs/bench/population.toml", ["--set", "cells=2048", "--set", "duration=600 ms"]
    one, two = best(2, [command_line(model, *sets), command_line(model, *sets, ranks=2)])
    table(
        ["2,048 cells: one rank (s)", "two ranks (s)", "times as fast"],
        [[f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}"]],
    )


def python() -> None:
    def from_python(model: Path) -> float:
        started = time.perf_counter()
        assert nernst.load(model).run(threads=1).traces
        return time.perf_counter() - started

    rows = []
    for model in (SQUID, ROOT / "configs/bench/population.toml"):
        command, called = best(9, [command_line(model), partial(from_python, model)])
        rows.append([model.stem, f"{command:.3f}", f"{called:.3f}", f"{called / command:.2f}"])
    table(["run", "command line (s)", "Python (s)", "ratio"], rows)


def multigrid() -> None:
    library, rows = Path("libnernst_petsc.so").absolute(), []
    subprocess.run(["make", "-s", "-C", ROOT / "plugins/petsc", f"OUT={library}"], check=True)
    for cells in (31, 69):
        out = Path(f"block-{cells}")
        timed = timed_run(
            ROOT / "plugins/petsc/block.toml", [f"cells={cells}"], more=["--plugin", str(library)], out=out
        )
        summary = json.loads((out / "summary.json").read_text())
        iterations = summary["reports"]["solid"]["petsc_iterations"]["value"][0]
        seconds = summary["timing"]["setup_seconds"] + timed.seconds
        rows.append(
            [f"{3 * (cells + 1) ** 3:,}", f"{iterations:.0f}", f"{seconds:.1f}", f"{timed.megabytes / 1e3:.2f}"]
        )
    table(["unknowns of the elastic block", "iterations", "set-up and solution (s)", "memory (GB)"], rows)


def main() -> None:
    parts = {part.__name__: part for part in (report, workbench, sweep, population, python, multigrid)}
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for name in sys.argv[1:] or parts:
            parts[name]()


if __name__ == "__main__":
    main()
