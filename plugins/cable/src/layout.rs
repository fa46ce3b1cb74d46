//! Ordering a tree's sites so that its elimination can be vectorised.
//!
//! Eliminating along a branch is one long chain of divisions, each waiting for the last. So the unbranched stretches are
//! cut into chains, and chains of equal length are interleaved as the lanes of a bundle. The sites that remain, forks
//! and cuts, are the junctions; they form a small tree of their own. No site is padding.

use crate::NONE;
use crate::tree::Tree;
use std::collections::BinaryHeap;

/// The lanes that a bundle may have. Four vectors in flight hide the latency of a division.
const LANE_COUNTS: [usize; 3] = [32, 16, 8];
/// A longer chain would gain nothing, and the coupling between its ends could sink into slow subnormal numbers.
const LONGEST: usize = 320;
/// A shorter one costs more at its ends than it saves.
const SHORTEST: usize = 2;

/// Chains side by side: row k holds each one's site k, counted from its far end.
pub struct Bundle {
    /// The first site.
    pub start: usize,
    pub rows: usize,
    /// For each lane, the junction beyond its far end and the one before its near end, or `NONE`.
    pub far: Vec<u32>,
    pub near: Vec<u32>,
}

#[derive(Default)]
pub struct Layout {
    pub bundles: Vec<Bundle>,
    /// The site of each junction, children first, and the junction above it or `NONE`.
    pub junctions: Vec<(u32, u32)>,
}

/// The sites in the order that suits the solver, and the rows and lanes of each bundle in it.
pub fn best_order(tree: &Tree) -> (Vec<u32>, Vec<(usize, usize)>) {
    // Each stretch is a run of `path`, from its far end towards the root.
    let (children, mut path, mut stretches) = (tree.child_counts(), Vec::with_capacity(tree.len()), BinaryHeap::new());
    let mut placed: Vec<_> = children.iter().map(|&count| count > 1).collect();
    for &far_end in tree.downward.iter().rev() {
        let (start, mut site) = (path.len(), far_end);
        while site != NONE && !std::mem::replace(&mut placed[site as usize], true) {
            path.push(site);
            site = tree.parents[site as usize];
        }
        stretches.extend((path.len() > start).then_some((path.len() - start, start)));
    }
    let (mut order, mut shapes) = (Vec::with_capacity(tree.len()), Vec::new());
    for lanes in LANE_COUNTS {
        loop {
            let mut longest: Vec<_> = std::iter::from_fn(|| stretches.pop()).take(lanes).collect();
            let chains = |rows: usize| longest.iter().map(|(len, _)| (len + 1) / (rows + 1)).sum::<usize>();
            let rows = (SHORTEST..=LONGEST.min(longest.first().map_or(0, |first| first.0)))
                .rev()
                .find(|&rows| chains(rows) >= lanes);
            let mut starts = Vec::new();
            for (len, start) in &mut longest {
                while let Some(rows) = rows.filter(|&rows| *len >= rows && starts.len() < lanes) {
                    starts.push(*start);
                    // The site after a chain becomes a junction.
                    (*len, *start) = (len.saturating_sub(rows + 1), *start + rows + 1);
                }
            }
            stretches.extend(longest.into_iter().filter(|(len, _)| *len > 0));
            let Some(rows) = rows else { break };
            order
                .extend((0..rows).flat_map(|row| starts.iter().map(move |start| start + row)).map(|index| path[index]));
            shapes.push((rows, lanes));
        }
    }
    // The deepest junctions come first, so that neighbours in the list do not wait for each other.
    let (mut is_junction, mut depths) = (vec![true; tree.len()], vec![0u32; tree.len()]);
    order.iter().for_each(|&site| is_junction[site as usize] = false);
    tree.links().for_each(|(site, parent)| depths[site] = depths[parent] + u32::from(is_junction[parent]));
    let bundled = order.len();
    order.extend(tree.downward.iter().filter(|&&site| is_junction[site as usize]));
    order[bundled..].sort_by_key(|&site| std::cmp::Reverse(depths[site as usize]));
    (order, shapes)
}

impl Layout {
    /// The bundles if the sites are in the [`best_order`]; otherwise every site is a junction.
    pub fn new(tree: &Tree) -> Self {
        let (mut order, mut shapes) = best_order(tree);
        if order.iter().zip(0..).any(|(&site, index)| site != index) {
            (order, shapes) = (tree.downward.iter().rev().copied().collect(), Vec::new());
        }
        let sites = &order[shapes.iter().map(|(rows, lanes)| rows * lanes).sum()..];
        // For a junction its own index; for the far end of a chain, that of the junction beyond.
        let mut junction_at = vec![NONE; tree.len()];
        sites.iter().zip(0..).for_each(|(&site, junction)| junction_at[site as usize] = junction);
        let above =
            |site: usize, junction_at: &[u32]| junction_at.get(tree.parents[site] as usize).copied().unwrap_or(NONE);
        let mut junctions: Vec<_> = sites.iter().map(|&site| (site, above(site as usize, &junction_at))).collect();
        for (&(site, above), junction) in junctions.iter().zip(0..) {
            if let (NONE, Some(far_end)) = (above, junction_at.get_mut(tree.parents[site as usize] as usize)) {
                *far_end = junction;
            }
        }
        let (mut bundles, mut start) = (Vec::new(), 0);
        for (rows, lanes) in shapes {
            let far = junction_at[start..start + lanes].to_vec();
            let near: Vec<_> =
                (start + (rows - 1) * lanes..start + rows * lanes).map(|site| above(site, &junction_at)).collect();
            far.iter()
                .zip(&near)
                .filter(|(far, _)| **far != NONE)
                .for_each(|(&far, &near)| junctions[far as usize].1 = near);
            bundles.push(Bundle { start, rows, far, near });
            start += rows * lanes;
        }
        Self { bundles, junctions }
    }
}
