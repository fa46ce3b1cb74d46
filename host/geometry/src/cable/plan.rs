//! Where a morphology is to be cut, decided before anything of the mesh's size is allocated.

use crate::labels::Labels;
use crate::morphology::{Location, Node, ROUNDING};
use crate::segment::Segment;
use crate::{GeometryError, Morphology, Profile};
use std::collections::BTreeMap;
use std::ops::Range;

/// Segments of one class that follow one another without a fork.
struct Path {
    /// A range of `Plan::chain`.
    links: Range<usize>,
    stretches: Range<usize>,
}

/// A part of a path that is cut into equal pieces. Its points are named by their path distance from the root.
pub(super) struct Stretch {
    pub parent: Option<usize>,
    pub children: usize,
    pub class: u32,
    pub pieces: usize,
    from: f64,
    to: f64,
    path: usize,
}

impl Stretch {
    /// The distance of the point that lies this many pieces along.
    pub fn at(&self, pieces: f64) -> f64 {
        self.from + (self.to - self.from) * (pieces / self.pieces as f64)
    }

    pub fn piece_length(&self) -> f64 {
        (self.to - self.from) / self.pieces as f64
    }
}

pub(super) struct Plan<'a> {
    shape: &'a Morphology,
    /// Depth first.
    pub stretches: Vec<Stretch>,
    /// The shape's regions, with the classes that the mesh really has.
    pub labels: Labels,
    pub ring_classes: Vec<u32>,
    paths: Vec<Path>,
    /// The segments of each path in turn.
    chain: Vec<usize>,
    path_of_segment: Vec<usize>,
}

impl<'a> Plan<'a> {
    pub fn new(shape: &'a Morphology, max_length: f64, cuts: &[Location]) -> Plan<'a> {
        let mut plan = Plan {
            shape,
            stretches: Vec::new(),
            labels: Labels::default(),
            ring_classes: Vec::new(),
            paths: Vec::new(),
            chain: Vec::with_capacity(shape.segments.len()),
            path_of_segment: vec![0; shape.segments.len()],
        };
        plan.labels.regions = shape.labels.regions.clone();
        plan.trace_paths();
        let bands = Bands::new(shape);
        let mut cuts_by_path = vec![Vec::new(); plan.paths.len()];
        for &cut in cuts {
            cuts_by_path[plan.path_of_segment[cut.segment]].push(plan.distance_of(cut));
        }
        for (path, cuts) in cuts_by_path.into_iter().enumerate() {
            plan.cut_path(path, cuts, &bands, max_length);
        }
        for ring in &shape.rings {
            let class = plan.class_at(ring.class, shape.distance_of(ring.node), &bands);
            plan.ring_classes.push(class);
        }
        plan
    }

    fn trace_paths(&mut self) {
        let Morphology { segments, branches, centre, .. } = self.shape;
        let slot = |node: Node| node.map_or(0, |segment| segment + 1);
        let mut children = vec![Vec::new(); segments.len() + 1];
        for (index, segment) in segments.iter().enumerate().rev() {
            children[slot(segment.parent)].push(index);
        }
        let mut stack = children[0].clone();
        while let Some(mut index) = stack.pop() {
            let start = self.chain.len();
            loop {
                self.chain.push(index);
                self.path_of_segment[index] = self.paths.len();
                let may_go_on = branches.is_empty() && Some(index) != *centre;
                match children[index + 1][..] {
                    [only] if may_go_on && segments[only].class == segments[index].class => index = only,
                    _ => break,
                }
            }
            self.paths.push(Path { links: start..self.chain.len(), stretches: 0..0 });
            stack.extend(&children[index + 1]);
        }
    }

    fn cut_path(&mut self, path: usize, mut cuts: Vec<f64>, bands: &Bands, max_length: f64) {
        let shape = self.shape;
        let links = self.paths[path].links.clone();
        let first = &shape.segments[self.chain[links.start]];
        let end = shape.segments[self.chain[links.end - 1]].far_distance();
        let compartments = shape.branches.get(self.chain[links.start]).and_then(|branch| branch.compartments);
        let spacing = compartments.map_or(max_length, |count| first.length / count as f64);
        let slack = ROUNDING * end;

        cuts.extend(&bands.edges[bands.zone(first.distance)..bands.zone(end)]);
        cuts.retain(|&cut| cut > first.distance + slack && cut < end - slack);
        cuts.sort_by(f64::total_cmp);
        cuts.dedup_by(|later, earlier| *later - *earlier <= slack);

        let start = self.stretches.len();
        let mut parent = first.parent.map(|segment| self.paths[self.path_of_segment[segment]].stretches.end - 1);
        let mut from = first.distance;
        for to in cuts.into_iter().chain([end]) {
            let pieces = ((to - from - slack) / spacing).ceil().max(1.0) as usize;
            let class = self.class_at(first.class, 0.5 * (from + to), bands);
            if let Some(parent) = parent {
                self.stretches[parent].children += 1;
            }
            self.stretches.push(Stretch { parent, children: 0, class, pieces, from, to, path });
            (parent, from) = (Some(self.stretches.len() - 1), to);
        }
        self.paths[path].stretches = start..self.stretches.len();
    }

    fn class_at(&mut self, own_class: u32, distance: f64, bands: &Bands) -> u32 {
        let own = &self.shape.labels.classes[own_class as usize];
        self.labels.class([own.as_slice(), &bands.regions[bands.zone(distance)]].concat())
    }

    fn distance_of(&self, location: Location) -> f64 {
        self.shape.segments[location.segment].distance + location.offset
    }

    pub fn root_is_fork(&self) -> bool {
        self.stretches.iter().filter(|stretch| stretch.parent.is_none()).count() > 2
    }

    pub fn fork_count(&self) -> usize {
        self.stretches.iter().filter(|stretch| stretch.children > 1).count() + usize::from(self.root_is_fork())
    }

    /// The stretch that holds a location, and how many pieces along it that is.
    pub fn find(&self, location: Location) -> (usize, f64) {
        let distance = self.distance_of(location);
        let range = self.paths[self.path_of_segment[location.segment]].stretches.clone();
        let passed = |stretch: &Stretch| stretch.to * (1.0 - ROUNDING) <= distance;
        let index = range.start + self.stretches[range.start..range.end - 1].partition_point(passed);
        let stretch = &self.stretches[index];
        (index, ((distance - stretch.from) / stretch.piece_length()).max(0.0).min(stretch.pieces as f64))
    }

    /// The segments of a stretch's path, from the one that holds a distance onward.
    fn links_from(&self, stretch: &Stretch, distance: f64) -> &[usize] {
        let links = &self.chain[self.paths[stretch.path].links.clone()];
        &links[links[1..].partition_point(|&link| self.shape.segments[link].distance <= distance)..]
    }

    /// The segment that holds a distance, and the offset in it.
    pub fn point(&self, stretch: &Stretch, distance: f64) -> (&'a Segment, f64) {
        let segment = &self.shape.segments[self.links_from(stretch, distance)[0]];
        (segment, (distance - segment.distance).clamp(0.0, segment.length))
    }

    /// The segments between two distances, each with the offsets that lie between them.
    pub fn spans(&self, stretch: &Stretch, from: f64, to: f64) -> impl Iterator<Item = (&'a Segment, f64, f64)> {
        let segments = self.links_from(stretch, from).iter().map(|&link| &self.shape.segments[link]);
        segments.take_while(move |segment| segment.distance < to).map(move |segment| {
            (segment, (from - segment.distance).max(0.0), (to - segment.distance).min(segment.length))
        })
    }

    /// The membrane area and the integral of dx over the cross-section between two distances.
    pub fn integrals(&self, stretch: &Stretch, from: f64, to: f64) -> (f64, f64) {
        self.spans(stretch, from, to).fold((0.0, 0.0), |(area, resistance), (segment, from, to)| {
            (area + segment.area(from, to), resistance + segment.resistance(from, to))
        })
    }

    /// Refuses a piece whose sums have met a radius that is not positive.
    pub fn check(&self, stretch: &Stretch, piece: usize, sum: f64) -> Result<(), GeometryError> {
        if sum.is_finite() {
            return Ok(());
        }
        let index = self.links_from(stretch, stretch.from)[0];
        let branch = self.shape.branches.get(index).map_or_else(String::new, |branch| branch.name.clone());
        let offsets = (0..=1024).map(|i| self.point(stretch, stretch.at(piece as f64 + f64::from(i) / 1024.0)));
        let radii = offsets.map(|(segment, offset)| match &segment.profile {
            Profile::Curve(curve) => (offset, curve(offset)),
            Profile::Frustum(..) => (offset, segment.radius(offset)),
        });
        let rank = |radius: f64| if radius.is_finite() { radius } else { f64::MIN };
        let (distance, radius) = radii.min_by(|a, b| rank(a.1).total_cmp(&rank(b.1))).unwrap_or_default();
        Err(GeometryError::BadRadius { branch, distance, radius })
    }
}

/// The regions that are given by distance, as zones between their edges.
struct Bands {
    edges: Vec<f64>,
    /// For each zone: the one before the first edge, then the one after each.
    regions: Vec<Vec<usize>>,
}

impl Bands {
    fn new(shape: &Morphology) -> Bands {
        let mut edges: Vec<f64> = shape.bands.iter().flat_map(|band| [band.from, band.to]).collect();
        edges.sort_by(f64::total_cmp);
        edges.dedup();
        let mut bands = Bands { regions: Vec::new(), edges };
        let mut changes = vec![Vec::new(); bands.edges.len() + 1];
        for band in &shape.bands {
            changes[bands.zone(band.from)].push((band.region, 1));
            changes[bands.zone(band.to)].push((band.region, -1));
        }
        // How many bands of each region are open.
        let mut open = BTreeMap::<usize, i32>::new();
        for changes in changes {
            changes.into_iter().for_each(|(region, change)| *open.entry(region).or_default() += change);
            open.retain(|_, count| *count > 0);
            bands.regions.push(open.keys().copied().collect());
        }
        bands
    }

    fn zone(&self, distance: f64) -> usize {
        self.edges.partition_point(|&edge| edge <= distance)
    }
}
