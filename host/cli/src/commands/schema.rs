//! `nernst schema`.

use super::Libraries;
use crate::reference::schema;
use crate::terminal;
use nernst_sdk::Result;

pub fn run(plugins: Libraries) -> Result<()> {
    terminal::print(format!("{:#}", schema::of_model_file(&plugins.catalog()?)?));
    Ok(())
}
