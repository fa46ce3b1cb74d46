//! Being one of the processes that `mpirun` or `srun` has started.

#[cfg(feature = "mpi")]
mod world;

use nernst_runtime::Link;
use nernst_sdk::Result;
use std::sync::Arc;

pub type Linked = Arc<dyn Link>;

/// The variables in which Open MPI, MPICH and Slurm tell the size of a job.
const SIZES: [&str; 3] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"];

#[derive(clap::Args)]
pub struct Cluster {
    /// Work alone, even if mpirun or srun has started several processes
    #[arg(long)]
    alone: bool,
}

impl Cluster {
    /// Does the work, with a link to the other processes if there are any.
    pub fn join(&self, work: impl FnOnce(Option<Linked>) -> Result<()>) -> Result<()> {
        let size = SIZES.iter().find_map(|name| std::env::var(name).ok()?.parse::<usize>().ok());
        match size.filter(|&size| size > 1 && !self.alone) {
            None => work(None),
            #[cfg(feature = "mpi")]
            Some(size) => world::join(size, |link| work(Some(link))),
            #[cfg(not(feature = "mpi"))]
            Some(size) => Err(nernst_sdk::Error::refused(format!(
                "this is one of {size} processes, but nernst was built without MPI, so each would do all the work; \
                 build it with `--features mpi`, or pass --alone"
            ))),
        }
    }
}
