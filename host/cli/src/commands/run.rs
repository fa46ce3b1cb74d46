//! `nernst run` and `nernst resume`.

use super::{Libraries, Model, Threads, interruption, sweep};
use crate::cluster::Cluster;
use crate::standard;
use crate::terminal::{self, Progress, note};
use nernst_model::Unit;
use nernst_results::{Destination, Ending, Limits, REPORT, Resumed, Run};
use nernst_runtime::{Measured, show_time};
use nernst_sdk::{Error, Result};
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

#[derive(clap::Args)]
pub struct RunArgs {
    #[command(flatten)]
    model: Model,
    /// The folder for the results [default: an unused one under runs/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace a run that --out already holds
    #[arg(long)]
    overwrite: bool,
    /// Write no report.html, and record no fields for one
    #[arg(long)]
    no_report: bool,
    #[command(flatten)]
    pace: Pace,
}

#[derive(clap::Args)]
pub struct ResumeArgs {
    /// The folder of the run or the sweep
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    #[command(flatten)]
    plugins: Libraries,
    #[command(flatten)]
    pace: Pace,
}

#[derive(clap::Args)]
struct Pace {
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    cluster: Cluster,
    /// Stop with a checkpoint on the first window boundary at or after this time, such as "5 ms"
    #[arg(long, value_name = "TIME", value_parser = milliseconds)]
    stop_at: Option<f64>,
    /// The time on the clock between checkpoints
    #[arg(long, value_name = "TIME", value_parser = milliseconds, default_value = "30 s")]
    checkpoint_every: f64,
}

fn milliseconds(text: &str) -> Result<f64, String> {
    (Unit::MILLISECOND.measure(text).ok().filter(|time| time.is_finite() && *time >= 0.0))
        .ok_or_else(|| "give a time with its unit, such as \"5 ms\"".into())
}

pub fn run(args: RunArgs) -> Result<()> {
    let to =
        Destination { folder: args.out.as_deref(), overwrite: args.overwrite, plain: args.no_report, temporary: false };
    args.pace.cluster.join(|link| {
        // Every process of a job gets the signal, and the others must outlive it until the first has saved their state.
        let early = link.is_some().then(interruption);
        args.pace.threads.within(&link).install(|| match args.model.source().build_on(standard::catalog()?, link)? {
            Some(setup) => proceed(Run::begin(setup, to)?, &args.pace, early.unwrap_or_else(interruption)),
            None => Ok(()),
        })
    })
}

pub fn resume(args: ResumeArgs) -> Result<()> {
    args.pace.cluster.join(|link| {
        let threads = args.pace.threads.within(&link);
        if nernst_sweep::Sweep::lies_in(&args.folder) {
            return sweep::proceed(|_| nernst_sweep::Sweep::resume(&args.folder), threads, link);
        }
        let (early, is_first) = (link.is_some().then(interruption), link.as_ref().is_none_or(|link| link.rank() == 0));
        threads.install(|| match Run::resume(&args.folder, standard::catalog()?, &args.plugins.libraries, link)? {
            Resumed::Run(run) => proceed(*run, &args.pace, early.unwrap_or_else(interruption)),
            Resumed::AlreadyFinished if is_first => {
                note(format!("The run in {} is already finished.", args.folder.display()));
                Ok(())
            }
            _ => Ok(()),
        })
    })
}

fn proceed(mut run: Run, pace: &Pace, interrupted: &AtomicBool) -> Result<()> {
    let outline = run.setup.simulation.outline();
    outline.title.lines().for_each(note);
    outline.domains.iter().for_each(|domain| note(format!("  {domain}")));
    let limits = Limits {
        stop_at: pace.stop_at.unwrap_or(f64::INFINITY),
        checkpoint_every: Duration::try_from_secs_f64(pace.checkpoint_every / 1e3).unwrap_or(Duration::MAX),
        interrupted,
    };
    let progress = Progress::new(run.setup.simulation.until());
    let outcome = run.proceed(&limits, |time| progress.show(time));
    drop(progress);
    let (folder, time) = (run.folder().display().to_string(), show_time(run.setup.simulation.time()));
    let carry_on = format!("at t = {time}; `nernst resume {}` carries on", terminal::word(run.folder()));
    match outcome.map_err(|error| Error::failed(format!("{error}\n  The results so far are in {folder}")))? {
        Ending::Finished => {
            note(format!("Simulated {time} in {} s. The results are in {folder}", terminal::number(run.seconds(), 3)));
            let (simulation, report) = (&run.setup.simulation, run.folder().join(REPORT));
            report.exists().then(|| note(format!("To see them, open {}", report.display())));
            for (component, reports) in simulation.outline().components.iter().zip(simulation.reports()) {
                let singles = reports.iter().filter(|report| report.values.len() == 1);
                singles.for_each(|report| {
                    note(format!("  {}.{}: {}", component.name, report.name, terminal::number(report.values[0], 3)))
                });
            }
            let rows: Vec<_> = run.setup.simulation.measures().into_iter().map(row).collect();
            if !rows.is_empty() {
                terminal::print(terminal::columns(&rows, ""));
            }
        }
        Ending::Stopped => note(format!("Stopped {carry_on}.")),
        Ending::Interrupted => return Err(Error::failed(format!("interrupted {carry_on}"))),
    }
    Ok(())
}

fn row(Measured { name, unit, value }: Measured) -> [String; 2] {
    match value {
        Ok(value) if unit == "1" => [name, terminal::number(value, 7)],
        Ok(value) => [name, format!("{} {unit}", terminal::number(value, 7))],
        Err(reason) => [name, format!("null ({reason})")],
    }
}
