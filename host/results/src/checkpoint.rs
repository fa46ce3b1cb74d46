//! The checkpoint file: a mark, a format version, a header in JSON, the state, and a SHA-256 of all those.
//! Every later format starts and ends in the same way.

use crate::folder::{CHECKPOINT, Folder};
use crate::setup::Origin;
use crate::{cannot, newer_format};
use nernst_sdk::{Error, Result};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use std::path::PathBuf;

const MARK: &[u8; 18] = b"nernst checkpoint\n";
const VERSION: u32 = 1;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Header {
    /// The SHA-256 of the resolved model.
    pub model: String,
    pub origin: Origin,
    /// The libraries given on the command line.
    pub libraries: Vec<PathBuf>,
    /// How much of the table of traces, and of the preview, belongs to the state.
    pub table_length: u64,
    pub preview_length: u64,
    /// The SHA-256 of that much of the table.
    pub table: String,
    /// Whether the run records a preview, and whether it ends by drawing its report.
    pub previews: bool,
    pub reports: bool,
    pub run_seconds: f64,
}

/// An empty `state` stands for the start of the run.
pub(crate) fn write(folder: &Folder, header: &Header, state: &[u8]) -> Result<()> {
    let header = serde_json::to_vec(header).map_err(|error| cannot("write", &folder.file(CHECKPOINT), error))?;
    let parts = [MARK, &VERSION.to_le_bytes()[..], &(header.len() as u32).to_le_bytes(), &header, state];
    let checksum = parts.iter().fold(Sha256::new(), |hash, part| hash.chain_update(part)).finalize();
    folder.replace(CHECKPOINT, &[&parts[..], &[&checksum[..]]].concat())
}

pub(crate) fn read(folder: &Folder) -> Result<(Header, Vec<u8>)> {
    let path = folder.file(CHECKPOINT);
    let refuse =
        |cause: &dyn std::fmt::Display| Error::refused(format!("cannot resume from {}: {cause}", path.display()));
    let damaged = || refuse(&"it is damaged, as its checksum does not match; run the folder's resolved.toml afresh");
    let bytes = std::fs::read(&path).map_err(|error| match error.kind() {
        std::io::ErrorKind::NotFound => {
            refuse(&"there is none, so no run has begun there; start one with `nernst run`")
        }
        _ => refuse(&error),
    })?;
    let (version, rest) = bytes
        .strip_prefix(MARK)
        .and_then(<[u8]>::split_first_chunk)
        .ok_or_else(|| refuse(&"it is not a checkpoint"))?;
    let (rest, checksum) = rest.split_last_chunk::<32>().ok_or_else(damaged)?;
    if Sha256::digest(&bytes[..bytes.len() - checksum.len()])[..] != checksum[..] {
        return Err(damaged());
    }
    let version = u32::from_le_bytes(*version);
    if version != VERSION {
        return Err(refuse(&newer_format(version, VERSION)));
    }
    let split =
        rest.split_first_chunk().and_then(|(length, rest)| rest.split_at_checked(u32::from_le_bytes(*length) as usize));
    let (header, state) = split.ok_or_else(damaged)?;
    Ok((serde_json::from_slice(header).map_err(|error| refuse(&error))?, state.to_vec()))
}
