#!/usr/bin/env python3
"""Installs the last commit by each of the four routes, moves the checkout away, and uses each installation."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from itertools import takewhile
from pathlib import Path

from stage import ROOT

SHIPPED = [
    "include/nernst.h",
    "share/man/man1/nernst.1",
    "share/bash-completion/completions/nernst",
    "share/zsh/site-functions/_nernst",
    "share/fish/vendor_completions.d/nernst.fish",
]
# The examples to try first.
QUICK = [
    "fibre-stimulation",
    "stretch-injury",
    "potassium-accumulation",
    "double-layer",
    "cook-membrane",
    "terzaghi",
    "triphasic-linear",
    "curvature-sorting",
]
COARSE = {"dx": "0.5 mm", "dt": "10 us", "t_end": "4 ms"}
IN_PYTHON = f"import nernst; print(nernst.example('cable/squid-axon').run({COARSE}).to_xarray().v2.max().item())"


def call(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def require(holds: bool, complaint: str) -> None:
    if not holds:
        sys.exit(complaint)


def install(top: Path) -> dict[str, Path]:
    """Each route's prefix. The routes share one build folder, which then goes with the checkout."""
    checkout = top / "checkout"
    call("git", "clone", "--quiet", ROOT, checkout)
    os.environ["CARGO_TARGET_DIR"] = str(checkout / "target")
    prefixes = {route: top / route for route in ("cargo", "pip", "wheel", "archive")}
    for route in ("pip", "wheel"):
        call(sys.executable, "-m", "venv", prefixes[route])

    archive = call(sys.executable, checkout / "packaging/archive.py", top / "dist").strip()
    prefixes["archive"].mkdir()
    call("tar", "-xzf", archive, "--strip-components=1", "-C", prefixes["archive"])
    call(prefixes["wheel"] / "bin/pip", "wheel", "--no-deps", "--wheel-dir", top / "dist", checkout)
    call(prefixes["wheel"] / "bin/pip", "install", *top.glob("dist/*.whl"))
    call(prefixes["pip"] / "bin/pip", "install", f"git+{checkout.as_uri()}")
    call("cargo", "install", "--git", checkout.as_uri(), "nernst", "--root", prefixes["cargo"])
    shutil.rmtree(checkout)
    return prefixes


def use(route: str, prefix: Path) -> None:
    """Takes a step of examples until every physics has run, and runs one to its end."""
    nernst, models = prefix / "bin/nernst", Path(f"{route}-models")
    unused = {plugin["name"] for plugin in json.loads(call(nernst, "plugins", "physics", "--json"))}
    call(nernst, "examples", models)
    listed = [line.split()[0] for line in call(nernst, "examples").splitlines()]
    for model in takewhile(lambda _: unused, sorted(listed, key=lambda model: Path(model).stem not in QUICK)):
        call(nernst, "run", models / model, "--stop-at", "1 ns", "--out", "out", "--overwrite")
        for plugin in json.loads(Path("out/summary.json").read_text())["plugins"]:
            unused.discard(plugin["name"])
            is_shared = plugin["file"].startswith(str(prefix)) and "/lib/nernst/" in plugin["file"]
            require(is_shared or route == "cargo", f"{route}: {plugin['name']} came from {plugin['file']}")
    require(not unused, f"{route}: no example has run {unused}")
    sets = [f"--set={name}={value}" for name, value in COARSE.items()]
    printed = call(nernst, "run", models / "cable/squid-axon.toml", *sets, "--out", "out", "--overwrite")
    measures = {line.split()[0]: float(line.split()[1]) for line in printed.splitlines()}
    require(18 < measures["conduction_velocity"] < 20 and Path("out/report.html").exists(), f"{route}: {printed}")
    if route in ("pip", "wheel"):
        peak = float(call(prefix / "bin/python", "-c", IN_PYTHON))
        require(abs(peak - measures["peak"]) < 1e-4, f"{route}: the peak is {peak} in Python")
    elif route == "archive":
        require(all("nernst" in (prefix / place).read_text() for place in SHIPPED), f"{route}: a file is empty")
        call("bash", "-n", prefix / SHIPPED[2])
    print(f"ok  {route}", flush=True)


def main() -> None:
    os.environ.pop("NERNST_PLUGIN_PATH", None)
    with tempfile.TemporaryDirectory() as scratch:
        top = Path(scratch).resolve()
        os.chdir(top)
        for route, prefix in install(top).items():
            use(route, prefix)


if __name__ == "__main__":
    main()
