//! `nernst report`.

use crate::terminal;
use nernst_results::{REPORT, report, write_page};
use nernst_sdk::Result;
use nernst_sweep::Sweep;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Args {
    /// The folders of the runs, or that of one sweep
    #[arg(value_name = "DIR", required = true)]
    folders: Vec<PathBuf>,
    /// The file to write [default: DIR/report.html, or for several runs comparison.html]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<()> {
    let (html, usual) = match &args.folders[..] {
        [folder] if Sweep::lies_in(folder) => (Sweep::open(folder)?.report(), folder.join(REPORT)),
        [folder] => (report(&args.folders)?, folder.join(REPORT)),
        several => (report(several)?, "comparison.html".into()),
    };
    let path = args.out.unwrap_or(usual);
    write_page(&path, &html)?;
    terminal::print(path.display());
    Ok(())
}
