//! Why a shape cannot be built or cut.

use crate::MAX_SITES;
use std::fmt;

/// A fault in a shape, a place on it, or the size of its mesh.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum GeometryError {
    NoBranches,
    LaterParent { branch: String },
    BadLength { branch: String, length: f64 },
    BadRadius { branch: String, distance: f64, radius: f64 },
    NoCompartments { branch: String },
    BadSpacing(f64),
    TooManySites(f64),
    NoRoom(String),
    UnknownPlace { name: String, known: Vec<String> },
    UnknownBranch { name: String, known: Vec<String> },
    AmbiguousBranch { name: String, count: usize },
    UnknownSample(i64),
    BadFraction(f64),
    BadPoint([f64; 3]),
    OffTheShape { distance: f64, farthest: f64 },
}

impl fmt::Display for GeometryError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoBranches => write!(f, "the shape has no branch; give it at least one"),
            Self::LaterParent { branch } => {
                write!(f, "the parent of branch `{branch}` does not come before it; list parents first")
            }
            Self::BadLength { branch, length } => {
                write!(f, "branch `{branch}` is {length} um long; give it a positive, finite length")
            }
            Self::BadRadius { branch, distance, radius } => write!(
                f,
                "the radius of branch `{branch}` is {radius} um at {distance} um from its start; it must be positive \
                 and finite everywhere"
            ),
            Self::NoCompartments { branch } => write!(f, "branch `{branch}` has 0 compartments; give it at least 1"),
            Self::BadSpacing(length) => write!(f, "compartments cannot be {length} um long; give a positive length"),
            Self::TooManySites(count) => write!(
                f,
                "the mesh would have {count:.3e} sites, and the limit is {} million; make it coarser",
                MAX_SITES / 1_000_000
            ),
            Self::NoRoom(message) => f.write_str(message),
            Self::UnknownPlace { name, known } => {
                write!(f, "no place is called `{name}`; the named places are {}", listed(known))
            }
            Self::UnknownBranch { name, known } if known.is_empty() => {
                write!(f, "no branch is called `{name}`: this shape has no named branches; use a sample or a point")
            }
            Self::UnknownBranch { name, known } => {
                write!(f, "no branch is called `{name}`; the branches are {}", listed(known))
            }
            Self::AmbiguousBranch { name, count } => {
                write!(f, "{count} branches are called `{name}`; name the one that you mean apart, or use a distance")
            }
            Self::UnknownSample(id) => write!(f, "the shape has no sample {id}; use an id from its SWC file"),
            Self::BadFraction(fraction) => write!(f, "a fraction of a branch lies from 0 to 1, not at {fraction}"),
            Self::BadPoint(point) => write!(f, "the point {point:?} is not finite"),
            Self::OffTheShape { distance, farthest } => {
                write!(f, "{distance} um is off the shape, which reaches from 0 to {farthest} um")
            }
        }
    }
}

impl std::error::Error for GeometryError {}

fn listed(names: &[String]) -> String {
    const SHOWN: usize = 12;
    let shown = names.iter().take(SHOWN).map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ");
    match names.len().saturating_sub(SHOWN) {
        0 => shown,
        rest => format!("{shown} and {rest} more"),
    }
}
