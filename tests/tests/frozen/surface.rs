//! The names that programs use, as lists of lines. A release's lines must all be among today's.

use crate::{Verdict, altered, assert_complains, entries, first_release, releases, sdk};
use nernst_tests::{Scratch, root};
use serde_json::Value;
use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

type Lines = BTreeSet<String>;

fn printed(arguments: &[&str]) -> String {
    Scratch::new().nernst(arguments).expect(0, &[]).stdout
}

/// Each constant and each struct of a C header, without comments.
fn declarations(header: &str) -> Lines {
    let (mut all, mut open) = (Lines::new(), String::new());
    for line in header.lines().map(str::trim).filter(|line| !line.starts_with("//")) {
        open.extend(line.split_whitespace().flat_map(|word| [word, " "]));
        if open.matches('{').count() == open.matches('}').count() {
            all.insert(std::mem::take(&mut open).trim().into());
        }
    }
    all
}

/// Each command with each of its flags, and each example.
fn flags() -> Lines {
    let (help, mut all) = (printed(&["--help"]), Lines::new());
    let commands = help.split("Commands:\n").nth(1).unwrap().lines().take_while(|line| !line.is_empty());
    for command in commands.filter_map(|line| line.split_whitespace().next()).filter(|&command| command != "help") {
        for line in printed(&[command, "-h"]).lines().map(str::trim).filter(|line| line.starts_with('-')) {
            all.insert(format!("nernst {command} {}", line.split("  ").next().unwrap()));
        }
    }
    all.extend(printed(&["examples"]).lines().map(|line| format!("example {}", line.split(' ').next().unwrap())));
    all
}

/// The keys that a part of the JSON Schema allows, by their paths.
fn add_keys(schema: &Value, path: &str, all: &mut Lines) {
    for (key, inner) in schema["properties"].as_object().into_iter().flatten() {
        all.insert(format!("{path}.{key}"));
        add_keys(inner, &format!("{path}.{key}"), all);
    }
    let alternatives = ["allOf", "anyOf"].iter().flat_map(|word| schema[word].as_array().into_iter().flatten());
    alternatives.chain(schema.get("items")).for_each(|inner| add_keys(inner, path, all));
    schema.get("additionalProperties").into_iter().for_each(|inner| add_keys(inner, &format!("{path}.NAME"), all));
}

/// The host's keys; and each standard plugin's, with their units, defaults and choices.
fn keys() -> Lines {
    let (schema, mut all) = (serde_json::from_str::<Value>(&printed(&["schema"])).unwrap(), Lines::new());
    add_keys(&schema["definitions"]["model"], "model", &mut all);
    for plugin in serde_json::from_str::<Vec<Value>>(&printed(&["plugins", "--json"])).unwrap() {
        let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
        let name = format!("{} {}", text(&plugin["kind"]), text(&plugin["name"]));
        for key in plugin["parameters"].as_array().unwrap() {
            let key_name = format!("{name}: {}", text(&key["name"]));
            all.insert(format!("{key_name} ({})", text(&key["unit"])).replace(" ()", ""));
            all.extend(key["default"].as_str().map(|default| format!("{key_name} = {default}")));
            all.extend(key["choices"].as_array().unwrap().iter().map(|choice| format!("{key_name} may be {choice}")));
        }
        all.insert(name);
    }
    all
}

/// The fields of each component of a release's stored runs, with their units.
fn fields(release: &Path) -> Lines {
    let mut all = Lines::new();
    for run in entries(&release.join("stored/stopped")) {
        let listed = printed(&["check", "--fields", run.join("resolved.toml").to_str().unwrap()]);
        let cells = listed
            .split("\nFields\n")
            .nth(1)
            .unwrap()
            .lines()
            .map(|line| line.split("  ").map(str::trim).filter(|cell| !cell.is_empty()));
        let named = cells.map(|cells| cells.take(2).collect::<Vec<_>>().join(" in "));
        all.extend(named.map(|field| format!("{}: {field}", run.file_name().unwrap().display())));
    }
    all
}

fn lists(release: &Path) -> [(&'static str, Lines); 4] {
    let sdk = sdk::items(&root().join("sdk/rust/src"));
    [("sdk.txt", sdk), ("flags.txt", flags()), ("keys.txt", keys()), ("fields.txt", fields(release))]
}

pub fn record(release: &Path) {
    for (name, lines) in lists(release) {
        fs::write(release.join(name), lines.into_iter().map(|line| line + "\n").collect::<String>()).unwrap();
    }
}

fn kept(promised: &Lines, today: &Lines) -> Verdict {
    assert!(promised.len() > 50);
    let lost: Vec<_> = promised.difference(today).map(String::as_str).collect();
    if lost.is_empty() { Ok(()) } else { Err(format!("these are gone, or have changed:\n{}", lost.join("\n"))) }
}

fn listed(file: &Path) -> Lines {
    fs::read_to_string(file).unwrap().lines().map(Into::into).collect()
}

fn header_is_kept(release: &Path, today: &str) -> Verdict {
    kept(&declarations(&fs::read_to_string(release.join("c/nernst.h")).unwrap()), &declarations(today))
}

#[test]
fn the_header_keeps_every_declaration() {
    let today = fs::read_to_string(root().join("sdk/c/nernst.h")).unwrap();
    releases().iter().for_each(|release| header_is_kept(release, &today).unwrap());
    let with = |old, new| header_is_kept(&first_release(), &altered(&today, old, new));
    assert_complains(with("NERNST_ROLE_GATE 1", "NERNST_ROLE_GATE 11"), "ROLE_GATE");
    assert_complains(with("} NernstClock;", "double more;\n} NernstClock;"), "NernstClock");
    with("#define NERNST_ROLE_GATE", "#define NERNST_NEW 1\n// A remark.\n#define NERNST_ROLE_GATE").unwrap();
}

#[test]
fn the_sdk_the_flags_the_keys_and_the_fields_keep_every_name() {
    for release in releases() {
        for (name, today) in lists(&release) {
            let promised = listed(&release.join(name));
            kept(&promised, &today).unwrap_or_else(|complaint| panic!("of {name}, {complaint}"));
            let dropped = promised.last().unwrap();
            assert_complains(kept(&promised, &(&today - &Lines::from([dropped.clone()]))), dropped);
        }
    }
}

#[test]
fn a_change_that_would_break_a_plugin_s_source_is_seen() {
    let promised = listed(&first_release().join("sdk.txt"));
    let with = |file: &str, old, new| {
        let scratch = Scratch::new();
        crate::copy(&root().join("sdk/rust/src"), &scratch.path("src"));
        crate::alter(&scratch.path("src").join(file), old, new);
        kept(&promised, &sdk::items(&scratch.path("src")))
    };
    assert_complains(with("archive.rs", "pub fn flag", "pub(crate) fn flag"), "flag");
    assert_complains(with("archive.rs", "value: &mut usize", "value: &mut u32"), "count");
    assert_complains(with("physics/mod.rs", "fn ports(&self)", "fn more();\nfn ports(&self)"), "trait Physics");
    assert_complains(with("physics/mod.rs", "pub inputs:", "pub more: f64, pub inputs:"), "struct Ports");
    with("physics/mod.rs", "fn ports(&self)", "fn more() {}\nfn ports(&self)").unwrap();
}
