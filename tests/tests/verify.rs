//! `nernst verify` passes every standard plugin, and each check catches a plugin that is broken in its way.

use nernst_tests::{Outcome, Scratch, built, library_name, root};
use std::process::Command;

/// Verifies a C scaffold in which each first text has been replaced by the second.
fn verify_edited(kind: &str, edits: &[(&str, &str)], options: &[&str]) -> Outcome {
    let scratch = Scratch::new();
    scratch.nernst(["new", kind, "edited", "--lang", "c"]).expect(0, &[]);
    let mut source = std::fs::read_to_string(scratch.path("edited/plugin.c")).unwrap();
    for (old, new) in edits {
        assert_eq!(source.matches(old).count(), 1, "`{old}` in the {kind} template");
        source = source.replace(old, new);
    }
    scratch.write("edited/plugin.c", source);
    Outcome::of(Command::new("make").current_dir(scratch.path("edited"))).expect(0, &[]);
    scratch.nernst([&["verify", &format!("edited/{}", library_name("edited"))], options].concat())
}

#[track_caller]
fn assert_caught(outcome: Outcome, check: &str, phrase: &str) {
    let report = outcome.expect(1, &["does not conform"]).stdout;
    let is_it =
        |line: &str| line.starts_with("FAIL") && line.contains(&format!(": {check} (")) && line.contains(phrase);
    assert!(report.lines().any(is_it), "`{check}` does not fail with `{phrase}` in:\n{report}");
}

#[track_caller]
fn catches(kind: &str, check: &str, phrase: &str, edits: &[(&str, &str)]) {
    assert_caught(verify_edited(kind, edits, &[]), check, phrase);
}

#[test]
fn every_standard_plugin_passes_every_check() {
    let scratch = Scratch::new();
    // The optional plugin in C has tests of its own.
    let folders = root().join("plugins").read_dir().unwrap().map(|entry| entry.unwrap().path());
    for folder in folders.filter(|folder| folder.join("Cargo.toml").exists()) {
        let name = format!("nernst_{}", folder.file_name().unwrap().to_str().unwrap().replace('-', "_"));
        let report =
            scratch.nernst(["verify".as_ref(), built().join(library_name(&name)).as_os_str()]).expect(0, &[]).stdout;
        assert!(report.contains(": threads") && report.ends_with(" skipped, 0 failed\n"), "{report}");
        // Two of a law's checks are about solids. Nothing else may be left out.
        let applies_to_solids = |line: &str| name != "nernst_materials" && line.ends_with("on a solid's strain)");
        assert!(report.lines().filter(|line| line.starts_with("skip")).all(applies_to_solids), "{report}");
    }
}

#[test]
fn another_build_of_an_installed_library_still_finds_the_others() {
    let (scratch, name) = (Scratch::new(), library_name("nernst_membrane"));
    std::fs::copy(built().join(&name), scratch.path(&name)).unwrap();
    scratch.nernst(["verify", &name]).expect(0, &[]);
}

#[test]
fn abi() {
    catches("solver", "abi", "ABI 99", &[("NERNST_ABI_VERSION", "99")]);
    catches("solver", "abi", "bytes", &[("sizeof functions", "sizeof functions - 8")]);
    catches("solver", "abi", "no function `factor`", &[(".factor = factor,", "")]);
    catches("solver", "abi", "offers no table", &[("nernst.solver/1", "nernst.solver/9")]);
}

#[test]
fn declarations() {
    catches("mechanism", "declarations", "cannot be put in mS/cm^2", &[("\"36 mS/cm^2\"", "\"36 mV\"")]);
    catches("accelerator", "declarations", "outside its range", &[("0.001, 1,", "0.001, 0.5,")]);
    catches("physics", "declarations", "furlong", &[("\"level\", \"mV\"", "\"level\", \"furlong\"")]);
}

#[test]
fn finite() {
    catches("mechanism", "finite", "at -55 mV", &[("z == 0 ? 0.1 : ", "")]);
    catches("mechanism", "finite", "`gbar` = 0", &[("value(batch, GBAR, i) * n", "log(value(batch, GBAR, i)) * n")]);
    catches("physics", "finite", "NaN", &[("lag->level[i] += share", "lag->level[i] += sqrt(0.2 - middle)")]);
}

#[test]
fn a_law_s_derivatives_frame_indifference_and_reference() {
    catches("energy", "derivatives", "the derivative by `grad_u.xx`", &[("[i] += mu * f;", "[i] += mu * f * f;")]);
    catches("energy", "derivatives", "second derivative by `dilatation`", &[("lambda + mu /", "lambda - mu /")]);
    catches("energy", "frame-indifference", "rigid rotation", &[("square += f * f;", "square += k * f * f;")]);
    catches("energy", "reference", "has a stress", &[("lambda * dilatation - mu / volume", "lambda * dilatation")]);
}

#[test]
fn slopes() {
    catches("mechanism", "slopes", "gives the slope", &[("n * n * n * n", "n * exp(batch->voltage[i] / 50)")]);
    catches("mechanism", "slopes", "sums", &[("sums->slope[i] += slope", "sums->slope[i] = slope")]);
}

#[test]
fn steady_state() {
    catches("mechanism", "steady-state", "outside its range", &[("speed * (alpha + beta)", "speed * beta")]);
    catches("integrator", "steady-state", "drifts", &[("*taken = dt;", "*taken = dt; y[0] += 1e-9 * dt;")]);
    catches("accelerator", "steady-state", "NaN", &[("guess[i] += method", "guess[i] += size / size * method")]);
}

#[test]
fn access() {
    catches("mechanism", "access", "reads `celsius`", &[(".flags = NERNST_VARIABLE_GATES_READ,", "")]);
    let decay = "batch->columns[N].values[batch->first + i] *= 0.999; sums->offset[i] +=";
    catches("mechanism", "access", "`currents` changes `n`", &[("sums->offset[i] +=", decay)]);
}

#[test]
fn batches() {
    catches("mechanism", "batches", "in batches of 1", &[("(batch->first + site)", "site")]);
    let always_the_first = "value(batch, EK, i) + batch->columns[EK].stride";
    catches("mechanism", "batches", "uniform", &[("value(batch, EK, i)", always_the_first)]);
}

#[test]
fn order() {
    catches("integrator", "order", "claims order 3, and shows 2.0", &[("return 2;", "return 3;")]);
    catches("integrator", "order", "claims order 0", &[("return 2;", "return 0;")]);
    catches("integrator", "order", "shows 1.0", &[("time + h, h, start", "time, h, start")]);
}

#[test]
fn solution() {
    catches("solver", "solution", "errs by", &[("1e-13 * size", "1e-2 * size")]);
}

#[test]
fn convergence() {
    catches("accelerator", "convergence", "100 sweeps", &[("guess[i] += method", "guess[i] -= method")]);
}

#[test]
fn determinism() {
    let edit = ("*taken = dt;", "*taken = dt; static int calls; y[0] += 1e-15 * (++calls % 5);");
    catches("integrator", "determinism", "stands in place of", &[edit]);
}

#[test]
fn restore() {
    catches("physics", "restore", "after a rollback", &[("lag->level, lag->sites * sizeof(double)", "lag->level, 8")]);
    catches("accelerator", "restore", "stands in place of", &[(", .state = state", "")]);
}

#[test]
fn threads() {
    let edits = [
        ("typedef struct {", "static _Thread_local double speed;\ntypedef struct {"),
        ("lag->tau = tau;", "lag->tau = tau; speed = 1;"),
        ("-expm1(-step", "-expm1(-speed * step"),
    ];
    let outcome = verify_edited("physics", &edits, &[]);
    assert!(outcome.stdout.ends_with(" 1 failed\n"), "{}", outcome.stdout);
    assert_caught(outcome, "threads", "on other threads");
}

#[test]
fn a_crash_or_a_hang_is_only_a_failed_check() {
    let crashed = verify_edited("accelerator", &[("double size = 0;", "double size = 0; abort();")], &[]);
    assert!(crashed.stdout.contains("ok    accelerator edited: declarations"));
    assert_caught(crashed, "convergence", "crashed");
    let hung = verify_edited("solver", &[("{ return &library; }", "{ for (;;) {} }")], &["--timeout", "1"]);
    assert_caught(hung, "abi", "hung");
}

#[test]
fn a_plugin_that_needs_keys_is_skipped_until_it_gets_them() {
    let (scratch, no_default) = (Scratch::new(), [("\"2 ms\"", "NULL")]);
    let with = |text| {
        let file = scratch.path(scratch.write("keys.toml", text));
        verify_edited("physics", &no_default, &["--settings", file.to_str().unwrap()])
    };
    assert!(verify_edited("physics", &no_default, &[]).expect(0, &[]).stdout.contains("skip  physics edited: restore"));
    assert!(with("edited.tau = '1 ms'").expect(0, &[]).stdout.ends_with(" 0 skipped, 0 failed\n"));
    with("edited.tau = '1 mV'").expect(2, &["keys.toml:1", "needs a time"]);
    with("edited = { tau = '1 ms', gain = 2 }").expect(2, &["keys.toml:1", "unknown key `gain`"]);
}

#[test]
fn a_mod_file_is_checked_like_a_library() {
    let (scratch, path) = (Scratch::new(), root().join("host/cli/verify/standard.mod"));
    let text = std::fs::read_to_string(path).unwrap();
    let verify = |text: &str| scratch.nernst(["verify", scratch.write("channel.mod", text)]);
    verify(&text).expect(0, &[]);
    assert_caught(verify(&text.replace("(v - ek)", "1 / (v + 40)")), "finite", "at -40 mV");
    verify(&text.replace("RANGE gbar", "POINTER other")).expect(2, &["channel.mod:6", "POINTER"]);
    scratch.nernst(["verify", "absent.so"]).expect(2, &["cannot read absent.so"]);
}
