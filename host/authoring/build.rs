//! Lists the SDK's files, which the executable carries so that a scaffold builds where there is no checkout.

use std::path::{Path, PathBuf};

fn files_under(path: &Path) -> std::io::Result<Vec<PathBuf>> {
    if path.is_file() {
        return Ok(vec![path.into()]);
    }
    let mut files = Vec::new();
    for entry in path.read_dir()? {
        files.extend(files_under(&entry?.path())?);
    }
    files.sort();
    Ok(files)
}

fn main() -> std::io::Result<()> {
    let folder = |variable| PathBuf::from(std::env::var_os(variable).expect("cargo sets it"));
    let root = folder("CARGO_MANIFEST_DIR").join("../..");
    let sdk = ["sdk/abi/Cargo.toml", "sdk/abi/src", "sdk/rust/Cargo.toml", "sdk/rust/src", "sdk/c", "sdk/templates"];
    let mut list = String::new();
    for part in ["Cargo.toml", "Cargo.lock", "LICENSE"].into_iter().chain(sdk) {
        println!("cargo::rerun-if-changed={}", root.join(part).display());
        for file in files_under(&root.join(part))? {
            let name = file.strip_prefix(&root).unwrap_or(&file).to_string_lossy().replace('\\', "/");
            if [".rs", ".toml", ".c", ".h", ".lock", "Makefile", "LICENSE"].iter().any(|end| name.ends_with(end)) {
                list += &format!("({name:?}, include_str!({file:?})),\n");
            }
        }
    }
    std::fs::write(folder("OUT_DIR").join("files.rs"), format!("&[\n{list}]"))
}
