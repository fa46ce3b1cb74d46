//! Keeping a process's models within one folder.

use std::io;
use std::path::{Component, Path, PathBuf};
use std::sync::OnceLock;

static ROOT: OnceLock<PathBuf> = OnceLock::new();

/// From now on no model of this process may name a file outside `root`, which must be canonical.
pub fn confine(root: PathBuf) {
    ROOT.get_or_init(|| root);
}

/// Whether `path`, with its links followed, lies in the canonical folder `root`, or would if it were created.
pub fn lies_within(root: &Path, path: &Path) -> bool {
    let Ok(path) = std::path::absolute(path) else { return false };
    // A link to nowhere counts as existing, and then fails to resolve: writing through it could land anywhere.
    let Some(existing) = path.ancestors().find(|ancestor| ancestor.symlink_metadata().is_ok()) else { return false };
    let descends = |rest: &Path| rest.components().all(|part| matches!(part, Component::Normal(_)));
    existing.canonicalize().is_ok_and(|real| real.starts_with(root)) && path.strip_prefix(existing).is_ok_and(descends)
}

/// The refusal is the same whether the file exists or not, so it tells nothing of what lies outside.
pub(crate) fn permitted(path: &Path) -> io::Result<()> {
    match ROOT.get() {
        Some(root) if !lies_within(root, path) => Err(io::Error::other(format!(
            "it lies outside {}, where the workbench was started; copy it there",
            root.display()
        ))),
        _ => Ok(()),
    }
}
