//! What a run leaves and a report reads again. The first byte says which file the rest stands for.

#![no_main]

use std::fs;

const SOUND: [(&str, &[u8]); 4] = [
    ("probes.csv", include_bytes!("../../frozen/1/stored/finished/probes.csv")),
    ("preview.bin", include_bytes!("../../frozen/1/stored/finished/preview.bin")),
    ("summary.json", b"{}"),
    ("resolved.toml", b""),
];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((choice, bytes)) = input.split_first() else { return };
    let folder = std::env::temp_dir().join("nernst-fuzz-results");
    fs::create_dir_all(&folder).unwrap();
    for (index, (name, sound)) in SOUND.into_iter().enumerate() {
        fs::write(folder.join(name), if index == usize::from(choice % 2) { bytes } else { sound }).unwrap();
    }
    _ = nernst_results::read_table(&folder);
    _ = nernst_results::report(&[folder]);
});
