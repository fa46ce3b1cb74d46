//! The folder of one run.

use crate::cannot;
use nernst_sdk::{Error, Result};
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

pub(crate) const SUMMARY: &str = "summary.json";
pub const PROBES: &str = "probes.csv";
pub(crate) const MODEL: &str = "resolved.toml";
pub(crate) const CHECKPOINT: &str = "checkpoint.bin";
pub(crate) const FIELDS: &str = "fields";
pub const PREVIEW: &str = "preview.bin";
pub const REPORT: &str = "report.html";
const ALL: [&str; 5] = [CHECKPOINT, SUMMARY, MODEL, PROBES, FIELDS];

pub struct Folder {
    pub path: PathBuf,
    /// Whether what is written must outlast a loss of power.
    pub durable: bool,
}

impl Folder {
    pub fn at(path: PathBuf) -> Self {
        Self { path, durable: true }
    }

    /// Makes the folder, unless that would overwrite another run unasked.
    pub fn create(path: &Path, overwrite: bool) -> Result<Self> {
        if let Some(name) = ALL.into_iter().find(|name| !overwrite && path.join(name).exists()) {
            return Err(Error::refused(format!(
                "{} already holds a run ({name}); choose another --out, or pass --overwrite to replace it",
                path.display()
            )));
        }
        fs::create_dir_all(path).map_err(|error| Error::refused(cannot("create", path, error).message))?;
        Ok(Self::at(path.into()))
    }

    /// Makes the first of `runs/NAME`, `runs/NAME-2`, ... that does not exist.
    pub fn create_unused(name: &str) -> Result<Self> {
        let parent = Self::create(Path::new("runs"), true)?.path;
        let mut path = parent.join(name);
        for number in 2.. {
            match fs::create_dir(&path) {
                Err(error) if error.kind() == std::io::ErrorKind::AlreadyExists => {
                    path = parent.join(format!("{name}-{number}"))
                }
                Err(error) => return Err(cannot("create", &path, error)),
                Ok(()) => break,
            }
        }
        Ok(Self::at(path))
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    pub fn remove(&self, name: &str) -> Result<()> {
        match fs::remove_file(self.file(name)) {
            Err(error) if error.kind() != std::io::ErrorKind::NotFound => {
                Err(cannot("remove", &self.file(name), error))
            }
            _ => Ok(()),
        }
    }

    /// Replaces a file in one step, so that a crash or a full disk leaves the old one whole.
    pub fn replace(&self, name: &str, parts: &[&[u8]]) -> Result<()> {
        let (path, draft) = (self.file(name), self.file(&format!("{name}.part")));
        let write = || {
            let mut file = File::create(&draft)?;
            parts.iter().try_for_each(|part| file.write_all(part))?;
            if self.durable {
                file.sync_all()?;
            }
            fs::rename(&draft, &path)?;
            // The new name lasts only once its folder is on disk. Not every system can be asked for that.
            if self.durable {
                _ = File::open(&self.path).and_then(|folder| folder.sync_all());
            }
            Ok::<_, std::io::Error>(())
        };
        write().map_err(|error| {
            // The draft is of no use, and may be what fills the disk.
            _ = fs::remove_file(&draft);
            cannot("write", &path, error)
        })
    }
}
