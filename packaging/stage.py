"""Builds nernst and lays it out as an installation: what the wheel and the release archive share."""

import json
import os
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def build(features: Sequence[str] = ()) -> dict[str, Path]:
    """The executable and the shared libraries, by their names. NERNST_FEATURES adds features, such as `mpi`, and
    NERNST_PROFILE names another of Cargo's profiles."""
    if not shutil.which("cargo"):
        raise SystemExit("building nernst needs Rust; install it from https://rustup.rs")
    features = [*features, *(f"nernst/{name}" for name in os.environ.get("NERNST_FEATURES", "").split())]
    command = ["cargo", "build", "--locked", "--workspace", "--profile", os.environ.get("NERNST_PROFILE", "release")]
    command += ["--features", ",".join(features), "--message-format", "json-render-diagnostics"]
    lines = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout.splitlines()
    built = {}
    for artifact in (one for one in map(json.loads, lines) if one["reason"] == "compiler-artifact"):
        libraries = [name for name in artifact["filenames"] if name.endswith((".so", ".dylib"))]
        if artifact["executable"] or "cdylib" in artifact["target"]["kind"]:
            built[artifact["target"]["name"]] = Path(artifact["executable"] or libraries[0])
    return built


def layout(built: dict[str, Path]) -> dict[str, Path]:
    """Each file of an installation, by its place. The executable finds the libraries in its ../lib/nernst."""
    plugins = {f"lib/nernst/{path.name}": path for name, path in built.items() if name.startswith("nernst_")}
    return {"bin/nernst": built["nernst"], "include/nernst.h": ROOT / "sdk/c/nernst.h", **plugins}
