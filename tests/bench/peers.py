"""The models of configs/bench in NEURON, CoreNEURON and Arbor, on one thread.

    python peers.py PEER WORKLOAD MORPHOLOGY

The last line printed is JSON with the seconds of stepping alone and the number of spikes. Each peer runs as its manual
advises for speed: NEURON with its rate tables, and Arbor with all cells in one group.
"""

import json
import math
import os
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

DT = 0.025  # ms


@dataclass
class Workload:
    duration: float  # ms
    currents: list[float]  # nA, one for each cell
    # Cylinders end to end, as length (um), diameter (um) and compartments; none for the cell of an SWC file.
    cylinders: list[tuple[float, float, int]]
    # The distances of the electrode and the detector along the first cylinder, in um.
    electrode: float = 0.0
    detector: float = 0.0


WORKLOADS = {
    "axon": Workload(250, [25], [(100_000, 20, 10_000)], 5, 90_005),
    "tree": Workload(500, [0.8], []),
    "population": Workload(300, [0.4 + 0.002 * cell for cell in range(256)], [(20, 20, 1), (310, 2, 31)], 10, 10),
}


def neuron_run(work: Workload, morphology: str, core: bool) -> Callable[[], int]:
    from neuron import coreneuron, h

    def sections() -> tuple[list[Any], Any, Any]:
        """A cell's sections, and the segments of its electrode and its detector."""
        if not work.cylinders:
            h.load_file("import3d.hoc")
            swc, cell = h.Import3d_SWC_read(), type("Cell", (), {})()
            swc.input(morphology)
            h.Import3d_GUI(swc, False).instantiate(cell)
            kept.append(cell)
            for section in cell.all:
                section.nseg = math.ceil(section.L)
            return cell.all, cell.soma[0](0.5), cell.soma[0](0.5)
        chain = [h.Section() for _ in work.cylinders]
        for index, section in enumerate(chain):
            section.L, section.diam, section.nseg = work.cylinders[index]
            if index:
                section.connect(chain[index - 1])
        return chain, chain[0](work.electrode / chain[0].L), chain[0](work.detector / chain[0].L)

    # NEURON frees whatever Python no longer holds.
    kept: list[Any] = []
    solver, spike_times, spike_cells = h.ParallelContext(), h.Vector(), h.Vector()
    for number, current in enumerate(work.currents):
        parts, electrode, detector = sections()
        for section in parts:
            section.insert("hh").Ra = 100
        clamp, watcher = h.IClamp(electrode), h.NetCon(detector._ref_v, None, sec=detector.sec)
        clamp.amp, clamp.dur, watcher.threshold = current, math.inf, 0
        solver.set_gid2node(number, solver.id())
        solver.cell(number, watcher)
        kept += [parts, clamp, watcher]
    solver.spike_record(-1, spike_times, spike_cells)
    kept.append(spike_cells)
    solver.set_maxstep(10)
    coreneuron.enable, coreneuron.verbose = core, 0
    h.celsius, h.dt = 6.3, DT
    h.finitialize(-65)

    def run() -> int:
        solver.psolve(work.duration)
        kept.clear()
        return len(spike_times)

    return run


def arbor_run(work: Workload, morphology: str) -> Callable[[], int]:
    import arbor
    from arbor import units

    if work.cylinders:
        shape, start, faces = arbor.segment_tree(), 0.0, []
        for index, (length, diameter, count) in enumerate(work.cylinders):
            ends = [arbor.mpoint(x, 0, 0, diameter / 2) for x in (start, start + length)]
            shape.append(index - 1 if index else arbor.mnpos, *ends, tag=1)
            faces += [start + length * face / count for face in range(count)]
            start += length
        electrode, detector, *cuts = (f"(location 0 {x / start})" for x in (work.electrode, work.detector, *faces[1:]))
        grid = (
            arbor.cv_policy_explicit(f"(join {' '.join(cuts)})") if index else arbor.cv_policy_fixed_per_branch(count)
        )
    else:
        shape, grid = arbor.load_swc_neuron(morphology).segment_tree, arbor.cv_policy_max_extent(1 * units.um)
        electrode = detector = "(distal (segment 0))"

    def cell(current: float) -> Any:
        decor = arbor.decor().paint("(all)", arbor.density("hh")).place(electrode, arbor.i_clamp(current * units.nA))
        return arbor.cable_cell(
            shape, decor.place(detector, arbor.threshold_detector(0 * units.mV), "detector"), None, grid
        )

    defaults = arbor.neuron_cable_properties()
    defaults.set_property(rL=100 * units.Ohm * units.cm)
    methods = {
        "num_cells": lambda _: len(work.currents),
        "cell_kind": lambda _, __: arbor.cell_kind.cable,
        "cell_description": lambda _, number: cell(work.currents[number]),
        "global_properties": lambda _, __: defaults,
    }
    recipe, context = type("Recipe", (arbor.recipe,), methods)(), arbor.context(threads=1)
    one_group = {arbor.cell_kind.cable: arbor.partition_hint(cpu_group_size=len(work.currents))}
    simulation = arbor.simulation(recipe, context, arbor.partition_load_balance(recipe, context, one_group))
    simulation.record(arbor.spike_recording.local)

    def run() -> int:
        simulation.run(work.duration * units.ms, DT * units.ms)
        return len(simulation.spikes())

    return run


def main() -> None:
    name, workload, morphology = sys.argv[1:]
    os.environ |= {"OMP_NUM_THREADS": "1", "NEURON_MODULE_OPTIONS": "-nogui"}
    work = WORKLOADS[workload]
    run = arbor_run(work, morphology) if name == "arbor" else neuron_run(work, morphology, core=name == "coreneuron")
    started = time.perf_counter()
    spikes = run()
    print(json.dumps({"seconds": time.perf_counter() - started, "spikes": spikes}))


if __name__ == "__main__":
    main()
