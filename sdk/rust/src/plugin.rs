//! What plugins of every kind have in common.

use crate::Param;

/// What every plugin says of itself before a model is read.
pub trait Plugin: Sized + Send + Sync + 'static {
    /// The name by which a model asks for it.
    const NAME: &'static str;
    /// One line of help.
    const SUMMARY: &'static str;

    /// The keys that it reads.
    fn parameters() -> Vec<Param<'static>> {
        Vec::new()
    }
}
