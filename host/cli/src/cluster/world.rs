//! The link over MPI. The first process does a command's work and tells its errors. The others serve it, and end
//! when it dismisses them with an empty message.

use super::Linked;
use crate::terminal::note;
use mpi::Threading;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Source};
use nernst_runtime::Link;
use nernst_sdk::{Error, Result};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// MPI counts in 32 bits, so a message goes in pieces of this many bytes, and ends with a shorter one.
const PIECE: usize = 1 << 30;
/// A wait that outlasts this sleeps between its looks, which leaves the core to whoever has work.
const EAGER: Duration = Duration::from_micros(500);
const NAP: Duration = Duration::from_micros(100);

struct World {
    rank: usize,
    size: usize,
    is_dismissed: AtomicBool,
}

impl Link for World {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    fn send(&self, to: usize, message: &[u8]) {
        for start in (0..=message.len()).step_by(PIECE) {
            SimpleCommunicator::world()
                .process_at_rank(to as i32)
                .send(&message[start..message.len().min(start + PIECE)]);
        }
    }

    fn receive(&self, from: usize) -> Vec<u8> {
        let (world, started) = (SimpleCommunicator::world(), Instant::now());
        let sender = world.process_at_rank(from as i32);
        while sender.immediate_probe().is_none() {
            if started.elapsed() > EAGER {
                std::thread::sleep(NAP);
            }
        }
        let mut message = sender.receive_vec::<u8>().0;
        if message.len() == PIECE {
            let is_dismissed = self.is_dismissed.load(Relaxed);
            message.extend(self.receive(from));
            self.is_dismissed.store(is_dismissed, Relaxed);
        }
        self.is_dismissed.fetch_or(message.is_empty(), Relaxed);
        message
    }

    fn pending(&self) -> Option<usize> {
        SimpleCommunicator::world().any_process().immediate_probe().map(|status| status.source_rank() as usize)
    }
}

/// `started` is the number of processes that the launcher says it has started.
pub fn join(started: usize, work: impl FnOnce(Linked) -> Result<()>) -> Result<()> {
    // One thread calls at a time, but it need not be this one.
    let initialised =
        mpi::initialize_with_threading(Threading::Serialized).filter(|(_, level)| *level >= Threading::Serialized);
    let (universe, _) = initialised.ok_or_else(|| Error::failed("this MPI library cannot be used from a thread"))?;
    let (rank, size) = (universe.world().rank() as usize, universe.world().size() as usize);
    if size < started {
        return Err(Error::refused(format!(
            "{started} processes were started, but MPI joins only {size}; with srun, pass --mpi=pmix or --mpi=pmi2"
        )));
    }
    let world = Arc::new(World { rank, size, is_dismissed: AtomicBool::new(false) });
    let outcome = work(world.clone());
    if rank == 0 {
        (1..size).for_each(|other| world.send(other, &[]));
        return outcome;
    }
    // An error that the first process has met too is for it to tell. If it asks for work instead, it has not.
    while !world.is_dismissed.load(Relaxed) {
        if let (false, Err(error)) = (world.receive(0).is_empty(), &outcome) {
            note(format!("error: on rank {rank}: {error}"));
            universe.world().abort(1);
        }
    }
    Ok(())
}
