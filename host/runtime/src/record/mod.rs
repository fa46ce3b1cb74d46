//! Recording: probes sample fields into traces, and measures reduce those as they come.

mod frames;
mod measures;
mod preview;
mod probe;
mod readable;
mod reduction;
mod trace;

pub use frames::{Series, SeriesField};
pub(crate) use frames::{Shown, frame_times};
pub use measures::Measured;
pub(crate) use measures::Measures;
pub(crate) use preview::Recorder;
pub use preview::{Preview, Sampling};
pub(crate) use probe::{Origin, Probe, Reduce};
pub use readable::{Layout, Readable};
pub(crate) use trace::Merger;
pub use trace::Trace;

/// A column of the table of traces.
#[derive(Clone, Debug)]
pub struct Column {
    pub name: String,
    pub unit: String,
}

/// A probe as the whole simulation sees it.
pub(crate) struct ProbeInfo {
    pub name: String,
    pub unit: String,
    /// Whether it goes in the table of traces.
    pub recorded: bool,
    /// The index and width of its trace in each block that has one, in the order of the cells.
    pub traces: Vec<(usize, usize)>,
    /// How many values it has at a time: one, or one for each cell of a population.
    pub width: usize,
}
