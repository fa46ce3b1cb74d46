//! Files as people save them, and units as they type them: each gives the clean file's result, or names the cause.

use nernst_tests::*;
use std::fs;

const MODEL: &str = r#"include = "parts/cell.toml"
[parameters]
stimulus = "0.05 nA"
temperature = "6.3 degC"
resistivity = "100 ohm*cm"
dx = "20 um"
leak = "0.3 mS/cm^2"
rest = "-60 mV"
[measures]
voltage = "final(v)"
area = "cell.area"
volume = "plate.volume"
"#;

const CELL: &str = r#"[domains]
cell = { file = "cell.swc", dx = "dx" }
plate = { shape = "mesh", file = "plate.msh", unit = "um" }
[components.channels]
plugin = "membrane"
domain = "cell"
temperature = "temperature"
mechanisms = [
    { use = "nmodl", file = "squid.mod", gleak = "leak", eleak = "rest" },
    { use = "current-clamp", at = "tip", holding = "stimulus" },
]
inputs = { voltage = "cable.voltage" }
[components.cable]
plugin = "cable"
domain = "cell"
resistivity = "resistivity"
inputs = { membrane_current = "channels.current" }
[schedule]
dt = "0.1 ms"
until = "0.5 ms"
[probes]
v = { field = "cable.voltage", at = "centre" }
"#;

const SWC: &str = "1 1 0 0 0 5.5 -1\n2 3 8.25 0 0 1 1\n3 3 60 -12.5 0 0.75 2\n";
const ROWS: &str = "stimulus (nA),rest (mV)\n0.25,-62.5\n";
const FOLDER: &str = "mes modèles à tester";

/// Each file's name, its clean text, and what opens and closes a comment in it.
fn files() -> [(&'static str, String, [&'static str; 2]); 6] {
    let sample = |path| fs::read_to_string(root().join(path)).unwrap();
    [
        ("model.toml", MODEL.into(), ["# ", ""]),
        ("parts/cell.toml", CELL.into(), ["# ", ""]),
        ("parts/cell.swc", SWC.into(), ["# ", ""]),
        ("parts/squid.mod", sample("configs/bench/squid.mod"), [": ", ""]),
        ("parts/plate.msh", sample("host/geometry/tests/gmsh/plate-41.msh"), ["$Comments\n", "\n$EndComments"]),
        ("rows.csv", ROWS.into(), ["# ", ""]),
    ]
}

/// A folder of the clean files.
struct Project(Scratch);

impl Project {
    fn new() -> Self {
        let project = Self(Scratch::new());
        files().iter().for_each(|(name, text, _)| project.write(name, text));
        project
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        self.0.write(&format!("{FOLDER}/{name}"), contents);
    }

    fn attempt(&self, command: &str, arguments: &[&str]) -> Outcome {
        let model = format!("{FOLDER}/model.toml");
        self.0.nernst([&[command, &model, "--out", command, "--overwrite", "--threads", "1"], arguments].concat())
    }

    /// The measures of a sweep of one case.
    #[track_caller]
    fn measures(&self, arguments: &[&str]) -> Vec<f64> {
        self.attempt("sweep", arguments).expect(0, &[]);
        let table = fs::read_to_string(self.0.path("sweep/sweep.csv")).unwrap();
        let [_, row] = table.lines().collect::<Vec<_>>()[..] else { panic!("{table}") };
        row.rsplit(',').skip(1).take(3).map(|cell| cell.parse().unwrap()).collect()
    }

    #[track_caller]
    fn measures_of_rows(&self) -> Vec<f64> {
        self.measures(&["--rows", &format!("{FOLDER}/rows.csv")])
    }
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn every_file_gives_the_same_result_however_it_is_saved() {
    type Saving = fn(&str) -> Vec<u8>;
    let savings: [(&str, Saving); 11] = [
        ("UTF-8", |text| text.into()),
        ("a byte-order mark", |text| format!("\u{feff}{text}").into()),
        ("UTF-16 from Windows", |text| utf16(&format!("\u{feff}{text}").replace('\n', "\r\n"), u16::to_le_bytes)),
        ("UTF-16 with no mark", |text| utf16(text, u16::to_be_bytes)),
        ("Latin-1", |text| text.chars().map(|c| c as u8).collect()),
        ("CRLF", |text| text.replace('\n', "\r\n").into()),
        ("CR", |text| text.replace('\n', "\r").into()),
        ("blanks round each line", |text| text.replace('\n', " \t\n\t ").into()),
        ("blank lines", |text| format!("\n{text}\n \n\t\n\n").into()),
        ("no last line end", |text| text.trim_end().into()),
        ("Ctrl-Z", |text| format!("{text}\u{1a}").into()),
    ];
    let project = Project::new();
    let clean = project.measures_of_rows();
    for (saving, save) in savings {
        for (name, text, [open, close]) in files() {
            project.write(name, save(&format!("{open}Müller, 5 µm à 20 °C{close}\n{text}")));
        }
        assert_eq!(project.measures_of_rows(), clean, "{saving}");
    }
}

#[test]
fn each_format_may_be_laid_out_as_its_users_do() {
    let clean = Project::new().measures_of_rows();
    let [.., (_, nmodl, _), (_, gmsh, _), _] = files();
    for (name, text) in [
        ("model.toml", MODEL.replace(" = ", "\t=\t")),
        ("model.toml", MODEL.replace("\"parts/cell.toml\"", r"'parts\cell.toml'")),
        ("parts/cell.swc", format!("n T x y z R P\n{}", SWC.replace(' ', "\t"))),
        (
            "parts/cell.swc",
            format!("Cell 12, traced in May\nid,type,x,y,z,radius,parent\n{},,,,,,", SWC.replace(' ', ",")),
        ),
        ("parts/cell.swc", SWC.replace(' ', ";").replace('.', ",")),
        ("parts/cell.swc", SWC.replace(' ', "\t").replace('.', ",").replace('-', "−")),
        ("parts/cell.swc", SWC.lines().map(|line| format!("\"{}\"\n", line.replace(' ', "\",\""))).collect()),
        ("parts/squid.mod", nmodl.replace(' ', "\t")),
        ("parts/squid.mod", nmodl.replace("(S/cm2)", "(S/cm²)").replace("-54.3", "−54.3")),
        ("parts/plate.msh", gmsh.replace(' ', "\t")),
        ("rows.csv", "sep=;\nstimulus [nA];rest [mV];\n0,25;−62,5;\n;;\n".into()),
        ("rows.csv", "stimulus (nA)\trest (mV)\n0,25\t-62,5\n".into()),
        ("rows.csv", "\"stimulus\", rest\n\"0,25 nA\", -62.5mV\n".into()),
    ] {
        let project = Project::new();
        project.write(name, &text);
        assert_eq!(project.measures_of_rows(), clean, "{name}:\n{text}");
    }
}

#[test]
fn a_unit_may_be_typed_in_any_usual_way_wherever_a_value_is_given() {
    let names = ["temperature", "resistivity", "dx", "leak", "rest"];
    let clean = Project::new().measures(&["--vary", "stimulus=0.05 nA"]);
    for typed in [
        ["6.3 °C", "100 Ω·cm", "20 µm", "0.3 mS/cm²", "−60 mV"],
        ["6.3°C", "100 ohm cm", "20μm", "0.3 mS/cm2", "-60mV"],
        ["6.3 ℃", "100 \u{2126}⋅cm", "20\u{a0}microns", "0.3 mS·cm⁻²", "–60\u{202f}mV"],
        ["6.3 ºC", "100 ohm-cm", "2×10¹ um", "0.3 mS cm-2", "‐60 mV"],
        ["6.3 deg C", "100 Ohm.cm", "20 micron", "0.3 mmho/cm**2", "- 60 mV"],
    ] {
        let (project, pairs) = (Project::new(), names.iter().zip(typed));
        let options = |option: &str| {
            let each = pairs.clone().flat_map(|(name, value)| [option.into(), format!("{name}={value}")]);
            let all: Vec<_> = each.chain(["--vary".into(), "stimulus=0.05 nA".into()]).collect();
            project.measures(&all.iter().map(String::as_str).collect::<Vec<_>>())
        };
        assert_eq!(options("--set"), clean, "--set {typed:?}");
        assert_eq!(options("--vary"), clean, "--vary {typed:?}");
        project.write("rows.csv", format!("{}\n{}\n", names.join(";"), typed.join(";").replace(".3", ",3")));
        assert_eq!(project.measures_of_rows(), clean, "CSV {typed:?}");
        let changes: String = pairs.clone().map(|(name, value)| format!("{name} = \"{value}\"\n")).collect();
        project.write("model.toml", format!("{MODEL}[set]\n{changes}"));
        assert_eq!(project.measures(&["--vary", "stimulus=0.05 nA"]), clean, "the model file {typed:?}");
    }
}

#[test]
fn what_is_ambiguous_or_no_text_is_refused_with_its_cause() {
    let [.., (_, nmodl, _), (_, gmsh, _), _] = files();
    for (name, text, place, cause) in [
        ("model.toml", MODEL.replace("\"20 um\"", "“20 um”"), "model.toml:6", "straight quotes"),
        ("model.toml", MODEL.replace("dx = ", "dx\u{a0}= "), "model.toml:6", "no-break space"),
        ("model.toml", MODEL.replace("\"0.05 nA\"", "0,05"), "model.toml:3", "decimal point"),
        ("model.toml", MODEL.replace("0.05 nA", "0,05 nA"), "model.toml:3", "decimal point"),
        ("model.toml", MODEL.replace("\"-60 mV\"", "−60"), "model.toml:8", "plain sign"),
        ("model.toml", MODEL.replace("degC", "C"), "model.toml:4", "C is the coulomb"),
        ("model.toml", MODEL.replace('/', "\\"), "model.toml:1", "single quotes"),
        ("model.toml", format!("{{\\rtf1 {MODEL}}}"), "model.toml", "rich text"),
        ("parts/cell.swc", "1;3;0;0;0;1;-1\n2;3;1,250;0;0;1;1".into(), "cell.swc:2", "thousands mark"),
        ("parts/cell.swc", format!("id x y z r type parent\n{SWC}"), "cell.swc:1", "another order"),
        ("parts/squid.mod", nmodl.replace("0.12", "0,12"), "squid.mod:12", "decimal point"),
        ("parts/plate.msh", gmsh.replace("0.5", "0,5"), "plate.msh:", "decimal points"),
        ("rows.csv", "dx (um),rest\n\"1,500\",".into(), "rows.csv:2", "thousands mark"),
        ("rows.csv", "dx (um);rest (mV)\n1.500;-62,5".into(), "rows.csv:2", "thousands mark"),
        ("rows.csv", "dx (um);rest (mV)\n1.500,5;-62".into(), "rows.csv:2", "thousands mark"),
        ("rows.csv", "dx (um)\n2,5".into(), "rows.csv:2", "decimal comma"),
        ("rows.csv", "rest (mV)\n(62.5)".into(), "rows.csv:2", "negative number"),
        ("rows.csv", "PK\u{3}\u{4}".into(), "rows.csv", "workbook"),
    ] {
        let project = Project::new();
        project.write(name, &text);
        let rows = format!("{FOLDER}/rows.csv");
        let outcome =
            if name == "rows.csv" { project.attempt("sweep", &["--rows", &rows]) } else { project.attempt("run", &[]) };
        outcome.expect(2, &[place, cause]);
    }
    Project::new().attempt("sweep", &["--vary", "dx=1...5 um:3"]).expect(2, &["two dots"]);
}
