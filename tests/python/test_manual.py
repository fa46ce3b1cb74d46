"""Every block of the README and the manual does what it says; manual.py has the rules. So does every link."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest
from conftest import BUILT, MPIRUN, ROOT, nernst
from manual import PAGES, Reader, blocks, first_missing, tokens, unaccounted

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def environment(*folders, **more):
    inherited = {
        name: value
        for name, value in os.environ.items()
        if name not in ("CARGO_TARGET_DIR", "NERNST") and not name.startswith("NERNST_")
    }
    return inherited | {"PATH": os.pathsep.join([*map(str, folders), inherited["PATH"]])} | more


@pytest.fixture(scope="module")
def launchers(tmp_path_factory):
    """An `mpirun` that suits any machine, in place of Slurm an `srun` that starts two ranks with it, and a `cargo`
    that gives a plugin's copy of the SDK the dates of its originals, and so builds that only once."""
    folder = tmp_path_factory.mktemp("launchers")
    mpirun = shlex.join([shutil.which(MPIRUN[0]), *MPIRUN[1:]])
    backdate = shlex.join(
        ["find", "sdk/abi", "sdk/rust", "-type", "f", "-exec", "touch", "-r", f"{ROOT}/{{}}", "{}", ";"]
    )
    bodies = {
        "mpirun": f'exec {mpirun} "$@"',
        "srun": f'shift; exec {mpirun} -n 2 "$@"',
        "cargo": f'{backdate}; exec {shlex.quote(shutil.which("cargo"))} "$@"',
    }
    for name, body in bodies.items():
        (folder / name).write_text(f"#!/bin/sh\n{body}\n")
        (folder / name).chmod(0o755)
    return folder


@each_page
def test_every_block_is_run_by_something(page):
    assert list(unaccounted(blocks(page))) == []


@each_page
def test_the_page_runs_as_printed(page, folder, launchers):
    for part in ("configs", "plugins/petsc", "sdk/c"):
        shutil.copytree(ROOT / part, folder / part)
    # The tutorials' plugins share their dependencies with those of tests/tests/scaffolds.rs, which saves minutes.
    builds = str(BUILT.parent / "tmp/scaffolds")
    reader = Reader(folder, environment(launchers, BUILT, CARGO_BUILD_BUILD_DIR=builds))
    is_slow = False
    for block in blocks(page):
        is_slow = "slow" in block.options or is_slow and "output" in block.options
        if not is_slow:
            reader.play(block)


@pytest.mark.skipif(not os.environ.get("NERNST_SLOW"), reason="it makes release builds; set NERNST_SLOW=1")
def test_the_slow_commands_run_in_a_fresh_clone(folder):
    clone, prefix = folder / "nernst", folder / "prefix"
    subprocess.run(["git", "clone", "--quiet", ROOT, clone], check=True)
    subprocess.run([sys.executable, "-m", "venv", prefix], check=True)
    for page in PAGES:
        reader, is_slow = Reader(clone, environment(prefix / "bin", CARGO_INSTALL_ROOT=str(prefix))), False
        for block in blocks(page):
            is_slow = "slow" in block.options or is_slow and "output" in block.options
            if is_slow:
                reader.play(block)


@cache
def anchors(page):
    listed = tokens(page)
    headings = [
        text.content for opening, text in zip(listed, listed[1:], strict=False) if opening.type == "heading_open"
    ]
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def inline(page):
    return [child for token in tokens(page) if token.type == "inline" for child in token.children]


@each_page
def test_every_link_leads_somewhere(page):
    for target in filter(None, (child.attrGet("href") or child.attrGet("src") for child in inline(page))):
        if not target.startswith("https:"):
            name, _, anchor = target.partition("#")
            file = page.parent / name if name else page
            assert file.exists() and (not anchor or anchor in anchors(file)), target


@cache
def usage(command):
    return nernst(command, "--help").stdout


@each_page
def test_commands_within_sentences_exist_with_their_options(page):
    for child in inline(page):
        # A checkpoint's first line looks like a command.
        if child.type == "code_inline" and (named := re.match(r"nernst (?!checkpoint)([a-z]+)", child.content)):
            known = usage(named[1])
            assert all(option in known for option in re.findall(r"--[a-z-]+", child.content)), child.content


def test_a_block_that_nothing_runs_or_that_is_wrong_fails(folder):
    page = Path("page.md")
    fences = ["", "rust", "text", "sh sloww", "toml file=a.toml", "sh by=.ci/run"]
    page.write_text("    indented\n\n" + "".join(f"```{info}\nunheard-of\n```\n" for info in fences))
    assert len(list(unaccounted(blocks(page)))) == 1 + len(fences)
    for text in ["sh\nfalse\ntrue", "toml in=a.toml\nschedule.dtt = 1", "text output\nspikes 3"]:
        page.write_text(f"```{text}\n```\n")
        Path("a.toml").write_text(f"include = '{ROOT}/configs/cable/hh-patch.toml'")
        with pytest.raises(AssertionError, match="page.md:1"):
            Reader(folder, environment(BUILT)).play(blocks(page)[0])
    assert first_missing("v 1.25 mV\nn 3", "v  1.2534 mV\nother\nn 3") is None
    assert [first_missing(line, "v 1.6e-6\nn 30") for line in ("v 1.6", "n 3")] == ["v 1.6", "n 3"]
