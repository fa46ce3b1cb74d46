//! Prescribed values and rollers.
//!
//! At a site on an inclined roller, Newton's method sees the displacement in a turned basis whose first vectors are held.

use super::{AtSites, Conditions, Unknowns, dense};
use crate::Result;
use crate::cells::{Point, dot};
use crate::methods::{Newton, Nonlinear, Pattern};
use std::collections::BTreeMap;
use std::ops::Range;

/// Where a prescribed value is found: a source, and an index into its values. A roller has none, and holds 0.
type Value = Option<(usize, usize)>;

/// The displacement at one site, in a basis of its own.
struct Turned {
    first: usize,
    /// Orthonormal. The constraints span the first of them.
    basis: Vec<Point>,
    constraints: Vec<(Point, Value)>,
    /// The matrix's entries in the first of its rows; and in each row that has its columns, the first of those.
    row: Range<usize>,
    columns: Vec<usize>,
}

/// Where several prescribe one unknown, the last wins.
#[derive(Default)]
pub struct Constraints {
    sources: Vec<AtSites>,
    plain: BTreeMap<usize, Value>,
    /// The normals of inclined rollers, by the first unknown of their site.
    inclined: BTreeMap<usize, Vec<Point>>,
    turned: Vec<Turned>,
    /// The unknowns that are held, in the turned bases.
    pub held: Vec<u32>,
    /// The value of each of those, after [`Constraints::evaluate`].
    pub targets: Vec<f64>,
    world: Vec<f64>,
}

impl Constraints {
    pub fn prescribe(&mut self, unknowns: &Unknowns, values: AtSites) {
        let pairs =
            values.sites.iter().flat_map(|&site| values.fields.iter().map(move |&field| unknowns.find(site, field)));
        let source = self.sources.len();
        self.plain.extend(pairs.enumerate().filter_map(|(index, unknown)| Some((unknown?, Some((source, index))))));
        self.sources.push(values);
    }

    /// Holds an unknown at 0.
    pub fn fix(&mut self, unknown: usize) {
        self.plain.insert(unknown, None);
    }

    /// Holds at 0 the part along a unit `normal` of the vector whose components begin at unknown `first`.
    pub(crate) fn roll(&mut self, first: usize, normal: Point) {
        match normal.iter().position(|component| component.abs() > 1.0 - 1e-14) {
            Some(axis) => self.fix(first + axis),
            None => self.inclined.entry(first).or_default().push(normal),
        }
    }

    /// Ends the set-up. Vectors on rollers have this many components.
    pub fn finish(&mut self, pattern: &Pattern, dimension: usize) {
        let axis = |k: usize| std::array::from_fn(|other| f64::from(other == k));
        for (first, normals) in std::mem::take(&mut self.inclined) {
            let along = (0..dimension).filter_map(|k| Some((axis(k), self.plain.remove(&(first + k))?)));
            let given: Vec<_> = along.chain(normals.into_iter().map(|normal| (normal, None))).collect();
            let row = pattern.row(first);
            let columns =
                pattern.columns()[row.clone()].iter().map(|&other| pattern.index(other as usize, first)).collect();
            let mut turned = Turned { first, basis: Vec::new(), constraints: Vec::new(), row, columns };
            for (index, (direction, value)) in
                given.iter().copied().chain((0..dimension).map(|k| (axis(k), None))).enumerate()
            {
                let mut rest = direction;
                // A normal that nearly repeats the others comes from a curved boundary, and adds nothing.
                let length = dense::orthogonalise(&mut rest, &turned.basis);
                if length > 0.1 {
                    turned.basis.push(rest.map(|x| x / length));
                    turned.constraints.extend((index < given.len()).then_some((direction, value)));
                }
            }
            self.turned.push(turned);
        }
        let turned = self.turned.iter().flat_map(|turned| turned.first..turned.first + turned.constraints.len());
        self.held = self.plain.keys().copied().chain(turned).map(|unknown| unknown as u32).collect();
        (self.targets, self.world) = (vec![0.0; self.held.len()], vec![0.0; pattern.size()]);
    }

    /// Finds the targets.
    pub fn evaluate(&mut self, conditions: &Conditions) -> Result<()> {
        self.sources.iter_mut().try_for_each(|source| source.evaluate(conditions))?;
        let read = |value: Value| value.map_or(0.0, |(source, index)| self.sources[source].values[index]);
        self.targets.clear();
        self.targets.extend(self.plain.values().map(|&value| read(value)));
        for Turned { basis, constraints, .. } in &self.turned {
            for (k, &(direction, value)) in constraints.iter().enumerate() {
                let earlier = self.targets[self.targets.len() - k..].iter().zip(basis);
                let known: f64 = earlier.map(|(part, &vector)| part * dot(direction, vector)).sum();
                self.targets.push((read(value) - known) / dot(direction, basis[k]));
            }
        }
        Ok(())
    }

    /// Puts a vector over the unknowns in the turned bases.
    pub fn to_local(&self, x: &mut [f64]) {
        self.turned.iter().for_each(|turned| turned.turn(|k| turned.first + k, x));
    }

    /// The reverse of [`Constraints::to_local`].
    pub fn to_world(&self, x: &mut [f64]) {
        for Turned { first, basis, .. } in &self.turned {
            let own = &mut x[*first..][..basis.len()];
            let world: Point =
                std::array::from_fn(|axis| own.iter().zip(basis).map(|(part, vector)| part * vector[axis]).sum());
            own.copy_from_slice(&world[..basis.len()]);
        }
    }

    /// Solves equations that know nothing of the constraints. `newton` must be [`holding`](Newton::holding) `held`.
    pub fn solve(
        &mut self,
        newton: &mut Newton,
        free: &mut impl Nonlinear,
        scales: &[f64],
        x: &mut [f64],
    ) -> Result<usize> {
        let mut world = std::mem::take(&mut self.world);
        self.to_local(x);
        let outcome = newton.solve(&mut Constrained { constraints: self, free, world: &mut world }, scales, x);
        self.to_world(x);
        self.world = world;
        outcome
    }
}

impl Turned {
    /// Turns the components of `values` that lie at `place(0)`, `place(1)` and so on.
    fn turn(&self, place: impl Fn(usize) -> usize, values: &mut [f64]) {
        let world = std::array::from_fn(|k| if k < self.basis.len() { values[place(k)] } else { 0.0 });
        self.basis.iter().enumerate().for_each(|(k, &vector)| values[place(k)] = dot(vector, world));
    }
}

struct Constrained<'a, N> {
    constraints: &'a Constraints,
    free: &'a mut N,
    /// The unknowns of the last residual.
    world: &'a mut [f64],
}

impl<N: Nonlinear> Nonlinear for Constrained<'_, N> {
    fn residual(&mut self, x: &[f64], out: &mut [f64]) -> Result<()> {
        let Constraints { held, targets, .. } = self.constraints;
        self.world.copy_from_slice(x);
        self.constraints.to_world(self.world);
        self.free.residual(self.world, out)?;
        self.constraints.to_local(out);
        held.iter().zip(targets).for_each(|(&row, target)| out[row as usize] = x[row as usize] - target);
        Ok(())
    }

    fn jacobian(&mut self, _: &[f64], values: &mut [f64]) -> Result<()> {
        self.free.jacobian(self.world, values)?;
        for turned in &self.constraints.turned {
            turned.row.clone().for_each(|entry| turned.turn(|k| entry + k * turned.row.len(), values));
            turned.columns.iter().for_each(|&entry| turned.turn(|k| entry + k, values));
        }
        Ok(())
    }

    fn limit(&mut self, _: &[f64], update: &mut [f64]) {
        self.free.limit(self.world, update);
    }
}
