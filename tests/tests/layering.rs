//! Who may depend on whom, as docs/architecture.md says.

use nernst_tests::{Outcome, root};
use serde_json::Value;
use std::path::Path;
use std::process::Command;

/// Each dependency of a crate of the workspace: the crate's folder, and the dependency's folder or else its name.
fn dependencies() -> Vec<(String, String)> {
    let mut cargo = Command::new(env!("CARGO"));
    let printed = Outcome::of(cargo.current_dir(root()).args(["metadata", "--no-deps", "--format-version", "1"]));
    let metadata: Value = serde_json::from_str(&printed.expect(0, &[]).stdout).unwrap();
    let top = metadata["workspace_root"].as_str().unwrap();
    let folder =
        |path: &str| Path::new(path.trim_end_matches("Cargo.toml")).strip_prefix(top).unwrap().display().to_string();
    let mut all = Vec::new();
    for package in metadata["packages"].as_array().unwrap() {
        for used in package["dependencies"].as_array().unwrap() {
            let used = used["path"].as_str().map_or_else(|| used["name"].as_str().unwrap().into(), folder);
            all.push((folder(package["manifest_path"].as_str().unwrap()), used));
        }
    }
    all
}

fn is_allowed(user: &str, used: &str) -> bool {
    match (user.split('/').next().unwrap(), used.split('/').next().unwrap()) {
        (_, "plugins" | "mpi") => user == "host/cli",
        (_, "libloading") => user == "host/loader",
        (layer, "host") => matches!(layer, "host" | "tests") && used != "host/cli",
        ("plugins", "sdk") => used == "sdk/rust",
        _ => true,
    }
}

#[test]
fn no_crate_depends_on_one_that_it_must_not_know() {
    let all = dependencies();
    assert!(all.contains(&("host/cli".into(), "plugins/cable".into())), "{all:?}");
    let forbidden: Vec<_> = all.iter().filter(|(user, used)| !is_allowed(user, used)).collect();
    assert!(forbidden.is_empty(), "{forbidden:?}");
}

#[test]
fn the_rule_forbids_what_it_should() {
    for (user, used) in [
        ("host/runtime", "plugins/cable"),
        ("plugins/cable", "host/model"),
        ("plugins/cable", "plugins/membrane"),
        ("sdk/rust", "host/geometry"),
        ("host/python", "host/cli"),
        ("host/results", "libloading"),
    ] {
        assert!(!is_allowed(user, used), "{user} may use {used}");
    }
}
