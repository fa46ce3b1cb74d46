"""The rows of the benchmark, and their table in docs/performance.md. The page keeps the targets."""

import re
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from pathlib import Path

PAGE = Path(__file__).resolve().parents[2] / "docs/performance.md"
FIGURES = "| part | workload | nernst | beside | its figure | result | target |"
MACHINES = "| measured on | parts |"
MISSED = ", **missed**"


@dataclass
class Row:
    workload: str
    ours: str
    beside: str
    theirs: str
    # It begins with the number that a target applies to.
    result: str


def ratio(value: float) -> str:
    return f"{value:.{2 if value < 3 else 1 if value < 30 else 0}f}"


def duration(seconds: float) -> str:
    factor, unit = (1, "s") if seconds >= 0.1 else (1e3, "ms") if seconds >= 1e-5 else (1e9, "ns")
    return f"{float(f'{factor * seconds:.3g}'):g} {unit}"


def faster(workload: str, ours: float, beside: str, theirs: float) -> Row:
    return Row(workload, duration(ours), beside, duration(theirs), f"{ratio(theirs / ours)} times as fast")


def longer(workload: str, ours: float, beside: str, theirs: float) -> Row:
    return Row(workload, duration(ours), beside, duration(theirs), f"{ratio(ours / theirs)} times as long")


def alone(workload: str, result: str) -> Row:
    return Row(workload, "", "", "", result)


def judged(result: str, target: str) -> str:
    """A target, such as `≥ 4` or `≤ 300 MB`, with a mark if the result misses it."""
    target = target.removesuffix(MISSED)
    if not target:
        return ""
    found, (side, bound, *_) = float(result.split()[0]), target.split()
    return target if (found >= float(bound) if side == "≥" else found <= float(bound)) else target + MISSED


def markdown(heading: str, rows: Sequence[Sequence[str]]) -> str:
    lines = [["---"] * (heading.count("|") - 1), *rows]
    return heading + "\n" + "".join(f"| {' | '.join(cells)} |\n".replace("|  ", "| ") for cells in lines)


def pattern(heading: str) -> str:
    return re.escape(heading) + r"\n(\|.*\n)+"


def cells_under(heading: str, text: str) -> list[list[str]]:
    table = re.search(pattern(heading), text)
    if not table:
        raise ValueError(f"{PAGE.name} has no table with the heading {heading}")
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in table[0].splitlines()[2:]]


class Page:
    def __init__(self, text: str) -> None:
        self.original = text
        self.rows: dict[str, list[list[str]]] = {}
        for part, *cells in cells_under(FIGURES, text):
            self.rows.setdefault(part, []).append(cells)
        self.machines = {part: name for name, parts in cells_under(MACHINES, text) for part in parts.split(", ")}

    def replace(self, part: str, rows: Sequence[Row], machine: str) -> None:
        targets = {(workload, beside): target for workload, _, beside, _, _, target in self.rows.get(part, [])}
        self.rows[part] = [
            [*astuple(row), judged(row.result, targets.get((row.workload, row.beside), ""))] for row in rows
        ]
        self.machines[part] = machine

    def table(self, parts: Sequence[str]) -> str:
        return markdown(FIGURES, [[part, *cells] for part in parts for cells in self.rows[part]])

    def text(self) -> str:
        machines = [
            [name, ", ".join(part for part in self.rows if self.machines[part] == name)]
            for name in dict.fromkeys(self.machines.values())
        ]
        text = re.sub(pattern(FIGURES), lambda _: self.table(list(self.rows)), self.original)
        return re.sub(pattern(MACHINES), lambda _: markdown(MACHINES, machines), text)
