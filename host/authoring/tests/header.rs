//! Keeps `sdk/c/nernst.h` equal to the ABI crate. After changing the ABI, run this test with `NERNST_BLESS=1`.

use cbindgen::{Builder, Config, DocumentationStyle, ExportConfig, Language, Style};
use std::path::Path;

fn generated(abi: &Path) -> String {
    let source = std::fs::read_to_string(abi.join("lib.rs")).unwrap();
    let rules: String =
        source.lines().filter_map(|line| line.strip_prefix("//!")).map(|line| format!("//{line}\n")).collect();
    let tables = [
        "Library",
        "HostV1",
        "PhysicsV1",
        "MechanismV1",
        "EnergyV1",
        "IntegratorV1",
        "SolverV1",
        "AcceleratorV1",
        "ThreadsV1",
    ];
    let config = Config {
        language: Language::C,
        header: Some(format!(
            "{rules}//\n// Generated from the crate nernst-abi. Names in comments lack their prefix."
        )),
        include_guard: Some("NERNST_H".into()),
        no_includes: true,
        sys_includes: ["stdbool.h", "stddef.h", "stdint.h"].map(String::from).to_vec(),
        // It and `HostV1` name each other. Listing that table first gives the order in which C accepts them.
        after_includes: Some("\nstruct NernstHostV1;".into()),
        usize_is_size_t: true,
        line_length: 120,
        tab_width: 4,
        style: Style::Both,
        documentation_style: DocumentationStyle::C99,
        export: ExportConfig {
            prefix: Some("Nernst".into()),
            include: tables.map(String::from).to_vec(),
            ..Default::default()
        },
        ..Config::default()
    };
    let mut header = Vec::new();
    Builder::new().with_config(config).with_src(abi.join("lib.rs")).generate().unwrap().write(&mut header);
    String::from_utf8(header).unwrap().replace("#define Nernst", "#define NERNST_").replace("*this", "*self")
}

#[test]
fn the_header_is_current() {
    let sdk = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../sdk");
    let (path, expected) = (sdk.join("c/nernst.h"), generated(&sdk.join("abi/src")));
    if std::env::var_os("NERNST_BLESS").is_some() {
        std::fs::write(&path, &expected).unwrap();
    }
    let found = std::fs::read_to_string(path).unwrap().replace("\r\n", "\n");
    assert!(found == expected, "sdk/c/nernst.h is out of date; run this test again with NERNST_BLESS=1");
}
