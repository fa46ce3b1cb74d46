//! Which items are connected.

/// Sets of items, which start apart.
pub struct Joined(Vec<usize>);

impl Joined {
    pub fn new(count: usize) -> Self {
        Self((0..count).collect())
    }

    /// The lowest item of the set that this one is in.
    pub fn first(&mut self, mut item: usize) -> usize {
        while self.0[item] != item {
            self.0[item] = self.0[self.0[item]];
            item = self.0[item];
        }
        item
    }

    pub fn join(&mut self, pair: [usize; 2]) {
        let [a, b] = pair.map(|item| self.first(item));
        self.0[a.max(b)] = a.min(b);
    }
}
