"""What the tests share: the built executable, a workbench, and a page in a real Chromium. `run` sets all that up."""

import json
import os
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).resolve().parents[2]
BUILT = Path(os.environ.get("NERNST_BUILT", ROOT / "target/debug"))
NERNST = BUILT / "nernst"
FAULTY = BUILT / "examples/libfaulty.so"
MPIRUN = ["mpirun", "--oversubscribe", "--bind-to", "none", *["--allow-run-as-root"] * (os.geteuid() == 0)]
MPIRUN += ["--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo"]
# Only a hang should reach this, however slow the machine.
PATIENCE = 120

expect.set_options(timeout=1000 * PATIENCE)


def config(name):
    return ROOT / "configs" / f"{name}.toml"


def nernst(*arguments, status=0, launcher=()):
    done = subprocess.run([*launcher, NERNST, *arguments], capture_output=True, text=True, timeout=5 * PATIENCE)
    assert done.returncode == status, done.stdout + done.stderr
    return done


def run(model, out, *sets, more=()):
    nernst("run", model, "--out", out, *(word for change in sets for word in ("--set", change)), *more)
    return Path(out)


def summary(folder):
    return json.loads((Path(folder) / "summary.json").read_text())


@contextmanager
def serving(*arguments):
    """The address of a workbench in the working directory."""
    with subprocess.Popen([NERNST, "serve", *arguments], stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().strip()
            assert server.poll() is None, "the server has ended"
        finally:
            server.kill()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Each test works in an empty folder, with another round it that stands for the rest of the disk."""
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    return tmp_path / "work"


@pytest.fixture(scope="session")
def browser():
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    assert path, "these tests need Chromium, on the PATH or named by CHROMIUM"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def page(browser):
    """It fails the test if a script errs, or if the page reaches beyond its own file or server."""
    context, faults = browser.new_context(viewport={"width": 1440, "height": 900}), []
    page = context.new_page()
    page.set_default_timeout(1000 * PATIENCE)
    page.on("pageerror", lambda error: faults.append(error.message))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    own = ("file:", "data:", "blob:", "http://127.0.0.1:")
    page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
    yield page
    context.close()
    assert faults == []


def exported(page, title, kind="CSV"):
    """Presses an export button of the figure with this title, and gives the file."""
    figure = page.locator("figure").filter(has=page.locator(".title", has_text=title)).first
    with page.expect_download() as download:
        figure.get_by_role("button", name=kind).click()
    return download.value.path()
