#!/usr/bin/env python3
"""Builds the release archive into a folder, by default dist, and prints its path."""

import platform
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from stage import ROOT, build, layout

# What `nernst manual` is asked for, by where each shell or man looks for it.
MANUALS = {
    "share/man/man1/nernst.1": [],
    "share/bash-completion/completions/nernst": ["--completions", "bash"],
    "share/zsh/site-functions/_nernst": ["--completions", "zsh"],
    "share/fish/vendor_completions.d/nernst.fish": ["--completions", "fish"],
}
EXTRAS = ["README.md", "LICENSE", "docs", "plugins/petsc/petsc.c", "plugins/petsc/Makefile"]


def main(out: Path) -> None:
    built = build()

    def printed(*arguments: str) -> str:
        return subprocess.run([built["nernst"], *arguments], stdout=subprocess.PIPE, text=True, check=True).stdout

    name = "-".join([*printed("--version").split(), platform.system().lower(), platform.machine()])
    extras = {f"share/nernst/{place.removeprefix('plugins/')}": ROOT / place for place in EXTRAS}
    with tempfile.TemporaryDirectory() as scratch:
        top = Path(scratch, name)
        for place, path in (layout(built) | extras).items():
            (top / place).parent.mkdir(parents=True, exist_ok=True)
            shutil.copytree(path, top / place) if path.is_dir() else shutil.copy(path, top / place)
        for place, arguments in MANUALS.items():
            (top / place).parent.mkdir(parents=True)
            (top / place).write_text(printed("manual", *arguments))
        print(shutil.make_archive(str(out.absolute() / name), "gztar", scratch, name))


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "dist"))
