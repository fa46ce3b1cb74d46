//! `nernst sweep`.

use nernst_tests::{Outcome, Scratch, config, fixture};
use std::collections::BTreeMap;
use std::fs;
use std::process::{Command, Stdio};
use std::time::Duration;

/// y = gain * level, with nothing to step.
const MODEL: &str = r#"
[parameters]
gain = 1
level = "1 mV"

[components.relay]
plugin = "ode"
outputs.y = { value = "gain * level", unit = "mV" }

[schedule]
dt = "1 ms"
until = "1 ms"

[probes]
y = "relay.y"

[measures]
product = { value = "final(y)", unit = "mV" }
"#;

fn sweep(scratch: &Scratch, arguments: &[&str]) -> Outcome {
    scratch.nernst([&["sweep", scratch.write("model.toml", MODEL), "--out", "out", "--overwrite"], arguments].concat())
}

/// The columns of `out/sweep.csv`, by their headings. Only the last can hold a comma.
fn table(scratch: &Scratch) -> BTreeMap<String, Vec<String>> {
    let text = fs::read_to_string(scratch.path("out/sweep.csv")).unwrap();
    let headings: Vec<_> = text.lines().next().unwrap().split(',').collect();
    let cells = |column| {
        text.lines().skip(1).map(|line| line.splitn(headings.len(), ',').nth(column).unwrap().into()).collect()
    };
    headings.iter().enumerate().map(|(column, &heading)| (heading.into(), cells(column))).collect()
}

fn products(scratch: &Scratch, arguments: &[&str]) -> Vec<f64> {
    sweep(scratch, arguments).expect(0, &[]);
    table(scratch)["product (mV)"].iter().map(|cell| cell.parse().unwrap()).collect()
}

#[test]
fn lists_and_ranges_make_a_grid() {
    let scratch = Scratch::new();
    let grid = products(&scratch, &["--vary", "gain=1,-2", "--vary", "level=0..3 mV:4"]);
    assert_eq!(grid, [0.0, 1.0, 2.0, 3.0, 0.0, -2.0, -4.0, -6.0]);
    assert_eq!(table(&scratch)["level (mV)"][..4], ["0.0", "1.0", "2.0", "3.0"]);
    assert_eq!(products(&scratch, &["--vary", "level=1 mV..1 V:4:log"]), [1.0, 10.0, 100.0, 1000.0]);
    assert_eq!(products(&scratch, &["--vary", "level=2,3 V", "--set", "gain=2"]), [4000.0, 6000.0]);
    sweep(&scratch, &["--vary", "components.relay.outputs.y.value=max(1 mV, 5 mV),level"]).expect(0, &[]);
    let text = fs::read_to_string(scratch.path("out/sweep.csv")).unwrap();
    assert!(
        text.ends_with(
            "0,\"max(1 mV, 5 mV)\",5.0,
1,level,1.0,
"
        ),
        "{text}"
    );
}

#[test]
fn samples_fill_their_range_and_depend_on_the_seed_alone() {
    let scratch = Scratch::new();
    let drawn = |seed, threads| {
        products(&scratch, &["--vary", "level=1..100 mV:log", "--samples", "200", "--seed", seed, "--threads", threads])
    };
    let samples = drawn("7", "1");
    assert!(samples.iter().all(|level| (1.0..100.0).contains(level)));
    assert!((80..120).contains(&samples.iter().filter(|&&level| level < 10.0).count()));
    assert!(samples == drawn("7", "3") && samples != drawn("8", "3"));
}

#[test]
fn rows_are_read_as_spreadsheets_save_them() {
    let scratch = Scratch::new();
    let windows = "\u{feff}sep=;\r\n\"level [mV]\";gain;\r\n1,5;2;\r\n;;\r\n−3;;\r\n0,5 V;1;\r\n\r\n";
    let wide: Vec<_> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for contents in [b"level (mV),gain\n1.5,2\n-3,\n0.5 V,1", windows.as_bytes(), &wide] {
        assert_eq!(products(&scratch, &["--rows", scratch.write("rows.csv", contents)]), [3.0, -3.0, 500.0]);
    }
    let broken = scratch.write("rows.csv", "# gains\ngain\n1\n#DIV/0!\n");
    sweep(&scratch, &["--rows", broken]).expect(1, &["1 of 2 cases failed"]);
    sweep(&scratch, &["--rows", scratch.write("rows.csv", "gain\n1\n1,5\n")]).expect(2, &["rows.csv:3", "no heading"]);
    sweep(&scratch, &["--rows", scratch.write("rows.csv", "gain\n\"1,500\"\n")])
        .expect(2, &["rows.csv:2", "thousands"]);
}

#[test]
fn a_mistake_is_refused_before_any_run() {
    let scratch = Scratch::new();
    for (arguments, phrase) in [
        (&["--vary", "gain=1,2", "--vary", "levl=1,2 mV"][..], "did you mean `level`"),
        (&["--vary", "components.relay.integrater=bdf2,sdirk4"], "did you mean `integrator`"),
        (&["--vary", "level=1,2"], "add a unit"),
        (&["--vary", "level=1 mV..2 ms:3"], "do not convert"),
        (&["--vary", "gain=1..2"], "needs a count"),
        (&["--vary", "gain=1,2", "--vary", "gain=3"], "varied twice"),
        (&["--vary", "gain=1..2:99999", "--vary", "level=1..2 mV:99999"], "more than 1000000 cases"),
    ] {
        sweep(&scratch, arguments).expect(2, &[phrase]);
        assert!(!scratch.path("out").exists());
    }
}

#[test]
fn a_case_that_fails_or_crashes_is_a_row_and_the_rest_go_on() {
    let (scratch, model, library) = (Scratch::new(), config("cable/hh-patch"), fixture("faulty"));
    let mechanisms = "components.channels.mechanisms=['hh', { use = 'faulty', fault = 'none' }]";
    let faults = "components.channels.mechanisms.faulty.fault=crash,none,=1+1,nan,panic,none";
    let arguments = ["sweep", &model, "--plugin", &library, "--set", mechanisms, "--vary", faults, "--out", "out"];
    scratch.nernst([&arguments[..], &["--threads", "1", "--keep-runs"]].concat()).expect(1, &["4 of 6 cases failed"]);
    let table = table(&scratch);
    for (error, phrase) in table["error"].iter().zip(["crashed with signal", "", "cannot be", "NaN", "asked to", ""]) {
        assert!(error.contains(phrase) && error.is_empty() == phrase.is_empty(), "{error}");
    }
    assert_eq!(table["components.channels.mechanisms.faulty.fault"][2], "'=1+1");
    assert!(scratch.path("out/cases/5/report.html").exists());
}

#[test]
fn an_interrupted_or_killed_sweep_redoes_and_loses_nothing() {
    let scratch = Scratch::new();
    let model = scratch.write("model.toml", format!("include = {:?}", config("cable/hh-patch")));
    let arguments = |out| ["sweep", model, "--vary", "temperature=0..20 degC:60", "--threads", "2", "--out", out];
    let journal = || fs::read_to_string(scratch.path("out/cases.jsonl")).unwrap_or_default();
    scratch.nernst(arguments("whole")).expect(0, &[]);
    for signal in ["-INT", "-KILL"] {
        let (before, mut child) = (journal(), scratch.command(arguments("out")).stderr(Stdio::null()).spawn().unwrap());
        while journal().lines().count() < before.lines().count() + 3 {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(Duration::from_millis(1));
        }
        Outcome::of(Command::new("sh").args(["-c", &format!("kill {signal} {}", child.id())])).expect(0, &[]);
        assert!(!child.wait().unwrap().success() && journal().starts_with(&before));
    }
    assert!((3..60).contains(&table(&scratch)["case"].len()));
    scratch.write("out/cases.jsonl", journal() + "{\"case\":59,\"meas");

    let text = fs::read_to_string(scratch.path(model)).unwrap();
    scratch.write(model, format!("{text}\nparameters.dt = '4 us'"));
    scratch.nernst(["resume", "out"]).expect(1, &["has changed since the sweep began"]);
    scratch.nernst(arguments("out")).expect(2, &["--overwrite"]);
    scratch.write(model, text);
    scratch.nernst(["resume", "out"]).expect(0, &[]);
    assert_eq!(journal().lines().count(), 60);
    let [whole, broken] = ["whole", "out"].map(|out| fs::read(scratch.path(out).join("sweep.csv")).unwrap());
    assert_eq!(whole, broken);
}

#[test]
fn a_job_of_several_processes_is_refused_without_mpi() {
    let scratch = Scratch::new();
    let run = |more: &[&str]| {
        let mut command = scratch.command(["run", scratch.write("model.toml", MODEL)]);
        Outcome::of(command.args(more).env("SLURM_STEP_NUM_TASKS", "4"))
    };
    run(&[]).expect(2, &["4 processes", "MPI"]);
    run(&["--alone"]).expect(0, &[]);
}
