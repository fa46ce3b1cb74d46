//! Kills, full disks and damaged files: nothing finished is lost, and nothing wrong is resumed.

use nernst_tests::*;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{Config, TestRng, TestRunner};
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

/// Tries so many values, the same ones each time.
fn for_some<S: Strategy>(cases: u32, values: S, test: impl Fn(S::Value)) {
    let config = Config { cases, max_shrink_iters: 0, failure_persistence: None, ..Config::default() };
    let seeded = TestRng::deterministic_rng(config.rng_algorithm);
    TestRunner::new_with_rng(config, seeded)
        .run(&values, |value| {
            test(value);
            Ok(())
        })
        .unwrap();
}

/// Every file under a folder, but for those that hold the seconds taken.
fn outputs(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut all = BTreeMap::new();
    for entry in folder.read_dir().unwrap().map(Result::unwrap) {
        let name = PathBuf::from(entry.file_name());
        if entry.path().is_dir() {
            all.extend(outputs(&entry.path()).into_iter().map(|(file, bytes)| (name.join(file), bytes)));
        } else if ["summary.json", "report.html", "cases.jsonl"].iter().any(|timed| name == Path::new(timed)) {
            all.insert(name, Vec::new());
        } else {
            all.insert(name, fs::read(entry.path()).unwrap());
        }
    }
    all
}

#[track_caller]
fn assert_same_outputs(found: &Path, expected: &Path) {
    let (found, expected) = (outputs(found), outputs(expected));
    let differing: Vec<_> =
        found.keys().chain(expected.keys()).filter(|name| found.get(*name) != expected.get(*name)).collect();
    assert!(differing.is_empty(), "{differing:?}");
}

/// A run with traces, fields and a preview, and a sweep that keeps its runs; each but for its folder.
fn commands(scratch: &Scratch) -> [Vec<&'static str>; 2] {
    let rest =
        "set = { dx = '1 mm', t_end = '3 ms', 'output.fields' = 'cable.voltage', 'output.fields_every' = '1 ms' }";
    let model = scratch.write("model.toml", format!("include = {:?}\n{rest}", config("cable/squid-axon")));
    [
        vec!["run", model, "--set", "t_end=30 ms", "--checkpoint-every", "2 ms", "--out"],
        vec!["sweep", model, "--vary", "temperature=5..20 degC:8", "--keep-runs", "--threads", "2", "--out"],
    ]
}

/// The command that takes up the work in a folder, which starts afresh only if that had not begun.
fn carry_on(scratch: &Scratch, first: &[&str], out: &str) -> Command {
    match ["checkpoint.bin", "summary.json", "sweep.json"].iter().any(|name| scratch.path(out).join(name).exists()) {
        true => scratch.command(["resume", out, "--checkpoint-every", "2 ms"]),
        false => scratch.command([first, &[out, "--overwrite"]].concat()),
    }
}

/// How much is safely done: the whole lines of a sweep's journal, or the bytes of traces that a checkpoint covers.
fn progress(folder: &Path) -> usize {
    let text = |name| fs::read(folder.join(name)).map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    match (text("cases.jsonl"), text("checkpoint.bin"), text("summary.json")) {
        (Ok(journal), ..) => journal.matches('\n').count(),
        (_, _, Ok(summary)) if summary.contains("\"finished\"") => usize::MAX,
        (_, Ok(state), _) => {
            state.split("\"table_length\":").nth(1).unwrap().split(',').next().unwrap().parse().unwrap()
        }
        _ => 0,
    }
}

fn kill_at_random(cases: u32) {
    let scratch = Scratch::new();
    for first in commands(&scratch) {
        let started = Instant::now();
        scratch.nernst([&first[..], &["whole"]].concat()).expect(0, &[]);
        let duration = started.elapsed();
        for_some(cases, prop::array::uniform6(0.0..0.6), |shares| {
            let mut done = 0;
            for share in shares {
                let mut child =
                    carry_on(&scratch, &first, "out").stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
                std::thread::sleep(duration.mul_f64(share));
                child.kill().unwrap();
                child.wait().unwrap();
                let before = std::mem::replace(&mut done, progress(&scratch.path("out")));
                assert!(done >= before, "{before} were done, and {done} are left");
            }
            Outcome::of(&mut carry_on(&scratch, &first, "out")).expect(0, &[]);
            assert_same_outputs(&scratch.path("out"), &scratch.path("whole"));
            fs::remove_dir_all(scratch.path("out")).unwrap();
        });
        fs::remove_dir_all(scratch.path("whole")).unwrap();
    }
}

#[test]
fn runs_and_sweeps_that_are_killed_at_random_moments_lose_nothing() {
    kill_at_random(3);
}

#[test]
#[ignore = "slow: it kills 1,200 processes"]
fn many_more_kills_lose_nothing() {
    kill_at_random(100);
}

#[test]
#[ignore = "slow: it needs `unshare`, to mount a small disk of its own"]
fn a_disk_that_really_fills_loses_nothing() {
    let scratch = Scratch::new();
    for first in commands(&scratch) {
        scratch.nernst([&first[..], &["whole/out"]].concat()).expect(0, &[]);
        let size: usize = outputs(&scratch.path("whole/out")).values().map(Vec::len).sum();
        for_some(25, 0.0..0.9_f64, |share| {
            let script = format!(
                "mkdir -p disk; mount -t tmpfs -o size={} none disk; \"$@\"; status=$?; cp -r disk rescued; exit $status",
                4096 + (share * share * size as f64) as usize
            );
            let mut filling = Command::new("unshare");
            filling.args(["-rm", "sh", "-c", &script, "sh"]).arg(binary()).args(&first).arg("disk/out");
            let outcome = Outcome::of(filling.current_dir(scratch.path("")));
            assert!(outcome.code == Some(1) && outcome.stderr.contains("No space left"), "{outcome:?}");
            Outcome::of(&mut carry_on(&scratch, &first, "rescued/out")).expect(0, &[]);
            // A case whose report alone did not fit has finished, and that can be drawn again.
            for case in scratch.path("rescued/out/cases").read_dir().into_iter().flatten() {
                Outcome::of(scratch.command(["report"]).arg(case.unwrap().path())).expect(0, &[]);
            }
            assert_same_outputs(&scratch.path("rescued/out"), &scratch.path("whole/out"));
            fs::remove_dir_all(scratch.path("rescued")).unwrap();
        });
        fs::remove_dir_all(scratch.path("whole")).unwrap();
    }
}

/// A file cut short, with a bit changed, or with a run of bytes lost or doubled.
fn damaged(bytes: &[u8], (kind, at, more): (u8, Index, u8)) -> Vec<u8> {
    let at = at.index(bytes.len() - 1);
    let after = (at + 1 + usize::from(more)).min(bytes.len() - 1);
    match kind {
        0 => bytes[..at].to_vec(),
        1 => [&bytes[..at], &[bytes[at] ^ 1 << (more % 8)], &bytes[at + 1..]].concat(),
        2 => [&bytes[..at], &bytes[after..]].concat(),
        _ => [&bytes[..after], &bytes[at..]].concat(),
    }
}

fn damage() -> impl Strategy<Value = (u8, Index, u8)> {
    (0..4_u8, any::<Index>(), any::<u8>())
}

#[test]
fn any_damage_to_a_stopped_run_is_refused_and_changes_nothing() {
    let (scratch, model, sets) = (Scratch::new(), config("cable/hh-patch"), ["t_end=2 ms"]);
    let out = scratch.stopped(&model, &sets, "1 ms");
    for_some(
        60,
        (prop::sample::select(&["checkpoint.bin", "probes.csv", "resolved.toml"][..]), damage()),
        |(name, how)| {
            let whole = fs::read(out.join(name)).unwrap();
            fs::write(out.join(name), damaged(&whole, how)).unwrap();
            let before = outputs(&out);
            scratch.resume(&out, &[]).expect(2, &[name]);
            assert!(outputs(&out) == before, "a refusal has changed the folder");
            fs::write(out.join(name), whole).unwrap();
        },
    );
    scratch.resume(&out, &[]).expect(0, &[]);
    assert_same_outputs(&out, &scratch.run(&model, &sets).folder);
}

#[test]
fn a_sweep_runs_again_the_cases_whose_lines_are_damaged_and_refuses_a_damaged_plan() {
    let (scratch, model) = (Scratch::new(), config("cable/hh-patch"));
    scratch.nernst(["sweep", &model, "--vary", "t_end=1..2 ms:4", "--threads", "1", "--out", "out"]).expect(0, &[]);
    let [table, journal, plan] =
        ["sweep.csv", "cases.jsonl", "sweep.json"].map(|name| fs::read(scratch.path("out").join(name)).unwrap());
    for_some(20, damage(), |how| {
        scratch.write("out/sweep.json", damaged(&plan, how));
        scratch.nernst(["resume", "out"]).expect(2, &["sweep.json", "damaged"]);
        scratch.write("out/sweep.json", &plan);
        scratch.write("out/cases.jsonl", damaged(&journal, how));
        scratch.nernst(["resume", "out"]).expect(0, &[]);
        assert!(fs::read(scratch.path("out/sweep.csv")).unwrap() == table);
    });
}

#[test]
fn a_library_that_has_changed_is_used_only_if_it_is_named_again() {
    let scratch = Scratch::new();
    let rest = "schedule = { dt = '1 ms', until = '9 ms' }\ncomponents.r = { plugin = 'relay', inputs.x = '0' }";
    for (first_line, flags) in [("", &["--plugin", "mine.so"][..]), ("libraries = 'mine.so'", &[])] {
        let mut library = fs::read(fixture("faulty")).unwrap();
        scratch.write("mine.so", &library);
        let model = scratch.write("model.toml", format!("{first_line}\n{rest}"));
        scratch
            .nernst([&["run", model, "--out", "out", "--overwrite", "--stop-at", "1 ms"], flags].concat())
            .expect(0, &[]);
        library.push(0);
        scratch.write("mine.so", &library);
        scratch.nernst(["resume", "out"]).expect(2, &["mine.so is not"]);
        scratch.nernst(["resume", "out", "--plugin", "mine.so", "--stop-at", "2 ms"]).expect(0, &["Stopped"]);
        scratch.nernst(["resume", "out"]).expect(0, &["Simulated"]);
    }
}

const LONG: [&str; 2] = ["t_end=150 ms", "dx=0.5 um"];

/// Starts a command, and waits until the run's table has grown by some rows.
fn under_way(command: &mut Command, out: &Path) -> Child {
    let size = || fs::metadata(out.join("probes.csv")).map_or(0, |file| file.len());
    let (before, mut child) = (size(), command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
    while size() < before + 20_000 && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(1));
    }
    child
}

#[test]
fn an_interrupted_or_killed_run_carries_on() {
    let scratch = Scratch::new();
    let whole = scratch.run(&config("cable/rallpack3"), &LONG);
    let (mut command, out) = scratch.prepare(&config("cable/rallpack3"), &LONG);
    let mut child = under_way(&mut command, &out);
    Outcome::of(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())])).expect(0, &[]);
    assert_eq!(child.wait().unwrap().code(), Some(1));
    assert_eq!(Results::read(&out).summary["status"], "stopped");
    for pause in [0, 3, 11] {
        let mut child = under_way(scratch.command(["resume", "--checkpoint-every", "0 s"]).arg(&out), &out);
        std::thread::sleep(Duration::from_millis(pause));
        child.kill().unwrap();
        child.wait().unwrap();
    }
    scratch.resume(&out, &[]).expect(0, &[]);
    Results::read(&out).assert_same(&whole);
    scratch.resume(&out, &[]).expect(0, &["already finished"]);
}

#[test]
fn a_write_that_fails_leaves_the_last_checkpoint_whole() {
    let scratch = Scratch::new();
    let model = config("cable/rallpack3");
    // A limit on the size of files stands in for a full disk: for the checkpoint, then the table; and for the preview.
    for (sets, failures) in [
        (&["t_end=5 ms", "output.preview=[]"][..], &[("0.2 ms", "checkpoint.bin"), ("5 ms", "probes.csv")][..]),
        (&["t_end=5 ms"], &[("0.2 ms", "preview.bin")]),
    ] {
        let out = scratch.stopped(&model, sets, "0.1 ms");
        for &(stop_at, file) in failures {
            let mut limited = Command::new("sh");
            limited.args(["-c", "trap '' XFSZ; ulimit -f 16; exec \"$@\"", "sh"]).arg(binary()).arg("resume").arg(&out);
            Outcome::of(limited.args(["--stop-at", stop_at])).expect(1, &["cannot write", file]);
        }
        scratch.resume(&out, &[]).expect(0, &[]);
        Results::read(&out).assert_same(&scratch.run(&model, sets));
    }
}

#[test]
fn a_checkpoint_that_is_damaged_or_of_another_model_is_refused() {
    let scratch = Scratch::new();
    let cell = "1 1 0 0 0 5 -1\n2 3 10 0 0 1 1\n3 3 90 0 0 1 2\n";
    scratch.write("cell.swc", cell);
    let stop = |set| {
        scratch.stopped(&config("cable/reconstructed-neuron"), &["morphology=cell.swc", "duration=2 ms", set], "1 ms")
    };
    let (out, other) = (stop("temperature=6.3 degC"), stop("temperature=7 degC"));
    let whole = fs::read(out.join("checkpoint.bin")).unwrap();
    let changed = |at: usize| [&whole[..at], &[whole[at] ^ 2], &whole[at + 1..]].concat();
    for (bytes, cause) in [
        (whole[..whole.len() / 2].to_vec(), "damaged"),
        (changed(whole.len() - 100), "damaged"),
        (changed(18), "damaged"),
        (Vec::new(), "not a checkpoint"),
        (fs::read(other.join("checkpoint.bin")).unwrap(), "another model"),
    ] {
        fs::write(out.join("checkpoint.bin"), bytes).unwrap();
        scratch.resume(&out, &[]).expect(2, &[cause]);
    }
    fs::write(out.join("checkpoint.bin"), &whole).unwrap();
    reseal(&out.join("checkpoint.bin"), |bytes| bytes[18] = 3);
    scratch.resume(&out, &[]).expect(2, &["has format 3"]);
    fs::write(out.join("checkpoint.bin"), whole).unwrap();
    scratch.write("cell.swc", cell.replace("90", "91"));
    scratch.resume(&out, &[]).expect(2, &["cell.swc is not as it was"]);
    scratch.write("cell.swc", cell);
    scratch.resume(&out, &[]).expect(0, &[]);
}

#[test]
fn a_run_resumes_after_its_files_have_moved_with_it() {
    let scratch = Scratch::new();
    let cell = "1 1 0 0 0 5 -1\n2 3 10 0 0 1 1\n3 3 90 0 0 1 2\n";
    fs::create_dir_all(scratch.path("here/cells")).unwrap();
    scratch.write("here/cells/cell.swc", cell);
    let (model, sets) = (config("cable/reconstructed-neuron"), ["morphology=here/cells/cell.swc", "duration=3 ms"]);
    let unbroken = scratch.run(&model, &sets);
    let rename = |old: &Path, new| fs::rename(scratch.path(old), scratch.path(new)).unwrap();
    rename(&scratch.stopped(&model, &sets, "1 ms"), "here/run");

    rename(Path::new("here"), "there");
    let out = scratch.path("there/run");
    scratch.write("there/cells/cell.swc", cell.replace("90", "91"));
    scratch.resume(&out, &[]).expect(2, &["cell.swc is not as it was"]);
    scratch.write("there/cells/cell.swc", cell);
    scratch.resume(&out, &["--stop-at", "2 ms"]).expect(0, &[]);

    rename(Path::new("there/cells/cell.swc"), "there/run/cell.swc");
    scratch.resume(&out, &[]).expect(0, &[]);
    Results::read(&out).assert_same(&unbroken);
}
