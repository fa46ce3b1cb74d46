//! Checkpoints, results and sweeps that a release wrote, opened by today's nernst.

use crate::{Verdict, alter, assert_complains, copy, entries, first_release, releases};
use nernst_tests::{Outcome, Results, Scratch, binary, config, reseal};
use std::fs;
use std::path::Path;
use std::process::Command;

/// A short run's spike never reaches the model's own probes.
const NEAR_THE_START: &str = "probes.start={ field = 'cable.voltage', at = 'root' }";

/// The runs that a release stores half done: a name, a shipped model, its end, and changes that make it small. Between
/// them they hold the state of every standard physics, and of every method that has any.
const STOPPED: [(&str, &str, &str, &[&str]); 16] = [
    ("squid", "cable/squid-axon", "1 ms", &["dx=2 mm", "dt=50 us", NEAR_THE_START]),
    (
        "bdf2",
        "cable/squid-axon",
        "1 ms",
        &["dx=2 mm", "dt=50 us", NEAR_THE_START, "components.cable.integrator=bdf2", "schedule.tolerance=1e-2"],
    ),
    ("sdirk4", "cable/hh-patch", "2 ms", &["dt=0.1 ms", "components.cable.integrator=sdirk4", "output.every=0.3 ms"]),
    ("tree", "cable/rallpack2", "1 ms", &["levels=7", "dx=8 um"]),
    ("population", "bench/population", "0.2 ms", &["cells=65", "components.channels.mechanisms.0=leak"]),
    ("double-cable", "cable/myelinated-double-cable", "0.2 ms", &["dx=40 um", "dt=10 us", NEAR_THE_START]),
    ("quasi-newton", "coupled/strong-coupling", "0.2 ms", &["schedule.accelerator={ use = 'iqn-ils', reuse = 3 }"]),
    ("aitken", "coupled/strong-coupling", "0.2 ms", &["schedule.accelerator=aitken"]),
    ("ion-pools", "coupled/potassium-accumulation", "2 ms", &[]),
    ("injury", "coupled/axon-injury", "2 ms", &["dx=500 um", "solid_dx=2.5 mm", NEAR_THE_START]),
    ("electrolyte", "electrodiffusion/pnp-axon", "0.1 ms", &["formulation=electroneutral", "cells=4", "length=150 um"]),
    ("double-layer", "electrodiffusion/double-layer", "0.1 ns", &[]),
    ("bar", "tissue/bar-impact", "0.2 ms", &["cells=10"]),
    ("mixture", "tissue/chemo-mechanics", "0.2 ms", &["cells=4"]),
    ("phase-shell", "surfaces/phase-shell", "0.4 s", &["elements_v=8"]),
    ("spinodal", "surfaces/spinodal-benchmark", "2 s", &["elements_u=8", "elements_v=8"]),
];

const MODEL: &str = r#"title = "A short axon"
parameters.temperature = "6.3 degC"
domains.axon = { shape = "cylinder", length = "1 mm", radius = "2 um", dx = "200 um" }
schedule = { dt = "0.1 ms", until = "3 ms" }
probes.v = { field = "cable.voltage", at = "tip" }
measures.peak = { value = "max(v)", unit = "mV" }
output = { fields = ["cable.voltage"], times = ["1 ms", "2 ms"] }

[components.channels]
plugin = "membrane"
domain = "axon"
temperature = "temperature"
mechanisms = ["hh", { use = "current-clamp", at = "root", holding = "2 nA" }]
inputs = { voltage = "cable.voltage" }

[components.cable]
plugin = "cable"
domain = "axon"
resistivity = "100 ohm*cm"
inputs = { membrane_current = "channels.current" }
"#;

pub fn record(stored: &Path) {
    // Alone, the executable names no library's path in what it writes.
    let scratch = Scratch::new();
    Outcome::of(Command::new("cp").arg(binary()).arg(scratch.path(""))).expect(0, &[]);
    fs::create_dir_all(stored).unwrap();
    let nernst = |arguments: &[&str]| {
        Outcome::of(Command::new(scratch.path("nernst")).current_dir(stored).args(arguments)).expect(0, &[]);
    };
    let remove = |folder: &str, names: &[&str]| {
        names.iter().for_each(|name| fs::remove_file(stored.join(folder).join(name)).unwrap())
    };
    for (name, model, until, sets) in STOPPED {
        let (out, end) = (format!("stopped/{name}"), format!("schedule.until={until}"));
        let whole = scratch.run(&config(model), &[sets, &[&end, "output.fields=[]"]].concat());
        let half = format!("{} ms", 0.5 * whole.summary["time"]["value"].as_f64().unwrap());
        copy(&whole.folder.join("resolved.toml"), &stored.join("model.toml"));
        let plain = if name == STOPPED[0].0 { &[][..] } else { &["--no-report"] };
        nernst(&[&["run", "model.toml", "--out", &out, "--stop-at", &half], plain].concat());
        remove(&out, if plain.is_empty() { &["summary.json", "report.html"] } else { &["summary.json"] });
        fs::write(stored.join(out).join("whole.csv"), whole.table).unwrap();
    }
    fs::write(stored.join("model.toml"), MODEL).unwrap();
    nernst(&["run", "model.toml", "--out", "finished"]);
    nernst(&["sweep", "model.toml", "--vary", "temperature=5..20 degC:4", "--threads", "1", "--out", "sweep"]);
    ["finished", "sweep"].into_iter().for_each(|folder| remove(folder, &["report.html"]));
    fs::rename(stored.join("sweep/sweep.csv"), stored.join("sweep/whole.csv")).unwrap();
    let journal = fs::read_to_string(stored.join("sweep/cases.jsonl")).unwrap();
    fs::write(stored.join("sweep/cases.jsonl"), journal.split_inclusive('\n').take(2).collect::<String>()).unwrap();
}

fn succeeds(command: &mut Command) -> Verdict {
    let outcome = Outcome::of(command);
    if outcome.code == Some(0) { Ok(()) } else { Err(format!("{command:?}: {outcome:?}")) }
}

/// Whether two tables have the same headings, and numbers that differ only as other instructions make them.
fn agree(found: &Path, expected: &Path) -> Verdict {
    let [found_text, expected_text] = [found, expected].map(|file| fs::read_to_string(file).unwrap());
    let cells = |text: &str| -> Vec<Vec<f64>> {
        text.lines()
            .skip(1)
            .map(|line| line.split_terminator(',').map(|cell| cell.parse().unwrap()).collect())
            .collect()
    };
    let (rows, wanted) = (cells(&found_text), cells(&expected_text));
    assert!(wanted.len() > 3);
    let is_near = |column: usize| {
        let size = wanted.iter().fold(1e-6, |size, row| row[column].abs().max(size));
        rows.iter().zip(&wanted).all(|(row, wanted)| (row[column] - wanted[column]).abs() <= 1e-6 * size)
    };
    let is_alike = found_text.lines().next() == expected_text.lines().next() && rows.len() == wanted.len();
    match is_alike && (0..wanted[0].len()).all(is_near) {
        true => Ok(()),
        false => Err(format!("{} differs from what the release gave:\n{found_text}\n{expected_text}", found.display())),
    }
}

/// A copy of what a release stored.
fn unpacked(release: &Path) -> Scratch {
    let scratch = Scratch::new();
    copy(&release.join("stored"), &scratch.path(""));
    scratch
}

fn resumes(scratch: &Scratch, folder: &Path, table: &str) -> Verdict {
    succeeds(scratch.command(["resume"]).arg(folder))?;
    agree(&folder.join(table), &folder.join("whole.csv"))
}

#[test]
fn every_stored_run_carries_on_to_the_result_that_its_release_gave() {
    for release in releases() {
        let scratch = unpacked(&release);
        entries(&scratch.path("stopped")).iter().for_each(|run| resumes(&scratch, run, "probes.csv").unwrap());
        assert!(scratch.path("stopped/squid/report.html").exists());
    }
}

#[test]
fn a_checkpoint_is_the_same_on_any_processor() {
    let scratch = unpacked(&first_release());
    for run in entries(&scratch.path("stopped")) {
        succeeds(scratch.command(["resume"]).arg(&run).env("NERNST_SIMD", "portable")).unwrap();
        agree(&run.join("probes.csv"), &run.join("whole.csv")).unwrap();
    }
}

#[test]
fn a_state_that_is_laid_out_otherwise_is_seen() {
    let with = |change: &dyn Fn(&mut Vec<u8>)| {
        let scratch = unpacked(&first_release());
        reseal(&scratch.path("stopped/squid/checkpoint.bin"), change);
        resumes(&scratch, &scratch.path("stopped/squid"), "probes.csv")
    };
    with(&|_| {}).unwrap();
    assert_complains(with(&|bytes| bytes.extend([0; 8])), "does not fit");
    // The channels' gates lie this far from the end.
    let swap_gates = |bytes: &mut Vec<u8>| {
        let start = bytes.len() - 5120;
        bytes[start..][..512].rotate_left(256);
    };
    assert_complains(with(&swap_gates), "differs");
}

#[test]
fn a_stored_sweep_carries_on_and_keeps_its_cases() {
    for release in releases() {
        let scratch = unpacked(&release);
        let journal = || fs::read_to_string(scratch.path("sweep/cases.jsonl")).unwrap();
        let before = journal();
        resumes(&scratch, &scratch.path("sweep"), "sweep.csv").unwrap();
        assert!(journal().starts_with(&before) && journal().lines().count() == 4);
    }
    let scratch = unpacked(&first_release());
    alter(&scratch.path("sweep/sweep.json"), "\"cases\"", "\"rows\"");
    assert_complains(resumes(&scratch, &scratch.path("sweep"), "sweep.csv"), "damaged");
}

/// Each key of a summary, by its path.
fn keys(value: &serde_json::Value, path: String) -> Vec<String> {
    let entries = value.as_object().into_iter().flatten().map(|(key, inner)| (key.as_str(), inner));
    let inner = entries.chain(value.as_array().into_iter().flatten().map(|item| ("*", item)));
    inner.flat_map(|(key, inner)| keys(inner, format!("{path}.{key}"))).chain([path.clone()]).collect()
}

/// A stored result can be drawn, and its model still gives every file and key that scripts may read.
fn opens(scratch: &Scratch) -> Verdict {
    succeeds(&mut scratch.command(["report", "finished"]))?;
    let (old, page) =
        (Results::read(&scratch.path("finished")), fs::read_to_string(scratch.path("finished/report.html")).unwrap());
    if !page.contains("\"film\"") || !page.contains(&old.measure("peak").to_string()) {
        return Err("the report lacks the fields or the measures".into());
    }
    succeeds(&mut scratch.command(["run", "model.toml", "--out", "new"]))?;
    let new = keys(&Results::read(&scratch.path("new")).summary, String::new());
    let mut lost: Vec<_> = keys(&old.summary, String::new()).into_iter().filter(|key| !new.contains(key)).collect();
    for file in [entries(&old.folder), entries(&old.folder.join("fields"))].concat() {
        let name = file.strip_prefix(&old.folder).unwrap();
        lost.extend((!scratch.path("new").join(name).exists()).then(|| name.display().to_string()));
    }
    if !lost.is_empty() {
        return Err(format!("a new run lacks {lost:?}"));
    }
    agree(&scratch.path("new/probes.csv"), &old.folder.join("probes.csv"))
}

#[test]
fn a_stored_result_opens_whole() {
    releases().iter().for_each(|release| opens(&unpacked(release)).unwrap());
    let with = |file: &str, old, new| {
        let scratch = unpacked(&first_release());
        alter(&scratch.path(file), old, new);
        opens(&scratch)
    };
    assert_complains(with("finished/summary.json", "\"format\": 1", "\"format\": 2"), "has format 2");
    assert_complains(with("finished/summary.json", "\"run_seconds\"", "\"seconds\""), ".timing.seconds");
    assert_complains(with("model.toml", "\"2 nA\"", "\"2.001 nA\""), "differs");
    assert_complains(with("model.toml", "title", "format = 2\nnew_key = 1\ntitle"), "has format 2");
}
