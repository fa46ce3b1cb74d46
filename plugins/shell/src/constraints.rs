//! Linear constraints on the nodes' displacements, removed by elimination.
//!
//! Variable 3 k + i is component i of node k. After those come the prescribed values.

use nernst_sdk::cells::{Point, cross, difference};
use nernst_sdk::spline::Patch;

/// Variables, each with its coefficient.
pub type Sum = Vec<(usize, f64)>;

/// A coefficient this small is what rounding and fitting leave of 0.
const NEGLIGIBLE: f64 = 1e-7;

pub struct Constraints {
    /// For each component of a node, what it has been replaced by.
    definitions: Vec<Option<Sum>>,
    /// The rigid motions that are still free: translations first.
    motions: Vec<Vec<f64>>,
}

impl Constraints {
    pub fn new(patch: &Patch) -> Self {
        let (nodes, size) = (patch.nodes(), patch.size());
        let count = 3 * nodes.iter().max().map_or(0, |last| last + 1);
        // With a variable for each control point too, so that a period's shift can rule out the turns that change it.
        let mut motions = vec![vec![0.0; count + 3 * nodes.len()]; 6];
        for (index, motion) in motions.iter_mut().enumerate() {
            let axis: Point = std::array::from_fn(|axis| f64::from(axis == index % 3));
            for (point, (&node, &position)) in nodes.iter().zip(&patch.points).enumerate() {
                let arm = difference(position, patch.points[0]).map(|x| x / size);
                let moved = if index < 3 { axis } else { cross(axis, arm) };
                [3 * node, count + 3 * point].into_iter().for_each(|at| motion[at..at + 3].copy_from_slice(&moved));
            }
        }
        let mut constraints = Self { definitions: vec![None; count], motions };
        for variable in 0..3 * nodes.len() {
            constraints.restrain(&[(count + variable, 1.0), (3 * nodes[variable / 3] + variable % 3, -1.0)]);
        }
        constraints
    }

    /// The number of the nodes' variables, which is also the first prescribed one.
    pub fn count(&self) -> usize {
        self.definitions.len()
    }

    /// The same sum, of variables that have not been replaced.
    fn resolve(&self, sum: &[(usize, f64)]) -> Sum {
        let (mut resolved, mut pending) = (Sum::new(), Sum::from_iter(sum.iter().rev().copied()));
        while let Some((variable, factor)) = pending.pop() {
            if let Some(Some(definition)) = self.definitions.get(variable) {
                pending.extend(definition.iter().map(|&(other, coefficient)| (other, factor * coefficient)));
            } else if let Some((_, coefficient)) = resolved.iter_mut().find(|(known, _)| *known == variable) {
                *coefficient += factor;
            } else {
                resolved.push((variable, factor));
            }
        }
        resolved.retain(|(_, coefficient)| coefficient.abs() > NEGLIGIBLE);
        resolved
    }

    /// Keeps only the rigid motions for which the sum is 0.
    fn restrain(&mut self, sum: &[(usize, f64)]) {
        let misfit = |motion: &Vec<f64>| sum.iter().map(|&(variable, by)| by * motion[variable]).sum::<f64>();
        let misfits: Vec<_> = self.motions.iter().map(misfit).collect();
        let worst = (0..misfits.len()).max_by(|&a, &b| misfits[a].abs().total_cmp(&misfits[b].abs()));
        let Some(worst) = worst.filter(|&worst| misfits[worst].abs() > NEGLIGIBLE) else { return };
        let lost = self.motions.remove(worst);
        let others = misfits.iter().enumerate().filter(|(index, _)| *index != worst);
        for (motion, (_, misfit)) in self.motions.iter_mut().zip(others) {
            motion.iter_mut().zip(&lost).for_each(|(own, lost)| *own -= misfit / misfits[worst] * lost);
        }
    }

    /// Makes a sum 0. If earlier constraints already settle it, gives it back in terms of prescribed values alone.
    pub fn add(&mut self, sum: &[(usize, f64)]) -> Option<Sum> {
        let count = self.count();
        self.restrain(&Sum::from_iter(sum.iter().copied().filter(|(variable, _)| *variable < count)));
        let mut sum = self.resolve(sum);
        let size = |&(variable, coefficient): &(usize, f64)| if variable < count { coefficient.abs() } else { 0.0 };
        let largest = sum.iter().map(size).fold(0.0, f64::max);
        // The first that is large enough, since callers lead with the variable that couples least.
        let Some(pivot) = sum.iter().position(|term| size(term) > 0.25 * largest) else { return Some(sum) };
        let (variable, own) = sum.remove(pivot);
        self.definitions[variable] = Some(sum.into_iter().map(|(other, by)| (other, -by / own)).collect());
        None
    }

    pub fn free_motions(&self) -> usize {
        self.motions.len()
    }

    /// Stops each free rigid motion by one component of one node, which leaves loads in balance with no reaction.
    pub fn anchor(&mut self) {
        while let Some(motion) = self.motions.first() {
            let furthest = (0..self.count()).max_by(|&a, &b| motion[a].abs().total_cmp(&motion[b].abs()));
            let before = self.motions.len();
            self.add(&[(furthest.unwrap_or(0), 1.0)]);
            self.motions.drain(..usize::from(self.motions.len() == before));
        }
    }

    /// Each of the nodes' variables as a sum of the unknowns, which are the variables that are left and then the
    /// prescribed values; and the number of the former.
    pub fn finish(&self) -> (Vec<Sum>, usize) {
        let (mut unknowns, mut free) = (Vec::new(), 0);
        for definition in &self.definitions {
            unknowns.push(free);
            free += usize::from(definition.is_none());
        }
        let unknown =
            |variable: usize| unknowns.get(variable).copied().unwrap_or_else(|| free + variable - self.count());
        let sum = |variable| self.resolve(&[(variable, 1.0)]).into_iter().map(|(k, by)| (unknown(k), by)).collect();
        ((0..self.count()).map(sum).collect(), free)
    }
}
