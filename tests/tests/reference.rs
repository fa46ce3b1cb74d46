//! Keeps the generated files of the manual equal to what the plugins and the host declare. After changing a declaration,
//! run this test with `NERNST_BLESS=1`.

use nernst_tests::{Scratch, fixture, root};

fn assert_current(file: &str, arguments: &[&str]) {
    let (path, expected) = (root().join(file), Scratch::new().nernst(arguments).expect(0, &[]).stdout);
    if std::env::var_os("NERNST_BLESS").is_some() {
        std::fs::write(&path, &expected).unwrap();
    }
    let found = std::fs::read_to_string(path).unwrap().replace("\r\n", "\n");
    assert!(found == expected, "{file} is out of date; run this test again with NERNST_BLESS=1");
}

#[test]
fn the_reference_is_current() {
    assert_current("docs/reference.md", &["plugins", "--markdown"]);
}

#[test]
fn the_schema_is_current() {
    assert_current("docs/model.schema.json", &["schema"]);
}

#[test]
fn both_take_in_the_plugins_of_a_library() {
    let (scratch, library) = (Scratch::new(), fixture("faulty"));
    let page = scratch.nernst(["plugins", "--markdown", "--plugin", &library]).expect(0, &[]).stdout;
    assert!(page.contains("### `faulty`") && page.contains("| `fault` |"), "{page}");
    let schema = scratch.nernst(["schema", "--plugin", &library]).expect(0, &[]).stdout;
    let schema: serde_json::Value = serde_json::from_str(&schema).unwrap();
    assert!(schema["definitions"]["mechanism.faulty"]["properties"]["fault"].is_object());
}
