//! `nernst sweep`.

use super::{Model, Threads, interruption, launcher};
use crate::cluster::{Cluster, Linked};
use crate::standard;
use crate::terminal::{self, Progress, note};
use nernst_results::REPORT;
use nernst_sdk::{Error, Result};
use nernst_sweep::{Cases, Request, Sampling, Sweep, Tally, Vary};
use nernst_worker::Launcher;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    model: Model,
    /// A parameter or dotted key, and its values: A,B,C or LOW..HIGH:COUNT, with :log for equal ratios. Several make a grid
    #[arg(long, value_name = "NAME=VALUES", required_unless_present = "rows")]
    vary: Vec<Vary>,
    /// A CSV file with a column for each parameter and a row for each case
    #[arg(long, value_name = "FILE")]
    rows: Option<PathBuf>,
    /// Draw this many random cases from the ranges that have no count
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    samples: Option<u32>,
    /// The seed of those draws
    #[arg(long, value_name = "N", default_value_t = 0, requires = "samples")]
    seed: u64,
    /// The folder for the results; if it holds this sweep, that carries on [default: an unused one under runs/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Start afresh, replacing what --out holds
    #[arg(long)]
    overwrite: bool,
    /// Keep the whole results of each case, in DIR/cases/N
    #[arg(long)]
    keep_runs: bool,
    /// When carrying on, run the cases that failed again
    #[arg(long)]
    retry: bool,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    cluster: Cluster,
}

pub fn run(args: Args) -> Result<()> {
    let begin = |launcher: &Launcher| {
        let sampling = args.samples.map(|count| Sampling { count: count as usize, seed: args.seed });
        let request = Request {
            source: args.model.source(),
            cases: Cases::new(args.rows.as_deref(), &args.vary, sampling)?,
            folder: args.out.clone(),
            overwrite: args.overwrite,
            keeps_runs: args.keep_runs,
            retries: args.retry,
        };
        Sweep::begin(request, launcher)
    };
    args.cluster.join(|link| proceed(begin, args.threads.within(&link), link))
}

/// Carries on the sweep that `open` gives; or on a rank other than the first, helps with it.
pub(super) fn proceed(
    open: impl FnOnce(&Launcher) -> Result<Sweep>,
    threads: Threads,
    link: Option<Linked>,
) -> Result<()> {
    let (launcher, interrupted) = (launcher(vec!["sweep-worker".into()])?, interruption());
    if let Some(link) = link.as_deref().filter(|link| link.rank() > 0) {
        nernst_sweep::assist(&launcher, threads.count(), link);
        return Ok(());
    }
    let mut sweep = open(&launcher)?;
    let (Tally { planned, done, .. }, folder) = (sweep.tally(), terminal::word(sweep.folder()));
    let at_once = threads.count() * link.as_ref().map_or(1, |link| link.size());
    note(format!("Running {} of {planned} cases, {at_once} at a time", planned - done));
    let progress = Progress::new(planned as f64);
    let show = |done: usize| progress.show_share(done as f64 / planned as f64, format!("{done} of {planned} cases"));
    let outcome = sweep.proceed(&launcher, threads.count(), link.as_deref(), interrupted, show);
    drop(progress);
    let Tally { done, failed, .. } = sweep.tally();
    outcome.map_err(|error| {
        Error::failed(format!("{error}\n  {done} of {planned} cases are done; `nernst resume {folder}` carries on"))
    })?;
    note(format!("To see the results, open {}", sweep.folder().join(REPORT).display()));
    terminal::print(sweep.table_path().display());
    match failed {
        0 => Ok(()),
        _ => Err(Error::failed(format!("{failed} of {planned} cases failed; the table's last column says why"))),
    }
}

pub fn work() -> Result<()> {
    let catalog = standard::catalog()?;
    Threads::ONE.install(|| {
        nernst_sweep::work(&catalog);
        Ok(())
    })
}
