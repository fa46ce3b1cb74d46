//! `nernst manual`.

use crate::terminal;
use clap_complete::Shell;
use clap_mangen::Man;
use nernst_sdk::{Error, Result};

#[derive(clap::Args)]
pub struct Args {
    /// Print the completions for this shell instead
    #[arg(long, value_name = "SHELL")]
    completions: Option<Shell>,
}

/// One page, with a section for each command.
fn man_page(mut nernst: clap::Command, out: &mut Vec<u8>) -> std::io::Result<()> {
    nernst.build();
    let whole = Man::new(nernst.clone());
    [Man::render_title, Man::render_name_section, Man::render_synopsis_section, Man::render_options_section]
        .iter()
        .try_for_each(|render| render(&whole, out))?;
    for command in nernst.get_subcommands().filter(|command| !command.is_hide_set() && command.get_name() != "help") {
        let (own, mut text) = (Man::new(command.clone()), Vec::new());
        [Man::render_description_section, Man::render_synopsis_section, Man::render_options_section]
            .iter()
            .try_for_each(|render| render(&own, &mut text))?;
        let text = String::from_utf8_lossy(&text)
            .replace(".SH DESCRIPTION", &format!(".SH \"nernst {}\"", command.get_name()));
        out.extend(text.replace(".SH SYNOPSIS", ".PP").replace(".SH OPTIONS\n", "").bytes());
    }
    whole.render_extra_section(out)
}

pub fn run(args: Args, mut nernst: clap::Command) -> Result<()> {
    let mut text = Vec::new();
    match args.completions {
        Some(shell) => clap_complete::generate(shell, &mut nernst, "nernst", &mut text),
        None => man_page(nernst, &mut text).map_err(|error| Error::failed(error.to_string()))?,
    }
    terminal::print(String::from_utf8_lossy(&text).trim_end());
    Ok(())
}
