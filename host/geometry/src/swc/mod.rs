//! Reconstructions in the SWC format, read as NEURON's Import3d reads them.

mod assemble;
mod fields;
mod samples;

use crate::Morphology;
use std::fmt;

/// A fault in an SWC file.
#[derive(Clone, Debug, PartialEq)]
pub struct SwcError {
    /// From 1. It is not part of the displayed text.
    pub line: usize,
    pub kind: SwcErrorKind,
}

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum SwcErrorKind {
    NoSamples,
    NoRoom(String),
    FieldCount(usize),
    OtherOrder,
    DoubtfulComma(String),
    BadField { column: &'static str, expected: &'static str, text: String },
    RepeatedId { id: i64, first_line: usize },
    UnknownParent(i64),
    Cycle(i64),
    SecondRoot { first_line: usize },
    NegativeRadius(f64),
    ZeroRadius,
    SomaUnderNeurite(i64),
    NoLength,
    BadScale(f64),
}

impl fmt::Display for SwcError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const LAYOUT: &str = "`id type x y z radius parent`";
        match &self.kind {
            SwcErrorKind::NoSamples => write!(f, "the file has no samples; each is a line {LAYOUT}"),
            SwcErrorKind::FieldCount(count) => write!(f, "the line has {count} fields; a sample has 7: {LAYOUT}"),
            SwcErrorKind::NoRoom(message) => f.write_str(message),
            SwcErrorKind::OtherOrder => write!(f, "these columns are in another order; rearrange them as {LAYOUT}"),
            SwcErrorKind::DoubtfulComma(number) => write!(
                f,
                "`{number}` may have a decimal comma or a thousands mark; write it with a point, or with neither"
            ),
            SwcErrorKind::BadField { column, expected, text } => {
                write!(f, "the {column} is `{}`, which is not {expected}; a sample is {LAYOUT}", text.escape_debug())
            }
            SwcErrorKind::RepeatedId { id, first_line } => {
                write!(f, "the id {id} is repeated from line {first_line}; give each sample its own")
            }
            SwcErrorKind::UnknownParent(id) => {
                write!(f, "unknown parent {id}: no sample has that id; name one that exists, or -1 for the root")
            }
            SwcErrorKind::Cycle(id) => {
                write!(f, "sample {id} is its own ancestor; break the cycle, so that it leads to a root of parent -1")
            }
            SwcErrorKind::SecondRoot { first_line } => write!(
                f,
                "a second root (parent -1), after that of line {first_line}; join the trees, or give each its own file"
            ),
            SwcErrorKind::NegativeRadius(radius) => write!(f, "the radius {radius} is negative; make it positive"),
            SwcErrorKind::ZeroRadius => {
                write!(f, "the radius is zero, so no current could pass; set `min_radius` to raise such radii")
            }
            SwcErrorKind::SomaUnderNeurite(parent) => write!(
                f,
                "this soma sample's parent, {parent}, is not soma; make a soma sample the root, or change the type"
            ),
            SwcErrorKind::NoLength => {
                write!(f, "the samples span no length; add one at another position, or make the only one soma (type 1)")
            }
            SwcErrorKind::BadScale(scale) => write!(f, "the scale is {scale}; it must be positive and finite"),
        }
    }
}

impl std::error::Error for SwcError {}

impl Morphology {
    /// Reads SWC text. Coordinates and radii are multiplied by `scale`, and radii then raised to `min_radius`.
    ///
    /// The regions are `soma`, `axon`, `basal`, `apical`, `dendrite` (the last two together), and `type_N` for any
    /// other type that occurs.
    pub fn from_swc(text: &str, scale: f64, min_radius: f64) -> Result<Morphology, SwcError> {
        if !(scale.is_finite() && scale > 0.0) {
            return Err(SwcError { line: 1, kind: SwcErrorKind::BadScale(scale) });
        }
        let tree = samples::Tree::read(text, scale, min_radius)?;
        let shape = assemble::assemble(&tree);
        if shape.segments.is_empty() {
            return Err(SwcError { line: tree.samples[tree.root].line, kind: SwcErrorKind::NoLength });
        }
        Ok(shape)
    }
}
