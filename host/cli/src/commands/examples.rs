//! `nernst examples`.

use crate::terminal;
use include_dir::{Dir, File, include_dir};
use nernst_sdk::{Error, Result};
use nernst_workbench::Example;
use std::fs;
use std::path::PathBuf;

static CONFIGS: Dir = include_dir!("$CARGO_MANIFEST_DIR/../../configs");

#[derive(clap::Args)]
pub struct Args {
    /// The folder to write them to
    #[arg(value_name = "DIR")]
    folder: Option<PathBuf>,
}

fn files(folder: &'static Dir) -> Vec<&'static File<'static>> {
    folder.files().chain(folder.dirs().flat_map(files)).collect()
}

/// A model's title. Files that only other models include have none.
fn title(file: &File) -> Option<String> {
    Some(file.contents_utf8()?.lines().find_map(|line| line.strip_prefix("title = "))?.trim_matches('"').to_owned())
}

fn sorted() -> Vec<&'static File<'static>> {
    let mut files = files(&CONFIGS);
    files.sort_by_key(|file| file.path());
    files
}

pub fn all() -> Vec<Example> {
    sorted()
        .into_iter()
        .map(|file| Example { path: file.path(), title: title(file), contents: file.contents() })
        .collect()
}

pub fn run(args: Args) -> Result<()> {
    let files = sorted();
    let Some(folder) = args.folder else {
        let rows = files.iter().filter_map(|file| Some([file.path().display().to_string(), title(file)?]));
        terminal::print(terminal::columns(&rows.collect::<Vec<_>>(), ""));
        terminal::note("\n`nernst examples DIR` writes them to DIR.");
        return Ok(());
    };
    if let Some(edited) =
        files.iter().find(|file| fs::read(folder.join(file.path())).is_ok_and(|old| old != file.contents()))
    {
        let path = folder.join(edited.path());
        return Err(Error::refused(format!(
            "{} differs from the example, and would be lost; choose another folder",
            path.display()
        )));
    }
    for file in &files {
        let path = folder.join(file.path());
        (path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::write(&path, file.contents())))
            .map_err(|error| Error::failed(format!("cannot write {}: {error}", path.display())))?;
    }
    terminal::note(format!("Wrote {} files to {}", files.len(), folder.display()));
    Ok(())
}
