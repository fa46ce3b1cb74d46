// The report of one run, or of several laid over each other.

import { fill, h, pageData, select, table } from "#dom.js";
import { Player } from "#fields/player.js";
import { isStraight, mostVaried, pose, sceneOf, shiftFields } from "#fields/views.js";
import { labelled, number, scaled, timeScale } from "#format.js";
import { measures } from "#measures.js";
import { unpackDomain, unpackFilm, unpackTraces } from "#packed.js";
import { extent } from "#plot/numbers.js";
import { TraceCharts } from "#plot/traces.js";
import { differences, numerics, provenance } from "#report/account.js";
import { card, showReport } from "#report/frame.js";
import { couplingGraph } from "#report/graph.js";

const STILLS = 3;

/** @param {Contents} preview @param {number} index */
function filmOf(preview, index) {
  const film = preview.fields[index]?.film;
  return film && unpackFilm(film);
}

/** The first field of each domain that has a shape, at a few times. @param {Contents} preview */
function stills(preview) {
  return preview.domains.map(unpackDomain).map((domain, place) => {
    const index = preview.fields.findIndex((field) => field.domain === place && field.size > 1);
    const film = filmOf(preview, index);
    if (!film?.frames.rows.length || isStraight(domain)) return undefined;
    const [{ times, rows }, field] = [film.frames, preview.fields[index]];
    const shifts = shiftFields(preview.fields, place).map((part) => filmOf(preview, part));
    const even = Array.from({ length: STILLS }, (_, k) => Math.round(((k + 1) * (rows.length - 1)) / STILLS));
    // On a cable, evenly spaced times would most likely fall between its spikes.
    const chosen = domain.corners === 2 ? mostVaried(rows).slice(0, STILLS) : even;
    const frames = new Set(chosen.sort((a, b) => a - b));
    const poses = [...frames].map((frame) => pose(domain, shifts, frame));
    const scenes = [...frames].map((frame, k) => {
      const label = labelled(field.name, field.unit);
      const title = `${label} at ${scaled(times[frame], timeScale(times[times.length - 1]))}`;
      return sceneOf(domain, poses, 240).show({
        title,
        label,
        positions: poses[k],
        values: rows[frame],
        range: extent(rows),
      });
    });
    return h(
      "div",
      { class: "figures narrow stills" },
      scenes.map((scene) => scene.element),
    );
  });
}

/** @param {ReportedRun[]} runs */
function fields(runs) {
  const [player, gallery] = [new Player(), h("div")];
  const having = runs.filter((run) => run.preview);
  const open = (/** @type {string} */ name) => {
    const preview = having.find((run) => run.name === name)?.preview;
    if (!preview) return;
    player.open(preview, async (index) => /** @type {Film} */ (filmOf(preview, index)));
    fill(gallery, stills(preview));
  };
  if (!having.length) return undefined;
  open(having[0].name);
  const chooser =
    having.length > 1 &&
    h(
      "p",
      {},
      select(
        having.map((run) => run.name),
        "",
        open,
        { "aria-label": "Run" },
      ),
    );
  return [chooser, player.element, gallery];
}

/** @param {ReportedRun} run */
function status({ name, summary }) {
  if (!summary)
    return h(
      "p",
      { class: "status" },
      h("span", { class: "badge" }, "unfinished"),
      `${name} is still running, or was killed.`,
    );
  const time = summary.time.value ?? 0;
  const text = `${name}: ${scaled(time, timeScale(time))} simulated in ${number(summary.timing.run_seconds, 3)} s`;
  return [
    h("p", { class: "status" }, h("span", { class: `badge ${summary.status}` }, summary.status), text),
    summary.error && h("pre", { class: "error" }, summary.error),
  ];
}

/** @param {Graph} graph */
const coupling = (graph) => [
  h("div", { class: "card" }, couplingGraph(graph)),
  card(
    "Schedule",
    table(
      ["loop", "method", "order"],
      graph.loops.map((loop) => [loop.name, loop.method, loop.order.join(", ")]),
    ),
  ),
];

/** @type {ReportedRun[]} */
const runs = pageData().runs;
const endings = runs.map((run) => run.name.split(/[/\\]/).pop() ?? "");
const labels = new Set(endings).size === runs.length ? endings : runs.map((run) => run.name);
const shown = runs.map((run, k) => ({ label: labels[k], summary: run.summary, traces: unpackTraces(run.traces) }));
const summed = shown.flatMap(({ label, summary }) => (summary ? [{ label, summary }] : []));
const graph = summed[0]?.summary.graph;
const omitted = Math.max(...runs.map((run) => run.omitted));

showReport([...new Set(summed.map((run) => run.summary.title))].join(" / ") || labels.join(" / "), runs.map(status), {
  Measures: [measures(shown), runs.length > 1 && differences(summed)],
  Traces: [
    shown.some((run) => run.traces.length) && new TraceCharts().show(shown).element,
    omitted > 0 && h("p", { class: "hint" }, `${omitted} more traces of the population's cells are in probes.csv.`),
  ],
  Fields: fields(runs),
  Coupling: graph && coupling(graph),
  Numerics: summed.length > 0 && numerics(summed),
  Provenance: runs.map(provenance),
});
