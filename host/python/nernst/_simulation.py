"""A run that is stepped by hand."""

from __future__ import annotations

import contextlib
import math
import os
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from nernst import _native, _toml
from nernst._result import Array, Result, Scratch

Time = float | str | tuple[float, str]


@contextlib.contextmanager
def relaying_warnings() -> Iterator[None]:
    """Raises what the command line would log as Python's warnings."""
    try:
        yield
    finally:
        for message in _native.take_warnings():
            warnings.warn(message, RuntimeWarning, stacklevel=4)


def _milliseconds(time: Time) -> float:
    value = _native.convert(_toml.override(time), "ms") if isinstance(time, str | tuple) else float(time)
    if not value >= 0:
        raise ValueError(f"a time cannot be {time}")
    return value


class Simulation:
    """A run under way; `Model.start` makes one. A time is a number of ms, or has a unit, as "2 us" has.

    `simulation["cable.voltage"]` is a copy of a field's present values, in its own unit. Assigning to it sets a field
    that is a state, from an array or from one value, which may have a unit.
    """

    def __init__(
        self,
        source: _native.Source,
        plugins: _native.Plugins,
        name: str,
        out: str | os.PathLike[str] | None,
        overwrite: bool,
        threads: int | None,
    ) -> None:
        self._scratch = Scratch() if out is None else None
        self._folder = self._scratch.path / name.strip("<>") if self._scratch else Path(out or "").absolute()
        with relaying_warnings():
            self._run = _native.Run(source, plugins, self._folder, overwrite, out is None, threads)
        self.time = 0.0
        """The time reached, in ms."""
        self.until = self._run.until
        """The time at which the model ends, in ms."""
        self.finished = False

    def __enter__(self) -> Simulation:
        return self

    def __exit__(self, *_: object) -> None:
        self._run.close()

    def advance_to(self, time: Time) -> None:
        """Steps to the first window boundary at or after a time, or to the end."""
        try:
            with relaying_warnings():
                self.time, self.finished = self._run.advance_to(_milliseconds(time))
        except KeyboardInterrupt:
            self.time = self._run.time()
            raise

    def advance(self, duration: Time) -> None:
        """Steps on for at least this long."""
        self.advance_to(self.time + _milliseconds(duration))

    def __getitem__(self, field: str) -> Array:
        values, _, shape = self._run.read(field)
        return np.frombuffer(values).reshape(shape)

    def __setitem__(self, field: str, values: ArrayLike | tuple[float, str]) -> None:
        _, unit, shape = self._run.read(field)
        if isinstance(values, str) or isinstance(values, tuple) and isinstance(values[-1], str):
            values = _native.convert(_toml.override(values), unit)
        array = np.asarray(values, dtype=np.float64)
        try:
            array = np.broadcast_to(array, shape)
        except ValueError:
            raise _native.ModelError(f"`{field}` has the shape {tuple(shape)}, not {array.shape}") from None
        self._run.assign(field, array.tobytes())

    def unit(self, field: str) -> str:
        return self._run.read(field)[1]

    def positions(self, field: str) -> Array:
        """The x, y and z, in um, of each site of a field's domain."""
        return np.frombuffer(self._run.positions(field)).reshape(-1, 3)

    def stop(self) -> Result:
        """Ends the run where it is, and gives its results so far."""
        self._run.close()
        return Result(self._folder, _scratch=self._scratch)

    def finish(self) -> Result:
        """Steps to the end, and gives the results."""
        if not self.finished:
            self.advance_to(math.inf)
        return self.stop()
