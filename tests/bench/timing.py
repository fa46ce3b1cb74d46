"""Timing one run of nernst or of a peer."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
BUILT = Path(os.environ.get("NERNST_BUILT") or ROOT / "target/release").resolve()


@dataclass
class Timed:
    seconds: float
    spikes: float = 0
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


@cache
def peers_python() -> Path:
    """The interpreter of an environment with the peers, which the first call installs."""
    folder = ROOT / "target/peers"
    if not folder.exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    install = ["install", "--quiet", "--disable-pip-version-check", "--requirement", str(HERE / "peers.txt")]
    subprocess.run([folder / "bin/pip", *install], check=True)
    return folder / "bin/python"


def peer(script: str, *arguments: str) -> Timed:
    # NGSolve compiles its integrands with a script that is installed beside that Python.
    env = {**os.environ, "PATH": os.pathsep.join([str(peers_python().parent), os.environ["PATH"]])}
    command = [str(peers_python()), str(HERE / script), *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=False, env=env)
    if done.returncode != 0:
        sys.exit(f"{script} {' '.join(arguments)} failed:\n{done.stderr}")
    result: dict[str, Any] = json.loads(done.stdout.splitlines()[-1])
    return Timed(result["seconds"], result.get("spikes", 0), measures=result.get("measures", []))


@dataclass
class Options:
    morphology: Path
    repeats: int

    def best(self, *contenders: Callable[[], Timed]) -> list[Timed]:
        """Each one's fastest run. They take turns, so that a slow spell of the machine falls on all alike."""
        rounds = [[run() for run in contenders] for _ in range(self.repeats)]
        return [min(runs, key=lambda timed: timed.seconds) for runs in zip(*rounds, strict=True)]
