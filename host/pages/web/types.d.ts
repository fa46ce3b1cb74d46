// The data that the host hands to pages, and what the modules hand to each other.

type Numbers = ArrayLike<number> & Iterable<number>;
type Child = Node | string | false | null | undefined | Child[];

interface Packed {
  type: "f64" | "f32" | "u16" | "u32";
  data: string;
  low?: number;
  step?: number;
}
interface Quantity {
  value: number | null;
  unit: string;
  reason?: string;
}

interface Summary {
  nernst: string;
  title: string;
  status: string;
  error?: string;
  time: Quantity;
  model?: { file: string; overrides: string[]; parameters: Record<string, string>; inputs: Record<string, string> };
  measures: Record<string, Quantity>;
  timing: {
    setup_seconds: number;
    run_seconds: number;
    component_seconds: Record<string, number>;
    instructions: string;
  };
  domains: Record<string, { cells: number; sites: number }>;
  graph?: Graph;
  reports: Record<string, Record<string, { value: number[]; unit: string }>>;
  plugins: { kind: string; name: string; version: string; file: string; sha256?: string }[];
}

interface Graph {
  components: { name: string; domain: string; plugins: string[] }[];
  wires: { from: string; field: string; to: string; input: string; manner: string }[];
  loops: { name: string; method: string; order: string[]; windows: number; sweeps: number }[];
}

interface PackedTrace {
  name: string;
  unit: string;
  times: Packed;
  values: Packed;
}
interface Trace {
  name: string;
  unit: string;
  times: Numbers;
  values: Numbers;
}
/** A run as charts show it. */
interface Shown {
  label: string;
  traces: Trace[];
}

interface PackedDomain {
  name: string;
  population: number;
  corners: number;
  positions: Packed;
  radii: Packed | null;
  elements: Packed;
  path: Packed;
  distances: Packed;
}
interface Shape {
  corners: number;
  positions: Numbers;
  radii: Numbers | null;
  elements: Numbers;
}
interface Domain extends Shape {
  name: string;
  population: number;
  path: Numbers;
  distances: Numbers;
}

interface PackedReel {
  times: Packed;
  values: Packed;
}
interface PackedFilm {
  frames: PackedReel;
  strip: PackedReel | null;
}
/** One row of values for each time. */
interface Reel {
  times: Numbers;
  rows: Float64Array[];
}
interface Film {
  frames: Reel;
  strip: Reel | null;
}
interface Field {
  name: string;
  unit: string;
  help: string;
  domain: number;
  size: number;
  along: number[];
  film?: PackedFilm;
}
interface Contents {
  domains: PackedDomain[];
  fields: Field[];
}
/** A field along a path and through time. */
interface Chart extends Reel {
  distances: Numbers;
}

interface ReportedRun {
  name: string;
  summary: Summary | null;
  model: string;
  traces: PackedTrace[];
  omitted: number;
  preview: Contents | null;
}

interface Series {
  name: string;
  x: Numbers;
  y: Numbers;
  colour: number;
  dash?: number;
  dots?: boolean;
  unjoined?: boolean;
}
interface LinePlot {
  x: string;
  y: string;
  series: Series[];
  yRange?: number[];
  xRange?: number[];
  marker?: number;
}

/** A key of a model, and what it was read as. */
interface Key {
  key: string;
  kind: "value" | "list" | "table";
  value?: string;
  children: Key[];
  isDefault: boolean;
  asked: string[];
  form?: string;
  unit?: string;
  min?: number | null;
  max?: number | null;
  choices?: string[];
  help?: string;
  number?: number;
  /** The page adds these. */
  path: string;
  parent?: Key;
}

interface Declaration {
  name: string;
  form: string;
  unit: string;
  min: number | null;
  max: number | null;
  choices: string[];
  help: string;
}
interface PluginEntry {
  kind: string;
  name: string;
  summary: string;
  parameters: Declaration[];
}
interface Kinetics {
  name: string;
  conditions: [string, number, string][];
  voltage: number[];
  gates: { name: string; alpha: number[]; total: number[] }[];
}

interface Description {
  title: string;
  until: number;
  keys: Key;
  components: { name: string; domain: string; fields: { name: string; unit: string; help: string }[] }[];
  /** The length in um of the longest path of each domain that is a cable. */
  reaches: Record<string, number>;
  recordable: { all: string[]; refused: string[] };
  recorded: string[];
  kinetics: Kinetics[];
}

interface Status {
  state: string;
  time: number;
  error: string | null;
  warnings: string;
  traces: PackedTrace[];
  summary: Summary | null;
}

interface Run extends Shown {
  id: string;
  state: string;
  time: number;
  until: number;
  summary: Summary | null;
  overlaid: boolean;
}
