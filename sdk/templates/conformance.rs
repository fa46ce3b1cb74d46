//! Runs the conformance checks on the plugin. NERNST names the executable, if it is not the one that made this folder.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::path::Path;
use std::process::Command;

#[test]
fn the_plugin_conforms() {
    let maker = Path::new(r"@NERNST@");
    let nernst =
        std::env::var_os("NERNST").unwrap_or_else(|| if maker.exists() { maker.into() } else { "nernst".into() });
    let library = std::env::current_exe().unwrap().with_file_name(format!("{DLL_PREFIX}my_plugin{DLL_SUFFIX}"));
    let output = Command::new(nernst).arg("verify").arg(library).output().expect("nernst should be on the PATH");
    let report = [output.stdout, output.stderr].concat();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&report));
}
