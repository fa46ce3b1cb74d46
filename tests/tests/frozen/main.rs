//! Holds today's nernst to what each release promised; see docs/compatibility.md.
//!
//! Each check is a function that gives its complaint, and has a second test that breaks the promise and expects one.

mod plugins;
mod sdk;
mod stored;
mod surface;

use nernst_tests::root;
use std::fs;
use std::path::{Path, PathBuf};

type Verdict = Result<(), String>;

/// The entries of a folder, in order.
fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut all: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    all.sort();
    all
}

/// The folder of each release.
fn releases() -> Vec<PathBuf> {
    let all: Vec<_> = entries(&root().join("tests/frozen")).into_iter().filter(|path| path.is_dir()).collect();
    assert!(!all.is_empty());
    all
}

fn first_release() -> PathBuf {
    root().join("tests/frozen/1")
}

fn copy(from: &Path, to: &Path) {
    if from.is_dir() {
        fs::create_dir_all(to).unwrap();
        entries(from).iter().for_each(|entry| copy(entry, &to.join(entry.file_name().unwrap())));
    } else {
        fs::copy(from, to).unwrap();
    }
}

/// The text with one part of it, which it must have, replaced.
#[track_caller]
fn altered(text: &str, old: &str, new: &str) -> String {
    assert!(text.contains(old), "no `{old}`");
    text.replacen(old, new, 1)
}

#[track_caller]
fn alter(file: &Path, old: &str, new: &str) {
    fs::write(file, altered(&fs::read_to_string(file).unwrap(), old, new)).unwrap();
}

#[track_caller]
fn assert_complains(verdict: Verdict, phrase: &str) {
    let complaint = verdict.expect_err("a broken promise has passed");
    assert!(complaint.contains(phrase), "no `{phrase}` in:\n{complaint}");
}

#[test]
#[ignore = "it records a release, in the folder that NERNST_RELEASE names"]
fn record_a_release() {
    let folder = root().join("tests/frozen").join(std::env::var("NERNST_RELEASE").unwrap());
    assert!(!folder.join("stored").exists(), "that release is already recorded");
    stored::record(&folder.join("stored"));
    surface::record(&folder);
}
