//! Foretelling the memory of a population from that of its first blocks, since only plugins know what a site takes.

use nernst_sdk::Result;
use nernst_sdk::memory::{ensure_room, held};

pub(crate) struct Forecast {
    /// How many blocks this process will hold.
    count: usize,
    /// At the last look: the blocks that were made, the bytes held, and the bytes that each new block had added.
    last: (usize, f64, f64),
}

impl Forecast {
    pub fn new(count: usize) -> Self {
        Self { count, last: (0, f64::INFINITY, 0.0) }
    }

    /// Refuses if the blocks that are left would not fit, now that this many are made.
    pub fn check(&mut self, made: usize) -> Result<()> {
        let (made_before, held_before, each_before) = self.last;
        if made < 4 || made < 2 * made_before {
            return Ok(());
        }
        let now = held();
        let each = (now - held_before).max(0.0) / (made - made_before) as f64;
        self.last = (made, now, each);
        // One jump may be the allocator's doing, or another thread's.
        let rest = each.min(each_before) * (self.count - made) as f64;
        ensure_room(rest, "this population", "use fewer cells, or divide them among more machines with MPI")
    }
}
