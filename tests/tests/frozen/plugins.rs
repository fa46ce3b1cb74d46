//! Plugins that were written for a release, in today's host.

use crate::{Verdict, alter, assert_complains, copy, entries, first_release, releases};
use nernst_tests::{Outcome, Results, Scratch, fixture, library_name, root};
use std::path::{Path, PathBuf};
use std::process::Command;

/// Runs a model that measures its own `error`.
fn runs(library: &Path, model: &Path, sets: &[&str]) -> Verdict {
    let scratch = Scratch::new();
    let (mut command, out) = scratch.prepare(model.to_str().unwrap(), sets);
    let outcome = Outcome::of(command.arg("--plugin").arg(library));
    if outcome.code != Some(0) {
        return Err(format!("{}: {outcome:?}", model.display()));
    }
    let error = Results::read(&out).measure("error");
    if error < 1e-4 { Ok(()) } else { Err(format!("{}: the error is {error}", model.display())) }
}

fn runs_each_kind(library: &Path, release: &Path) -> Verdict {
    entries(&release.join("models")).iter().try_for_each(|model| runs(library, model, &[]))
}

/// `change` may alter a copy of the sources first.
fn c_plugins_work(release: &Path, change: impl FnOnce(&Path)) -> Verdict {
    let scratch = Scratch::new();
    let (sources, library) = (scratch.path("c"), scratch.path(library_name("frozen")));
    copy(&release.join("c"), &sources);
    change(&sources);
    let files = entries(&sources).into_iter().filter(|file| file.extension().unwrap() == "c");
    let mut cc = Command::new("cc");
    Outcome::of(cc.args(["-std=c11", "-shared", "-fPIC", "-o"]).arg(&library).args(files).arg("-lm")).expect(0, &[]);
    runs(&library, &sources.join("services.toml"), &[]).and_then(|()| runs_each_kind(&library, release))
}

#[test]
fn c_plugins_work_with_their_own_header_and_with_today_s() {
    for release in releases() {
        c_plugins_work(&release, |_| {}).unwrap();
        c_plugins_work(&release, |sources| copy(&root().join("sdk/c/nernst.h"), &sources.join("nernst.h"))).unwrap();
    }
}

#[test]
fn c_plugins_fail_in_a_host_whose_header_differs() {
    let with = |old, new| c_plugins_work(&first_release(), |sources| alter(&sources.join("nernst.h"), old, new));
    assert_complains(with("} NernstSolverV1;", "void *more;\n} NernstSolverV1;"), "has 40 bytes");
    assert_complains(with("NERNST_SELECT_POINT 2", "NERNST_SELECT_POINT 3"), "not so: picked.scope");
}

#[test]
fn rust_plugins_build_against_today_s_sdk_and_work() {
    for release in releases() {
        let library = fixture(&format!("frozen_{}", release.file_name().unwrap().display()));
        runs_each_kind(library.as_ref(), &release).unwrap();
    }
}

/// Builds a copy of a release's own tables, and the plugin that knows only those.
fn tables_library(scratch: &Scratch, release: &Path, change: impl FnOnce(&Path)) -> PathBuf {
    ["Cargo.toml", "abi", "tables"].into_iter().for_each(|part| copy(&release.join(part), &scratch.path(part)));
    copy(&root().join("Cargo.lock"), &scratch.path("Cargo.lock"));
    change(&scratch.path("abi"));
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["build", "--release", "--offline", "--target-dir", "target"]).current_dir(scratch.path(""));
    // The scaffolds' tests need the same dependencies.
    Outcome::of(cargo.env("CARGO_BUILD_BUILD_DIR", Path::new(env!("CARGO_TARGET_TMPDIR")).join("scaffolds")))
        .expect(0, &[]);
    scratch.path("target/release").join(library_name("frozen_tables"))
}

fn tables_work(release: &Path, change: impl FnOnce(&Path)) -> Verdict {
    let (scratch, accelerator) = (Scratch::new(), "schedule.accelerator={ use = 'frozen-tables', relaxation = 0.3 }");
    runs(&tables_library(&scratch, release, change), &release.join("models/accelerator.toml"), &[accelerator])
}

#[test]
fn a_rust_binary_of_a_release_loads_unless_a_table_has_changed() {
    releases().iter().for_each(|release| tables_work(release, |_| {}).unwrap());
    let with = |file: &str, old, new| tables_work(&first_release(), |abi| alter(&abi.join(file), old, new));
    assert_complains(with("src/mesh.rs", "pub extent: f64", "pub extent: f32"), "another layout");
    assert_complains(with("Cargo.toml", "version = \"1.0.0\"", "version = \"2.0.0\""), "another layout");
}
