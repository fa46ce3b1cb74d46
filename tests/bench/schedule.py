"""What the schedule costs: two components that do next to nothing, so that all the time is its own and the calls'."""

import subprocess
from functools import partial

from figures import Row, duration
from timing import BUILT, HERE, Options, nernst

MODEL = HERE / "relays.toml"
CALLS = 2 * 1_000_000
SCHEMES = ("lie", "gauss-seidel", "jacobi", "strang", "iterated")


def beside_direct_calls(options: Options) -> list[Row]:
    library = next(BUILT.glob("examples/libfaulty.[sd][oy]*"))
    direct = subprocess.run([BUILT / "examples/direct_calls", library, MODEL], capture_output=True, check=True)
    nanoseconds, plugin = float(direct.stdout), ["--plugin", str(library)]
    runs = options.best(*(partial(nernst, MODEL, [f"schedule.scheme={scheme}"], more=plugin) for scheme in SCHEMES))
    return [
        Row(
            f"one component's window under `{scheme}`",
            "",
            "a direct call",
            duration(1e-9 * nanoseconds),
            f"{1e9 * timed.seconds / CALLS:.0f} ns",
        )
        for scheme, timed in zip(SCHEMES, runs, strict=True)
    ]
