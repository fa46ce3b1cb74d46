"""Reads references.toml: what each shipped model must give, and on whose word."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import tomllib

FILE = Path(__file__).with_name("references.toml")
BOUND = re.compile(r"(?P<side>[<>]) (?P<value>\S+)(?: (?P<unit>\S+))?")
VALUE = re.compile(r"(?P<value>\S+)(?: (?P<unit>[^±\s]+))?(?: ± (?P<slack>\S+)(?P<relative> %)?)?")


@dataclass(frozen=True)
class Expectation:
    written: str
    unit: str
    low: float
    high: float

    @staticmethod
    def parse(written: str) -> "Expectation":
        if bound := BOUND.fullmatch(written):
            value = float(bound["value"])
            low, high = (value, math.inf) if bound["side"] == ">" else (-math.inf, value)
            return Expectation(written, bound["unit"] or "1", low, high)
        if exact := VALUE.fullmatch(written):
            value = float(exact["value"])
            slack = float(exact["slack"] or 0) * (abs(value) / 100 if exact["relative"] else 1)
            return Expectation(written, exact["unit"] or "1", value - slack, value + slack)
        raise ValueError(f"{FILE.name}: `{written}` is neither a value nor a bound")

    def is_met(self, value: float | None, unit: str) -> bool:
        return value is not None and unit == self.unit and self.low <= value <= self.high


@dataclass(frozen=True)
class Reference:
    # The model, and perhaps a remark after a comma.
    label: str
    source: str
    expectations: dict[str, Expectation]
    overrides: list[str]

    @property
    def model(self) -> str:
        return self.label.partition(",")[0]


def read() -> dict[str, Reference]:
    references = {}
    for folder, models in tomllib.loads(FILE.read_text(encoding="utf-8")).items():
        for name, entry in models.items():
            label, source, overrides = f"{folder}/{name}", entry.pop("against"), entry.pop("set", [])
            for probe, field in entry.pop("watch", {}).items():
                overrides += [f"probes.{probe}={field}", f"measures.{probe}=final({probe})"]
            expectations = {measure: Expectation.parse(written) for measure, written in entry.items()}
            references[label] = Reference(label, source, expectations, overrides)
    return references
