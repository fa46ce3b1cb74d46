//! Solving a tree of conductances in linear time, many chains at once.
//!
//! Site i obeys ground_i x_i + sum over neighbours of link (x_i - x_j) = source_i. Removing a site joins its neighbours
//! by the star-mesh transform, which subtracts nothing; so the result is accurate however strong the links are.

use crate::NONE;
use crate::layout::{Bundle, Layout};
use crate::tree::Tree;
use nernst_sdk::AlignedVec;
use nernst_sdk::simd::{Kernel, Lanes, Real, WIDTH, dispatch};

type Vector = [f64; WIDTH];

/// The rows of the equations, which may be worked out as they are needed from the old `x`.
pub trait Rows {
    /// The ground and the source of one site.
    fn site(&self, site: usize, x: f64) -> [f64; 2];
    /// The same for the sites of vector `index`.
    fn vector<L: Lanes>(&self, index: usize, x: Real<L>) -> [Real<L>; 2];
}

/// A junction's row, and then its solution as `source + link * x_above`.
#[derive(Clone, Copy, Default)]
struct Junction {
    ground: f64,
    source: f64,
    link: f64,
}

pub struct TreeSolver {
    layout: Layout,
    /// After elimination x_i = x_i + towards_root_i x_parent + towards_far_i x_far.
    towards_root: AlignedVec,
    towards_far: AlignedVec,
    /// With one more, which stays zero and stands for `NONE`.
    junctions: Vec<Junction>,
}

impl TreeSolver {
    pub fn new(tree: &Tree) -> Self {
        let layout = Layout::new(tree);
        let bundled = tree.len() - layout.junctions.len();
        let junctions = vec![Junction::default(); layout.junctions.len() + 1];
        Self { layout, towards_root: AlignedVec::zeros(bundled), towards_far: AlignedVec::zeros(bundled), junctions }
    }

    /// `links` holds each site's link to its parent, and 0 for a root.
    #[inline]
    pub fn solve(&mut self, rows: &impl Rows, links: &[f64], x: &mut [f64]) {
        dispatch(Solve { solver: self, rows, links, x });
    }
}

struct Solve<'a, R> {
    solver: &'a mut TreeSolver,
    rows: &'a R,
    links: &'a [f64],
    x: &'a mut [f64],
}

/// A bundle's rows of an array.
#[inline(always)]
fn rows_of<'a, const N: usize>(bundle: &Bundle, values: &'a mut [f64]) -> &'a mut [[Vector; N]] {
    &mut values[bundle.start..].as_chunks_mut().0.as_chunks_mut().0[..bundle.rows]
}

#[inline(always)]
fn gather<L: Lanes, const N: usize>(
    lanes: &[u32],
    junctions: &[Junction],
    value: impl Fn(&Junction) -> f64,
) -> [Real<L>; N] {
    let mut vectors = [Real::from(0.0); N];
    for (vector, lanes) in vectors.iter_mut().zip(lanes.as_chunks::<WIDTH>().0) {
        let mut values = [0.0; WIDTH];
        for lane in 0..WIDTH {
            values[lane] = value(&junctions[(lanes[lane] as usize).min(junctions.len() - 1)]);
        }
        *vector = Real::load(&values);
    }
    vectors
}

impl<R: Rows> Solve<'_, R> {
    /// Eliminates a bundle of N vectors from its far end. `FAR` says whether any lane has a junction there.
    #[inline(always)]
    fn eliminate<L: Lanes, const N: usize, const FAR: bool>(&mut self, bundle: &Bundle) {
        let TreeSolver { towards_root, towards_far, junctions, .. } = &mut *self.solver;
        let (x, towards_root, towards_far) =
            (rows_of::<N>(bundle, self.x), rows_of::<N>(bundle, towards_root), rows_of::<N>(bundle, towards_far));
        let links = &self.links[bundle.start..].as_chunks::<WIDTH>().0.as_chunks::<N>().0[..bundle.rows];
        // What the sites removed so far pass on to the next, and to the far junction; and the link between those two.
        let zeros = [Real::<L>::from(0.0); N];
        let (mut ground, mut source, mut far_ground, mut far_source) = (zeros, zeros, zeros, zeros);
        let mut far_link = if FAR { gather::<L, N>(&bundle.far, junctions, |junction| junction.link) } else { zeros };
        for row in 0..bundle.rows {
            for k in 0..N {
                let [own_ground, own_source] =
                    self.rows.vector(bundle.start / WIDTH + row * N + k, Real::<L>::load(&x[row][k]));
                let (link, here_ground, here_source) =
                    (Real::<L>::load(&links[row][k]), ground[k] + own_ground, source[k] + own_source);
                let inverse = 1.0 / (here_ground + if FAR { link + far_link[k] } else { link });
                let share = link * inverse;
                (x[row][k], towards_root[row][k]) = ((here_source * inverse).to_array(), share.to_array());
                (ground[k], source[k]) = (link * here_ground * inverse, share * here_source);
                if FAR {
                    let far_share = far_link[k] * inverse;
                    towards_far[row][k] = far_share.to_array();
                    far_ground[k] = far_share.mul_add(here_ground, far_ground[k]);
                    far_source[k] = far_share.mul_add(here_source, far_source[k]);
                    far_link[k] = far_share * link;
                }
            }
        }
        for k in 0..N {
            let (ground, source) = (ground[k].to_array(), source[k].to_array());
            let (far_ground, far_source, far_link) =
                (far_ground[k].to_array(), far_source[k].to_array(), far_link[k].to_array());
            for lane in 0..WIDTH {
                if let Some(near) = junctions.get_mut(bundle.near[k * WIDTH + lane] as usize) {
                    (near.ground, near.source) = (near.ground + ground[lane], near.source + source[lane]);
                }
                if FAR && let Some(far) = junctions.get_mut(bundle.far[k * WIDTH + lane] as usize) {
                    *far = Junction {
                        ground: far.ground + far_ground[lane],
                        source: far.source + far_source[lane],
                        link: far_link[lane],
                    };
                }
            }
        }
    }

    /// Substitutes back from the near end, once the junctions are solved.
    #[inline(always)]
    fn substitute<L: Lanes, const N: usize, const FAR: bool>(&mut self, bundle: &Bundle) {
        let TreeSolver { towards_root, towards_far, junctions, .. } = &mut *self.solver;
        let (x, towards_root, towards_far) =
            (rows_of::<N>(bundle, self.x), rows_of::<N>(bundle, towards_root), rows_of::<N>(bundle, towards_far));
        let mut above = gather::<L, N>(&bundle.near, junctions, |junction| junction.source);
        let far = if FAR { gather::<L, N>(&bundle.far, junctions, |junction| junction.source) } else { above };
        for row in (0..bundle.rows).rev() {
            for k in 0..N {
                let own = Real::<L>::load(&x[row][k]);
                let own = if FAR { far[k].mul_add(Real::load(&towards_far[row][k]), own) } else { own };
                above[k] = above[k].mul_add(Real::load(&towards_root[row][k]), own);
                x[row][k] = above[k].to_array();
            }
        }
    }

    #[inline(always)]
    fn solve_junctions(&mut self, sites: &[(u32, u32)]) {
        let junctions = &mut self.solver.junctions[..];
        for (index, &(_, above)) in sites.iter().enumerate() {
            let Junction { ground, source, link } = junctions[index];
            let inverse = 1.0 / (ground + link);
            junctions[index] = Junction { ground, source: source * inverse, link: link * inverse };
            if let Some(above) = junctions.get_mut(above as usize) {
                (above.ground, above.source) =
                    (above.ground + link * inverse * ground, above.source + link * inverse * source);
            }
        }
        for (index, &(site, above)) in sites.iter().enumerate().rev() {
            junctions[index].source += junctions[index].link * junctions[(above as usize).min(sites.len())].source;
            self.x[site as usize] = junctions[index].source;
        }
    }
}

/// Calls a method with the constants that suit a bundle.
macro_rules! specialised {
    ($solve:ident.$method:ident::<$lanes:ty>($bundle:ident)) => {
        match ($bundle.far.len() / WIDTH, $bundle.far.iter().any(|&far| far != NONE)) {
            (4, true) => $solve.$method::<$lanes, 4, true>($bundle),
            (4, false) => $solve.$method::<$lanes, 4, false>($bundle),
            (2, _) => $solve.$method::<$lanes, 2, true>($bundle),
            _ => $solve.$method::<$lanes, 1, true>($bundle),
        }
    };
}

impl<R: Rows> Kernel for Solve<'_, R> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(mut self) {
        let layout = std::mem::take(&mut self.solver.layout);
        for (junction, &(site, _)) in self.solver.junctions.iter_mut().zip(&layout.junctions) {
            let [ground, source] = self.rows.site(site as usize, self.x[site as usize]);
            *junction = Junction { ground, source, link: self.links[site as usize] };
        }
        for bundle in &layout.bundles {
            specialised!(self.eliminate::<L>(bundle));
        }
        self.solve_junctions(&layout.junctions);
        // In reverse, since the last to be eliminated are still in the cache.
        for bundle in layout.bundles.iter().rev() {
            specialised!(self.substitute::<L>(bundle));
        }
        self.solver.layout = layout;
    }
}

/// Rows that are already assembled.
pub struct Assembled<'a> {
    pub ground: &'a [f64],
}

/// The source is what `x` holds on entry.
impl Rows for Assembled<'_> {
    #[inline(always)]
    fn site(&self, site: usize, x: f64) -> [f64; 2] {
        [self.ground[site], x]
    }

    #[inline(always)]
    fn vector<L: Lanes>(&self, index: usize, x: Real<L>) -> [Real<L>; 2] {
        [Real::load(&self.ground.as_chunks().0[index]), x]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::layout::best_order;
    use nernst_sdk::simd::InstructionSet;

    /// A forest in which a site forks off with one chance in `branching`, and starts a new tree with one in `roots`.
    fn forest(len: u32, branching: u64, roots: u64, random: &mut impl FnMut() -> u64) -> Tree {
        let parent = |site: u32| match random() {
            draw if site == 0 || draw % roots == 0 => NONE,
            draw if (draw >> 20) % branching == 0 => (draw >> 8) as u32 % site,
            _ => site - 1,
        };
        Tree { parents: (0..len).map(parent).collect(), downward: (0..len).collect() }
    }

    fn arranged(tree: &Tree) -> Tree {
        let (order, _) = best_order(tree);
        let mut downward = vec![NONE; tree.len()];
        order.iter().zip(0..).for_each(|(&old, new)| downward[old as usize] = new);
        let parents =
            order.iter().map(|&old| downward.get(tree.parents[old as usize] as usize).copied().unwrap_or(NONE));
        Tree { parents: parents.collect(), downward }
    }

    #[test]
    fn solves_any_forest_in_either_order_on_every_instruction_set() {
        let mut seed = 1u64;
        let mut random = move || {
            seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
            seed >> 16
        };
        for (len, branching, roots) in
            [(1, 9, 9), (30, 9999, 9999), (25_000, 1 << 30, 1 << 40), (3000, 40, 9999), (2000, 3, 50), (900, 9999, 30)]
        {
            let natural = forest(len, branching, roots, &mut random);
            for (tree, is_arranged) in [(arranged(&natural), true), (natural, false)] {
                let mut draw = |_| 0.1 + (random() % 1000) as f64 / 100.0;
                let [ground, expected, mut links] = [(); 3].map(|()| (0..len).map(&mut draw).collect::<Vec<_>>());
                links
                    .iter_mut()
                    .zip(&tree.parents)
                    .for_each(|(link, &parent)| *link *= if parent == NONE { 0.0 } else { 50.0 });
                let mut source: Vec<_> = ground.iter().zip(&expected).map(|(ground, x)| ground * x).collect();
                for (site, parent) in tree.links() {
                    let flow = links[site] * (expected[site] - expected[parent]);
                    (source[site], source[parent]) = (source[site] + flow, source[parent] - flow);
                }
                let mut solver = TreeSolver::new(&tree);
                if is_arranged && branching >= 40 && len > 100 {
                    assert!(solver.layout.junctions.len() < tree.len() / 4, "most sites should be in bundles");
                }
                for set in InstructionSet::ALL {
                    let mut x = source.clone();
                    set.run(Solve {
                        solver: &mut solver,
                        rows: &Assembled { ground: &ground },
                        links: &links,
                        x: &mut x,
                    });
                    assert!(
                        x.iter().zip(&expected).all(|(x, expected)| (x - expected).abs() < 1e-10),
                        "{set:?} on {len} sites"
                    );
                }
            }
        }
    }
}
