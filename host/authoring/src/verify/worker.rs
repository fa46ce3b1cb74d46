//! The child process, which loads the target and makes one check.

use super::bench::Bench;
use super::{FIRST_TASK, Outcome, Request, Verdict, declarations, kinds, repeatability, require};
use nernst_loader::{Catalog, Origin, PluginEntry};
use std::path::Path;
use std::sync::Arc;

pub(super) const VERDICT_FILE: &str = "verdict";

/// Does one task of [`verify`](super::verify), and leaves the verdict in `folder`. `installed` holds the plugins that
/// the target's own may use.
pub fn work(request: &Request, installed: Catalog, task: &str, folder: &Path) -> std::io::Result<()> {
    let verdict = perform(request, installed, task, folder).map_or_else(|verdict| verdict, Verdict::Passed);
    std::fs::write(folder.join(VERDICT_FILE), verdict.encode())
}

/// The catalog with the target in it, and the plugins that are to be checked.
fn load(request: &Request, mut catalog: Catalog) -> Outcome<(Catalog, Vec<PluginEntry>)> {
    if request.is_mod_file() {
        let reader = catalog.find("mechanism", "nmodl").map_err(Verdict::Refused)?.clone();
        return Ok((catalog, vec![reader]));
    }
    // Another build of an installed library clashes with it, and then takes its place.
    if catalog.load(&request.target).is_err() {
        let installed = std::mem::take(&mut catalog);
        catalog.load(&request.target).map_err(Verdict::Failed)?;
        for plugin in installed.plugins() {
            if let Origin::File(path) = &plugin.origin {
                _ = catalog.load(path);
            }
        }
    }
    let origin = Origin::File(request.target.canonicalize().unwrap_or_default());
    let plugins = catalog.plugins().iter().filter(|plugin| plugin.origin == origin).cloned().collect();
    Ok((catalog, plugins))
}

fn perform(request: &Request, installed: Catalog, task: &str, folder: &Path) -> Outcome {
    let (catalog, plugins) = load(request, installed)?;
    require(!plugins.is_empty(), || "it holds no plugin".into())?;
    let (catalog, mut tasks) = (Arc::new(catalog), Vec::new());
    for plugin in &plugins {
        let PluginEntry { kind: kind_name, name, .. } = plugin;
        let is_word = !name.is_empty() && !name.contains(|c: char| c.is_whitespace() || c.is_control() || c == '.');
        require(is_word, || format!("{name:?} cannot name a plugin; use one word with no dot"))?;
        let Some(kind) = kinds::ALL.iter().find(|kind| kind.name == *kind_name && plugin.table(kind.table).is_some())
        else {
            return Err(Verdict::Failed(format!(
                "`{name}` offers no table that this host knows for kind `{kind_name}`"
            )));
        };
        let bench = || Bench::new(request, &catalog, plugin, folder);
        let label = |check: &str| format!("{kind_name} {name} {check}");
        if task == FIRST_TASK {
            let bench = bench()?;
            // Bad keys, or a .mod file that cannot be read, are not the plugin's fault.
            match bench.keys_are_input.then(|| (kind.subject)(&bench)) {
                Some(Ok(_)) => bench.refuse_unread()?,
                Some(Err(refusal @ Verdict::Refused(_))) => return Err(refusal),
                _ => {}
            }
            let checks = kind.checks.iter().map(|check| check.0).chain(repeatability::CHECKS.map(|check| check.0));
            tasks.extend(["declarations"].into_iter().chain(checks).map(label));
        } else if task == label("declarations") {
            return declarations::check(&bench()?, kind);
        } else if let Some((_, check)) = kind.checks.iter().find(|check| task == label(check.0)) {
            return check(&bench()?);
        } else if let Some((_, check)) = repeatability::CHECKS.iter().find(|check| task == label(check.0)) {
            let bench = bench()?;
            return check(&|| (kind.subject)(&bench));
        }
    }
    require(task == FIRST_TASK, || "the library no longer lists this plugin".into())?;
    Ok(tasks.join("\n"))
}
