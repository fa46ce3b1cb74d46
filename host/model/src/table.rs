//! The entries of a table: in the order in which they were written, and found by key in constant time.

use std::collections::HashMap;
use std::sync::OnceLock;

/// Up to so many entries, a search is quicker than an index.
const FEW: usize = 16;

pub(crate) trait Keyed {
    fn key(&self) -> &str;
}

#[derive(Clone, Debug)]
pub(crate) struct Table<T> {
    entries: Vec<T>,
    /// Made by the first search among many entries.
    positions: OnceLock<HashMap<String, usize>>,
}

impl<T: Keyed> Table<T> {
    pub fn position(&self, key: &str) -> Option<usize> {
        if self.entries.len() <= FEW {
            return self.entries.iter().position(|entry| entry.key() == key);
        }
        let all = || self.entries.iter().enumerate().rev().map(|(index, entry)| (entry.key().into(), index)).collect();
        self.positions.get_or_init(all).get(key).copied()
    }

    pub fn get(&self, key: &str) -> Option<&T> {
        self.position(key).map(|index| &self.entries[index])
    }

    /// The entry must keep its key.
    pub fn get_mut(&mut self, key: &str) -> Option<&mut T> {
        self.position(key).map(|index| &mut self.entries[index])
    }

    /// Adds an entry with a new key.
    pub fn push(&mut self, entry: T) -> &mut T {
        let index = self.entries.len();
        if let Some(positions) = self.positions.get_mut() {
            positions.insert(entry.key().into(), index);
        }
        self.entries.push(entry);
        &mut self.entries[index]
    }

    pub fn remove(&mut self, key: &str) -> Option<T> {
        let index = self.position(key)?;
        self.positions.take();
        Some(self.entries.remove(index))
    }

    pub fn into_entries(self) -> Vec<T> {
        self.entries
    }
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self::from_iter([])
    }
}

impl<T> FromIterator<T> for Table<T> {
    fn from_iter<I: IntoIterator<Item = T>>(entries: I) -> Self {
        Self { entries: entries.into_iter().collect(), positions: OnceLock::new() }
    }
}

impl<T> std::ops::Deref for Table<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.entries
    }
}
