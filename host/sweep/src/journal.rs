//! `cases.jsonl`: a line for each case that has ended, in the order in which they did.

use crate::case::Outcome;
use crate::seal::{sealed, unsealed};
use nernst_results::cannot;
use nernst_sdk::{Error, Result};
use std::collections::BTreeMap;
use std::fs::{File, TryLockError};
use std::io::{Read, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// A killed process loses no line, and a loss of power at most those of this long.
const SYNC_EVERY: Duration = Duration::from_secs(2);

pub(crate) struct Journal {
    path: PathBuf,
    /// Locked, which keeps a second sweep out of the folder.
    file: File,
    synced: Instant,
    /// By case. A later line replaces an earlier one.
    pub outcomes: BTreeMap<usize, Outcome>,
}

impl Journal {
    pub fn open(path: PathBuf) -> Result<Self> {
        let fault = |error| cannot("write", &path, error);
        let (mut file, mut bytes) =
            (File::options().create(true).read(true).append(true).open(&path).map_err(fault)?, Vec::new());
        // A file system without locks is no reason to refuse the sweep.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(Error::refused(format!(
                "another process is writing {}; wait for it, or stop it",
                path.display()
            )));
        }
        file.read_to_end(&mut bytes).map_err(fault)?;
        // A line that was cut short goes, and its case is run again, as is that of a damaged one.
        bytes.truncate(bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |last| last + 1));
        file.set_len(bytes.len() as u64).map_err(fault)?;
        let lines = bytes.split(|&byte| byte == b'\n').filter_map(unsealed::<Outcome>);
        Ok(Self {
            outcomes: lines.map(|outcome| (outcome.case, outcome)).collect(),
            path,
            file,
            synced: Instant::now(),
        })
    }

    pub fn clear(&mut self) -> Result<()> {
        self.outcomes.clear();
        self.file.set_len(0).and_then(|()| self.file.sync_data()).map_err(|error| cannot("write", &self.path, error))
    }

    pub fn add(&mut self, outcome: Outcome) -> Result<()> {
        let mut written = self.file.write_all(sealed(&outcome).as_bytes());
        if self.synced.elapsed() > SYNC_EVERY {
            (written, self.synced) = (written.and_then(|()| self.file.sync_data()), Instant::now());
        }
        self.outcomes.insert(outcome.case, outcome);
        written.map_err(|error| cannot("write", &self.path, error))
    }
}
