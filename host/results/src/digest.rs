//! SHA-256 digests, in hexadecimal, by which a run knows its files again.

use crate::cannot;
use nernst_loader::Origin;
use nernst_sdk::{Error, Result};
use sha2::{Digest, Sha256};
use std::path::Path;
use std::sync::Mutex;

pub fn digest(bytes: &[u8]) -> String {
    format!("{:x}", Sha256::digest(bytes))
}

pub(crate) fn file_digest(path: &Path) -> Result<String> {
    let mut hash = Sha256::new();
    match std::fs::File::open(path).and_then(|mut file| std::io::copy(&mut file, &mut hash)) {
        Ok(_) => Ok(format!("{:x}", hash.finalize())),
        Err(error) => Err(Error::refused(cannot("read", path, error).message)),
    }
}

/// That of a plugin's file, which a process takes only once: what it has loaded does not change.
pub(crate) fn library_digest(origin: &Origin) -> Option<String> {
    static KNOWN: Mutex<Vec<(Origin, Option<String>)>> = Mutex::new(Vec::new());
    let mut known = KNOWN.lock().ok()?;
    if known.iter().all(|(seen, _)| seen != origin) {
        let path = if let Origin::File(path) = origin { Ok(path.clone()) } else { std::env::current_exe() };
        known.push((origin.clone(), path.ok().and_then(|path| file_digest(&path).ok())));
    }
    known.iter().find(|(seen, _)| seen == origin)?.1.clone()
}
