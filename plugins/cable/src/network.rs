//! An implicit stage as a network of conductances in one layer or two, and the ways to solve it.

use crate::bundles::{Assembled, TreeSolver};
use crate::tree::Tree;
use nernst_sdk::methods::{Pattern, SolverHandle};
use nernst_sdk::{Param, Result, Settings};

pub const SOLVER: Param = Param::plugin("solver").doc("A linear solver, in place of the cable's own elimination.");

/// Site i of a layer obeys ground_i x_i + sum over neighbours of link (x_i - x_j) = source_i.
#[derive(Clone)]
pub struct Layer {
    pub ground: Vec<f64>,
    /// The source, and after solving the potential.
    pub x: Vec<f64>,
    /// From each site to its parent.
    pub links: Vec<f64>,
}

impl Layer {
    /// Holds the sites for which `held` has a potential at it, cutting them out of the network.
    pub fn hold(&mut self, tree: &Tree, held: impl Fn(usize) -> Option<f64>) {
        for (site, parent) in tree.links() {
            let link = self.links[site];
            for (free, potential) in [(site, held(parent)), (parent, held(site))] {
                if let Some(potential) = potential {
                    (self.ground[free], self.x[free], self.links[site]) =
                        (self.ground[free] + link, self.x[free] + link * potential, 0.0);
                }
            }
        }
        for (site, potential) in (0..tree.len()).filter_map(|site| Some((site, held(site)?))) {
            (self.ground[site], self.x[site]) = (1.0, potential);
        }
    }
}

struct Sparse {
    solver: SolverHandle,
    pattern: Pattern,
    values: Vec<f64>,
    sources: Vec<f64>,
    solution: Vec<f64>,
}

/// The axoplasm and, under myelin, the periaxonal space.
pub struct Network {
    pub layers: Vec<Layer>,
    /// The conductance between the two layers at each site.
    pub bridges: Vec<f64>,
    /// For two layers, the inverse of each site's 2 x 2 block.
    blocks: Vec<[f64; 3]>,
    sparse: Option<Sparse>,
}

impl Network {
    pub fn new(settings: Settings, tree: &Tree, layer_count: usize) -> Result<Self> {
        let (zeros, second) = (vec![0.0; tree.len()], tree.len() * (layer_count - 1));
        let layers = vec![Layer { ground: zeros.clone(), x: zeros.clone(), links: zeros }; layer_count];
        let mut this = Self { layers, bridges: vec![0.0; second], blocks: vec![[0.0; 3]; second], sparse: None };
        if settings.has(&SOLVER) {
            let size = tree.len() * layer_count;
            let pairs = this.conductances(tree).flat_map(|(a, b, _)| [(a, b), (b, a)]);
            let pattern = Pattern::from_entries(size, pairs.chain((0..size).map(|row| (row, row))), true);
            let solver = SolverHandle::new(settings, &SOLVER, &pattern)?;
            this.sparse = Some(Sparse {
                solver,
                values: vec![0.0; pattern.len()],
                pattern,
                sources: vec![0.0; size],
                solution: vec![0.0; size],
            });
        }
        Ok(this)
    }

    /// Every conductance between two unknowns, which are numbered site by site.
    fn conductances(&self, tree: &Tree) -> impl Iterator<Item = (usize, usize, f64)> {
        let count = self.layers.len();
        let links = (self.layers.iter().enumerate()).flat_map(move |(k, layer)| {
            tree.links().map(move |(site, parent)| (site * count + k, parent * count + k, layer.links[site]))
        });
        links.chain(self.bridges.iter().enumerate().map(|(site, &bridge)| (2 * site, 2 * site + 1, bridge)))
    }

    /// Replaces each layer's sources with its potentials.
    pub fn solve(&mut self, tree: &Tree, own: &mut TreeSolver) -> Result<()> {
        if let Some(mut sparse) = self.sparse.take() {
            let outcome = self.solve_sparse(tree, &mut sparse);
            self.sparse = Some(sparse);
            return outcome;
        }
        match &mut self.layers[..] {
            [inner, outer] => solve_two(tree, [inner, outer], &self.bridges, &mut self.blocks),
            layers => {
                layers.iter_mut().for_each(|Layer { ground, x, links }| own.solve(&Assembled { ground }, links, x))
            }
        }
        Ok(())
    }

    fn solve_sparse(
        &mut self,
        tree: &Tree,
        Sparse { solver, pattern, values, sources, solution }: &mut Sparse,
    ) -> Result<()> {
        let count = self.layers.len();
        values.fill(0.0);
        for (row, source) in sources.iter_mut().enumerate() {
            let layer = &self.layers[row % count];
            (values[pattern.index(row, row)], *source) = (layer.ground[row / count], layer.x[row / count]);
        }
        for (a, b, conductance) in self.conductances(tree) {
            for (row, column, sign) in [(a, a, 1.0), (b, b, 1.0), (a, b, -1.0), (b, a, -1.0)] {
                values[pattern.index(row, column)] += sign * conductance;
            }
        }
        // No guess is carried over, since it would be state.
        solution.fill(0.0);
        solver.factor(values)?;
        solver.solve(sources, solution)?;
        solution.iter().enumerate().for_each(|(row, &x)| self.layers[row % count].x[row / count] = x);
        Ok(())
    }
}

/// Eliminates from the leaves to the root in symmetric 2 x 2 blocks, each kept as [inner, between, outer].
fn solve_two(tree: &Tree, [inner, outer]: [&mut Layer; 2], bridges: &[f64], blocks: &mut [[f64; 3]]) {
    for (site, (block, &bridge)) in blocks.iter_mut().zip(bridges).enumerate() {
        *block = [inner.ground[site] + bridge, -bridge, outer.ground[site] + bridge];
    }
    let apply = |[a, b, c]: [f64; 3], x: f64, y: f64| (a * x + b * y, b * x + c * y);
    for site in tree.downward.iter().rev().map(|&site| site as usize) {
        let ([a, b, c], link, outer_link) = (blocks[site], inner.links[site], outer.links[site]);
        let scale = 1.0 / ((a + link) * (c + outer_link) - b * b);
        let inverse = [(c + outer_link) * scale, -b * scale, (a + link) * scale];
        blocks[site] = inverse;
        (inner.x[site], outer.x[site]) = apply(inverse, inner.x[site], outer.x[site]);
        let parent = tree.parents[site] as usize;
        if let Some(above) = blocks.get_mut(parent) {
            // L - L T L, for links L and inverse T, with its diagonal written as L T S so that nothing cancels.
            let (first, second) = (apply(inverse, a, b), apply(inverse, b, c));
            *above = [
                above[0] + link * first.0,
                above[1] - link * inverse[1] * outer_link,
                above[2] + outer_link * second.1,
            ];
            inner.x[parent] += link * inner.x[site];
            outer.x[parent] += outer_link * outer.x[site];
        }
    }
    for (site, parent) in tree.links() {
        let (x, y) = apply(blocks[site], inner.links[site] * inner.x[parent], outer.links[site] * outer.x[parent]);
        (inner.x[site], outer.x[site]) = (inner.x[site] + x, outer.x[site] + y);
    }
}
