"""Runs every shipped model against its reference, and writes the table of docs/validation.md."""

import argparse
import filecmp
import json
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import references
from references import Reference

ROOT = Path(__file__).resolve().parents[2]
PAGE = ROOT / "docs/validation.md"
HEADING = "| model | reference | measure | expected | obtained |\n| --- | --- | --- | --- | --- |\n"


class RunFailed(Exception):
    pass


@dataclass
class Outcome:
    rows: list[str]
    faults: list[str]


def call(binary: Path, *arguments: str | Path) -> str:
    done = subprocess.run([binary, *arguments], capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise RunFailed(done.stderr.strip())
    return done.stdout


def shipped(binary: Path) -> list[str]:
    return [line.split()[0].removesuffix(".toml") for line in call(binary, "examples").splitlines()]


def summary(folder: Path) -> Any:
    return json.loads((folder / "summary.json").read_text())


def shown(value: float | None, unit: str, is_rounding: bool) -> str:
    number = "none" if value is None else f"{value:.{1 if is_rounding else 6}g}"
    return number if unit == "1" else f"{number} {unit}"


def compare(reference: Reference, measures: dict[str, Any]) -> Outcome:
    outcome, label = Outcome([], []), f"{reference.label} | {reference.source}"
    for name, expected in reference.expectations.items():
        measure = measures.get(name, {"value": None, "unit": "1"})
        value, unit = measure["value"], measure["unit"]
        # Of a balance that should be 0, only the size means anything.
        obtained = shown(value, unit, is_rounding=max(expected.high, abs(value or 0)) <= 1e-6)
        if not expected.is_met(value, unit):
            outcome.faults.append(f"{name} is {obtained}, not {expected.written}")
            obtained += " (**fails**)"
        outcome.rows.append(f"| {label} | `{name}` | {expected.written} | {obtained} |".replace("*u", "\\*u"))
        label = " | "
    return outcome


def validate(binary: Path, models: Path, resume: bool, reference: Reference) -> Outcome:
    overrides = [f"--set={change}" for change in reference.overrides]
    run = partial(call, binary, "run", models / f"{reference.model}.toml", *overrides, "--threads=1", "--out")
    with tempfile.TemporaryDirectory() as scratch:
        whole, broken = Path(scratch, "whole"), Path(scratch, "broken")
        try:
            run(whole)
            outcome = compare(reference, summary(whole)["measures"])
            if resume:
                run(broken, "--stop-at", f"{summary(whole)['time']['value'] / 2} ms")
                call(binary, "resume", broken, "--threads=1")
                if not filecmp.cmp(whole / "probes.csv", broken / "probes.csv", shallow=False):
                    outcome.faults.append("probes.csv differs after a resume")
                if summary(whole)["measures"] != summary(broken)["measures"]:
                    outcome.faults.append("the measures differ after a resume")
        except RunFailed as error:
            outcome = Outcome(compare(reference, {}).rows, [str(error)])
    verdict = "FAIL" if outcome.faults else "ok"
    print("\n      ".join([f"{verdict:5} {reference.label}", *outcome.faults]), file=sys.stderr, flush=True)
    return outcome


def table(outcomes: list[Outcome]) -> str:
    return HEADING + "".join(f"{row}\n" for outcome in outcomes for row in outcome.rows)


def record(text: str) -> None:
    """The table ends the page."""
    PAGE.write_text(PAGE.read_text(encoding="utf-8").partition(HEADING)[0] + text, encoding="utf-8")


def released() -> Path:
    subprocess.run(["cargo", "build", "--locked", "--release"], cwd=ROOT, check=True)
    return ROOT / "target/release/nernst"


def main() -> None:
    known = references.read()
    parser = argparse.ArgumentParser(prog="tests/validation/run", description=__doc__)
    parser.add_argument("--binary", type=Path, help="the executable to validate; by default a release build is made")
    parser.add_argument("--only", metavar="MODEL", choices=known, action="append", help="run only this, and print it")
    parser.add_argument("--print", action="store_true", help="print the table, and leave the page as it is")
    parser.add_argument("--resume", action="store_true", help="also stop each run half way, resume it, and compare")
    parser.add_argument("--jobs", type=int, default=2, help="how many models run at a time")
    args = parser.parse_args()
    binary = args.binary.resolve() if args.binary else released()
    if unmatched := set(shipped(binary)) ^ {reference.model for reference in known.values()}:
        sys.exit(f"the shipped models and {references.FILE.name} differ in: {', '.join(sorted(unmatched))}")
    with tempfile.TemporaryDirectory() as models, ThreadPoolExecutor(args.jobs) as pool:
        call(binary, "examples", models)
        wanted = [known[label] for label in args.only or known]
        outcomes = list(pool.map(partial(validate, binary, Path(models), args.resume), wanted))
    if args.only or args.print:
        print(table(outcomes), end="")
    else:
        record(table(outcomes))
    if failed := sum(bool(outcome.faults) for outcome in outcomes):
        sys.exit(f"{failed} of {len(outcomes)} runs failed")


if __name__ == "__main__":
    main()
