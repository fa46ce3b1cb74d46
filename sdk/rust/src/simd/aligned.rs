//! An array that starts on a cache line.

use super::WIDTH;
use std::ops::{Deref, DerefMut};

/// An array of fixed length whose vectors never straddle two cache lines.
#[derive(Debug, Default)]
pub struct AlignedVec {
    storage: Vec<f64>,
    start: usize,
}

impl AlignedVec {
    pub fn filled(value: f64, len: usize) -> Self {
        let mut storage = vec![value; len + WIDTH - 1];
        let start = storage.as_ptr().align_offset(WIDTH * size_of::<f64>()).min(WIDTH - 1);
        storage.truncate(start + len);
        Self { storage, start }
    }

    pub fn zeros(len: usize) -> Self {
        Self::filled(0.0, len)
    }
}

impl From<&[f64]> for AlignedVec {
    fn from(values: &[f64]) -> Self {
        let mut array = Self::zeros(values.len());
        array.copy_from_slice(values);
        array
    }
}

impl Clone for AlignedVec {
    fn clone(&self) -> Self {
        Self::from(&self[..])
    }
}

impl Deref for AlignedVec {
    type Target = [f64];
    #[inline(always)]
    fn deref(&self) -> &[f64] {
        &self.storage[self.start..]
    }
}

impl DerefMut for AlignedVec {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.start..]
    }
}
