//! The folder in which the workbench was started. Every path that comes from the page passes through here.

use nernst_model::lies_within;
use nernst_results::cannot;
use nernst_sdk::{Error, Result, text};
use serde_json::{Value, json};
use std::fs::{self, File};
use std::io::Write;
use std::path::{Component, Path, PathBuf};

/// Where the examples are unpacked, since a model reads the files beside it.
const EXAMPLES: &str = "nernst-examples";
pub(crate) const RUNS: &str = "runs";
const LARGEST_FILE: u64 = 16_000_000;
/// The list of models is made from this many entries of folders at most.
const MOST_ENTRIES: usize = 20_000;
const PASSED_OVER: [&str; 4] = [EXAMPLES, RUNS, "target", "node_modules"];

/// A shipped file. Those that are only parts of models have no title.
pub struct Example {
    pub path: &'static Path,
    pub title: Option<String>,
    pub contents: &'static [u8],
}

pub(crate) struct Files {
    /// Canonical.
    pub root: PathBuf,
    pub examples: Vec<Example>,
}

fn is_hidden(part: Component) -> bool {
    matches!(part, Component::Normal(name) if name.to_string_lossy().starts_with('.'))
}

/// Other tools run code that their manifests name, so those are not for a page to write.
fn is_model(path: &Path) -> bool {
    let is_manifest = ["cargo.toml", "pyproject.toml", "rust-toolchain.toml"]
        .iter()
        .any(|name| path.file_name().is_some_and(|own| own.eq_ignore_ascii_case(name)));
    path.extension().is_some_and(|extension| extension == "toml") && !is_manifest && !path.components().any(is_hidden)
}

impl Files {
    pub fn inside(&self, path: impl AsRef<Path>) -> Result<PathBuf> {
        let (full, path, root) = (self.root.join(&path), path.as_ref().display(), self.root.display());
        match lies_within(&self.root, &full) {
            true => Ok(full),
            false => Err(Error::refused(format!("{path} lies outside {root}, where the workbench was started"))),
        }
    }

    pub fn model(&self, path: &str) -> Result<PathBuf> {
        let full = self.inside(path)?;
        let real = full.canonicalize().unwrap_or_else(|_| full.clone());
        match is_model(real.strip_prefix(&self.root).unwrap_or(&real)) {
            true => Ok(full),
            false => Err(Error::refused(format!("{path} is not the name of a model; use one such as my-model.toml"))),
        }
    }

    /// The examples, and the models under the root, the nearest first.
    pub fn list(&self) -> Value {
        let (mut folders, mut models, mut seen) = (std::collections::VecDeque::from([PathBuf::new()]), Vec::new(), 0);
        while let Some(folder) = folders.pop_front() {
            for entry in fs::read_dir(self.root.join(&folder)).into_iter().flatten().flatten().take(MOST_ENTRIES - seen)
            {
                let (path, is_folder) =
                    (folder.join(entry.file_name()), entry.file_type().is_ok_and(|kind| kind.is_dir()));
                seen += 1;
                if is_folder
                    && !path.components().any(is_hidden)
                    && !PASSED_OVER.iter().any(|name| path.ends_with(name))
                {
                    folders.push_back(path);
                } else if is_model(&path) {
                    models.push(path.to_string_lossy().into_owned());
                }
            }
        }
        // What a user has saved beside an example is a model like any other.
        let unpacked =
            self.examples.iter().filter_map(|example| Some(Path::new(EXAMPLES).join(example.path.parent()?)));
        for folder in unpacked.collect::<std::collections::BTreeSet<_>>() {
            let paths = fs::read_dir(self.root.join(&folder))
                .into_iter()
                .flatten()
                .flatten()
                .map(|entry| folder.join(entry.file_name()));
            let is_own = |path: &PathBuf| {
                is_model(path) && self.examples.iter().all(|one| Path::new(EXAMPLES).join(one.path) != *path)
            };
            models.extend(paths.filter(is_own).map(|path| path.to_string_lossy().into_owned()));
        }
        models.sort();
        let titled = self.examples.iter().filter(|example| example.title.is_some());
        let examples =
            titled.map(|example| json!({ "path": Path::new(EXAMPLES).join(example.path), "title": example.title }));
        json!({ "examples": Value::from_iter(examples), "models": models })
    }

    /// Writes the examples that are missing, and leaves any that a user has changed.
    fn unpack(&self) -> Result<()> {
        for example in &self.examples {
            let path = self.inside(Path::new(EXAMPLES).join(example.path))?;
            if !path.exists() {
                let written =
                    path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::write(&path, example.contents));
                written.map_err(|error| cannot("write", &path, error))?;
            }
        }
        Ok(())
    }

    pub fn open(&self, path: &str) -> Result<Value> {
        let full = self.model(path)?;
        if Path::new(path).starts_with(EXAMPLES) {
            self.unpack()?;
        }
        let text = text::read(&full, LARGEST_FILE).map_err(|error| cannot("read", Path::new(path), error))?;
        Ok(json!({ "text": text }))
    }

    /// Writes a model in one step. It replaces a file only if told to, and otherwise says that there is one.
    pub fn save(&self, path: &str, text: &str, overwrite: bool) -> Result<Value> {
        let full = self.model(path)?;
        if full.exists() && !overwrite {
            return Ok(json!({ "exists": true }));
        }
        let draft = full.with_extension("toml.part");
        let write = || {
            let mut file = File::create_new(&draft)?;
            let written =
                file.write_all(text.as_bytes()).and_then(|()| file.sync_all()).and_then(|()| fs::rename(&draft, &full));
            written.inspect_err(|_| _ = fs::remove_file(&draft))
        };
        write().map(|()| json!({ "exists": false })).map_err(|error| cannot("write", Path::new(path), error))
    }

    /// The folder of a run, all of whose files lie under the root.
    pub fn run(&self, folder: &str) -> Result<PathBuf> {
        let full = self.inside(folder)?;
        let entries = fs::read_dir(&full).map_err(|error| cannot("read", Path::new(folder), error))?;
        let mut links = entries.flatten().filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_symlink()));
        links.try_for_each(|link| self.inside(link.path()).map(drop)).map(|()| full)
    }
}
