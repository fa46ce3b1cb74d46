//! Where plugins are found, what is refused, and what happens when one goes wrong.

use nernst_tests::*;
use serde_json::Value;
use std::fs;
use std::process::Command;

fn listed(command: &mut Command) -> Vec<Value> {
    serde_json::from_str(&Outcome::of(command).expect(0, &[]).stdout).unwrap()
}

fn file_of(plugins: &[Value], name: &str) -> Option<Value> {
    plugins.iter().find(|plugin| plugin["name"] == name).map(|plugin| plugin["file"].clone())
}

#[test]
fn the_standard_plugins_are_shared_libraries_beside_the_executable() {
    let plugins = listed(&mut Scratch::new().command(["plugins", "--json"]));
    assert!(plugins.iter().all(|plugin| plugin["file"].as_str().unwrap().starts_with(built().to_str().unwrap())));
    let hh = plugins.iter().find(|plugin| plugin["name"] == "hh").unwrap();
    assert_eq!((&hh["kind"], &hh["parameters"][0]["default"]), (&"mechanism".into(), &"120 mS/cm^2".into()));
}

#[test]
fn an_executable_on_its_own_gives_the_same_result_from_its_linked_in_copies() {
    let scratch = Scratch::new();
    fs::create_dir_all(scratch.path("lib/nernst")).unwrap();
    fs::create_dir(scratch.path("bin")).unwrap();
    // A child's copy: a file that this process had open for writing could not be run while other tests fork.
    Outcome::of(Command::new("cp").arg(binary()).arg(scratch.path("bin"))).expect(0, &[]);
    fs::copy(built().join(library_name("nernst_cable")), scratch.path("lib/nernst").join(library_name("nernst_cable")))
        .unwrap();
    let moved = || Command::new(scratch.path("bin/nernst"));
    let plugins = listed(moved().args(["plugins", "--json"]));
    assert_eq!(file_of(&plugins, "hh"), Some(Value::Null));
    assert!(file_of(&plugins, "cable").unwrap().as_str().unwrap().contains("lib/nernst"));
    Outcome::of(moved().args(["run", &config("cable/hh-patch"), "--out"]).arg(scratch.path("moved"))).expect(0, &[]);
    Results::read(&scratch.path("moved")).assert_same(&scratch.run(&config("cable/hh-patch"), &[]));
}

#[test]
fn a_library_is_found_where_it_is_named_and_never_in_the_working_directory() {
    let scratch = Scratch::new();
    let name = scratch.write("libnernst_renamed.so", fs::read(fixture("faulty")).unwrap());
    let finds = |command: &mut Command| file_of(&listed(command), "relay").is_some();
    assert!(!finds(&mut scratch.command(["plugins", "--json"])));
    assert!(!finds(scratch.command(["plugins", "--json"]).env("NERNST_PLUGIN_PATH", ":")));
    assert!(finds(scratch.command(["plugins", "--json"]).env("NERNST_PLUGIN_PATH", scratch.path(""))));
    assert!(finds(&mut scratch.command(["plugins", "--json", "--plugin", name, "--plugin", name])));
    let model = "libraries = ['../libnernst_renamed.so']\nschedule = { dt = '1 ms', until = '3 ms' }\nprobes.y = 'r.y'\n\
                 measures.y = 'final(y)'\ncomponents.r = { plugin = 'relay', inputs.x = '-1' }";
    assert_eq!(scratch.run(scratch.write("models/relay.toml", model), &[]).measure("y"), 6.0);
}

#[test]
fn what_is_not_a_plugin_of_this_abi_is_refused() {
    let scratch = Scratch::new();
    let load = |library: &str| scratch.command(["plugins", "--plugin", library]);
    for (mismatch, cause) in [("version", "built for ABI 2"), ("size", "has 40 bytes"), ("layout", "another layout")] {
        Outcome::of(load(&fixture("mismatched")).env("MISMATCH", mismatch))
            .expect(2, &["mismatched", cause, "rebuild"]);
    }
    let whole = fs::read(fixture("faulty")).unwrap();
    scratch.write("other.c", "int answer(void) { return 42; }");
    Outcome::of(Command::new("cc").current_dir(scratch.path("")).args(["-shared", "other.c", "-o", "other.so"]))
        .expect(0, &[]);
    for (library, cause) in [
        ("absent.so", "No such file"),
        (scratch.write("text.so", "not a library"), "not a shared library"),
        (scratch.write("half.so", &whole[..whole.len() / 2]), "damaged"),
        ("other.so", "not a nernst plugin"),
    ] {
        Outcome::of(&mut load(library)).expect(2, &[library, cause]);
    }
    let twin = scratch.write("twin.so", &whole);
    Outcome::of(load(twin).args(["--plugin", &fixture("faulty")]))
        .expect(2, &["two mechanism plugins are named `faulty`", twin, "libfaulty"]);
}

#[test]
fn a_panic_or_a_nan_ends_the_run_and_leaves_the_results_so_far() {
    let scratch = Scratch::new();
    for (fault, cause) in
        [("panic", "mechanism `faulty`: the plugin panicked: asked to"), ("nan", "field `current.offset` is NaN")]
    {
        let mechanism = format!("components.channels.mechanisms.1={{ use = 'faulty', fault = '{fault}' }}");
        let (mut command, out) = scratch.prepare(&config("cable/hh-patch"), &[&mechanism]);
        Outcome::of(command.args(["--plugin", &fixture("faulty")]))
            .expect(1, &["component `channels` at t = 1", cause]);
        let results = Results::read(&out);
        assert_eq!(
            (&results.summary["status"], &results.summary["measures"]["peak"]["value"]),
            (&"failed".into(), &Value::Null)
        );
        assert_eq!(results.traces()["time"].last(), Some(&1.0));
    }
}
