//! Numbers for the names of regions, and for the sets of regions that occur together.

use std::collections::HashMap;

#[derive(Clone, Default)]
pub(crate) struct Labels {
    pub regions: Vec<String>,
    /// Distinct ascending sets of indices into `regions`.
    pub classes: Vec<Vec<usize>>,
    region_by_name: HashMap<String, usize>,
    class_by_set: HashMap<Vec<usize>, u32>,
}

impl Labels {
    pub fn region(&mut self, name: &str) -> usize {
        *self.region_by_name.entry(name.to_owned()).or_insert_with(|| {
            self.regions.push(name.to_owned());
            self.regions.len() - 1
        })
    }

    pub fn class(&mut self, mut regions: Vec<usize>) -> u32 {
        regions.sort_unstable();
        regions.dedup();
        *self.class_by_set.entry(regions).or_insert_with_key(|regions| {
            self.classes.push(regions.clone());
            self.classes.len() as u32 - 1
        })
    }

    pub fn class_named<'a>(&mut self, names: impl IntoIterator<Item = &'a str>) -> u32 {
        let regions = names.into_iter().map(|name| self.region(name)).collect();
        self.class(regions)
    }
}
