//! The `nernst` command.

mod cluster;
mod commands;
mod reference;
mod standard;
mod terminal;

use clap::{CommandFactory, Parser, Subcommand};
use commands::{check, converge, examples, manual, new, plugins, report, run, schema, serve, sweep, verify};
use nernst_sdk::abi::{STATUS_LOCATED, STATUS_REFUSED};
use std::process::ExitCode;

/// Multiphysics for excitable cells and soft tissue, built from plugins.
#[derive(Parser)]
#[command(version, after_help = "Exit status: 0 done, 1 the run or a check failed, 2 the input was refused.")]
struct Cli {
    /// Log what is being done; twice for more
    #[arg(short, long, global = true, action = clap::ArgAction::Count)]
    verbose: u8,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a model
    Run(run::RunArgs),
    /// Carry a stopped or killed run or sweep on to its end
    Resume(run::ResumeArgs),
    /// Run a model many times, with parameters varied, into one table
    Sweep(sweep::Args),
    /// Redraw the report of a run or a sweep, or lay several runs over each other
    Report(report::Args),
    /// Open the workbench: a page on which to edit, run and look at models
    Serve(serve::Args),
    /// Do everything short of stepping, and print the graph and the schedule
    Check(check::Args),
    /// Rerun a model with a parameter halved, and print each measure's order and limit
    Converge(converge::Args),
    /// List the plugins, with their parameters and the files that they came from
    Plugins(plugins::Args),
    /// Print the JSON Schema of the model file, for editors
    Schema(commands::Libraries),
    /// List the shipped models, or write them to a folder
    Examples(examples::Args),
    /// Write a folder with a working plugin, its test and a model that uses it
    New(new::Args),
    /// Run the conformance checks on a plugin library or a .mod file
    Verify(verify::Args),
    /// Print the man page, or the completions for a shell
    Manual(manual::Args),
    /// Be a child process of a sweep
    #[command(hide = true)]
    SweepWorker,
    /// Be a child process of the workbench
    #[command(hide = true)]
    ServeWorker(commands::Libraries),
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    terminal::start_logging(cli.verbose);
    let outcome = match cli.command {
        Command::Run(args) => run::run(args),
        Command::Resume(args) => run::resume(args),
        Command::Sweep(args) => sweep::run(args),
        Command::Report(args) => report::run(args),
        Command::Serve(args) => serve::run(args),
        Command::Manual(args) => manual::run(args, Cli::command()),
        Command::SweepWorker => sweep::work(),
        Command::ServeWorker(args) => serve::work(args),
        Command::Check(args) => check::run(args),
        Command::Converge(args) => converge::run(args),
        Command::Plugins(args) => plugins::run(args),
        Command::Schema(args) => schema::run(args),
        Command::Examples(args) => examples::run(args),
        Command::New(args) => new::run(args),
        Command::Verify(args) => verify::run(args),
    };
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    terminal::note(format!("error: {error}"));
    ExitCode::from(if matches!(error.code, STATUS_REFUSED | STATUS_LOCATED) { 2 } else { 1 })
}
