"""What a run has left in its folder."""

from __future__ import annotations

import functools
import html
import itertools
import json
import os
import shutil
import tempfile
import weakref
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from nernst import _native

if TYPE_CHECKING:
    import xarray

Array = NDArray[np.float64]
# The names of its axes, its values and its unit.
Variable = tuple[list[str], Array, str]


class Scratch:
    """A temporary folder, which goes when nothing refers to this any more."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="nernst-"))
        weakref.finalize(self, _remove, self.path, os.getpid())


def _remove(path: Path, owner: int) -> None:
    # A forked process has only a copy of the object.
    if os.getpid() == owner:
        shutil.rmtree(path, ignore_errors=True)


def _read_store(store: Path) -> dict[str, Variable]:
    """The arrays of one of our Zarr stores, whose chunks are plain and divide only the first axis."""
    metadata = json.loads((store / ".zmetadata").read_text(encoding="utf-8"))["metadata"]
    variables = {}
    for name in (key.removesuffix("/.zarray") for key in metadata if key.endswith("/.zarray")):
        layout, attributes = metadata[f"{name}/.zarray"], metadata[f"{name}/.zattrs"]
        values, step = np.full(layout["shape"], np.nan), layout["chunks"][0]
        for first in range(0, len(values), step):
            chunk = store / name / (str(first // step) + ".0" * (values.ndim - 1))
            if chunk.exists():
                values[first : first + step] = np.fromfile(chunk, layout["dtype"]).reshape(layout["chunks"])
        variables[name] = (attributes["_ARRAY_DIMENSIONS"], values, attributes["units"])
    return variables


class Report:
    """A page of plots and tables, which a notebook shows."""

    def __init__(self, page: str) -> None:
        self.html = page

    def save(self, path: str | os.PathLike[str]) -> None:
        Path(path).write_text(self.html, encoding="utf-8")

    def _repr_html_(self) -> str:
        frame = 'sandbox="allow-scripts allow-downloads" title="Report" style="width: 100%; height: 760px; border: 0"'
        return f'<div><iframe {frame} srcdoc="{html.escape(self.html)}"></iframe></div>'


class Result:
    """The results of a run. `Result(folder)` opens those of an earlier one, such as the command line's."""

    def __init__(self, folder: str | os.PathLike[str], *, _scratch: Scratch | None = None) -> None:
        self.folder = Path(folder).absolute()
        self._scratch = _scratch
        if (summary := _native.read_summary(self.folder)) is None:
            raise _native.ModelError(f"{folder} holds no run that has ended: it has no summary.json")
        self.summary: dict[str, Any] = json.loads(summary)
        self.measures: dict[str, float | None] = {name: one["value"] for name, one in self.summary["measures"].items()}
        """None for a measure that has no value; the summary says why."""

    def __repr__(self) -> str:
        return f"Result({self.summary['title']!r}, {self.summary['status']}, measures={self.measures})"

    def _repr_html_(self) -> str:
        return self.report()._repr_html_()

    @functools.cached_property
    def _traces(self) -> dict[str, Variable]:
        columns, values = _native.read_table(self.folder)
        table = np.frombuffer(values).reshape(-1, len(columns))
        variables: dict[str, Variable] = {"time": (["time"], table[:, 0], "ms")}
        for name, group in itertools.groupby(range(1, len(columns)), lambda k: columns[k][0].partition(".")[0]):
            first, *others = group
            # A probe may itself be named `time`.
            name += "_" if name in variables else ""
            if others:
                variables[name] = (["time", "cell"], table[:, first : others[-1] + 1], columns[first][1])
            else:
                variables[name] = (["time"], table[:, first], columns[first][1])
        return variables

    @functools.cached_property
    def _stores(self) -> dict[str, dict[str, Variable]]:
        return {store.stem: _read_store(store) for store in sorted(self.folder.glob("fields/*.zarr"))}

    @property
    def time(self) -> Array:
        """The times of the traces, in ms."""
        return self._traces["time"][1]

    @property
    def traces(self) -> dict[str, Array]:
        """Each probe's values by time, and in a population also by cell."""
        return {name: values for name, (_, values, _) in self._traces.items() if name != "time"}

    @property
    def fields(self) -> dict[str, Array]:
        """Each of `output.fields` by time, by cell if in a population, and by site."""
        return {name: one[1] for store in self._stores.values() for name, one in store.items() if "." in name}

    @property
    def units(self) -> dict[str, str]:
        """The unit of each measure, trace and field. A measure wins over a trace of its name."""
        variables = itertools.chain(self._traces.items(), *(store.items() for store in self._stores.values()))
        measures = {name: one["unit"] for name, one in self.summary["measures"].items()}
        return {name: unit for name, (_, _, unit) in variables} | measures

    def to_xarray(self, domain: str | None = None) -> xarray.Dataset:
        """The traces, or else the fields of a domain, with their coordinates and units."""
        import xarray

        if domain is not None and domain not in self._stores:
            known = ", ".join(self._stores) or "none"
            raise KeyError(f"`output.fields` lists no field on `{domain}`; the domains with fields are: {known}")
        variables = self._traces if domain is None else self._stores[domain]
        arrays = {name: (axes, values, {"units": unit}) for name, (axes, values, unit) in variables.items()}
        places = [name for name in variables if domain is not None and "." not in name]
        return xarray.Dataset(arrays, attrs={"title": self.summary["title"]}).set_coords(places)

    def report(self) -> Report:
        return compare(self)


def compare(*results: Result) -> Report:
    """The report of several runs, laid over each other."""
    if not results:
        raise ValueError("give at least one result")
    return Report(_native.report([result.folder for result in results]))
