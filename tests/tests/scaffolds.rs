//! What `nernst new` writes builds and runs outside the checkout.

use nernst_tests::{Outcome, Results, Scratch, binary, root};
use std::path::Path;
use std::process::Command;

/// A shell in a folder, with `nernst` on its path. Builds share their dependencies, which takes minutes off these tests.
fn shell(folder: &Path, script: &str) -> Outcome {
    let inherited = std::env::var_os("PATH").unwrap();
    let ours = [binary().parent().unwrap().to_owned(), Path::new(env!("CARGO")).parent().unwrap().to_owned()];
    let path = std::env::join_paths(ours.into_iter().chain(std::env::split_paths(&inherited))).unwrap();
    let mut command = Command::new("sh");
    command.args(["-ec", script]).current_dir(folder).env("PATH", path);
    command.env_remove("CARGO_TARGET_DIR").env_remove("NERNST_PLUGIN_PATH").env_remove("NERNST");
    Outcome::of(command.env("CARGO_BUILD_BUILD_DIR", Path::new(env!("CARGO_TARGET_TMPDIR")).join("scaffolds")))
}

/// Every kind of plugin that the binary knows, whether or not someone remembered to give it a template.
fn kinds(scratch: &Scratch) -> std::collections::BTreeSet<String> {
    let listed: serde_json::Value = serde_json::from_str(&scratch.nernst(["plugins", "--json"]).stdout).unwrap();
    listed.as_array().unwrap().iter().map(|plugin| plugin["kind"].as_str().unwrap().to_owned()).collect()
}

fn each_scaffold_works(language: &str, commands: &str) {
    let scratch = Scratch::new();
    for kind in kinds(&scratch).into_iter().chain(["free-energy".into()]) {
        let name = format!("{language}-{kind}");
        let script = format!(
            "nernst new {kind} {name} --lang {language}; cd {name}; {commands}; nernst run model.toml --out out"
        );
        let outcome = shell(&scratch.path(""), &script).expect(0, &[]);
        assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
        let results = Results::read(&scratch.path(&name).join("out"));
        if kind == "mechanism" {
            // The scaffold stands in for the potassium channel of `hh`, which it must therefore match.
            let sets = ["gbar=0 mS/cm^2", "components.channels.mechanisms.hh.gk=36 mS/cm^2"];
            let standard = scratch.run(&format!("{name}/model.toml"), &sets);
            nernst_tests::assert_close(results.measure("last_spike"), standard.measure("last_spike"), 1e-3);
        } else {
            assert!(results.measure("error") < 1e-4, "{name}");
        }
    }
}

#[test]
fn each_rust_scaffold_works() {
    // With the dates of its originals, each copy of the SDK counts as the one that Cargo has already built.
    let backdate = format!("find sdk/abi sdk/rust -type f -exec touch -r '{}'/{{}} {{}} ';'", root().display());
    let commands = "cargo build --release; cargo test --release; if grep -q unsafe src/lib.rs; then exit 9; fi";
    each_scaffold_works("rust", &format!("{backdate}; {commands}"));
}

#[test]
fn each_c_scaffold_works() {
    each_scaffold_works("c", "make; make test");
}

#[test]
fn a_bad_name_or_a_folder_in_use_is_refused() {
    let scratch = Scratch::new();
    scratch.write("mine/notes.txt", "keep");
    for (name, phrase) in
        [("2fast", "start with a letter"), ("hh", "is taken"), ("self", "is taken"), ("mine", "exists")]
    {
        scratch.nernst(["new", "mechanism", name]).expect(2, &[phrase]);
    }
    scratch.nernst(["new", "mechansim", "fine"]).expect(2, &["mechanism"]);
    assert_eq!(scratch.path("").read_dir().unwrap().count() + scratch.path("mine").read_dir().unwrap().count(), 2);
}

#[test]
fn one_channel_binary_works_on_a_patch_a_cable_and_a_resolved_membrane() {
    let scratch = Scratch::new();
    shell(&scratch.path(""), "nernst new mechanism mine --lang c; make -C mine").expect(0, &[]);
    let resolved = ["formulation=electroneutral", "cells=20", "length=150 um", "t_end=3 ms"];
    for (model, sets, stimulus, measure) in [
        ("cable/hh-patch", &["t_end=15 ms"][..], "'stimulus', holding = '10 uA/cm^2'", "v_final"),
        ("cable/rallpack3", &["t_end=6 ms"], "'current-clamp', at = 'root', holding = '0.2 nA'", "far_peak"),
        ("electrodiffusion/pnp-axon", &resolved, "'stimulus', ion = 'na', holding = '20 uA/cm^2'", "v_end"),
    ] {
        let with = |hh: &str, scaffold: &str| {
            let mechanisms = format!(
                "components.channels.mechanisms=[{{ use = 'hh', gl = '0 mS/cm^2', gk = '{hh} mS/cm^2' }}, \
                 {{ use = 'mine', gbar = '{scaffold} mS/cm^2' }}, {{ use = {stimulus} }}]"
            );
            let sets = [sets, &[&mechanisms]].concat();
            let load = |command: &mut Command| _ = command.args(["--plugin", "mine/libmine.so"]);
            scratch.run_with(&nernst_tests::config(model), &sets, load).measure(measure)
        };
        let standard = with("36", "0");
        nernst_tests::assert_close(with("0", "36"), standard, 1e-3);
        assert!((with("0", "30") - standard).abs() > 0.1, "{model}");
    }
}
