//! A tree of tubes with named regions.

use crate::labels::Labels;
use crate::segment::Segment;

/// Distances that differ by less than this share of their size are the same.
pub(crate) const ROUNDING: f64 = 1e-10;

/// The far end of a segment, or the root.
pub(crate) type Node = Option<usize>;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Location {
    pub segment: usize,
    pub offset: f64,
}

/// The membrane of a frustum of no length.
#[derive(Clone)]
pub(crate) struct Ring {
    pub node: Node,
    pub area: f64,
    pub class: u32,
}

/// All that lies within a range of path distances from the root.
#[derive(Clone)]
pub(crate) struct Band {
    pub region: usize,
    pub from: f64,
    pub to: f64,
}

/// What a segment was made from, if it was a branch.
#[derive(Clone)]
pub(crate) struct BranchInfo {
    pub name: String,
    pub compartments: Option<usize>,
}

/// The shape of a neuron or an axon, before it is cut into compartments.
#[derive(Clone)]
pub struct Morphology {
    /// Parents first, and never empty once built.
    pub(crate) segments: Vec<Segment>,
    pub(crate) rings: Vec<Ring>,
    pub(crate) bands: Vec<Band>,
    pub(crate) labels: Labels,
    /// One for each segment of a built shape; none in a reconstruction.
    pub(crate) branches: Vec<BranchInfo>,
    /// The nodes of a reconstruction's samples, by ascending id.
    pub(crate) samples: Vec<(i64, Node)>,
    /// A reconstruction's centre.
    pub(crate) centre: Node,
    pub(crate) soma_rule: Option<&'static str>,
}

impl Morphology {
    pub(crate) fn empty() -> Self {
        Self {
            segments: Vec::new(),
            rings: Vec::new(),
            bands: Vec::new(),
            labels: Labels::default(),
            branches: Vec::new(),
            samples: Vec::new(),
            centre: None,
            soma_rule: None,
        }
    }

    /// Adds to a region all that lies between two path distances from the root. Either may be infinite.
    pub fn add_region(&mut self, name: &str, from: f64, to: f64) {
        let region = self.labels.region(name);
        if from < to {
            self.bands.push(Band { region, from, to });
        }
    }

    /// How an SWC file's soma was read: "sphere", "stack" or "none". A built shape has no rule.
    pub fn soma_rule(&self) -> Option<&'static str> {
        self.soma_rule
    }

    pub fn total_length(&self) -> f64 {
        self.segments.iter().map(|segment| segment.length).sum()
    }

    /// The membrane area. End faces are not membrane.
    pub fn area(&self) -> f64 {
        const CURVE_PANELS: usize = 1024;
        let tubes = self.segments.iter().flat_map(|segment| {
            let panels = if segment.is_curved() { CURVE_PANELS } else { 1 };
            let width = segment.length / panels as f64;
            (0..panels).map(move |panel| segment.area(panel as f64 * width, (panel + 1) as f64 * width))
        });
        tubes.chain(self.rings.iter().map(|ring| ring.area)).sum()
    }

    pub(crate) fn distance_of(&self, node: Node) -> f64 {
        node.map_or(0.0, |segment| self.segments[segment].far_distance())
    }

    pub(crate) fn location_of(&self, node: Node) -> Location {
        node.map_or_else(Location::default, |segment| Location { segment, offset: self.segments[segment].length })
    }
}
