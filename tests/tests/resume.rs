//! Stopping, killing and resuming runs.

use nernst_tests::*;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

fn resume(scratch: &Scratch, folder: &Path, more: &[&str]) -> Outcome {
    Outcome::of(scratch.command(["resume"]).arg(folder).args(more))
}

fn stopped(scratch: &Scratch, model: &str, sets: &[&str], time: &str) -> PathBuf {
    let (mut command, out) = scratch.prepare(model, sets);
    Outcome::of(command.args(["--stop-at", time])).expect(0, &["Stopped"]);
    out
}

/// Stops a run twice on its way, and compares it with an unbroken one.
fn check_resume(scratch: &Scratch, model: &str, sets: &[&str]) {
    let whole = scratch.run(model, sets);
    let until = whole.summary["time"]["value"].as_f64().unwrap();
    let out = stopped(scratch, model, sets, &format!("{} ms", 0.31 * until));
    assert_eq!(Results::read(&out).summary["status"], "stopped", "{model}");
    resume(scratch, &out, &["--stop-at", &format!("{} ms", 0.62 * until), "--threads", "1"]).expect(0, &["Stopped"]);
    resume(scratch, &out, &[]).expect(0, &[]);
    Results::read(&out).assert_same(&whole);
    assert!(whole.table.lines().count() > 3, "{model} records nothing");
}

#[test]
fn every_shipped_model_resumes_bit_for_bit() {
    let scratch = Scratch::new();
    let listed = scratch.nernst(["examples"]).expect(0, &[]).stdout;
    assert!(listed.lines().count() > 15);
    for name in listed.lines().filter_map(|line| line.split(".toml").next()) {
        let outline = scratch.nernst(["check", &config(name)]).expect(0, &[]).stdout;
        let schedule = outline.split("\n  schedule: ").nth(1).unwrap();
        let window: f64 = schedule.split(' ').find_map(|word| word.parse().ok()).unwrap();
        // A step of a body or a surface costs a thousand of a cable's.
        let windows = if outline.contains(", volume ") || name.starts_with("surfaces") { 6.0 } else { 400.0 };
        let until = format!("schedule.until={} ms", windows * window);
        // At its own size the block takes minutes; `.ci/full` runs that.
        let sets: Vec<_> = [&*until].into_iter().chain((name == "bench/block").then_some("cells=6")).collect();
        check_resume(&scratch, &config(name), &sets);
    }
}

#[test]
fn methods_with_a_history_resume_bit_for_bit() {
    let scratch = Scratch::new();
    let short = ["t_end=1.5 ms", "dx=1 mm", "dt=10 us"];
    for change in [
        &["components.cable.integrator=bdf2"][..],
        &["components.cable.integrator=sdirk4", "components.channels.integrator=sdirk4"],
        &["method=crank-nicolson", "schedule.accelerator={ use = 'iqn-ils', reuse = 3 }", "components.cable.solver=cg"],
        &["schedule.tolerance=1e-4"],
        &["schedule.growth=1.05", "output.every=0.07 ms"],
        &["components.cable.dt=1 us"],
    ] {
        check_resume(&scratch, &config("cable/squid-axon"), &[&short, change].concat());
    }
}

#[test]
fn stop_at_ends_on_the_first_window_boundary_at_or_after_its_time() {
    let scratch = Scratch::new();
    for (time, reached) in [("0.3 ms", 0.3), ("301 us", 0.4), ("0 ms", 0.0)] {
        let out = stopped(&scratch, &config("cable/hh-patch"), &["dt=0.1 ms"], time);
        assert_eq!(Results::read(&out).traces()["time"].last(), Some(&reached));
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
    resume(&scratch, &out, &[]).expect(0, &[]);
    Results::read(&out).assert_same(&whole);
    resume(&scratch, &out, &[]).expect(0, &["already finished"]);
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
        let out = stopped(&scratch, &model, sets, "0.1 ms");
        for &(stop_at, file) in failures {
            let mut limited = Command::new("sh");
            limited.args(["-c", "trap '' XFSZ; ulimit -f 16; exec \"$@\"", "sh"]).arg(binary()).arg("resume").arg(&out);
            Outcome::of(limited.args(["--stop-at", stop_at])).expect(1, &["cannot write", file]);
        }
        resume(&scratch, &out, &[]).expect(0, &[]);
        Results::read(&out).assert_same(&scratch.run(&model, sets));
    }
}

#[test]
fn a_checkpoint_that_is_damaged_or_of_another_model_is_refused() {
    let scratch = Scratch::new();
    let cell = "1 1 0 0 0 5 -1\n2 3 10 0 0 1 1\n3 3 90 0 0 1 2\n";
    scratch.write("cell.swc", cell);
    let stop = |set| {
        stopped(&scratch, &config("cable/reconstructed-neuron"), &["morphology=cell.swc", "duration=2 ms", set], "1 ms")
    };
    let (out, other) = (stop("temperature=6.3 degC"), stop("temperature=7 degC"));
    let whole = fs::read(out.join("checkpoint.bin")).unwrap();
    let changed = |at: usize| [&whole[..at], &[whole[at] ^ 2], &whole[at + 1..]].concat();
    for (bytes, cause) in [
        (whole[..whole.len() / 2].to_vec(), "damaged"),
        (changed(whole.len() - 100), "damaged"),
        (changed(18), "has format 3"),
        (Vec::new(), "not a checkpoint"),
        (fs::read(other.join("checkpoint.bin")).unwrap(), "another model"),
    ] {
        fs::write(out.join("checkpoint.bin"), bytes).unwrap();
        resume(&scratch, &out, &[]).expect(2, &[cause]);
    }
    fs::write(out.join("checkpoint.bin"), whole).unwrap();
    scratch.write("cell.swc", cell.replace("90", "91"));
    resume(&scratch, &out, &[]).expect(2, &["cell.swc is not as it was"]);
    scratch.write("cell.swc", cell);
    resume(&scratch, &out, &[]).expect(0, &[]);
}
