//! The model file: TOML, includes, overlays, overrides, parameters and lists. A line that starts `--set ` is an override.

#![no_main]

use nernst_model::{Override, Setting};
use nernst_sdk::Param;
use std::path::Path;

const CONFIGS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../configs");

/// Reads a value in every way that a plugin might.
fn read(value: &Setting) {
    if value.scalar().is_some() {
        _ = (value.number(&Param::number("", "um")), value.text(&Param::text("")), value.definitions());
    }
    if let Ok(items) = value.list("") {
        items.iter().for_each(|item| _ = item.get("use"));
    }
    value.entries().iter().for_each(read);
}

libfuzzer_sys::fuzz_target!(init: nernst_model::confine(Path::new(CONFIGS).canonicalize().unwrap()), |bytes: &[u8]| {
    let text = nernst_sdk::text::decode(bytes);
    let (sets, lines): (Vec<_>, Vec<_>) = text.lines().partition(|line| line.starts_with("--set "));
    let overrides: Vec<Override> = sets.iter().filter_map(|line| line["--set ".len()..].parse().ok()).collect();
    let Ok(model) = Setting::parse(&Path::new(CONFIGS).join("cable/model.toml"), &lines.join("\n"), &overrides) else {
        return;
    };
    _ = model.refuse_unread();
    read(&model);
    model.resolved();
});
