//! `probes.csv`, written as the run goes.

use crate::cannot;
use nernst_runtime::{Column, Trace};
use nernst_sdk::{Error, Result};
use sha2::{Digest, Sha256};
use std::fs::{File, TryLockError};
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::PathBuf;

pub(crate) struct Table {
    path: PathBuf,
    /// Locked, which keeps a second process out of the folder.
    file: File,
    /// The bytes written, which always end a row.
    pub length: u64,
    /// Of those bytes.
    hash: Sha256,
    text: String,
}

impl Table {
    /// Opens the file without changing it.
    pub fn open(path: PathBuf) -> Result<Self> {
        let file = File::options()
            .create(true)
            .truncate(false)
            .read(true)
            .write(true)
            .open(&path)
            .map_err(|error| cannot("write", &path, error))?;
        // A file system without locks is no reason to refuse the run.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(Error::refused(format!(
                "another process is writing {}; wait for it, or stop it",
                path.display()
            )));
        }
        Ok(Self { path, file, length: 0, hash: Sha256::new(), text: String::new() })
    }

    pub fn digest(&self) -> String {
        format!("{:x}", self.hash.clone().finalize())
    }

    /// Goes back to when the file had this length and digest, and refuses one that has been changed since.
    pub fn rewind(&mut self, length: u64, digest: &str) -> Result<()> {
        std::io::copy(&mut (&self.file).take(length), &mut self.hash)
            .map_err(|error| cannot("read", &self.path, error))?;
        if self.digest() != digest {
            return Err(Error::refused(format!(
                "{} is not as it was at the checkpoint, so rows would be wrong or missing; restore it, or run afresh",
                self.path.display()
            )));
        }
        self.cut(length)
    }

    /// Drops all but the first `length` bytes.
    fn cut(&mut self, length: u64) -> Result<()> {
        let fault = |error| cannot("write", &self.path, error);
        self.length = length;
        self.file.set_len(length).and_then(|()| self.file.seek(SeekFrom::Start(length))).map(drop).map_err(fault)
    }

    /// Starts the file afresh. Names and units hold no comma or quote, and names start with a letter.
    pub fn begin(&mut self, columns: &[Column]) -> Result<()> {
        self.cut(0)?;
        let heading = |column: &Column| {
            format!(",{} ({})", column.name, column.unit.split_whitespace().collect::<Vec<_>>().join(" "))
        };
        self.text = format!("time (ms){}\n", columns.iter().map(heading).collect::<String>());
        self.flush()
    }

    pub fn append(&mut self, rows: &Trace) -> Result<()> {
        let mut number = zmij::Buffer::new();
        for (index, &time) in rows.times.iter().enumerate() {
            self.text.push_str(number.format(without_rounding(time)));
            for &value in rows.row(index) {
                self.text.push(',');
                self.text.push_str(number.format(value));
            }
            self.text.push('\n');
        }
        self.flush()
    }

    fn flush(&mut self) -> Result<()> {
        if let Err(error) = self.file.write_all(self.text.as_bytes()) {
            // Leave no half row.
            _ = self.cut(self.length);
            return Err(cannot("write", &self.path, error));
        }
        self.hash.update(&self.text);
        self.length += self.text.len() as u64;
        self.text.clear();
        Ok(())
    }

    pub fn sync(&self) -> Result<()> {
        self.file.sync_data().map_err(|error| cannot("write", &self.path, error))
    }
}

/// A time to 13 digits, so that three steps of 0.1 read 0.3.
pub(crate) fn without_rounding(time: f64) -> f64 {
    let scale = 10f64.powi((12.0 - time.log10().floor()).clamp(0.0, 22.0) as i32);
    (time * scale).round() / scale
}
