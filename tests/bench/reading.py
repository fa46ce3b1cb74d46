"""How reading and set-up grow: `nernst check` on inputs of a usual size, and of ten and a hundred times that.

    python3 tests/bench/reading.py [--bin target/release/nernst] [--only WORD]...

It prints the table of docs/limits.md: processor time, the least of several runs, less that of the smallest input.
"""

import argparse
import os
import random
import subprocess
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SCHEDULE = '[schedule]\ndt = "0.1 ms"\nuntil = "1 ms"\n'
PATCH = 'shape = "patch"'
CYLINDER = 'shape = "cylinder"\nlength = "10 mm"\nradius = "1 um"\ndx = "1 mm"'
HH = '{ use = "hh" }'

# The text of each file, by its name. There is always a model.toml.
Files = dict[str, str]


def lines(items: Iterable[str]) -> str:
    return "\n".join(items) + "\n"


def neuron(domain: str, more: str = "", mechanisms: str = HH) -> Files:
    return {
        "model.toml": f"""{SCHEDULE}[domains.cell]\n{domain}
[components.channels]\nplugin = "membrane"\ndomain = "cell"\nmechanisms = [{mechanisms}]
inputs = {{ voltage = "cable.voltage" }}
[components.cable]\nplugin = "cable"\ndomain = "cell"\ninputs = {{ membrane_current = "channels.current" }}\n{more}"""
    }


def decay(name: str, keys: str = "", rate: str = "-y / 1 ms") -> str:
    return f'[components.{name}]\nplugin = "ode"\nstates.y = {{ initial = 1, rate = "{rate}" }}\n{keys}\n'


def body(domain: str, more: str = "") -> Files:
    """A domain under a component with no matrix, so that no solver's set-up is timed."""
    return {"model.toml": f"{SCHEDULE}[domains.body]\n{domain}\n" + decay("decay", 'domain = "body"') + more}


def square(sites: int, keys: str = "") -> str:
    axis = f'{{ to = "1 um", spacing = "1 um / {round(sites**0.5)}" }}'
    return f'shape = "grid"\nx = {axis}\ny = {axis}\n{keys}'


def parameters(count: int) -> Files:
    return neuron(PATCH, "[parameters]\n" + lines(f'p{k} = "{k} um"' for k in range(count)))


def overlays(count: int) -> Files:
    def each(pattern: str) -> str:
        return lines(pattern.format(k=k) for k in range(count))

    base = neuron(PATCH, "[parameters]\n" + each('p{k} = "a"\nq{k} = 1') + "[set]\n" + each('p{k} = "b"'))
    top = 'include = "base.toml"\n' + each("when.p{k}.b.parameters.q{k} = 2")
    return {"model.toml": top, "base.toml": base["model.toml"]}


def probes(count: int) -> Files:
    patterns = lines(f'p{k} = "{k} * cable.voltage"' for k in range(count))
    traces = lines(f'v{k} = "p{k}"' for k in range(count))
    measures = lines(f'm{k} = "max(v{k})"' for k in range(count))
    return neuron(PATCH, f"[parameters]\n{patterns}[probes]\n{traces}[measures]\n{measures}")


def places(count: int) -> Files:
    spread = (f'v{k} = {{ field = "cable.voltage", at = "{k} * 10 mm / {count}" }}' for k in range(count))
    return neuron(CYLINDER, "[probes]\n" + lines(spread))


def components(count: int) -> Files:
    ring = (decay(f"c{k}", f'inputs.u = "c{(k + 1) % count}.y"', "(u - y) / 1 ms") for k in range(count))
    return {"model.toml": SCHEDULE + lines(ring)}


def branches(count: int) -> Files:
    def branch(k: int) -> str:
        parent = f'parent = "b{(k - 1) // 2}", ' if k else ""
        return f'{{ name = "b{k}", {parent}length = "20 um", radius = "1 um" }},'

    return neuron(f'shape = "tree"\ndx = "10 um"\nbranches = [\n{lines(map(branch, range(count)))}]')


def synapses(count: int) -> Files:
    spread = (f'{{ use = "current-clamp", at = "{k} * 10 mm / {count}" }},' for k in range(count))
    return neuron(CYLINDER, mechanisms=lines(spread) + HH)


def intervals(count: int) -> Files:
    return neuron(f'{CYLINDER}\nregions.node = {{ to = "1 nm", period = "10 mm / {count}", count = {count} }}')


def swc(count: int) -> Files:
    def sample(k: int) -> str:
        return f"{3 * k} 3 {k % 97}.25 {k % 89}.5 {k % 83}.75 0.5 {3 * (k // 2 if k % 20 == 0 else k - 1)}"

    samples = ["3 1 0 0 0 5 -1", *map(sample, range(2, count + 1))]
    random.Random(1).shuffle(samples)
    return neuron('file = "cell.swc"\ndx = "20 um"') | {"cell.swc": lines(samples)}


def gmsh(count: int, entities: int = 1) -> Files:
    """A strip of triangles in format 4.1, with its nodes in no order, and each entity in a group of its own."""
    tags, each = list(range(1, count + 3)), count // entities
    random.Random(1).shuffle(tags)

    def block(entity: int) -> str:
        cells = range(entity * each, (entity + 1) * each)
        triangles = (f"{k + 1} {k + 1 + k % 2} {k + 2 - k % 2} {k + 3}" for k in cells)
        return f"2 {entity + 1} 2 {each}\n{lines(triangles)}"

    text = (
        f"$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Entities\n0 0 {entities} 0\n"
        + lines(f"{k} 0 0 0 1 1 0 1 {k} 0" for k in range(1, entities + 1))
        + f"$EndEntities\n$Nodes\n1 {len(tags)} 1 {len(tags)}\n2 1 0 {len(tags)}\n"
        + lines(map(str, tags))
        + lines(f"{tag * 0.5:.12e} {tag % 2} 0" for tag in tags)
        + f"$EndNodes\n$Elements\n{entities} {count} 1 {count}\n"
        + "".join(map(block, range(entities)))
        + "$EndElements\n"
    )
    return body('shape = "mesh"\nfile = "strip.msh"\nunit = "um"') | {"strip.msh": text}


def thick_membrane(faces: int) -> Files:
    grid = f'shape = "grid"\nx = {{ to = "1 mm", spacing = "1 mm / {faces}" }}\ny = {{ to = "3 um" }}\n'
    layers = lines(f'regions.{name} = {{ y = ["{k} um", "{k + 1} um"] }}' for k, name in enumerate("abc"))
    nodes = f'regions.node = {{ x = ["0 um", "1 mm / {faces}"], period = "10 mm / {faces}", count = {faces // 10} }}'
    sheet = '[domains.wall]\nsurface_of = "body"\nsheets = [{ inside = "a", across = "b", outside = "c" }]\n'
    return body(grid + layers + nodes, sheet)


def spline(elements: int) -> Files:
    side = round(elements**0.5)
    return body(f'spline = "plane"\nx = "1 um"\ny = "1 um"\nelements_u = {side}\nelements_v = {side}')


def mapping(sites: int) -> Files:
    reader = decay("reader", 'domain = "other"\ninputs.u = { from = "decay.y", keeps = "values" }', "u / 1 ms")
    return body(square(sites), f"[domains.other]\n{square(2 * sites)}\n{reader}")


def nmodl(count: int) -> Files:
    text = (
        "NEURON { SUFFIX long NONSPECIFIC_CURRENT i }\nASSIGNED { i\n"
        + lines(f"a{k}" for k in range(count + 1))
        + "}\nBREAKPOINT { a0 = v\n"
        + lines(f"a{k + 1} = sin(a{k}) + v" for k in range(count))
        + f"i = a{count} }}\n"
    )
    return neuron(PATCH, mechanisms='{ use = "nmodl", file = "long.mod" }') | {"long.mod": text}


def rows(count: int) -> Files:
    return neuron(PATCH) | {"rows.csv": "a (um);b (ms);c\n" + lines(f"{k},5;{k};word" for k in range(count))}


@dataclass
class Case:
    name: str
    usual: int
    files: Callable[[int], Files]


CASES = [
    Case("parameters", 1000, parameters),
    Case("overlays, each with a change", 300, overlays),
    Case("probes, each with a parameter and a measure", 300, probes),
    Case("probes at places on a cable", 300, places),
    Case("point mechanisms", 100, synapses),
    Case("components in a ring", 10, components),
    Case("branches of a tree", 500, branches),
    Case("intervals of a region", 1000, intervals),
    Case("compartments", 10_000, lambda count: neuron(CYLINDER.replace('"1 mm"', f'"10 mm / {count}"'))),
    Case("cells of a population", 1000, lambda count: neuron(f"{CYLINDER}\ncount = {count}")),
    Case("SWC samples, unsorted", 5000, swc),
    Case("Gmsh elements, unsorted", 10_000, gmsh),
    Case("Gmsh entities and groups", 1000, lambda count: gmsh(count, count)),
    Case("sites of a grid", 10_000, lambda count: body(square(count))),
    Case("faces of a thick membrane", 1000, thick_membrane),
    Case("elements of a spline", 400, spline),
    Case("sites of a mapping", 2000, mapping),
    Case("NMODL statements", 40, nmodl),
    Case("CSV rows", 5000, rows),
]


def seconds(binary: Path, files: Files, repeats: int) -> float:
    # A name that is varied twice stops a sweep just after its rows are read.
    is_sweep = "rows.csv" in files
    arguments = ["sweep", "model.toml", "--rows", "rows.csv", "--vary", "a=1"] if is_sweep else ["check", "model.toml"]
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text)

        def once() -> float:
            with subprocess.Popen(
                [binary, *arguments], cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
            ) as child:
                said = child.stderr.read() if child.stderr else ""
                usage = os.wait4(child.pid, 0)[2]
            if ("is varied twice" if is_sweep else "The model is valid") not in said:
                raise SystemExit(said[:2000])
            return usage.ru_utime + usage.ru_stime

        return min(once() for _ in range(repeats))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--bin", type=Path, default=ROOT / "target/release/nernst")
    parser.add_argument("--only", action="append", help="measure the rows whose names hold this word")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    binary = options.bin.resolve()
    print("| input | n | ms at n | at 10 n | at 100 n | ratios |\n| --- | --- | --- | --- | --- | --- |")
    for case in CASES:
        if options.only and not any(word in case.name for word in options.only):
            continue
        least = seconds(binary, case.files(2), 3 * options.repeats)
        sizes = (factor * case.usual for factor in (1, 10, 100))
        usual, more, most = (1e3 * (seconds(binary, case.files(size), options.repeats) - least) for size in sizes)
        # Half a millisecond is lost in the time that starting takes.
        ratios = ", ".join(f"{high / low:.0f}" if low > 0.5 else "-" for low, high in [(usual, more), (more, most)])
        print(f"| {case.name} | {case.usual:,} | {usual:.1f} | {more:.0f} | {most:.0f} | {ratios} |", flush=True)


if __name__ == "__main__":
    main()
