//! Stopping and resuming runs.

use nernst_tests::*;

/// Stops a run twice on its way, and compares it with an unbroken one.
fn check_resume(scratch: &Scratch, model: &str, sets: &[&str]) {
    let whole = scratch.run(model, sets);
    let until = whole.summary["time"]["value"].as_f64().unwrap();
    let out = scratch.stopped(model, sets, &format!("{} ms", 0.31 * until));
    assert_eq!(Results::read(&out).summary["status"], "stopped", "{model}");
    scratch.resume(&out, &["--stop-at", &format!("{} ms", 0.62 * until), "--threads", "1"]).expect(0, &["Stopped"]);
    scratch.resume(&out, &[]).expect(0, &[]);
    Results::read(&out).assert_same(&whole);
    assert!(whole.table.lines().count() > 3, "{model} records nothing");
}

#[test]
fn every_shipped_model_resumes_bit_for_bit() {
    let listed = Scratch::new().nernst(["examples"]).expect(0, &[]).stdout;
    assert!(listed.lines().count() > 15);
    // Most of them use one core, so two go at a time.
    std::thread::scope(|scope| {
        for lines in [0, 1].map(|first| listed.lines().skip(first).step_by(2)) {
            scope.spawn(|| check_shipped(lines.filter_map(|line| line.split(".toml").next())));
        }
    });
}

fn check_shipped<'a>(names: impl Iterator<Item = &'a str>) {
    let scratch = Scratch::new();
    for name in names {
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
        let out = scratch.stopped(&config("cable/hh-patch"), &["dt=0.1 ms"], time);
        assert_eq!(Results::read(&out).traces()["time"].last(), Some(&reached));
    }
}

#[test]
fn the_command_that_a_stopped_run_prints_can_be_pasted() {
    let (scratch, out) = (Scratch::new(), "Zoë's $runs; 1");
    let told =
        scratch.nernst(["run", &config("cable/hh-patch"), "--out", out, "--stop-at", "1 ms"]).expect(0, &[]).stderr;
    let script = told.split('`').nth(1).unwrap().replacen("nernst", "\"$0\"", 1);
    let mut shell = std::process::Command::new("sh");
    Outcome::of(shell.args(["-c", &script]).arg(binary()).current_dir(scratch.path(""))).expect(0, &[]);
    assert_eq!(Results::read(&scratch.path(out)).summary["status"], "finished");
}
