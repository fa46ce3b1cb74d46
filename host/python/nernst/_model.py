"""Models: from a file, from a dict, or shipped."""

from __future__ import annotations

import copy
import functools
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from nernst import _native, _toml
from nernst._result import Result
from nernst._simulation import Simulation, relaying_warnings

PACKAGE = Path(__file__).parent
PathLike = str | os.PathLike[str]


@functools.cache
def _installed() -> _native.Plugins:
    return _native.Plugins(PACKAGE / "bin")


class Model:
    """A model, from the path of its file or from a dict with the same keys.

    A value is text such as "5 mV", a plain number, a pair such as (5, "mV"), a path, a list or a dict. Paths in a
    dict start from the working directory. `plugins` are shared libraries to load, as with `--plugin`.
    """

    def __init__(self, source: PathLike | Mapping[str, object], *, plugins: Iterable[PathLike] = ()) -> None:
        self._path = Path("<dict>" if isinstance(source, Mapping) else source).absolute()
        self._text = _toml.document(source) if isinstance(source, Mapping) else None
        self._libraries = [Path(library).absolute() for library in plugins]
        self._overrides: list[tuple[str, str]] = []
        self._source().parameters()

    def _source(self) -> _native.Source:
        return _native.Source(self._path, self._text, self._overrides, self._libraries)

    def __repr__(self) -> str:
        changes = "".join(f", {name}={value!r}" for name, value in self._overrides)
        return f"Model({self._path.name!r}{changes})"

    @property
    def parameters(self) -> dict[str, str]:
        """Each entry of `[parameters]`, as it is written."""
        return dict(self._source().parameters())

    @functools.cached_property
    def fields(self) -> dict[str, str]:
        """The unit of every field that its components offer."""
        return dict(self._source().check(_installed())[1])

    def check(self) -> str:
        """Does all but step, and gives the graph and the schedule."""
        with relaying_warnings():
            return self._source().check(_installed())[0]

    def changed(self, changes: Mapping[str, object] | None = None, /, **overrides: object) -> Model:
        """A copy with parameters changed, or any keys by their dotted paths, as with `--set`."""
        model = copy.copy(self)
        vars(model).pop("fields", None)
        given = {**(changes or {}), **overrides}
        model._overrides = [*self._overrides, *((name, _toml.override(value)) for name, value in given.items())]
        model._source().parameters()
        return model

    def start(
        self,
        changes: Mapping[str, object] | None = None,
        /,
        *,
        watch: Iterable[str] = (),
        out: PathLike | None = None,
        overwrite: bool = False,
        threads: int | None = None,
        **overrides: object,
    ) -> Simulation:
        """Starts a run that is stepped by hand. The fields that the model reads or probes can be read and set, and so
        can those in `watch`. The other arguments are those of `run`."""
        watched = [watch] if isinstance(watch, str) else list(watch)
        model = self.changed({**(changes or {}), **overrides, **({"output.preview": watched} if watched else {})})
        return Simulation(model._source(), _installed(), self._path.stem, out, overwrite, threads)

    def run(
        self,
        changes: Mapping[str, object] | None = None,
        /,
        *,
        out: PathLike | None = None,
        overwrite: bool = False,
        threads: int | None = None,
        **overrides: object,
    ) -> Result:
        """Runs the model with these changes; see `changed`. The results go to the folder `out`, or else to a temporary
        one that lasts as long as the result."""
        with self.changed(changes, **overrides).start(out=out, overwrite=overwrite, threads=threads) as simulation:
            return simulation.finish()


def load(path: PathLike, *, plugins: Iterable[PathLike] = ()) -> Model:
    """Reads a model file."""
    return Model(path, plugins=plugins)


def example(name: str) -> Model:
    """A shipped model, such as "cable/squid-axon". `nernst examples` lists them."""
    folder = PACKAGE / "configs"
    path = folder / f"{name.removesuffix('.toml')}.toml"
    if not path.is_file():
        names = ", ".join(sorted(f"{path.parent.name}/{path.stem}" for path in folder.glob("*/*.toml")))
        raise _native.ModelError(f"there is no example `{name}`; choose from {names}")
    return Model(path)
