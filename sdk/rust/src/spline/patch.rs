//! One tensor-product surface.

use super::Basis;
use crate::cells::{Point, difference, dot};
use crate::{Param, Result, Settings};

/// A NURBS surface over the unit square of u and v. Its normal is X_u x X_v, and lengths are in um.
#[derive(Clone, Debug, PartialEq)]
pub struct Patch {
    pub bases: [Basis; 2],
    /// The control net, with u running fastest.
    pub points: Vec<Point>,
    pub weights: Vec<f64>,
}

/// A side of the square of u and v.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge {
    /// The coordinate that is constant on it.
    pub axis: usize,
    /// Whether that is 1, not 0.
    pub far: bool,
}

impl Edge {
    pub const NAMES: &str = "u_min|u_max|v_min|v_max";

    pub fn all() -> impl Iterator<Item = Self> {
        (0..4).map(|index| Self { axis: index / 2, far: index % 2 == 1 })
    }

    pub fn name(self) -> &'static str {
        Self::NAMES.split('|').nth(2 * self.axis + usize::from(self.far)).unwrap_or_default()
    }

    /// The edges that a key lists. A seam is refused, since it bounds nothing.
    pub fn read(settings: Settings, key: &Param, patch: &Patch) -> Result<Vec<Self>> {
        let read = |item: Settings| {
            let name = item.text(&Param::choice("", Self::NAMES))?;
            let edge = Self::all().find(|edge| edge.name() == name && !patch.is_closed(edge.axis));
            edge.ok_or_else(|| item.refuse("", format!("the surface closes on itself at `{name}`, so that is no edge")))
        };
        settings.list(key)?.into_iter().map(read).collect()
    }
}

/// Control points that are closer than this share of the surface's size are one.
const COINCIDENT: f64 = 1e-9;
const DIRECTIONS: [&str; 2] = ["spline.u", "spline.v"];

impl Patch {
    /// The attributes in which a mesh carries it.
    pub fn attributes(&self) -> Vec<(String, Vec<f64>)> {
        let basis = |(name, basis): (&str, &Basis)| {
            (name.into(), [&[basis.degree as f64, f64::from(basis.periodic)], &basis.knots[..]].concat())
        };
        let net = [("spline.points", self.points.concat()), ("spline.weights", self.weights.clone())];
        DIRECTIONS.into_iter().zip(&self.bases).map(basis).chain(net.map(|(name, all)| (name.into(), all))).collect()
    }

    /// The patch that a mesh carries, if it is a spline surface.
    pub fn from_attributes<'a>(attribute: impl Fn(&str) -> Option<&'a [f64]>) -> Option<Self> {
        let basis = |name| {
            let (&[degree, periodic], knots) = attribute(name)?.split_first_chunk()?;
            Some(Basis { degree: degree as usize, knots: knots.to_vec(), periodic: periodic != 0.0 })
        };
        Some(Self {
            bases: [basis(DIRECTIONS[0])?, basis(DIRECTIONS[1])?],
            points: attribute("spline.points")?.as_chunks().0.to_vec(),
            weights: attribute("spline.weights")?.to_vec(),
        })
    }

    /// The diagonal of the box around the net.
    pub fn size(&self) -> f64 {
        let extent = |axis: usize| {
            let coordinates = || self.points.iter().map(|point| point[axis]);
            coordinates().fold(f64::MIN, f64::max) - coordinates().fold(f64::MAX, f64::min)
        };
        extent(0).hypot(extent(1)).hypot(extent(2))
    }

    /// The control points of the row that is `depth` rows in from an edge.
    pub fn row(&self, edge: Edge, depth: usize) -> impl Iterator<Item = usize> + use<> {
        let counts = [self.bases[0].count(), self.bases[1].count()];
        let (strides, index) = ([1, counts[0]], if edge.far { counts[edge.axis] - 1 - depth } else { depth });
        (0..counts[1 - edge.axis]).map(move |along| index * strides[edge.axis] + along * strides[1 - edge.axis])
    }

    fn coincide(&self, mut pairs: impl Iterator<Item = (usize, usize)>) -> bool {
        let limit = (COINCIDENT * self.size()).powi(2);
        pairs.all(|(a, b)| {
            let gap = difference(self.points[a], self.points[b]);
            dot(gap, gap) <= limit
        })
    }

    /// Whether an edge has shrunk to a point.
    pub fn is_pole(&self, edge: Edge) -> bool {
        !self.bases[edge.axis].periodic && self.coincide(self.row(edge, 0).zip(self.row(edge, 0).skip(1)))
    }

    fn opposite_points(&self, axis: usize) -> impl Iterator<Item = (usize, usize)> + use<> {
        self.row(Edge { axis, far: false }, 0).zip(self.row(Edge { axis, far: true }, 0))
    }

    /// Whether a direction is periodic, or its two edges meet.
    pub fn is_closed(&self, axis: usize) -> bool {
        self.bases[axis].periodic || self.coincide(self.opposite_points(axis))
    }

    /// The number of continuous derivatives, across seams too.
    pub fn smoothness(&self) -> usize {
        let along = |(axis, basis): (usize, &Basis)| match !basis.periodic && self.is_closed(axis) {
            true => 0,
            false => basis.smoothness(),
        };
        self.bases.iter().enumerate().map(along).min().unwrap_or(0)
    }

    /// The node of each control point, counted from 0. Those that meet at a seam or a pole are one node.
    pub fn nodes(&self) -> Vec<usize> {
        let [along, across] = &self.bases;
        let wrapped = |point: usize| {
            point % along.count() % along.distinct() + point / along.count() % across.distinct() * along.count()
        };
        let mut earlier: Vec<_> = (0..self.points.len()).map(wrapped).collect();
        let mut join = |(a, b): (usize, usize)| {
            let root =
                |start| std::iter::successors(Some(start), |&at| Some(earlier[at]).filter(|&to| to != at)).last();
            let (a, b) = (root(a).unwrap_or(a), root(b).unwrap_or(b));
            earlier[a.max(b)] = a.min(b);
        };
        for edge in Edge::all().filter(|&edge| self.is_pole(edge)) {
            self.row(edge, 0).zip(self.row(edge, 0).skip(1)).for_each(&mut join);
        }
        for axis in (0..2).filter(|&axis| !self.bases[axis].periodic && self.is_closed(axis)) {
            self.opposite_points(axis).for_each(&mut join);
        }
        let mut count = 0..;
        for point in 0..earlier.len() {
            earlier[point] = if earlier[point] == point { count.next().unwrap_or(0) } else { earlier[earlier[point]] };
        }
        earlier
    }

    /// The control points that matter at a place, each with the derivative of these orders of its weighted B-spline.
    fn weighted(&self, place: [f64; 2], orders: [usize; 2]) -> Vec<(usize, f64)> {
        let [(left, along), (bottom, across)] = [0, 1].map(|axis| {
            let element = self.bases[axis].element_at(place[axis]);
            (element, self.bases[axis].evaluate(element, place[axis], orders[axis]))
        });
        let row = |(j, b): (usize, f64)| {
            along
                .iter()
                .zip((bottom + j) * self.bases[0].count() + left..)
                .map(move |(a, k)| (k, a * b * self.weights[k]))
        };
        across.into_iter().enumerate().flat_map(row).collect()
    }

    /// The control points that matter at a place, each with its share.
    pub fn shares(&self, place: [f64; 2]) -> Vec<(usize, f64)> {
        let weighted = self.weighted(place, [0, 0]);
        let total: f64 = weighted.iter().map(|(_, value)| value).sum();
        weighted.into_iter().map(|(point, value)| (point, value / total)).collect()
    }

    fn homogeneous_derivative(&self, place: [f64; 2], orders: [usize; 2]) -> [f64; 4] {
        self.weighted(place, orders).into_iter().fold([0.0; 4], |sum, (point, value)| {
            std::array::from_fn(|part| sum[part] + value * self.points[point].get(part).unwrap_or(&1.0))
        })
    }

    /// The point at a place times its weight, and that weight.
    pub fn homogeneous(&self, place: [f64; 2]) -> [f64; 4] {
        self.homogeneous_derivative(place, [0, 0])
    }

    /// X, X_u and X_v.
    pub fn evaluate(&self, place: [f64; 2]) -> [Point; 3] {
        let [x, y, z, weight] = self.homogeneous(place);
        let point = [x, y, z].map(|x| x / weight);
        let tangent = |orders| {
            let slope = self.homogeneous_derivative(place, orders);
            std::array::from_fn(|axis| (slope[axis] - slope[3] * point[axis]) / weight)
        };
        [point, tangent([1, 0]), tangent([0, 1])]
    }

    /// The place that a control point is centred on.
    pub fn greville(&self, point: usize) -> [f64; 2] {
        let [along, across] = &self.bases;
        [(along, point % along.count()), (across, point / along.count())].map(|(basis, function)| {
            if basis.periodic { basis.greville(function).rem_euclid(1.0) } else { basis.greville(function) }
        })
    }

    /// The place of a point; or, if it lies off the surface by more than a fit explains, how far.
    pub fn locate(&self, target: Point) -> Result<[f64; 2], f64> {
        let square = |point: Point| dot(difference(target, point), difference(target, point));
        let [along, across] = [0, 1].map(|axis| {
            let extents = self.bases[axis].elements().map(|element| self.bases[axis].extent(element));
            Vec::from_iter(extents.flat_map(|at| [0.25, 0.75].map(|share| at.start + share * (at.end - at.start))))
        });
        let seeds = across.iter().flat_map(|&v| along.iter().map(move |&u| [u, v]));
        let distances = seeds.map(|place| (square(self.evaluate(place)[0]), place));
        let mut place = distances.min_by(|a, b| a.0.total_cmp(&b.0)).map_or([0.5; 2], |nearest| nearest.1);
        // One coordinate at a time, which stays on the square and copes with a pole.
        for axis in (0..2).cycle().take(400) {
            let at = self.evaluate(place);
            let stiffness = dot(at[1 + axis], at[1 + axis]);
            if stiffness > COINCIDENT * dot(at[2 - axis], at[2 - axis]) * COINCIDENT {
                let (step, reach) = (dot(difference(target, at[0]), at[1 + axis]) / stiffness, 0.1);
                place[axis] = (place[axis] + step.clamp(-reach, reach)).clamp(0.0, 1.0);
            }
        }
        let gap = square(self.evaluate(place)[0]).sqrt();
        let width = self.size() / along.len().max(across.len()) as f64;
        if gap <= 0.25 * width { Ok(place) } else { Err(gap) }
    }
}
