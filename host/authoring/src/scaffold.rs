//! Writing a folder with a working plugin, its test, a model that uses it, and the SDK to build it against.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::path::Path;
use toml_edit::{DocumentMut, Item, value};

/// Each file's path in the repository, and its text.
const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/files.rs"));

/// Names that would clash with a crate, a keyword, or a type that the templates use.
const RESERVED: &str = "abi_stable accelerator alloc archive core crate current energy equations error gate integrator lanes \
    nernst_abi nernst_sdk param pattern physics plugin point port ports real result scalar self settings sitewise solver std step \
    strsim super system system_traits test vec";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    Rust,
    C,
}

impl Language {
    /// The command that builds the folder, and the one that tests it.
    pub fn commands(self) -> [&'static str; 2] {
        match self {
            Self::Rust => ["cargo build --release", "cargo test --release"],
            Self::C => ["make", "make test"],
        }
    }
}

/// The kinds of plugin that have a template.
pub fn kinds() -> impl Iterator<Item = &'static str> {
    FILES.iter().filter_map(|(path, _)| path.strip_prefix("sdk/templates/")?.strip_suffix("/model.toml"))
}

fn file(path: &str) -> &'static str {
    FILES.iter().find(|(known, _)| *known == path).map(|(_, text)| *text).expect("the build script lists every file")
}

/// Writes `folder`, whose last part names the plugin. `taken` says whether a plugin of that kind has the name already.
pub fn write(kind: &str, folder: &Path, language: Language, taken: impl Fn(&str) -> bool) -> Result<(), String> {
    if !kinds().any(|known| known == kind) {
        return Err(format!("`{kind}` is not a kind of plugin; {}", nernst_sdk::text::suggest(kind, kinds())));
    }
    let name = folder.file_name().unwrap_or_default().to_string_lossy();
    let is_plain = |c: char| c.is_ascii_alphanumeric() || c == '-' || c == '_';
    if !name.starts_with(|c: char| c.is_ascii_alphabetic()) || !name.chars().all(is_plain) {
        return Err(format!(
            "`{name}` cannot name a plugin; start with a letter, and use letters, digits, `-` and `_`"
        ));
    }
    let symbol = name.replace('-', "_").to_lowercase();
    if RESERVED.split_whitespace().any(|word| word == symbol) || taken(&name) {
        return Err(format!("the name `{name}` is taken; choose another, such as `my-{name}`"));
    }
    if folder.exists() && folder.read_dir().map_or(true, |mut entries| entries.next().is_some()) {
        return Err(format!("{} already exists; choose another name, or move it away", folder.display()));
    }
    for (path, text) in contents(kind, &name, &symbol, language) {
        let path = folder.join(path);
        let written = path.parent().map_or(Ok(()), std::fs::create_dir_all).and_then(|()| std::fs::write(&path, text));
        written.map_err(|error| format!("cannot write {}: {error}", path.display()))?;
    }
    Ok(())
}

fn contents(kind: &str, name: &str, symbol: &str, language: Language) -> Vec<(&'static str, String)> {
    let capitalised = |word: &str| word[..1].to_uppercase() + &word[1..];
    let type_name: String = symbol.split('_').filter(|word| !word.is_empty()).map(capitalised).collect();
    let built_in = if language == Language::Rust { "target/release/" } else { "" };
    let library = format!("{built_in}{DLL_PREFIX}{symbol}{DLL_SUFFIX}");
    let executable = std::env::current_exe().map_or_else(|_| "nernst".into(), |path| path.display().to_string());
    let words = [
        ("my-plugin", name),
        ("my_plugin", symbol),
        ("MyPlugin", &type_name),
        ("@LIBRARY@", &library),
        ("@NERNST@", &executable),
    ];
    let template = |path: &str| fill(file(&format!("sdk/templates/{path}")), &words);

    let mut files = vec![("model.toml", template(&format!("{kind}/model.toml")))];
    if language == Language::C {
        files.extend([
            ("plugin.c", template(&format!("{kind}/plugin.c"))),
            ("Makefile", template("Makefile")),
            ("nernst.h", file("sdk/c/nernst.h").into()),
        ]);
        return files;
    }
    files.extend([
        ("src/lib.rs", template(&format!("{kind}/lib.rs"))),
        ("tests/conformance.rs", template("conformance.rs")),
        ("Cargo.toml", template("manifest.toml") + &workspace_tables()),
        // The versions that this SDK was tested with. Cargo drops the entries that it does not need.
        ("Cargo.lock", file("Cargo.lock").into()),
        (".gitignore", "/target\n".into()),
        ("sdk/LICENSE", file("LICENSE").into()),
    ]);
    let sdk = FILES.iter().filter(|(path, _)| path.starts_with("sdk/abi/") || path.starts_with("sdk/rust/"));
    files.extend(sdk.map(|&(path, text)| (path, text.into())));
    files
}

/// Replaces words in one pass, so that a name which holds one of them is left alone.
fn fill(mut text: &str, words: &[(&str, &str)]) -> String {
    let mut filled = String::new();
    while let Some((at, (word, meaning))) = words.iter().filter_map(|pair| Some((text.find(pair.0)?, pair))).min() {
        filled.extend([&text[..at], meaning]);
        text = &text[at + word.len()..];
    }
    filled + text
}

/// What the SDK's own manifests inherit from our workspace.
fn workspace_tables() -> String {
    let mut manifest: DocumentMut = file("Cargo.toml").parse().expect("cargo has read it");
    manifest.retain(|key, _| key == "workspace");
    let workspace = &mut manifest["workspace"];
    workspace["members"] = value(toml_edit::Array::new());
    workspace["exclude"] = Item::None;
    workspace["default-members"] = Item::None;
    if let Some(dependencies) = workspace["dependencies"].as_table_mut() {
        let used = [file("sdk/abi/Cargo.toml"), file("sdk/rust/Cargo.toml")].concat();
        dependencies.retain(|name, _| used.lines().any(|line| line.split(['.', ' ']).next() == Some(name)));
    }
    manifest.to_string()
}
