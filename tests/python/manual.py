"""The README and the pages of docs/ as steps that can be replayed.

A page's blocks run in order, in a folder that stands for a reader's checkout; each `##` section starts at its top.
The words after a block's opening fence say how, and a block that fits none of these is a failure.

    sh                  Run, with `nernst` on the path.
    sh serves           Started, and ended once it has printed an address.
    sh slow             Run in a fresh clone, and only with NERNST_SLOW=1, as in .ci/full.
    sh by=SCRIPT        Left to that script, which must hold each command.
    text output         Lines that the last command printed, in order, and to the digits shown. They may be cut short.
    text equations      Only to be read; so is `text diagram`.
    python              Run, with the names that the page's earlier blocks left.
    toml                A whole model, which is run.
    toml in=MODEL       Laid over that model and checked; with header=[TABLE], as the body of that table.
    ANY file=NAME       Saved, for a later `sh` block of its section to build or run.
"""

import os
import re
import signal
import subprocess
from contextlib import chdir
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from conftest import PATIENCE, ROOT
from markdown_it import MarkdownIt

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# For each language, the sets of words that may follow it.
USES = {
    "sh": [set(), {"serves"}, {"slow"}, {"by"}],
    "text": [{"output"}, {"equations"}, {"diagram"}],
    "python": [set()],
    "toml": [set(), {"in"}, {"in", "header"}],
}


@dataclass
class Block:
    place: str
    section: int
    language: str
    options: dict[str, str]
    text: str

    def is_run_here(self):
        return self.language == "sh" and not self.options.keys() & {"slow", "by"}


def tokens(page):
    return MarkdownIt("commonmark").enable("table").parse(page.read_text())


def blocks(page):
    found, section = [], 0
    for token in tokens(page):
        section += token.type == "heading_open" and token.tag == "h2"
        if token.type in ("fence", "code_block"):
            language, *words = token.info.split() or [""]
            options = dict(word.partition("=")[::2] for word in words)
            found.append(Block(f"{page.name}:{token.map[0] + 1}", section, language, options, token.content))
    return found


def unaccounted(all_blocks):
    """Why each block that no test would run is so."""
    for index, block in enumerate(all_blocks):
        if block.options.keys() == {"file"}:
            if not any(later.section == block.section and later.is_run_here() for later in all_blocks[index:]):
                yield f"{block.place}: no command follows this file"
        elif set(block.options) not in USES.get(block.language, []):
            yield f"{block.place}: nothing says how to run this block; see {Path(__file__).name}"
        elif "by" in block.options:
            script = (ROOT / block.options["by"]).read_text()
            for command in block.text.splitlines():
                # A script has its own paths and options, so only the program and its subcommand are looked for.
                if not all(word in script for word in command.partition("#")[0].split()[:2]):
                    yield f"{block.place}: {block.options['by']} does not run `{command}`"


def agrees(shown, printed):
    """Whether a word of the manual stands for one that was printed: a fraction may be rounded or cut."""
    if not all(re.fullmatch(r"-?\d+(\.\d+)?(e-?\d+)?", word) for word in (shown, printed)) or "." not in shown:
        return shown == printed
    return abs(float(printed) - float(shown)) < 10.0 ** Decimal(shown).as_tuple().exponent


def first_missing(shown, printed):
    remaining = (line.split() for line in printed.splitlines())
    for line in shown.splitlines():
        words = line.split()
        if not any(len(found) >= len(words) and all(map(agrees, words, found)) for found in remaining):
            return line
    return None


class Reader:
    def __init__(self, top, environment):
        self.top, self.environment = top, environment
        self.folder, self.section, self.printed, self.names = top, 0, "", {}

    def play(self, block):
        if block.section != self.section:
            self.folder, self.section, self.printed = self.top, block.section, ""
        if "file" in block.options:
            (self.folder / block.options["file"]).write_text(block.text)
        elif "serves" in block.options:
            self.serve(block)
        elif "output" in block.options:
            missing = first_missing(block.text, self.printed)
            assert missing is None, f"{block.place}: no `{missing}` in:\n{self.printed}"
        elif block.language == "sh" and "by" not in block.options:
            *lines, folder = self.shell(block, f"{block.text}pwd").splitlines()
            self.printed, self.folder = "\n".join(lines), Path(folder)
        elif block.language == "python":
            with chdir(self.folder):
                exec(compile(block.text, block.place, "exec"), self.names)
        elif block.language == "toml":
            self.try_model(block)

    def shell(self, block, script):
        command = ["bash", "-e", "-o", "pipefail", "-c", script]
        done = subprocess.run(command, cwd=self.folder, env=self.environment, capture_output=True, text=True)
        assert done.returncode == 0, f"{block.place}:\n{done.stdout}{done.stderr}"
        return done.stdout

    def try_model(self, block):
        whole = block.options.get("in")
        above = f"include = '{whole}'\n{block.options.get('header', '')}\n" if whole else ""
        (self.folder / "snippet.toml").write_text(above + block.text)
        self.printed = self.shell(block, f"nernst {'check' if whole else 'run'} snippet.toml")

    def serve(self, block):
        options = {"cwd": self.folder, "env": self.environment, "text": True, "start_new_session": True}
        with subprocess.Popen(["bash", "-ec", block.text], stdout=subprocess.PIPE, **options) as server:
            self.printed = server.stdout.readline()
            assert self.printed, f"{block.place}: it ended with status {server.wait(PATIENCE)}"
            os.killpg(server.pid, signal.SIGKILL)
        assert self.printed.startswith("http://127.0.0.1:"), block.place
